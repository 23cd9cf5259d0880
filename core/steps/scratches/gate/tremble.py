"""Finds where a trembling hair lies on one picture."""

import itertools

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.motion.field import sample

BLACK = 6.0
"""Added to levels before their logarithm is taken, since the darkest are mostly noise."""
STIFF, SUPPLE = 25, 15
"""Pixels of hair that move as one, in the search for it and in placing it exactly."""


def density(luma: Array, bright: bool) -> Plane:
    """On this scale a mark adds the same whatever lies behind it."""
    levels = luma.astype(np.float32).clip(0, 255)
    return np.asarray(-np.log((255 - levels if bright else levels) + np.float32(BLACK)))


def offsets_of(shape: Plane, picture: Plane, reach: float) -> Array:
    """For each pixel of a mark's usual `shape`, the (dx, dy) to where it lies. Both are densities."""
    pattern, seen = _ridges(shape), _ridges(picture)
    seen = seen.clip(1.5 * pattern.min(), 1.5 * pattern.max())
    power = _along(pattern**2, STIFF)
    steps = range(-2 * round(reach / 2), 2 * round(reach / 2) + 1, 2)
    padded, (height, width) = np.pad(seen, steps[-1]), shape.shape
    moves, size = np.array(list(itertools.product(steps, steps))), (max(1, width // 4), max(1, height // 4))
    matches = [padded[dy:, dx:][:height, :width] * pattern for dx, dy in moves + steps[-1]]
    scores = np.array([_along(cv2.resize(each, size, interpolation=cv2.INTER_AREA), STIFF // 4) for each in matches])
    scores /= cv2.resize(power, size, interpolation=cv2.INTER_AREA) + 1e-3 * power.max() + 1e-9
    # Of equal fits the shortest wins, since a hair looks the same all along.
    best = (scores - 0.25 * ((moves / (reach + 1)) ** 2).sum(axis=1)[:, None, None]).argmax(axis=0)
    offsets = cv2.resize(moves[best].astype(np.float32), (width, height))
    weights = (pattern**2)[..., None]
    dx, dy = (cv2.Sobel(pattern, cv2.CV_32F, *axis, ksize=1, scale=0.5) for axis in ((1, 0), (0, 1)))
    for _ in range(4):
        offsets = _along(offsets * weights, SUPPLE) / (_along(weights, SUPPLE)[..., None] + 1e-3 * power.max() + 1e-9)
        error = pattern - sample(seen, offsets, relative=True)
        xx, xy, yy, xe, ye = (_along(each, SUPPLE) for each in (dx * dx, dx * dy, dy * dy, dx * error, dy * error))
        damping = 0.05 * (xx + yy) + 1e-4 * power.max() + 1e-9
        xx, yy = xx + damping, yy + damping
        offsets += (np.dstack([yy * xe - xy * ye, xx * ye - xy * xe]) / (xx * yy - xy * xy)[..., None]).clip(-1, 1)
    return np.asarray(offsets.clip(-reach - 1, reach + 1), np.float32)


def _ridges(plane: Plane) -> Plane:
    return np.asarray(cv2.GaussianBlur(plane, (0, 0), 0.9) - cv2.GaussianBlur(plane, (0, 0), 3))


def _along(values: Array, length: int) -> Array:
    size = (length | 1,) * 2
    return np.asarray(cv2.blur(cv2.blur(values, size, borderType=cv2.BORDER_CONSTANT), size))
