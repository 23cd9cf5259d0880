"""Sub-pixel block matching with a capped error, so that dirt inside a block cannot drag it away.

Everything is integer arithmetic, and so gives the same vectors on every processor.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

from reelmend.core.arrays import Array, kernel

BLOCK = 8
PADDING = 16
"""The border that images need on every side."""
UNIT = 8
"""Vectors are in eighths of a pixel."""
ERROR_CAP = 20


@intrinsic  # type: ignore[untyped-decorator]
def _block_error(typing_context: Any, first: Any, at: Any, second: Any, to: Any, stride: Any, fx: Any, fy: Any) -> Any:
    """Σ min(|d − mean d|, cap) + 16·|mean d| over a block, in quarter levels, reading `second` between its pixels.

    Written as vector instructions, because numba leaves loops this short scalar and ten times slower.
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


_BORROWED = np.array([(0, 0), (0, -1), (-1, 0), (0, 1), (1, 0), (0, -3), (-3, 0), (0, 3), (3, 0)])


@kernel
def sweep(
    first: Array, second: Array, vectors: Array, spacing: int, backwards: bool, first_step: int, stiffness: int
) -> Array:
    """Improves each int32 vector in place: it tries those of blocks nearby, then walks downhill in halving steps.

    `first` and `second` are padded uint8 images. A vector stands for the `spacing` pixels in the middle of its block.
    `stiffness` is the cost of each unit it differs from a neighbour's, up to a limit that leaves edges sharp.
    Returns each block's mean error, in levels.
    """
    height, width = first.shape
    rows, columns = vectors.shape[:2]
    last_x, last_y = (width - BLOCK - 1) * UNIT - 1, (height - BLOCK - 1) * UNIT - 1
    near, errors = np.empty((len(_BORROWED), 2), np.int64), np.empty((rows, columns), np.float32)
    for row_count in range(rows):
        row = rows - 1 - row_count if backwards else row_count
        for column_count in range(columns):
            column = columns - 1 - column_count if backwards else column_count
            left, top = (
                PADDING + spacing * column + (spacing - BLOCK) // 2,
                PADDING + spacing * row + (spacing - BLOCK) // 2,
            )
            for k in range(len(_BORROWED)):
                near_row = min(max(row + _BORROWED[k, 0], 0), rows - 1)
                near_column = min(max(column + _BORROWED[k, 1], 0), columns - 1)
                near[k, 0], near[k, 1] = vectors[near_row, near_column, 0], vectors[near_row, near_column, 1]
            best, best_u, best_v, step, trial = 1 << 30, 1 << 30, 0, first_step, 0
            left_u = left_v = 1 << 30
            while step:
                trial += 1
                if trial <= len(_BORROWED):
                    u, v = near[trial - 1, 0], near[trial - 1, 1]
                    if abs(u - best_u) + abs(v - best_v) <= 2:
                        continue
                else:
                    side = 1 + (trial - 1 - len(_BORROWED)) % 4
                    u, v = best_u + step * _BORROWED[side, 1], best_v + step * _BORROWED[side, 0]
                    step >>= side == 4
                    if u == left_u and v == left_v:  # the way back
                        continue
                x, y = min(max(left * UNIT + u, 0), last_x), min(max(top * UNIT + v, 0), last_y)
                cost = error = _block_error(
                    first, top * width + left, second, (y >> 3) * width + (x >> 3), width, x & 7, y & 7
                )
                for k in range(1, 5):
                    cost += stiffness * min(abs(u - near[k, 0]) + abs(v - near[k, 1]), 2 * UNIT)
                if cost < best:
                    left_u, left_v = best_u, best_v
                    best, best_u, best_v, errors[row, column] = cost, u, v, error * (0.25 / BLOCK**2)
            vectors[row, column, 0], vectors[row, column, 1] = best_u, best_v
    return errors
