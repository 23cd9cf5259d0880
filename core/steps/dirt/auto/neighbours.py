"""The pictures that one picture is compared with, and how they differ from it in place and exposure."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box
from reelmend.core.context import Context
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField, sample
from reelmend.core.steps.dirt.auto.calming import calmed, seen_twice

WORKING_WIDTH = 1100
"""Larger scans are searched at a half or a quarter of their size; repairs are always made at full size."""
SOFTNESS = 0.8


@dataclass(frozen=True, eq=False)
class Neighbour:
    index: int
    steps: int
    """How many pictures later it is; negative if earlier."""
    motion: MotionField
    gain: float
    offset: float
    """Its levels times `gain`, plus this, match the picture's."""


def working_level(picture: Picture) -> int:
    return picture.level_for(WORKING_WIDTH)


def working_area(context: Context) -> Box:
    level = working_level(context.picture)
    left, top, right, bottom = context.area
    return Box(-(-left >> level), -(-top >> level), right >> level, bottom >> level)


def softened(context: Context, index: int) -> Plane:
    """A frame's luma at working size, blurred a little so that grain and interpolation count for less."""
    picture = context.input(index)
    return context.reel.cache.get(
        ("softened", picture.key), lambda: cv2.GaussianBlur(picture.reduced(working_level(picture)), (5, 5), SOFTNESS)
    )


def neighbours_of(context: Context, index: int) -> tuple[Neighbour, ...]:
    """Up to two pictures each way, nearest first. Near the end of a shot, three the other way."""

    def measure() -> tuple[Neighbour, ...]:
        timeline = context.timeline
        before = timeline.before(index, 2 if len(timeline.after(index, 2)) == 2 else 3)
        after = timeline.after(index, 2 if len(before) >= 2 else 3)
        places = [(-1 - k, other) for k, other in enumerate(before)] + [(1 + k, other) for k, other in enumerate(after)]
        found = []
        for steps, other in sorted(places, key=lambda place: abs(place[0])):
            motion = context.motion(other, index)
            found.append(Neighbour(other, steps, motion, *_exposure(context, index, other, motion)))
        return _calmed(context, index, found) if found else ()

    return context.remember(("neighbours", index), measure)


def _calmed(context: Context, index: int, found: list[Neighbour]) -> tuple[Neighbour, ...]:
    level = working_level(context.picture) + 1

    def small(other: int) -> Array:
        picture = context.input(other)
        return context.reel.cache.get(("seen twice", picture.key), lambda: seen_twice(picture.reduced(level)))

    nearest = [cv2.addWeighted(small(each.index), each.gain, small(each.index), 0, each.offset) for each in found[:2]]
    motions = calmed([each.motion for each in found], small(index), nearest, level)
    return tuple(replace(each, motion=motion) for each, motion in zip(found, motions, strict=True))


def _exposure(context: Context, index: int, other: int, motion: MotionField) -> tuple[float, float]:
    area, level = working_area(context), working_level(context.picture)
    columns, rows = (
        np.linspace(area.left, area.right - 1, 40).round(),
        np.linspace(area.top, area.bottom - 1, 30).round(),
    )
    points = np.dstack(np.meshgrid(columns, rows)).astype(np.float32)
    moved = points + motion.at(points, level)
    here, there = sample(softened(context, index), points).ravel(), sample(softened(context, other), moved).ravel()
    usable = (here < here.max() - 1) & (there < there.max() - 1)  # a flash burns highlights out
    if usable.sum() >= 30:
        here, there = here[usable], there[usable]
    change = np.log((here.clip(0) + 20) / (there.clip(0) + 20))
    inliers = np.abs(change - np.sort(change)[len(change) // 2]) < 0.4
    for _ in range(3):
        gain = float(np.clip((here[inliers].std() + 1) / (there[inliers].std() + 1), 0.2, 5))
        offset = float(np.mean(here[inliers] - gain * there[inliers]))
        error = np.abs(here - gain * there - offset)
        inliers = error <= 2.5 * np.partition(error, len(error) // 2)[len(error) // 2] + 0.5
    return gain, offset
