"""`reelmend demo`: the demo reel restored, and a picture of the difference that makes."""

import os
import tempfile
from pathlib import Path

import cv2
import numpy as np

from reelmend.app.cli import restoring
from reelmend.app.cli.terminal import say, working
from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.export.options import ExportOptions
from reelmend.core.media.atomic import write_atomically
from reelmend.core.media.frame import Frame
from reelmend.core.media.opening import open_source
from reelmend.core.synthetic.demo import write_demo_reel
from reelmend.core.views.display import Look, displayed

_SHOWN = 0.36
"""How far into the reel the pictured frame is."""


def restore_demo(
    output: Path,
    assignments: list[str] | None,
    preset: str | None,
    steps: str | None,
    options: ExportOptions,
    *,
    capture: bool = False,
) -> None:
    preset = "home-movie" if capture and preset is None and steps is None else preset
    picture = Path(f"{os.path.normpath(output.absolute())}.before-after.png")
    if picture.exists() and not options.overwrite:
        raise ReelmendError(f"{picture} exists; add --overwrite, or choose another place.")
    with tempfile.TemporaryDirectory(prefix="reelmend-") as folder:
        with working() as progress:
            scan = write_demo_reel(Path(folder, "demo"), progress, capture=capture)
        project, reel = restoring.prepared(scan, None, assignments, preset, steps)
        with reel.source as before, open_source(restoring.restore(reel, project, output, options).output) as after:
            index = int(_SHOWN * len(before))
            halves = _captioned(before.read(index), "Before"), _captioned(after.read(index), "After")
    height = max(map(len, halves))
    pair = np.hstack([np.pad(half, ((0, height - len(half)), (0, 0), (0, 0)), constant_values=24) for half in halves])
    write_atomically(picture, cv2.imencode(".png", pair)[1].tobytes())
    say(f"Before and after: {picture}")


def _captioned(frame: Frame, caption: str) -> Array:
    image = cv2.copyMakeBorder(displayed(frame, Look())[..., :3], 36, 4, 4, 4, cv2.BORDER_CONSTANT, value=(24, 24, 24))
    return cv2.putText(image, caption, (10, 26), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (235, 235, 235), 1, cv2.LINE_AA)
