"""The pass over a whole reel that lists its cuts and repeats."""

import time
from collections.abc import Callable

from reelmend.core.analysis.timeline import Continuity
from reelmend.core.media.picture import Picture
from reelmend.core.progress import Progress
from reelmend.core.project.model import Structure
from reelmend.core.reel import Reel

TASK = "Finding shots"
_SECONDS_BETWEEN_PARTS = 0.5

Partial = Callable[[Structure, int], None]
"""Called on the measuring thread with what has been found so far, and in how many frames."""


def measure_structure(reel: Reel, progress: Progress | None = None, partial: Partial | None = None) -> Structure:
    """Reads the reel once, in order. Frame 0 is not listed as a cut, and the operator's corrections are not applied.

    The answers are those that `Reel.timeline` gives frame by frame. The pictures read stay out of the reel's
    cache, so a preview being worked on is not pushed out of it.
    """
    progress = progress or Progress()

    def picture(index: int) -> Picture:
        progress.check()
        return Picture(reel.source.read(index), reel.survey.tone)

    progress.report(TASK, 0, len(reel))
    continuity = Continuity(len(reel), picture, reel.survey.area, reel.cache)
    cuts: list[int] = []
    repeats: list[int] = []
    due = 0.0
    for index in range(1, len(reel)):
        if is_cut := continuity.is_cut(index):
            cuts.append(index)
        elif continuity.is_repeat(index):
            repeats.append(index)
        if partial and (is_cut or time.monotonic() >= due):
            partial(Structure(cuts=tuple(cuts), repeats=tuple(repeats)), index + 1)
            due = time.monotonic() + _SECONDS_BETWEEN_PARTS
        progress.report(TASK, index + 1, len(reel))
    return Structure(cuts=tuple(cuts), repeats=tuple(repeats))
