"""Moves a picture along a motion and matches its brightness, in one pass over squares of four pixels."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Single, kernel
from reelmend.core.base.geometry import Box
from reelmend.core.base.lanes import Lanes, Memory, joined, total, traced
from reelmend.core.motion.field import MotionField

SQUARE = 4
"""The side, in pixels, of a square that shares one vector."""
SEEN = 255
"""The fourth channel is this wherever a picture shows the place."""
RIM = 12
"""In pixels: room for a square and its taps to lie wholly outside the picture."""
MOST_GAIN = 7.99
_TAPS, _PHASES, _ONE = 4, 128, 1 << 14
_CATMULL_ROM = (0, -0.5, 1, -0.5), (1, 0, -2.5, 1.5), (0, 0.5, 2, -1.5), (0, 0, -0.5, 0.5)
"""For each tap, the coefficients of its weight as a cubic in the fraction of a pixel."""
_WEIGHTS = np.int16(
    np.rint(_ONE * (np.arange(_PHASES)[:, None] / _PHASES) ** np.arange(4) @ np.transpose(_CATMULL_ROM))
)
_PAIRED_WEIGHTS = np.repeat(_WEIGHTS, 2).view(np.int32)
"""A processor spreads four bytes over a vector as it loads them, and two bytes only in a further step."""


@dataclass(frozen=True, eq=False)
class Rimmed:
    """uint8 red, green, blue and SEEN, inside a rim that spares the inner loop any test."""

    whole: Array

    @classmethod
    def of(cls, colour: Array) -> "Rimmed":
        """From one channel of bytes, or three."""
        whole = np.empty((len(colour) + 2 * RIM, colour.shape[1] + 2 * RIM, 4), np.uint8)
        grey = colour.ndim == 2 or colour.shape[2] == 1
        cv2.cvtColor(colour, cv2.COLOR_GRAY2RGBA if grey else cv2.COLOR_RGB2RGBA, whole[RIM:-RIM, RIM:-RIM])
        pixels = whole.view(np.uint32)[..., 0]
        pixels[:, :RIM], pixels[:, -RIM:] = pixels[:, RIM, None], pixels[:, -RIM - 1, None]
        pixels[:RIM], pixels[-RIM:] = pixels[RIM], pixels[-RIM - 1]
        whole[:RIM, :, 3] = whole[-RIM:, :, 3] = whole[:, :RIM, 3] = whole[:, -RIM:, 3] = 0
        return cls(whole)

    @property
    def inside(self) -> Array:
        return self.whole[RIM:-RIM, RIM:-RIM]


def square_vectors(motion: MotionField, area: Box, level: int) -> Array:
    """A vector for each square of the area. Both are in pixels of that pyramid level."""
    left, top = (area.left + SQUARE // 2) // SQUARE, (area.top + SQUARE // 2) // SQUARE
    squares = Box(left, top, left - (-area.width // SQUARE), top - (-area.height // SQUARE))
    return MotionField(motion.vectors * np.float32(SQUARE), motion.cell).dense(squares, level + 2)


def warped(picture: Rimmed, vectors: Array, gain: float, offsets: Array, out: Array | None = None) -> Array:
    """`offsets` are float32 levels of the four channels for each two squares by two, the last of which reach on."""
    out = np.empty(picture.inside.shape, np.uint8) if out is None else out
    if min(out.shape[:2]) < SQUARE:
        out[:] = 0
    else:
        _move_squares(picture.whole, vectors, np.float32(min(gain, MOST_GAIN)), offsets, _PAIRED_WEIGHTS, out)
    return out


@traced()
def _move_square(
    source: Memory, x: Lanes, y: Lanes, table: Memory, gain: Lanes, offsets: Memory, lit: Lanes, out: Memory, to: Lanes
) -> None:
    """In 16-bit numbers. `x` and `y` are those of the first tap, in _PHASES of a pixel."""
    row, at = 4 * SQUARE, 4 * ((y >> 7) * source.shape[1] + (x >> 7))

    def weighed(taps: list[Lanes], place: Lanes) -> Lanes:
        """At a quarter of the scale, with each product rounded down."""
        weights = (table.load(_TAPS * (place & _PHASES - 1) + tap)[[0] * (len(taps[0]) // 2)] for tap in range(_TAPS))
        return total(tap.high_product(by.view(np.int16)) for tap, by in zip(taps, weights, strict=True))

    loads = (source.load(at + 4 * down * source.shape[1], 2 * row) for down in range(SQUARE + _TAPS - 1))
    rows = [each.to(np.int16) << 7 for each in loads]
    gains = joined([*[gain * 4096 + 0.5] * 3, Lanes.of(4096, np.float32)]).to(np.int16)[[0, 1, 2, 3] * SQUARE]
    lift = (4 * offsets.load(lit, 4).clip(-2000, 2000) + 8002.5).to(np.int16)[[0, 1, 2, 3] * SQUARE] - 8000
    for down in range(SQUARE):
        source.prefetch(at + 4 * (down + SQUARE + _TAPS - 1) * source.shape[1])
        out.prefetch(to + 4 * (down + SQUARE) * out.shape[1])
        wide = weighed(rows[down : down + _TAPS], y) << 1
        moved = weighed([wide[4 * tap : 4 * tap + row] for tap in range(_TAPS)], x) + 2 << 2
        out.store(to + 4 * down * out.shape[1], (moved.high_product(gains) + lift >> 2).clip(0, 255).to(np.uint8))


@kernel
def _move_squares(source: Array, vectors: Array, gain: Single, offsets: Array, table: Array, out: Array) -> None:
    """A square whose vector is not a number is left as it is."""
    height, width = out.shape[:2]
    right, bottom = np.float32(source.shape[1] - 2 * SQUARE), np.float32(source.shape[0] - 2 * SQUARE)
    nought, half, phases = np.float32(0), np.float32(0.5), np.float32(_PHASES)
    for row in range(np.uint64(min(len(vectors), (height + SQUARE - 1) // SQUARE))):
        top, lit_row = min(SQUARE * np.int64(row), height - SQUARE), min(np.int64(row) >> 1, len(offsets) - 1)
        for column in range(np.uint64(min(vectors.shape[1], (width + SQUARE - 1) // SQUARE))):
            if np.isnan(vectors[row, column, 0]):
                continue
            left = min(SQUARE * np.int64(column), width - SQUARE)
            x = np.float32(left + RIM - 1) + vectors[row, column, 0]
            y = np.float32(top + RIM - 1) + vectors[row, column, 1]
            x, y = min(x, right) if x > 0 else nought, min(y, bottom) if y > 0 else nought
            lit = 4 * (lit_row * offsets.shape[1] + min(np.int64(column) >> 1, offsets.shape[1] - 1))
            to = 4 * (top * width + left)
            _move_square(source, int(x * phases + half), int(y * phases + half), table, gain, offsets, lit, out, to)
