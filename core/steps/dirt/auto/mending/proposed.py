"""Makes the repairs that the network proposed, at the scan's own size and depth, with live grain."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, kernel
from reelmend.core.base.geometry import Region, packed
from reelmend.core.base.lanes import Lanes, Memory, joined, least, most, traced, where
from reelmend.core.context import Context
from reelmend.core.media.picture import halved, read_between
from reelmend.core.steps.dirt.auto.aligning.neighbours import neighbours_of
from reelmend.core.steps.dirt.auto.aligning.stack import NEIGHBOURS, OWN, SUPPLE
from reelmend.core.steps.dirt.auto.aligning.warping import RIM
from reelmend.core.steps.dirt.auto.aligning.working import in_bytes, working_area, working_level
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE, COLUMNS, PIXEL_ODDS, SHARE, Proposals
from reelmend.core.steps.dirt.auto.mending.grain import TILE, Grain

LEAST_SHARE = 0.12
"""A neighbour with less of a pixel is not read again for its finest detail; on a large scan, with thrice this."""
TAINTED = 10.0
"""In levels. Where a large scan's pixel changes by more, its own finest detail is the damage's, and goes."""
_KEPT, _LACKING, _WEIGHTS = NEIGHBOURS, NEIGHBOURS + 1, NEIGHBOURS + 2
"""A pixel's weights: the share of each neighbour that is read again, negative if along the supple motion; the share of
its own finest detail; and that of the grain's variance which none of them brings."""
_NO_CHANGE = np.eye(PIXEL_ODDS + 1)[SHARE + OWN]


def levels_proposed(
    context: Context, proposals: Proposals, regions: Sequence[Region], grain: Grain, amount: float
) -> Array:
    """New levels for the pixels under the regions' masks, end to end."""
    picture, level, area = context.picture, working_level(context.picture), working_area(context)
    index, neighbours = proposals.index((area.height, area.width)), neighbours_of(context, context.index)
    boxes, masks = packed(regions)
    points, levels, weights = _at_pixels(boxes, masks, index, proposals.rows, level, *area[:2], picture.channels)
    # The network saw bytes, softened and perhaps reduced. What they lack comes from the scans, in the same shares.
    own, seen = picture.colour_at(*points.T[:, None].astype(np.intp))[0], _as_seen(context, context.index, points)
    cells = _graininess(context) * np.float32(amount * grain.strength)
    _add_own(levels, weights, own, seen, points, cells, grain.tile, level, area.left, area.top)
    for slot, neighbour in enumerate(neighbours):
        motion = neighbour.motion
        at, shares, there = _errands(
            weights, slot, points, motion.vectors, neighbour.supple.vectors, float(motion.cell)
        )
        if len(at):
            scanned = context.input(neighbour.index).colour_between(there, cubic=not level)
            shares *= np.float32(neighbour.gain)
            _add_detail(levels, at, shares, scanned, _as_seen(context, neighbour.index, there))
    return levels


def _as_seen(context: Context, index: int, points: Array) -> Array:
    level, (left, top) = working_level(context.picture), working_area(context)[:2]
    zoom = 0.5**level
    shrink = np.array([[zoom, 0, (zoom - 1) / 2 - left + RIM], [0, zoom, (zoom - 1) / 2 - top + RIM]])
    return read_between(in_bytes(context, index).whole, cv2.transform(points[None], shrink)[0], cubic=not level)


def _graininess(context: Context) -> Array:
    """From 0 to 1, by squares of 8 working pixels. Burnt-out highlights and blocked shadows have no grain, and a repair
    there must have none."""
    luma = cv2.extractChannel(in_bytes(context, context.index).inside, 1)
    fine = cv2.convertScaleAbs(cv2.absdiff(luma, cv2.blur(luma, (3, 3))), alpha=16)
    quietest = cv2.medianBlur(halved(halved(halved(fine))), 5).astype(np.float32)
    return np.asarray(np.minimum(quietest / (np.quantile(quietest, 0.25) + 1), 1), np.float32)


def _between(grid: Memory, x: Lanes, y: Lanes, read: Callable[[Lanes], Lanes]) -> Lanes:
    """Interpolates what `read` gives for the places of a grid, counted in reading order."""
    height, width = grid.shape[:2]
    x, y = x.to(np.float32).clip(0, width - 1), y.to(np.float32).clip(0, height - 1)
    left, top = x.to(np.int64), y.to(np.int64)
    upper, lower = (
        first + (second - first) * (x - left)
        for row in (top, least(top + 1, height - 1))
        for first, second in [[read(row * width + column) for column in (left, least(left + 1, width - 1))]]
    )
    return upper + (lower - upper) * (y - top)


@traced()
def _weigh(
    index: Memory, rows: Memory, x: Lanes, y: Lanes, reduced: Lanes, levels: Memory, weights: Memory, p: Lanes
) -> None:
    def proposal(place: Lanes) -> Lanes:
        row = index.load(place)
        return where(row >= 0, rows.load(most(row, 0).to(np.int64) * COLUMNS, PIXEL_ODDS + 1), _NO_CHANGE)

    found, reduced, colour = _between(index, x, y, proposal), reduced > 0, levels.shape[1] > 1
    change = where(colour, found[CHANGE : CHANGE + 4] * [1, 1, 1, 0], found[CHANGE + 1])
    strength = (change * change).folded() * where(colour, Lanes.of(1 / 3, np.float32), 1 / 4)
    kept = found[SHARE + OWN] / where(reduced, 1 + strength / TAINTED**2, 1)
    firm = found[SHARE + 1 : SHARE + 1 + NEIGHBOURS]
    supple = found[[SHARE + SUPPLE, SHARE + SUPPLE + 1] * 2] * [1, 1, 0, 0]
    whole = firm + supple
    given = where(whole > where(reduced, Lanes.of(3 * LEAST_SHARE, np.float32), LEAST_SHARE), whole, 0)
    # Unless they are reduced, the layers have a neighbour's grain already, whatever its share.
    carried = where(reduced, given * given, whole * whole).folded()
    levels.store(p * levels.shape[1], change)
    weights.store(p * _WEIGHTS, where(supple > firm, -given, given))
    weights.store(p * _WEIGHTS + _KEPT, joined([kept, most(1 - kept * kept - carried, 0)]))


@kernel
def _at_pixels(
    boxes: Array, masks: Mask, index: Array, rows: Array, level: int, left: int, top: int, channels: int
) -> tuple[Array, Array, Array]:
    """Lists the pixels under the masks, with the change and the weights that the proposals give there."""
    count = at = total = 0
    for each in range(np.uint64(len(masks))):
        total += masks[each]
    points, weights = np.empty((total, 2), np.float32), np.empty((total, _WEIGHTS), np.float32)
    levels, zoom = np.empty((total + 4, channels), np.float32), 1 / (1 << level)  # each is written as four
    for number in range(len(boxes)):
        for y in range(boxes[number, 1], boxes[number, 3]):
            for x in range(boxes[number, 0], boxes[number, 2]):
                if masks[np.uint64(at)]:
                    u, v = (x + 0.5) * zoom - 0.5 - left, (y + 0.5) * zoom - 0.5 - top
                    _weigh(index, rows, u, v, level, levels, weights, count)
                    points[np.uint64(count), 0], points[np.uint64(count), 1], count = x, y, count + 1
                at += 1
    return points, levels[:total], weights


@traced(np.float32)
def _read(cells: Memory, x: Lanes, y: Lanes) -> Lanes:
    return _between(cells, x, y, cells.load)


@kernel
def _add_own(
    levels: Array,
    weights: Array,
    own: Array,
    seen: Array,
    points: Array,
    cells: Array,
    tile: Array,
    level: int,
    left: int,
    top: int,
) -> None:
    """Adds the picture, less what of its finest detail is not kept, and fresh grain for what nothing brings."""
    zoom = 1 / (8 << level)
    for p in range(np.uint64(len(levels))):
        x, y = points[p, 0], points[p, 1]
        strength = _read(cells, (x + 0.5) * zoom - 0.5 - left / 8, (y + 0.5) * zoom - 0.5 - top / 8)
        grain = strength * np.sqrt(weights[p, _LACKING]) * tile[np.uint32(y) % TILE, np.uint32(x) % TILE, 0]
        for c in range(np.uint64(levels.shape[1])):
            detail = own[p, c] - np.float32(seen[p, c])
            levels[p, c] += own[p, c] + (weights[p, _KEPT] - np.float32(1)) * detail + grain


@traced()
def _follow(vectors: Memory, points: Memory, p: Lanes, zoom: Lanes, there: Memory, to: Lanes) -> None:
    here = points.load(2 * p, 2)
    cell = (here + 0.5) * zoom - 0.5
    there.store(2 * to, here + _between(vectors, cell[0], cell[1], lambda place: vectors.load(2 * place, 2)))


@kernel
def _errands(
    weights: Array, slot: int, points: Array, firm: Array, supple: Array, cell: float
) -> tuple[Array, Array, Array]:
    """The pixels for which a neighbour is read again, its share in each, and where it is read."""
    at, count = np.empty(len(points) + 1, np.int64), 0
    for p in range(np.uint64(len(points))):
        at[np.uint64(count)], count = p, count + (weights[p, np.uint64(slot)] != 0)
    shares, there = np.empty(count, np.float32), np.empty((count, 2), np.float32)
    for k in range(np.uint64(count)):
        share = weights[np.uint64(at[k]), np.uint64(slot)]
        shares[k] = abs(share)
        if share < 0:
            _follow(supple, points, at[k], 1 / cell, there, np.int64(k))
        else:
            _follow(firm, points, at[k], 1 / cell, there, np.int64(k))
    return at[:count], shares, there


@kernel
def _add_detail(levels: Array, at: Array, shares: Array, scanned: Array, seen: Array) -> None:
    for p in range(np.uint64(len(at))):
        for c in range(np.uint64(levels.shape[1])):
            levels[np.uint64(at[p]), c] += shares[p] * (scanned[p, c] - np.float32(seen[p, c]))
