"""Finds what should be under each blotch: in the neighbouring pictures or, failing them, elsewhere in its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.arrays import Array, Mask
from reelmend.core.dirt.auto.alignment import align
from reelmend.core.dirt.auto.neighbours import Neighbour, neighbours_of, softened, working_level
from reelmend.core.dirt.blotch import Blotch
from reelmend.core.geometry import Box, paint
from reelmend.core.media.picture import read_between
from reelmend.core.motion.field import sample
from reelmend.core.step import Context

RING_WIDTH = 5
ALIGNMENT_POINTS = 64
NEAR_TIE = 1.15
NEAR, FAR, LOOK_ALIKE = 1.0, 0.6, 0.3
"""How much each kind of donor is believed before its fit is seen."""
_DIRECTIONS = np.stack([np.cos(np.arange(32) * np.pi / 16), np.sin(np.arange(32) * np.pi / 16)], axis=1)


@dataclass(frozen=True, eq=False)
class Site:
    """A blotch's pixels, then sound pixels in a ring around it."""

    points: Array
    """float32 (points, 2) of x and y."""
    missing: int
    """How many of them are the blotch's."""
    seen: Array
    """The picture's levels there, (points, channels)."""
    donors: Array
    """What each donor has there, (donors, points, channels)."""
    priors: Array


def sites_of(context: Context, blotches: Sequence[Blotch]) -> Iterator[Site]:
    """Each neighbour is aligned with, and read for, all the blotches at once."""
    picture, soft = context.picture, softened(context, context.index)
    level = working_level(picture)
    missing = paint((blotch.region for blotch in blotches), picture.box)
    holes, rings = zip(*(_hole_and_ring(blotch, missing, context.area, 2**level) for blotch in blotches), strict=True)
    points = np.concatenate([part for pair in zip(holes, rings, strict=True) for part in pair])
    counts = [len(hole) + len(ring) for hole, ring in zip(holes, rings, strict=True)]
    seen = picture.colour_at(points[None, :, 0], points[None, :, 1])[0]
    points = points.astype(np.float32)
    guides = np.stack([_evenly(ring if len(ring) else hole) for hole, ring in zip(holes, rings, strict=True)])
    guides = (guides.astype(np.float32) + np.float32(0.5)) / np.float32(2**level) - np.float32(0.5)
    levels = sample(soft, guides)
    textures = np.abs(levels - levels.mean(1, keepdims=True)).mean(1)
    # On a large scan reading costs most, and three donors are enough to outvote one.
    neighbours = neighbours_of(context, context.index)[: 3 if level else 4]
    broad = np.array([len(hole) > 0.35 * len(ring) * 4**level for hole, ring in zip(holes, rings, strict=True)])
    offers = [_offered(context, neighbour, guides, levels, points, counts, broad) for neighbour in neighbours]

    stop = 0
    for number, (blotch, count) in enumerate(zip(blotches, counts, strict=True)):
        rows, stop = np.s_[stop : stop + count], stop + count
        side, hole = {"previous": -1, "next": 1}.get(blotch.donor, 0), holes[number]
        allowed = [
            (errors[number], colours[rows], NEAR if abs(neighbour.steps) == 1 else FAR)
            for neighbour, (errors, colours) in zip(neighbours, offers, strict=True)
            if blotch.donor != "spatial" and side * neighbour.steps >= 0
        ]
        best = min((error for error, _, _ in allowed), default=np.inf)
        donors = [(colours, prior) for error, colours, prior in allowed if error < 2.5 * best + 1]
        if len(rings[number]) and (not allowed or (not side and best > 4 + 0.5 * textures[number])):
            shifts = _look_alikes(context, hole, missing, guides[number], levels[number])
            donors += [(picture.colour_between(points[rows] + shift), LOOK_ALIKE) for shift in shifts]
        colours = np.array([colours for colours, _ in donors], np.float32).reshape(-1, count, picture.channels)
        yield Site(points[rows], len(hole), seen[rows], colours, np.array([prior for _, prior in donors]))


def _hole_and_ring(blotch: Blotch, missing: Mask, area: Box, scale: int) -> tuple[Array, Array]:
    box = blotch.region.box.grown(RING_WIDTH * scale).clipped(area)
    hole = blotch.region.mask_in(box).view(np.uint8)
    near = cv2.dilate(hole, np.ones((2 * RING_WIDTH * scale - 1,) * 2, np.uint8))[::scale, ::scale]
    ring = cv2.findNonZero((near > missing[box.slices][::scale, ::scale]).view(np.uint8))
    corner = np.array(box[:2], np.int32)
    ring_points = np.zeros((0, 2), np.int32) if ring is None else ring.reshape(-1, 2) * scale + corner
    return cv2.findNonZero(hole).reshape(-1, 2) + corner, ring_points


def _evenly(points: Array) -> Array:
    return points[np.arange(ALIGNMENT_POINTS) * len(points) // ALIGNMENT_POINTS]


def _offered(
    context: Context, neighbour: Neighbour, guides: Array, levels: Array, points: Array, counts: list[int], broad: Array
) -> tuple[Array, Array]:
    """How badly the neighbour fits each ring, and its levels at every point."""
    level, gain, offset = working_level(context.picture), np.float32(neighbour.gain), np.float32(neighbour.offset)
    other = softened(context, neighbour.index)
    exposed, motion = (levels - offset) / gain, neighbour.motion_at(guides, level)
    moves = align(exposed, guides, motion, other, 1.0, 4)
    # The ring cannot show whether the dirt has bent the motion field under it, so a plain shift wins a near tie.
    doubtful = np.flatnonzero(broad & (moves[:, 0] > 0))
    middle = np.median(motion[doubtful], axis=1, keepdims=True)
    plain = align(exposed[doubtful], guides[doubtful], middle.repeat(ALIGNMENT_POINTS, 1), other, 1.0, 4)
    plain[:, 1:3] += plain[:, :1] * middle[:, 0]
    plain[:, 0], better = 0, plain[:, 3] < NEAR_TIE * moves[doubtful, 3] + 0.3
    moves[doubtful[better]] = plain[better]
    cells = (points + np.float32(0.5)) / np.float32(neighbour.motion.cell) - np.float32(0.5)
    arrivals = read_between(neighbour.motion.vectors, cells) * np.repeat(moves.take([0, 0], axis=1), counts, axis=0)
    arrivals += points + np.repeat(moves[:, 1:3] * np.float32(2**level), counts, axis=0)
    # A large scan's finest detail is grain, which the repair makes afresh, so there the cheaper interpolation does.
    return moves[:, 3] * gain, context.input(neighbour.index).colour_between(arrivals, cubic=not level) * gain + offset


def _look_alikes(context: Context, hole: Array, missing: Mask, guides: Array, levels: Array) -> Array:
    """Shifts to the places in the same picture whose rings match best, so that edges and patterns carry on."""
    area, scale = context.area, 2 ** working_level(context.picture)
    reach = np.sqrt(len(hole)) * np.array([0.8, 1.2, 1.7, 2.5]) + 4 * scale
    shifts = (reach[:, None, None] * _DIRECTIONS).reshape(-1, 2).round().astype(np.int32)
    columns, rows = (hole[:: -(-len(hole) // 200)] + shifts[:, None]).transpose(2, 0, 1)
    inside = (columns >= area.left) & (columns < area.right) & (rows >= area.top) & (rows < area.bottom)
    clear: Array = shifts[(inside & ~missing[rows * inside, columns * inside]).all(1)].astype(np.float32)
    if not len(clear):
        return clear
    errors = levels - sample(softened(context, context.index), guides + clear[:, None] / np.float32(scale))
    return clear[np.argsort(np.abs(errors - errors.mean(1, keepdims=True)).mean(1), kind="stable")[:3]]
