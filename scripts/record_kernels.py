"""Lists the kernels that the default methods call in resources/kernels.json: python scripts/record_kernels.py

With --check it only says whether the list is up to date. A stale list costs time at the first start, nothing else.
"""

import inspect
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from reelmend.app.background.compiling import Part, usual_parts
from reelmend.core.base.arrays import call_kernels_through
from reelmend.core.export.changes import changed_share
from reelmend.core.project.file import new_project
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.tracks import find_tracks
from reelmend.core.synthetic.demo import write_demo_reel

LIST = Path(__file__).resolve().parents[1] / "resources" / "kernels.json"


def parts_called(work: Callable[[], object]) -> list[Part]:
    """Those of the longest files first, since they tend to take longest."""
    import numba

    parts: dict[Part, int] = {}

    def note(dispatcher: Any, *arguments: Any, **keywords: Any) -> Any:
        given = inspect.signature(dispatcher.py_func).bind(*arguments, **keywords).args
        size = Path(inspect.getfile(dispatcher.py_func)).stat().st_size
        parts.setdefault(Part.of(dispatcher, tuple(map(numba.typeof, given))), size)
        return dispatcher(*arguments, **keywords)

    call_kernels_through(note)
    work()
    return sorted(parts, key=lambda part: -parts[part])


def _restore_a_large_scan(folder: Path) -> None:
    """Of 16 bits, with a loss too wide for the network: such a scan and such a mark have kernels of their own."""
    scene = cv2.resize(np.random.default_rng(0).integers(9000, 30000, (40, 50, 3), np.uint16), (1300, 1000))
    (folder / "deep").mkdir()
    for number in range(5):
        frame = np.roll(scene, 4 * number, 1)
        frame[420:580, 520:680] += np.uint16(30000 * (number == 2))
        cv2.imwrite(str(folder / "deep" / f"{number}.tif"), frame, [cv2.IMWRITE_TIFF_COMPRESSION, 1])
    project, reel = new_project(folder / "deep")
    changed_share(Pipeline(reel, project).render(2))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        project, reel = new_project(write_demo_reel(Path(folder), small=True))
        preview = parts_called(lambda: [Pipeline(reel, project).render(index) for index in (0, 4)])
        deep = parts_called(lambda: _restore_a_large_scan(Path(folder)))
        search = parts_called(lambda: find_tracks(reel, project, range(len(reel)), jobs=1))
    parts = list(dict.fromkeys([*preview, *deep, *search]))
    if "--check" not in sys.argv:
        entries = (json.dumps([part.module, part.name, part.signature]) for part in parts)
        LIST.write_text("[\n" + ",\n".join(entries) + "\n]\n", "utf-8")
    elif set(parts) != set(usual_parts()):
        raise SystemExit("resources/kernels.json is out of date; run python scripts/record_kernels.py.")


if __name__ == "__main__":
    main()
