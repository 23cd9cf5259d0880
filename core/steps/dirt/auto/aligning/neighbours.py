"""The pictures that one picture is compared with, and how they differ from it in place and exposure."""

import functools
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.base.parallel import in_parts
from reelmend.core.context import Context
from reelmend.core.media.picture import halved
from reelmend.core.motion.field import MotionField, sample
from reelmend.core.steps.dirt.auto.aligning.calming import calmed, firmed, seen_twice
from reelmend.core.steps.dirt.auto.aligning.exposure import exposure, flicker
from reelmend.core.steps.dirt.auto.aligning.warping import Rimmed
from reelmend.core.steps.dirt.auto.aligning.working import in_bytes, working_area, working_level

SMALLEST = 16
"""In working pixels. A picture with a shorter side is all rim, and its neighbours are taken as they come."""


@dataclass(frozen=True, eq=False)
class Neighbour:
    index: int
    steps: int
    """How many pictures later it is; negative if earlier."""
    motion: MotionField
    """Firm enough that dirt does not bend it."""
    supple: MotionField
    """It follows a hand, but may also find something like a mark to lay under it."""
    gain: float
    offset: float
    """Its levels times `gain`, plus this, match the picture's."""
    offsets: Array
    """The same for each colour, and each square of 16 working pixels."""


@dataclass(frozen=True, eq=False)
class _Small:
    twice: Rimmed
    """At half the working size."""
    coarse: Array
    """float32 colours at an eighth of it, with SEEN."""


def neighbours_of(context: Context, index: int) -> tuple[Neighbour, ...]:
    """Up to two pictures each way, nearest first. Near the end of a shot, three the other way."""

    def measure() -> tuple[Neighbour, ...]:
        timeline = context.timeline
        before = timeline.before(index, 2 if len(timeline.after(index, 2)) == 2 else 3)
        after = timeline.after(index, 2 if len(before) >= 2 else 3)
        places = [(-1 - k, other) for k, other in enumerate(before)] + [(1 + k, other) for k, other in enumerate(after)]
        return _aligned(context, index, sorted(places, key=lambda place: abs(place[0]))) if places else ()

    return context.remember(("neighbours", index), measure)


def _aligned(context: Context, index: int, places: list[tuple[int, int]]) -> tuple[Neighbour, ...]:
    area, level = working_area(context), working_level(context.picture)
    supple = [context.motion(other, index) for _, other in places]
    if min(area.width, area.height) < SMALLEST:
        unlit = np.zeros((1, 1, 4), np.float32)
        return tuple(Neighbour(o, steps, m, m, 1, 0, unlit) for (steps, o), m in zip(places, supple, strict=True))
    own, *others = in_parts(functools.partial(_small, context), [index, *(other for _, other in places)])
    wanted, motions = halved(own.coarse), [firmed(each, level) for each in supple]
    given = [_moved(other.coarse, motion, area, level) for other, motion in zip(others, motions, strict=True)]
    lights = [exposure(wanted, each) for each in given]
    nearest = [(other.twice, *light) for other, light in zip(others[:2], lights, strict=False)]
    half = Box.of(own.twice.inside).moved(area.left // 2, area.top // 2)
    motions, supple = calmed(motions, supple, own.twice, nearest, half, level + 1)
    return tuple(
        Neighbour(other, steps, motions[k], supple[k], *lights[k], flicker(wanted, given[k], *lights[k]))
        for k, (steps, other) in enumerate(places)
    )


def _small(context: Context, index: int) -> _Small:
    def reduce() -> _Small:
        half = halved(in_bytes(context, index).inside)
        return _Small(seen_twice(cv2.cvtColor(half, cv2.COLOR_RGBA2GRAY)), halved(halved(half).astype(np.float32)))

    return context.reel.cache.get(("small", context.input(index).key, context.area), reduce)


def _moved(coarse: Array, motion: MotionField, area: Box, level: int) -> Array:
    """Along the motion, and halved. SEEN fades where the neighbour ends."""
    vectors = motion.dense(Box.of(coarse).moved((area.left + 4) // 8, (area.top + 4) // 8), level + 3)
    moved = sample(coarse, vectors, relative=True)
    moved[..., 3] = cv2.remap(coarse[..., 3], vectors, None, cv2.INTER_NEAREST | cv2.WARP_RELATIVE_MAP)
    return halved(moved)
