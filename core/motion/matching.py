"""Sub-pixel block matching with a capped error, so that dirt inside a block cannot drag it away.

Everything is integer arithmetic, and so gives the same vectors on every processor.
"""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

from reelmend.core.base.arrays import Array, inner_kernel, kernel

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


@intrinsic  # type: ignore[untyped-decorator]
def _block_error(typing_context: Any, first: Any, at: Any, second: Any, to: Any, stride: Any, fx: Any, fy: Any) -> Any:
    """Σ min(|d − mean d|, cap) + 16·|mean d| over a block, in quarter levels, reading `second` between its pixels.

    Written as vector instructions, because numba leaves such short loops scalar.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, at, second, to, stride, fx, fy = arguments
        short, word = ir.IntType(16), ir.IntType(32)
        block_type = ir.VectorType(short, BLOCK * BLOCK)

        def picks(indexes: Sequence[int]) -> Any:
            return ir.Constant(ir.VectorType(word, len(indexes)), list(indexes))

        def block(image: Any, start: Any, right: int = 0, down: int = 0) -> Any:
            data, rows = context.make_array(signature.args[0])(context, builder, image).data, []
            for row in range(down, down + BLOCK):
                offset = builder.add(builder.add(start, start.type(right)), builder.mul(stride, stride.type(row)))
                pointer = builder.bitcast(builder.gep(data, [offset]), ir.VectorType(ir.IntType(8), BLOCK).as_pointer())
                rows.append(builder.load(pointer, align=1))
            while len(rows) > 1:
                joined = picks(range(2 * rows[0].type.count))
                rows = [builder.shuffle_vector(a, b, joined) for a, b in zip(rows[::2], rows[1::2], strict=True)]
            return builder.zext(rows[0], block_type)

        def spread(value: Any) -> Any:
            single = builder.insert_element(block_type(None), builder.trunc(value, short), word(0))
            return builder.shuffle_vector(single, single, picks([0] * BLOCK**2))

        def all_of(value: int) -> Any:
            return block_type([value] * BLOCK**2)

        def mixed(a: Any, b: Any, eighths: Any) -> Any:
            return builder.add(builder.shl(a, all_of(3)), builder.mul(builder.sub(b, a), spread(eighths)))

        def pick(comparison: str, a: Any, b: Any) -> Any:
            return builder.select(builder.icmp_signed(comparison, a, b), a, b)

        def total(values: Any) -> Any:
            name = f"llvm.vector.reduce.add.v{BLOCK**2}i16"
            reduce = builder.module.globals.get(name) or ir.Function(
                builder.module, ir.FunctionType(short, [block_type]), name
            )
            return builder.sext(builder.call(reduce, [values]), at.type)

        upper, lower = (mixed(block(second, to, 0, down), block(second, to, 1, down), fx) for down in (0, 1))
        moved = builder.ashr(builder.add(mixed(upper, lower, fy), all_of(8)), all_of(4))
        difference = builder.sub(builder.shl(block(first, at), all_of(2)), moved)
        cap = all_of(4 * ERROR_CAP)
        mean = builder.ashr(total(pick(">", pick("<", difference, cap), builder.neg(cap))), at.type(6))
        detail = builder.sub(difference, spread(mean))
        error = total(pick("<", pick(">", detail, builder.neg(detail)), cap))
        return builder.add(error, builder.mul(pick(">", mean, builder.neg(mean)), at.type(16)))

    return types.int64(first, types.int64, second, *[types.int64] * 4), generate


def padded(image: Array) -> Array:
    return cv2.copyMakeBorder(image, *(PADDING,) * 4, cv2.BORDER_REPLICATE)


_BORROWED = np.array([(0, 0), (0, -1), (-1, 0), (0, 1), (1, 0), (0, -3), (-3, 0), (0, 3), (3, 0)])
_V = len(_BORROWED)
"""Where the vertical parts start in a list of the vectors nearby."""


@inner_kernel
def _cost(first: Array, second: Array, left: int, top: int, u: int, v: int, near: Array, stiffness: int) -> int:
    """The cost of a vector in the high bits, so that the least can be picked, and its error in the low 16."""
    height, width = first.shape
    x = min(max(left * UNIT + u, 0), (width - BLOCK - 1) * UNIT - 1)
    y = min(max(top * UNIT + v, 0), (height - BLOCK - 1) * UNIT - 1)
    error: int = _block_error(first, top * width + left, second, (y >> 3) * width + (x >> 3), width, x & 7, y & 7)
    bend = 0
    for k in range(1, 5):
        bend += min(abs(u - near[k]) + abs(v - near[k + _V]), 2 * UNIT)
    return (error + stiffness * bend) << 16 | error


@kernel
def sweep(first: Array, second: Array, vectors: Array, backwards: bool, first_step: int, stiffness: int) -> Array:
    """Improves each int32 vector in place: it tries those of blocks nearby, then walks downhill in halving steps.

    `first` and `second` are `padded` uint8 images. A vector stands for the SPACING pixels in the middle of its block.
    `stiffness` is the cost of each unit it differs from a neighbour's, up to a limit that leaves edges sharp.
    Returns each block's mean error, in levels.
    """
    rows, columns = vectors.shape[:2]
    near, errors = np.empty(2 * _V, np.int64), np.empty((rows, columns), np.float32)
    for row_count in range(rows):
        row = rows - 1 - row_count if backwards else row_count
        for column_count in range(columns):
            column = columns - 1 - column_count if backwards else column_count
            left, top = SPACING * column + _MARGIN, SPACING * row + _MARGIN
            for k in range(_V):
                near_row = np.uint64(min(max(row + _BORROWED[k, 0], 0), rows - 1))
                near_column = np.uint64(min(max(column + _BORROWED[k, 1], 0), columns - 1))
                near[k], near[k + _V] = vectors[near_row, near_column, 0], vectors[near_row, near_column, 1]
            # No trial waits for the result of the one before, so the processor can work on several at once.
            u = last_u = near[0]
            v = last_v = near[_V]
            best = _cost(first, second, left, top, u, v, near, stiffness)
            for k in range(1, _V):
                own_u, own_v = near[k], near[k + _V]
                if min(abs(own_u - near[0]) + abs(own_v - near[_V]), abs(own_u - last_u) + abs(own_v - last_v)) > 2:
                    cost, last_u, last_v = _cost(first, second, left, top, own_u, own_v, near, stiffness), own_u, own_v
                    if cost < best:
                        best, u, v = cost, own_u, own_v
            step = first_step
            while step:
                west = _cost(first, second, left, top, u - step, v, near, stiffness)
                east = _cost(first, second, left, top, u + step, v, near, stiffness)
                north = _cost(first, second, left, top, u, v - step, near, stiffness)
                south = _cost(first, second, left, top, u, v + step, near, stiffness)
                across, down = min(west, east), min(north, south)
                du = -step if west < east else step
                dv = -step if north < south else step
                both = best
                if across < best and down < best:
                    both = _cost(first, second, left, top, u + du, v + dv, near, stiffness)
                if across < best or down < best:
                    best = min(both, across, down)
                    u, v = u + du * (best != down or best == across), v + dv * (best != across)
                step >>= 1
            vectors[row, column, 0], vectors[row, column, 1] = u, v
            errors[row, column] = (best & 0xFFFF) * (0.25 / BLOCK**2)
    return errors
