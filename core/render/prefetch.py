"""Puts every core to work on one frame, for an operator who is waiting for it."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable

from reelmend.core.base.parallel import in_order
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.dirt.step import DIRT


def prefetch(pipeline: Pipeline, index: int) -> None:
    """Caches the pictures and motion that the dirt step would otherwise wait for in turn. No result changes."""
    reel = pipeline.reel
    if not pipeline.chosen("dirt", index).settings.enabled or reel.source.in_fields(index):
        return

    def attempt(work: Callable[[], object]) -> None:
        pipeline.progress.check()
        with contextlib.suppress(UnreadableFrame):  # rendering meets it again, and knows what to do
            work()

    def side_by_side(works: Iterable[Callable[[], object]]) -> None:
        list(in_order(attempt, works))

    def read(other: int) -> None:
        reel.picture(other).reduced(1)

    if isinstance(pipeline.scan.source, SequenceSource):  # a video is quickest read in order
        near = range(max(index - DIRT.reach, 0), min(index + DIRT.reach + 2, len(reel)))
        side_by_side(functools.partial(read, other) for other in near)
    context = pipeline.context("dirt", index)
    sides = context.before(DIRT.reach), context.after(DIRT.reach)
    hops = (hop for side in sides for hop in itertools.pairwise((index, *side)))
    side_by_side(functools.partial(context.motion, end, start) for start, end in hops)
