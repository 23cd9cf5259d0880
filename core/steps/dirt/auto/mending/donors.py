"""Finds what should be under each blotch: in the neighbouring pictures or, failing them, elsewhere in its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array, Mask, kernel
from reelmend.core.base.geometry import packed
from reelmend.core.context import Context
from reelmend.core.motion.field import sample
from reelmend.core.steps.dirt.auto.aligning.neighbours import Neighbour, neighbours_of
from reelmend.core.steps.dirt.auto.aligning.working import softened, working_level
from reelmend.core.steps.dirt.auto.mending.alignment import align
from reelmend.core.steps.dirt.blotch import Blotch

RING_WIDTH = 4
LOOK_ALIKES = 3
ALIGNMENT_POINTS = 64
NEAR_TIE = 1.15
NEAR, FAR, LOOK_ALIKE = 1.0, 0.6, 0.3
"""How much each kind of donor is believed before its fit is seen."""
_SIDES = {"previous": -1, "auto": 0, "next": 1, "spatial": np.nan}
_DIRECTIONS = np.stack([np.cos(np.arange(32) * np.pi / 16), np.sin(np.arange(32) * np.pi / 16)], axis=1)


@dataclass(frozen=True, eq=False)
class Sites:
    """For each blotch in turn, its pixels and then sound pixels in a ring around it."""

    points: Array
    """float32 (points, 2) of x and y."""
    bounds: Array
    """(blotches, 3): the rows at which its pixels start, its ring starts, and its ring ends."""
    seen: Array
    """The picture's levels, (points, channels)."""
    donors: Array
    """What each donor has there, (donors, points, channels)."""
    priors: Array
    """(blotches, donors); 0 where a donor is not to be used."""


def sites_of(context: Context, blotches: Sequence[Blotch]) -> Sites:
    """Each neighbour is aligned with, and read for, all the blotches at once."""
    picture, level = context.picture, working_level(context.picture)
    missing = np.zeros((picture.height, picture.width), bool)
    boxes, masks = packed([blotch.region for blotch in blotches])
    pixels, bounds = _holes_and_rings(boxes, masks, missing, np.array(context.area), 2**level)
    points, (starts, rings, stops) = pixels.astype(np.float32), bounds.T
    ringed = stops > rings
    first = np.expand_dims(np.where(ringed, rings, starts), 1)
    guides = points[first + np.arange(ALIGNMENT_POINTS) * (stops[:, None] - first) // ALIGNMENT_POINTS]
    guides = (guides + np.float32(0.5)) / np.float32(2**level) - np.float32(0.5)
    levels = sample(softened(context, context.index), guides)

    # On a large scan reading costs most, and three donors are enough to outvote one.
    neighbours = neighbours_of(context, context.index)[: 3 if level else 4]
    donors = np.zeros((len(neighbours) + LOOK_ALIKES, len(points), picture.channels), np.float32)
    priors, errors = np.zeros((len(blotches), len(donors))), np.full((len(blotches), len(donors)), np.inf)
    broad = rings - starts > 0.35 * 4**level * (stops - rings)
    sides = np.array([_SIDES[blotch.donor] for blotch in blotches])
    for k, neighbour in enumerate(neighbours):
        error, donors[k] = _offered(context, neighbour, guides, levels, points, bounds, broad)
        errors[:, k] = np.where(sides * neighbour.steps >= 0, error, np.inf)
        priors[:, k] = NEAR if abs(neighbour.steps) == 1 else FAR
    best = errors.min(1)
    priors[errors >= 2.5 * best[:, None] + 1] = 0

    textures = np.abs(levels - levels.mean(1, keepdims=True)).mean(1)
    for number in np.flatnonzero(ringed & (np.isinf(best) | ((sides == 0) & (best > 4 + 0.5 * textures)))):
        start, ring, stop = bounds[number]
        shifts = _look_alikes(context, pixels[start:ring], missing, guides[number], levels[number])
        for k, shift in enumerate(shifts, len(neighbours)):
            donors[k, start:stop], priors[number, k] = picture.colour_between(points[start:stop] + shift), LOOK_ALIKE
    return Sites(points, bounds, picture.colour_at(pixels[None, :, 0], pixels[None, :, 1])[0], donors, priors)


@kernel
def _holes_and_rings(boxes: Array, masks: Array, missing: Mask, area: Array, scale: int) -> tuple[Array, Array]:
    """Lists the pixels of each mask, then every `scale`-th pixel near it that no mask holds. Paints `missing`."""
    at = most = 0
    for number in range(len(boxes)):
        left, top, right, bottom = boxes[number, 0], boxes[number, 1], boxes[number, 2], boxes[number, 3]
        most += ((right - left) // scale + 2 * RING_WIDTH + 1) * ((bottom - top) // scale + 2 * RING_WIDTH + 1)
        for y in range(top, bottom):
            for x in range(left, right):
                missing[y, x] |= masks[at]
                most, at = most + masks[at], at + 1
    pixels, bounds = np.empty((most, 2), np.int32), np.empty((len(boxes), 3), np.int64)
    at = count = 0
    for number in range(len(boxes)):
        left, top, right, bottom = boxes[number, 0], boxes[number, 1], boxes[number, 2], boxes[number, 3]
        shape = (bottom - top) // scale + 2 * RING_WIDTH + 1, (right - left) // scale + 2 * RING_WIDTH + 1
        near, bounds[number, 0] = np.zeros(shape, np.bool_), count
        for y in range(top, bottom):
            row, done = (y - top) // scale, 0
            for x in range(left, right):
                if masks[at]:
                    pixels[count, 0], pixels[count, 1], count = x, y, count + 1
                    reach = (x - left) // scale + 2 * RING_WIDTH + 1
                    for column in range(max(done, reach - 2 * RING_WIDTH - 1), reach):
                        for down in range(2 * RING_WIDTH + 1):
                            near[row + down, column] = True
                    done = reach
                at += 1
        bounds[number, 1] = count
        for row in range(shape[0]):
            for column in range(shape[1]):
                x, y = left + (column - RING_WIDTH) * scale, top + (row - RING_WIDTH) * scale
                if near[row, column] and area[0] <= x < area[2] and area[1] <= y < area[3] and not missing[y, x]:
                    pixels[count, 0], pixels[count, 1], count = x, y, count + 1
        bounds[number, 2] = count
    return pixels[:count], bounds


def _offered(
    context: Context, neighbour: Neighbour, guides: Array, levels: Array, points: Array, bounds: Array, broad: Array
) -> tuple[Array, Array]:
    """How badly the neighbour fits each ring, and its levels at every point."""
    level, gain, offset = working_level(context.picture), np.float32(neighbour.gain), np.float32(neighbour.offset)
    other = softened(context, neighbour.index)
    exposed, motion = (levels - offset) / gain, neighbour.motion.at(guides, level)
    moves = align(exposed, guides, motion, other, 1.0, 4)
    # The ring cannot show whether the dirt has bent the motion field under it, so a plain shift wins a near tie.
    doubtful = np.flatnonzero(broad & (moves[:, 0] > 0))
    middle = np.median(motion[doubtful], axis=1, keepdims=True)
    plain = align(exposed[doubtful], guides[doubtful], middle.repeat(ALIGNMENT_POINTS, 1), other, 1.0, 4)
    plain[:, 1:3] += plain[:, :1] * middle[:, 0]
    plain[:, 0], better = 0, plain[:, 3] < NEAR_TIE * moves[doubtful, 3] + 0.3
    moves[doubtful[better]] = plain[better]
    arrivals = _arrivals(points, bounds, moves, 2**level, neighbour.motion.vectors, float(neighbour.motion.cell))
    # A large scan's finest detail is grain, which the repair makes afresh, so there the cheaper interpolation does.
    return moves[:, 3] * gain, context.input(neighbour.index).colour_between(arrivals, cubic=not level) * gain + offset


@kernel
def _arrivals(points: Array, bounds: Array, moves: Array, scale: int, vectors: Array, cell: float) -> Array:
    """Where each site's points go under the move that `align` found for it at 1 / `scale` of the size."""
    arrivals, (rows, columns) = np.empty_like(points), vectors.shape[:2]
    for number in range(len(bounds)):
        for p in range(np.uint64(bounds[number, 0]), np.uint64(bounds[number, 2])):
            for axis in range(2):
                arrivals[p, axis] = points[p, axis] + scale * moves[number, 1 + axis]
            if moves[number, 0]:
                x = min(max((points[p, 0] + 0.5) / cell - 0.5, 0.0), columns - 1.0)
                y = min(max((points[p, 1] + 0.5) / cell - 0.5, 0.0), rows - 1.0)
                left, top = np.uint32(x), np.uint32(y)
                right, bottom = np.uint32(min(x + 1, columns - 1.0)), np.uint32(min(y + 1, rows - 1.0))
                for axis in range(2):
                    upper = vectors[top, left, axis] + (x - left) * (
                        vectors[top, right, axis] - vectors[top, left, axis]
                    )
                    lower = vectors[bottom, left, axis] + (x - left) * (
                        vectors[bottom, right, axis] - vectors[bottom, left, axis]
                    )
                    arrivals[p, axis] += upper + (y - top) * (lower - upper)
    return arrivals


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
    return clear[np.argsort(np.abs(errors - errors.mean(1, keepdims=True)).mean(1), kind="stable")[:LOOK_ALIKES]]
