"""Moves a picture along a motion and matches its brightness, in one pass over squares of four pixels."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.motion.field import MotionField

SQUARE = 4
"""The side, in pixels, of a square that shares one vector."""
SEEN = 255
"""The fourth channel is this wherever a picture shows the place."""
RIM = 12
"""In pixels: room for a square and its taps to lie wholly outside the picture."""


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
    from reelmend.core.steps.dirt.auto.aligning.cubic_squares import move_squares  # loads numba

    out = np.empty(picture.inside.shape, np.uint8) if out is None else out
    if min(out.shape[:2]) < SQUARE:
        out[:] = 0
    else:
        move_squares(picture.whole, vectors, np.float32(gain), offsets, out)
    return out
