"""Joyeux's morphological filter (2001, section 3.2), which finds both dirt and line scratches."""

from typing import Literal

import cv2
import numpy as np

from reelmend.core.base.arrays import Plane

Element = Literal["combined", "flat", "pyramid"]
_SQUARE = np.ones((3, 3), np.uint8)


def closing_residue(image: Plane, *, n: float = 20, size: int = 9, element: Element = "combined") -> Plane:
    """How far each pixel lies in a dark pit narrower than `size`, in levels. Negate the image for bright peaks.

    `flat` is eq. 2 with B₀, `pyramid` is eq. 2 with the Bₙ of eq. 3, whose sides rise `n` levels a pixel,
    and `combined` is eq. 4, with half the radius for each.
    """
    radius = size // 2
    flat = {"flat": radius, "pyramid": 0, "combined": radius - radius // 2}[element]
    square = np.ones((2 * flat + 1, 2 * flat + 1), np.uint8)
    closed = cv2.dilate(image, square)
    # A pyramid of radius r is the 3×3 pyramid applied r times.
    for _ in range(radius - flat):
        closed = np.maximum(closed, cv2.dilate(closed, _SQUARE) - np.float32(n))
    for _ in range(radius - flat):
        closed = np.minimum(closed, cv2.erode(closed, _SQUARE) + np.float32(n))
    return cv2.subtract(cv2.erode(closed, square), image)
