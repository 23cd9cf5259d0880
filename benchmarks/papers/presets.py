"""What each paper's preset gains on the yardstick's suites that fit it, and how much of real film it changes."""

from collections.abc import Iterator

import numpy as np

from benchmarks.in_memory import reel_of, restored
from benchmarks.papers.output import Run, table
from benchmarks.run import cases
from benchmarks.score import psnr
from reelmend.core.media.opening import open_source
from reelmend.core.project.model import Project
from reelmend.core.project.presets import find_preset
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.acceptance import accept_tracks
from reelmend.core.search.tracks import find_tracks

PRESETS = {
    "dirt": ("damore-2007", "joyeux-2001", "kokaram-2004"),
    "scratches": ("joyeux-2001", "kokaram-1999"),
    "noise": ("geman-1992", "kokaram-2004"),
}
"""By the suite that fits them."""


def gains(run: Run, suite: str) -> None:
    found: dict[str, dict[str, float]] = {name: {} for name in PRESETS[suite]}
    for clip, grey, case in cases(suite, run.footage / "clean", outlines=run.footage / "dust-shapes.png"):
        reel = reel_of(case, grey)
        for name, by_clip in found.items():
            project = find_preset(name).applied(Project.new(reel.source))
            if suite == "scratches":
                project = accept_tracks(find_tracks(reel, project), "confident")
            by_clip[clip] = psnr(case.truth, restored(reel, project)) - psnr(case.truth, case.damaged)
    rows = [
        (name, float(np.mean([*each.values()])), min(each.values()), min(each, key=each.__getitem__))
        for name, each in found.items()
    ]
    table(f"Gain in PSNR on {suite}, dB", ("Preset", "Mean", "Least", "On"), rows)


def changed(run: Run) -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for path in sorted((run.footage / "real").iterdir()):
            reel = Reel(open_source(path))
            projects = (find_preset(name).applied(Project.new(reel.source)) for name in PRESETS["dirt"])
            pipelines = [Pipeline(reel, project.with_steps("dirt")) for project in projects]
            frames = range(min(run.frames, len(reel)))
            yield path.stem, *(100 * float(np.mean([each.render(t).mask() for t in frames])) for each in pipelines)

    table("Pixels that the dirt step changes, %", ("Clip", *PRESETS["dirt"]), rows())
