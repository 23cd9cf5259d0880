"""The pass over a whole reel that lists its cuts and repeats."""

from collections.abc import Iterable

from reelmend.core.analysis.timeline import Continuity
from reelmend.core.base.cache import Cache
from reelmend.core.base.progress import Progress
from reelmend.core.media.picture import Picture
from reelmend.core.project.model import Structure
from reelmend.core.reel import Reel

TASK = "Finding shots"
_CACHE_BYTES = 16 * 1024 * 1024
"""Room for the signatures of the few frames that one answer needs."""


def measure_structure(reel: Reel, progress: Progress | None = None, *, frames: range | None = None) -> Structure:
    """Reads the reel, or those frames, in order. Frame 0 is not listed, and the operator's corrections are not applied.

    The answers are those that `Reel.timeline` gives frame by frame, so ranges can be measured apart and `joined`.
    The pictures read stay out of the reel's cache, where they would push out the preview being worked on.
    """
    progress = progress or Progress()
    frames = range(len(reel)) if frames is None else frames

    def picture(index: int) -> Picture:
        progress.check()
        return Picture(reel.source.read(index), reel.survey.tone)

    progress.report(TASK, 0, len(frames))
    continuity = Continuity(len(reel), picture, reel.survey.area, Cache(_CACHE_BYTES))
    cuts: list[int] = []
    repeats: list[int] = []
    for done, index in enumerate(frames, 1):
        if index > 0 and continuity.is_cut(index):
            cuts.append(index)
        elif index > 0 and continuity.is_repeat(index):
            repeats.append(index)
        progress.report(TASK, done, len(frames))
    return Structure(cuts=tuple(cuts), repeats=tuple(repeats))


def joined(parts: Iterable[Structure]) -> Structure:
    """One structure from those of several ranges, in any order."""
    cuts, repeats = set[int](), set[int]()
    for part in parts:
        cuts.update(part.cuts)
        repeats.update(part.repeats)
    return Structure(cuts=tuple(sorted(cuts)), repeats=tuple(sorted(repeats)))
