"""One layer of a small convolutional network. Images are float32 (count, height, width, channels).

Each output is summed in a fixed order on the calling thread, so it does not depend on the rest of the batch.
"""

from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from reelmend.core.base.arrays import Array, kernel

LANES = 16
"""Output channels come in groups of this many."""
PIXELS = 6
"""With LANES, as many sums as fit in the vector registers of an ordinary processor."""


@intrinsic  # type: ignore[untyped-decorator]
def _tile(
    typing_context: Any, outputs: Any, values: Any, weights: Any, biases: Any, places: Any, sizes: Any, floor: Any
) -> Any:
    """Computes one group of LANES outputs for the PIXELS pixels from the first of `places`.

    A place is where the pixel's window starts in `values`, and where its bias and its output are, in groups.
    `sizes` is the group, the window's rows, the values in each, and the distance from one row to the next.
    Written as vector instructions, because numba keeps no array of sums in registers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        outputs, values, weights, biases, places = (
            context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in range(5)
        )
        group, side, run, line = cgutils.unpack_tuple(builder, arguments[5])
        lanes, word, whole = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32), ir.IntType(64)
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(lanes, [lanes] * 3), f"llvm.fmuladd.v{LANES}f32"
        )

        def place(pixel: int, part: int) -> Any:
            return builder.load(builder.gep(places, [whole(3 * pixel + part)]))

        def lanes_at(array: Any, start: Any, offset: Any) -> Any:
            return builder.gep(builder.bitcast(array, lanes.as_pointer()), [builder.add(start, offset)])

        def spread(value: Any) -> Any:
            single = builder.insert_element(lanes(None), value, word(0))
            return builder.shuffle_vector(single, single, ir.VectorType(word, LANES)(None))

        sums = [
            cgutils.alloca_once_value(builder, builder.load(lanes_at(biases, place(p, 1), group), align=4))
            for p in range(PIXELS)
        ]
        with cgutils.for_range(builder, side) as down:
            row = builder.mul(builder.add(builder.mul(group, side), down.index), run)
            starts = [builder.add(place(p, 0), builder.mul(down.index, line)) for p in range(PIXELS)]
            with cgutils.for_range(builder, run) as along:
                weight = builder.load(lanes_at(weights, row, along.index), align=4)
                for start, total in zip(starts, sums, strict=True):
                    value = spread(builder.load(builder.gep(values, [builder.add(start, along.index)])))
                    builder.store(builder.call(multiply_add, [value, weight, builder.load(total)]), total)
        least = spread(arguments[6])
        for p, total in enumerate(map(builder.load, sums)):
            raised = builder.select(builder.fcmp_ordered(">", total, least), total, least)
            builder.store(raised, lanes_at(outputs, place(p, 2), group), align=4)
        return context.get_dummy_value()

    return types.void(outputs, values, weights, biases, places, sizes, types.float32), generate


def arranged(weights: Array) -> Array:
    """Weights of (outputs, height, width, inputs), as `convolved` takes them."""
    grouped = weights.reshape(-1, LANES, *weights.shape[1:])
    return np.ascontiguousarray(np.moveaxis(grouped, 1, -1), np.float32)


@kernel
def convolved(images: Array, weights: Array, biases: Array, stride: int, floor: float) -> Array:
    """Outputs under `floor` are raised to it. `biases` is (count or 1, outputs).

    All arrays must be contiguous. A window wider than 1 reads a border of one zero.
    """
    count, height, width, channels = images.shape
    groups, side = weights.shape[:2]
    border = int(side > 1)
    line = (width + 2 * border) * channels
    each = (height + 2 * border) * line
    values = flat = images.ravel()
    if border:
        values = np.zeros(count * each, np.float32)
        for row in range(count * height):
            source, target = row * width * channels, row // height * each + (row % height + 1) * line + channels
            for k in range(np.uint64(width * channels)):  # unsigned, so that the loop is vectorised
                values[np.uint64(target) + k] = flat[np.uint64(source) + k]
    rows, columns = (height + 2 * border - side) // stride + 1, (width + 2 * border - side) // stride + 1
    pixels, at = count * rows * columns, 0
    # The last tile is filled up with places whose outputs go to a spare row.
    places = np.zeros((pixels + PIXELS, 3), np.int64)
    for number in range(count):
        for row in range(rows):
            for column in range(columns):
                places[at, 0] = number * each + stride * (row * line + column * channels)
                places[at, 1], places[at, 2], at = min(number, len(biases) - 1) * groups, at * groups, at + 1
    for at in range(pixels, pixels + PIXELS):
        places[at, 2] = pixels * groups
    outputs = np.empty((pixels + 1, groups * LANES), np.float32)
    for first in range(0, pixels, PIXELS):
        some = places[first:]
        for group in range(groups):
            _tile(outputs, values, weights, biases, some, (group, side, side * channels, line), np.float32(floor))
    return outputs[:pixels].reshape(count, rows, columns, groups * LANES)
