"""Searches a neighbour for a spot's ring, since dirt misleads the motion under it, and for its twin."""

import numpy as np

from reelmend.core.base.arrays import Array, Plane, inner_kernel, kernel

ERROR_CAP = 30.0
TRANSLATIONS_TRIED = 5
REACH = 16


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


def moved(points: Array, motion: Array, moves: Array) -> Array:
    """Where (spots, n, 2) points go under the moves that `align` found."""
    arrivals: Array = points + moves[:, None, :1] * motion + moves[:, None, 1:3]
    return arrivals


@kernel
def likeness(levels: Array, points: Array, other: Plane, reach: int, step: int) -> Array:
    """For each set of points, the least mean difference from the other picture under any shift within reach."""
    spots, count = levels.shape
    height, width = other.shape
    least = np.empty(spots, np.float32)
    allowance = np.empty(count, np.float32)
    for k in range(count):
        allowance[k] = min(1.0, (k + 4) / count * 1.5)
    columns, rows = np.empty(count, np.int64), np.empty(count, np.int64)
    for spot in range(spots):
        best = np.float32(0)
        for k in range(count):
            columns[k], rows[k] = int(points[spot, k, 0] + 0.5), int(points[spot, k, 1] + 0.5)
            best += abs(levels[spot, k] - other[min(max(rows[k], 0), height - 1), min(max(columns[k], 0), width - 1)])
        for dy in range(-reach, reach + 1, step):
            for dx in range(-reach, reach + 1, step):
                error = np.float32(0)
                for k in range(count):
                    y, x = min(max(rows[k] + dy, 0), height - 1), min(max(columns[k] + dx, 0), width - 1)
                    error += abs(levels[spot, k] - other[np.uint32(y), np.uint32(x)])
                    if error > best * allowance[k]:  # already too far behind to catch up
                        error = best
                        break
                best = min(best, error)
        least[spot] = best / count
    return least


@kernel
def resemblance(levels: Array, points: Array, padded: Plane, inner: int) -> Array:
    """Tries every whole shift within REACH, for the first `inner` points of each spot and then for all of them.

    `padded` is the other picture with a border of REACH. For each of the two sets it returns the least mean square
    difference, the least once the means are matched as a share of the spot's own variance, and the best correlation.
    """
    spots, count = levels.shape
    side, width, flat = 2 * REACH, padded.shape[1], padded.ravel()
    found, sums = np.zeros((spots, 2, 3), np.float32), np.zeros((3, side * side), np.float32)
    totals, squares, products = sums[0], sums[1], sums[2]
    for spot in range(spots):
        sums[:] = 0
        base, total, square = levels[spot, 0], np.float32(0), np.float32(0)
        for k in range(count):
            left = min(max(int(points[spot, k, 0] + 0.5), 0), width - side - 1)
            top = min(max(int(points[spot, k, 1] + 0.5), 0), padded.shape[0] - side - 1)
            level = levels[spot, k] - base
            total, square = total + level, square + level * level
            for dy in range(side):
                start, row = np.uint64((top + dy) * width + left), np.uint64(dy * side)
                for dx in range(np.uint64(side)):  # unsigned, so that the loop is vectorised
                    other = flat[start + dx] - base
                    totals[row + dx] += other
                    squares[row + dx] += other * other
                    products[row + dx] += other * level
            if k + 1 in (inner, count):
                share = np.float32(1 / (k + 1))
                spread = square - total * total * share + k
                plain = matched = np.float32(np.inf)
                correlation = np.float32(0)
                for shift in range(side * side):
                    error = square + squares[shift] - 2 * products[shift]
                    plain = min(plain, error)
                    matched = min(matched, error - (total - totals[shift]) ** 2 * share)
                    shared = max(products[shift] - total * totals[shift] * share, np.float32(0))
                    their_spread = squares[shift] - totals[shift] ** 2 * share + np.float32(0.15) * spread
                    if shared * shared > correlation * their_spread:
                        correlation = shared * shared / their_spread
                result = found[spot, int(k + 1 == count)]
                result[0], result[1], result[2] = plain * share, matched / spread, correlation / spread
    return found
