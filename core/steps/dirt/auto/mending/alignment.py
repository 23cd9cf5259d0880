"""Searches a neighbour for a spot's ring, since dirt misleads the motion under it."""

import numpy as np

from reelmend.core.base.arrays import Array, Plane, inner_kernel, kernel

ERROR_CAP = 30.0
TRANSLATIONS_TRIED = 5


@inner_kernel
def _read(image: Plane, x: float, y: float) -> float:
    x, y = min(max(x, 0.0), image.shape[1] - 1.0), min(max(y, 0.0), image.shape[0] - 1.0)
    left, top = np.uint32(x), np.uint32(y)
    right, bottom = np.uint32(min(left + 1, image.shape[1] - 1)), np.uint32(min(top + 1, image.shape[0] - 1))
    upper = image[top, left] + (x - left) * (image[top, right] - image[top, left])
    lower = image[bottom, left] + (x - left) * (image[bottom, right] - image[bottom, left])
    return float(upper + (y - top) * (lower - upper))


@kernel
def align(levels: Array, points: Array, motion: Array, other: Plane, first_step: float, halvings: int) -> Array:
    """Finds, for each ring of points, the move that best matches its levels in the other picture.

    Returns rows of (share, dx, dy, error): a point p goes to p + share · motion(p) + (dx, dy). The share is 1 where
    the motion field is kept, and 0 where a plain shift does better. The error, in levels, discounts flicker.
    """
    spots, count = levels.shape
    moves, differences = np.zeros((spots, 4), np.float32), np.empty(count)
    for spot in range(spots):
        best, step, spent = np.inf, first_step, (-1.0, 0.0, 0.0)
        for trial in range(1 + TRANSLATIONS_TRIED + 4 * halvings):
            share, dx, dy = float(moves[spot, 0]), float(moves[spot, 1]), float(moves[spot, 2])
            if trial == 0:
                share = 1.0
            elif trial <= TRANSLATIONS_TRIED:
                k = (trial - 1) * count // TRANSLATIONS_TRIED
                share, dx, dy = 0.0, float(motion[spot, k, 0]), float(motion[spot, k, 1])
            else:
                side = (trial - 1 - TRANSLATIONS_TRIED) % 4
                dx, dy = dx + step * ((side == 0) - (side == 1)), dy + step * ((side == 2) - (side == 3))
                step /= 1 + (side == 3)
            if (share, dx, dy) == spent:
                continue
            mean, spent = 0.0, (share, dx, dy)
            for k in range(count):
                x = points[spot, k, 0] + share * motion[spot, k, 0] + dx
                y = points[spot, k, 1] + share * motion[spot, k, 1] + dy
                differences[k] = levels[spot, k] - _read(other, x, y)
                mean += min(max(differences[k], -ERROR_CAP), ERROR_CAP)
            mean, error = mean / count, 0.0
            for k in range(count):
                error += min(abs(differences[k] - mean), ERROR_CAP)
            error = error / count + 0.15 * abs(mean)
            if error < 0.98 * best:  # a smaller gain is chance
                best, spent = error, (float(moves[spot, 0]), float(moves[spot, 1]), float(moves[spot, 2]))
                moves[spot, 0], moves[spot, 1], moves[spot, 2], moves[spot, 3] = share, dx, dy, error
    return moves
