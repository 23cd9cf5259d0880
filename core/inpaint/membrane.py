"""The smoothest picture that agrees with what is known, as far as it is known."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Colour, Mask, Plane, kernel
from reelmend.core.base.geometry import dilate

SURE = 1e3
"""The firmness from which a pixel is left as it is."""
_SWEEPS = 24
_SMALLEST_SIDE = 6
_TENSION, _GRAINY = 0.15, 2.0
"""Of a thin plate, and its firmness around the hole. Both keep it from carrying grain on as a slope."""


def membrane(measured: Colour, firmness: Plane) -> Colour:
    """Minimises Σ firmness × (x − measured)² + Σ |∇x|², from coarse to fine. Firmness 0 is a hole."""
    firmness = np.minimum(firmness, SURE).astype(np.float32)
    solved, size = np.array(measured, np.float32, order="C"), firmness.shape[::-1]
    if max(size) > _SMALLEST_SIDE and cv2.erode((firmness < 1).view(np.uint8), np.ones((3, 3), np.uint8)).any():
        half = (size[0] + 1) // 2, (size[1] + 1) // 2
        weights = cv2.resize(firmness, half, interpolation=cv2.INTER_AREA)
        sums = np.atleast_3d(cv2.resize(solved * firmness[..., None], half, interpolation=cv2.INTER_AREA))
        coarse = np.atleast_3d(cv2.resize(membrane(sums / (weights[..., None] + 1e-9), 4 * weights), size))
        solved = np.where(firmness[..., None] < 1, coarse, solved)
    _relax(solved, np.array(measured, np.float32, order="C"), firmness, _SWEEPS)
    return solved


def stiffened(filled: Colour, hole: Mask) -> Colour:
    """With the slopes at its edge carried on into a hole that a membrane has filled, as a thin plate would."""
    solved = np.array(filled, np.float32, order="C")
    _bend(solved, solved.copy(), dilate(hole, 3), np.where(hole, 0, _GRAINY).astype(np.float32), 3 * _SWEEPS)
    return np.where(hole[..., None], solved, filled)


@kernel
def _bend(solved: Array, measured: Array, free: Mask, firmness: Array, sweeps: int) -> None:
    """Minimises Σ firmness × (x − measured)² + Σ (Δx)² + tension × Σ |∇x|², two pixels or more from the edge."""
    height, width, channels = solved.shape
    for _ in range(sweeps):
        for y in range(2, height - 2):
            for x in range(2, width - 2):
                for c in range(channels if free[y, x] else 0):
                    own = solved[y, x, c]
                    near = solved[y - 1, x, c] + solved[y + 1, x, c] + solved[y, x - 1, c] + solved[y, x + 1, c]
                    far = solved[y - 2, x, c] + solved[y + 2, x, c] + solved[y, x - 2, c] + solved[y, x + 2, c]
                    corners = solved[y - 1, x - 1, c] + solved[y - 1, x + 1, c]
                    corners += solved[y + 1, x - 1, c] + solved[y + 1, x + 1, c]
                    pull = 20 * own - 8 * near + 2 * corners + far + _TENSION * (4 * own - near)
                    pull += firmness[y, x] * (own - measured[y, x, c])
                    solved[y, x, c] -= 1.6 * pull / (20 + 4 * _TENSION + firmness[y, x])


@kernel
def _relax(solved: Array, measured: Array, firmness: Array, sweeps: int) -> None:
    height, width, channels = solved.shape
    for _ in range(sweeps):
        for y in range(height):
            up, down = max(y - 1, 0), min(y + 1, height - 1)
            for x in range(width):
                firm = firmness[y, x]
                if firm < SURE:
                    left, right = max(x - 1, 0), min(x + 1, width - 1)
                    for c in range(channels):
                        around = solved[up, x, c] + solved[down, x, c] + solved[y, left, c] + solved[y, right, c]
                        solved[y, x, c] += 1.5 * ((around + firm * measured[y, x, c]) / (4 + firm) - solved[y, x, c])
