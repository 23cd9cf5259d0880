"""Sub-pixel block matching with a capped error, so that dirt inside a block cannot drag it away.

Everything is integer arithmetic, and so gives the same vectors on every processor.
"""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, kernel
from reelmend.core.base.lanes import Lanes, Memory, joined, least, total, traced

BLOCK = 8
"""Pixels a side: enough texture to match, in a size that suits vector instructions."""
SPACING = 4
"""Pixels between vectors. Blocks overlap by half, so that the field follows small things."""
PADDING = 16
"""Pixels around an image, so that a block may leave it with no test in the inner loop."""
_MARGIN = PADDING + (SPACING - BLOCK) // 2
UNIT = 8
"""Vectors are in eighths of a pixel."""
ERROR_CAP = 20
"""Levels. No pixel counts for more, so dirt inside a block cannot drag it away."""
_BORROWED = np.array([(0, 0), (0, -1), (-1, 0), (0, 1), (1, 0), (0, -3), (-3, 0), (0, 3), (3, 0)])
"""The blocks whose vectors a block tries, as rows and columns from it. The four after itself also hold it in line."""
_V = len(_BORROWED)
"""Where the vertical parts start in a list of the vectors nearby."""
_HALF = BLOCK // 2


def padded(image: Array) -> Array:
    return cv2.copyMakeBorder(image, *(PADDING,) * 4, cv2.BORDER_REPLICATE).astype(np.int16)


def _rows(image: Memory, at: Lanes, count: int) -> list[Lanes]:
    """Each row of a block beside the one half a block below it, so that the next of these is the block a row down."""
    starts = [at + row * image.shape[1] for row in range(count + _HALF)]
    return [joined(image.load(start, BLOCK) for start in starts[row::_HALF][:2]) for row in range(count)]


@traced()
def _take_block(block: Memory, image: Memory, at: Lanes) -> None:
    block.store(0, joined(_rows(image, at, _HALF)) << 2)


@traced(np.int64)
def _cost(block: Memory, image: Memory, x: Lanes, y: Lanes, u: Lanes, v: Lanes, near: Memory, stiff: Lanes) -> Lanes:
    """The cost of a vector in the high bits, so that the least can be picked, and its error in the low 16.

    The error is Σ min(|d − mean d|, cap) + 16·|mean d| over the block, in quarter levels. `x` and `y` are in UNITs.
    """
    height, width = image.shape
    x, y = ((place + by).clip(0, (side - BLOCK - 1) * UNIT - 1) for place, by, side in ((x, u, width), (y, v, height)))
    at, fx, fy, cap = (y >> 3) * width + (x >> 3), x & 7, y & 7, 4 * ERROR_CAP
    pairs = zip(_rows(image, at, _HALF + 1), _rows(image, at + 1, _HALF + 1), strict=True)
    across = [left * (UNIT - fx) + right * fx for left, right in pairs]
    moved = [across[row] * (UNIT - fy) + across[row + 1] * fy + 8 >> 4 for row in range(_HALF)]
    apart = [block.load(2 * BLOCK * row, 2 * BLOCK) - each for row, each in enumerate(moved)]
    mean = total(each.clip(-cap, cap) for each in apart).folded() >> 6
    error = (total(least(abs(each - mean), cap) for each in apart).folded() + 16 * abs(mean)).to(np.int64)
    bend = least(abs(near.load(1, 4) - u) + abs(near.load(_V + 1, 4) - v), 2 * UNIT).folded()
    return error + stiff * bend << 16 | error


@kernel
def sweep(first: Array, second: Array, vectors: Array, backwards: bool, first_step: int, stiffness: int) -> Array:
    """Improves each int32 vector in place: it tries those of blocks nearby, then walks downhill in halving steps.

    `first` and `second` are `padded` bytes. A vector stands for the SPACING pixels in the middle of its block.
    `stiffness` is the cost of each unit it differs from a neighbour's, up to a limit that leaves edges sharp.
    Returns each block's mean error, in levels.
    """
    rows, columns = vectors.shape[:2]
    near, errors = np.empty(2 * _V, np.int32), np.empty((rows, columns), np.float32)
    block = np.empty(BLOCK * BLOCK, np.int16)
    for row_count in range(rows):
        row = rows - 1 - row_count if backwards else row_count
        for column_count in range(columns):
            column = columns - 1 - column_count if backwards else column_count
            _take_block(block, first, (SPACING * row + _MARGIN) * first.shape[1] + SPACING * column + _MARGIN)
            left, top = UNIT * (SPACING * column + _MARGIN), UNIT * (SPACING * row + _MARGIN)
            for k in range(_V):
                near_row = np.uint64(min(max(row + _BORROWED[k, 0], 0), rows - 1))
                near_column = np.uint64(min(max(column + _BORROWED[k, 1], 0), columns - 1))
                near[k], near[k + _V] = vectors[near_row, near_column, 0], vectors[near_row, near_column, 1]
            # No trial waits for the result of the one before, so the processor can work on several at once.
            u = last_u = np.int64(near[0])
            v = last_v = np.int64(near[_V])
            best = _cost(block, second, left, top, u, v, near, stiffness)
            for k in range(1, _V):
                own_u, own_v = np.int64(near[k]), np.int64(near[k + _V])
                if min(abs(own_u - near[0]) + abs(own_v - near[_V]), abs(own_u - last_u) + abs(own_v - last_v)) > 2:
                    cost, last_u, last_v = _cost(block, second, left, top, own_u, own_v, near, stiffness), own_u, own_v
                    if cost < best:
                        best, u, v = cost, own_u, own_v
            step = first_step
            while step:
                west = _cost(block, second, left, top, u - step, v, near, stiffness)
                east = _cost(block, second, left, top, u + step, v, near, stiffness)
                north = _cost(block, second, left, top, u, v - step, near, stiffness)
                south = _cost(block, second, left, top, u, v + step, near, stiffness)
                across, down = min(west, east), min(north, south)
                du = -step if west < east else step
                dv = -step if north < south else step
                both = best
                if across < best and down < best:
                    both = _cost(block, second, left, top, u + du, v + dv, near, stiffness)
                if across < best or down < best:
                    best = min(both, across, down)
                    u, v = u + du * (best != down or best == across), v + dv * (best != across)
                step >>= 1
            vectors[row, column, 0], vectors[row, column, 1] = u, v
            errors[row, column] = (best & 0xFFFF) * (0.25 / BLOCK**2)
    return errors
