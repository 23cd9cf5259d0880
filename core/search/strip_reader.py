"""Reads runs of frames into the strips in which lines are looked for."""

import contextlib
from collections.abc import Callable, Iterator

from reelmend.core.base.parallel import in_order, usual_jobs
from reelmend.core.context import Context
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.scratches.detectors.strips import Grid, Strips, measure
from reelmend.core.steps.scratches.settings import ScratchesSettings

OVERLAP = 8
"""Frames read past each end of a block, so that a line near its edge is judged on enough pictures."""

Measure = Callable[[Context, Grid], Strips]


class StripReader:
    """Measures runs of frames on several threads, and keeps the last run since the next overlaps it."""

    def __init__(self, pipeline: Pipeline, jobs: int | None = None) -> None:
        self.pipeline, self._jobs = pipeline, jobs or usual_jobs()
        self._known: dict[tuple[int, int, Measure], tuple[Strips, Grid] | None] = {}
        pipeline.reel.hold(2 * self._jobs + 4)

    def read(
        self, frames: range, settings: ScratchesSettings, report: Callable[[int], None], measure: Measure = measure
    ) -> Iterator[tuple[list[Strips], Grid]]:
        """The strips of each picture, in unbroken runs: an unreadable frame ends one."""

        def measured(frame: int) -> tuple[Strips, Grid] | None:
            if (frame, settings.H, measure) in self._known and frame != frames.start:
                return self._known[frame, settings.H, measure]
            first = self.pipeline.timeline.copies(frame).start
            if first == frame or frame == frames.start:
                with contextlib.suppress(UnreadableFrame):
                    grid = Grid.over(self.pipeline.reel.picture(first), self.pipeline.area, settings.H)
                    if grid.searchable:
                        return self.pipeline.examine("scratches", first, lambda context: measure(context, grid)), grid
            return None

        known = {}
        with contextlib.closing(in_order(measured, frames, self._jobs)) as results:
            for frame, result in zip(frames, results, strict=True):
                known[frame, settings.H, measure] = result
                report(frame)
        runs: list[tuple[list[Strips], Grid]] = []
        for strips, grid in filter(None, known.values()):
            if not runs or runs[-1][0][-1].copies.stop != strips.copies.start:
                runs.append(([], grid))
            runs[-1][0].append(strips)
        # The first frame may be a repeat, which stands for its picture only when it leads a run.
        del known[frames.start, settings.H, measure]
        self._known = known
        return iter(runs)


def widened(frames: range, margin: int, count: int) -> range:
    return range(max(frames.start - margin, 0), min(frames.stop + margin, count))
