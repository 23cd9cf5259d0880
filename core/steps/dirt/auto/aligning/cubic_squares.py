"""The inner loop of `warping`, written as vector instructions because numba leaves such short loops scalar."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

from reelmend.core.base.arrays import Array, Single, kernel

_SQUARE, _TAPS, _FUSED = 4, 4, ("contract",)
_CATMULL_ROM = (0, -0.5, 1, -0.5), (1, 0, -2.5, 1.5), (0, 0.5, 2, -1.5), (0, 0, -0.5, 0.5)
"""For each tap, the coefficients of its weight as a cubic in the fraction of a pixel."""


@intrinsic  # type: ignore[untyped-decorator]
def _move_square(
    typing_context: Any,
    source: Any,
    at: Any,
    target: Any,
    to: Any,
    offsets: Any,
    offset: Any,
    fx: Any,
    fy: Any,
    gain: Any,
) -> Any:
    """`at`, `to` and `offset` count values from the start of each array; `at` is that of the first tap."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, at, _, to, _, offset, fx, fy, gain = arguments
        source, target, offsets = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 4)
        )
        byte, word, real, row = ir.IntType(8), ir.IntType(32), ir.FloatType(), 4 * _SQUARE

        def picked(vector: Any, indexes: Sequence[int]) -> Any:
            return builder.shuffle_vector(vector, vector, ir.VectorType(word, len(indexes))(list(indexes)))

        def place(array: Any, start: Any, down: int, kind: Any, count: int) -> Any:
            start = builder.add(start, builder.mul(builder.extract_value(array.strides, 0), start.type(down)))
            return builder.bitcast(builder.gep(array.data, [start]), ir.VectorType(kind, count).as_pointer())

        def spread(value: Any) -> Any:
            return picked(builder.insert_element(ir.VectorType(real, 4)(None), value, word(0)), [0] * 4)

        def weights(fraction: Any) -> Any:
            constant, linear, square, cube = (
                ir.VectorType(real, 4)(list(map(float, each))) for each in zip(*_CATMULL_ROM, strict=True)
            )
            return functools.reduce(
                lambda total, term: builder.fadd(builder.fmul(total, spread(fraction)), term),
                (square, linear, constant),
                cube,
            )

        def weighed(parts: Iterable[Any], by: Any) -> Any:
            terms = (
                builder.fmul(part, picked(by, [k] * part.type.count), flags=_FUSED) for k, part in enumerate(parts)
            )
            return functools.reduce(functools.partial(builder.fadd, flags=_FUSED), terms)

        def limited(values: Any, comparison: str, limit: int) -> Any:
            limits = values.type([limit] * row)
            return builder.select(builder.icmp_signed(comparison, values, limits), values, limits)

        loads = (builder.load(place(source, at, down, byte, 2 * row), align=1) for down in range(_SQUARE + _TAPS - 1))
        rows = [builder.uitofp(each, ir.VectorType(real, 2 * row)) for each in loads]
        across, downwards = weights(fx), weights(fy)
        gains = picked(builder.insert_element(spread(gain), real(1), word(3)), [0, 1, 2, 3] * _SQUARE)
        lift = builder.fadd(builder.load(place(offsets, offset, 0, real, 4), align=4), spread(real(0.5)))
        for down in range(_SQUARE):
            wide = weighed(rows[down : down + _TAPS], downwards)
            moved = weighed((picked(wide, range(4 * tap, 4 * tap + row)) for tap in range(_TAPS)), across)
            lit = builder.fadd(builder.fmul(moved, gains), picked(lift, [0, 1, 2, 3] * _SQUARE))
            levels = limited(limited(builder.fptosi(lit, ir.VectorType(word, row)), ">", 0), "<", 255)
            builder.store(builder.trunc(levels, ir.VectorType(byte, row)), place(target, to, down, byte, row), align=1)
        return context.get_dummy_value()

    whole, single = types.int64, types.float32
    return types.none(source, whole, target, whole, offsets, whole, single, single, single), generate


@kernel
def move_squares(source: Array, vectors: Array, gain: Single, offsets: Array, target: Array) -> None:
    """A square whose vector is not a number is left as it is."""
    height, width = target.shape[:2]
    rim = (source.shape[1] - width) // 2
    right, bottom = np.float32(source.shape[1] - 2 * _SQUARE), np.float32(source.shape[0] - 2 * _SQUARE)
    for row in range(min(len(vectors), (height + _SQUARE - 1) // _SQUARE)):
        top, lit_row = min(_SQUARE * row, height - _SQUARE), min(row >> 1, len(offsets) - 1)
        for column in range(min(vectors.shape[1], (width + _SQUARE - 1) // _SQUARE)):
            if np.isnan(vectors[row, column, 0]):
                continue
            left = min(_SQUARE * column, width - _SQUARE)
            x, y = (
                np.float32(left + rim - 1) + vectors[row, column, 0],
                np.float32(top + rim - 1) + vectors[row, column, 1],
            )
            x, y = min(x, right) if x > 0 else np.float32(0), min(y, bottom) if y > 0 else np.float32(0)
            at, to = 4 * (int(y) * source.shape[1] + int(x)), 4 * (top * width + left)
            offset = 4 * (lit_row * offsets.shape[1] + min(column >> 1, offsets.shape[1] - 1))
            _move_square(source, at, target, to, offsets, offset, x - np.float32(int(x)), y - np.float32(int(y)), gain)
