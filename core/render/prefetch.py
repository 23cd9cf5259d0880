"""Caches what rendering would otherwise wait for, so that no core stands idle. No result changes."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable

from reelmend.core.base.parallel import in_order
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.catalogue import STEPS
from reelmend.core.steps.dirt.step import DIRT


def prefetch(pipeline: Pipeline, index: int) -> None:
    """For an operator who waits for one frame: the pictures and motion of its dirt step, side by side."""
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


def lead(pipeline: Pipeline, index: int, stop: int) -> None:
    """For threads that work through the frames before `stop`: the farthest input of each step, before the nearer.

    Left to ask for the nearest first, each thread would wait for what the one before it has just begun.
    """
    reel, edits = pipeline.reel, pipeline.project.edits
    steps = [step for step in STEPS if pipeline.chosen(step.name, index).settings.enabled and not step.idle(edits)]
    if not steps or reel.source.in_fields(index):
        return
    places = list(itertools.accumulate((step.reach for step in reversed(steps)), initial=index))[:0:-1]
    with contextlib.suppress(UnreadableFrame):
        if isinstance(pipeline.scan.source, SequenceSource) and (farthest := places[0] + 2) < stop:
            reel.picture(farthest).reduced(1)
        for step, place in zip(steps[1:], places[1:], strict=True):
            if place < stop and not reel.source.in_fields(place):
                pipeline.examine(step.name, place, lambda context: context.picture)
