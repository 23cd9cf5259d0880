"""Brightness and position along a range of frames, before and after steadying, for the scopes."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from reelmend.core.context import Context
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.deflicker.step import brightness
from reelmend.core.steps.stabilise.path import Follower

Position = tuple[float, float, float]
"""x and y in pixels, and the clockwise angle in degrees."""
_ORIGIN: Position = 0.0, 0.0, 0.0


class Brightness(NamedTuple):
    """The mean luma of the picture area, in levels."""

    index: int  # type: ignore[assignment]
    before: float
    after: float


class PathPoint(NamedTuple):
    """Where the picture lies, against the first one plotted of its shot."""

    index: int  # type: ignore[assignment]
    before: Position
    after: Position


def brightness_curve(pipeline: Pipeline, frames: range) -> Iterator[Brightness]:
    """A point for each readable frame, as soon as it is known. No picture is rendered."""
    for index in frames:
        pipeline.progress.check()
        settings = pipeline.chosen("deflicker", index).settings
        try:
            levels = pipeline.examine("deflicker", index, functools.partial(brightness, settings=settings))
        except UnreadableFrame:
            continue
        yield Brightness(index, *levels)


def path_curve(pipeline: Pipeline, frames: range) -> Iterator[PathPoint]:
    """A point for each frame, as soon as it is known. No picture is rendered."""
    position = _ORIGIN

    def advanced(context: Context) -> tuple[Position, PathPoint]:
        index, here = context.index, position
        settings = pipeline.chosen("stabilise", index).settings
        follower = Follower(context, settings)
        if context.timeline.is_cut(index):
            here = _ORIGIN
        elif settings.enabled and settings.mode == "lock":
            here = _plus(_ORIGIN, follower.step(follower.pose()))
        elif index != frames.start and index == context.copies.start:
            move = follower.travel(context.before(1)[0], index)
            here = _plus(here, follower.step(move)) if move else here
        before = _plus(here, follower.step(follower.slip()))
        after = _plus(before, follower.step(follower.correction())) if settings.enabled else before
        return here, PathPoint(index, before, after)

    for index in frames:
        pipeline.progress.check()
        position, point = pipeline.examine("stabilise", index, advanced)
        yield point


def _plus(position: Position, step: tuple[float, float, float]) -> Position:
    return position[0] + step[0], position[1] + step[1], position[2] + math.degrees(step[2])
