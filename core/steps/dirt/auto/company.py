"""Evidence from the other spots nearby: dirt falls at random, while glints crowd and a ball leaves a trail."""

import numpy as np

from reelmend.core.base.arrays import Array, inner_kernel, kernel
from reelmend.core.steps.dirt.auto.candidates import AREA, LENGTH, MEAN, SIGN, X, Y

NEAR, FAR = 20.0, 60.0
TRAIL_REACH = 130.0
NO_MATCH = 9.0


def outline(table: Array, levels: Array) -> Array:
    """Rows of x, y, sign, log area, log contrast, level and radius: all that the kernels here compare."""
    columns = table[:, X], table[:, Y], table[:, SIGN], np.log(table[:, AREA] + 3), np.log(table[:, MEAN] + 3)
    return np.stack([*columns, levels, table[:, LENGTH] / 2], axis=1).astype(np.float32)


@inner_kernel
def _unlikeness(spots: Array, i: int, others: Array, j: int) -> float:
    if spots[i, 2] != others[j, 2]:
        return NO_MATCH
    contrast = min(abs(spots[i, 4] - others[j, 4]) * 1.5, abs(spots[i, 5] - others[j, 5]) / 25)
    return float(abs(spots[i, 3] - others[j, 3]) + contrast + abs(spots[i, 5] - others[j, 5]) / 80)


@kernel
def crowding(spots: Array, places: Array, others: Array, same_picture: bool) -> Array:
    """Around each spot's place among the others: how many of its sign and of the opposite are near, how many of its
    sign are within the wider circle, and the unlikeness of its best twin, distance included.

    Spots much fainter or smaller count for less.
    """
    found = np.zeros((len(spots), 4), np.float32)
    for i in range(len(spots)):
        found[i, 3] = NO_MATCH
        for j in range(len(others)):
            dx, dy, radii = others[j, 0] - places[i, 0], others[j, 1] - places[i, 1], spots[i, 6] + others[j, 6]
            if abs(dy) > FAR + radii or (same_picture and i == j):
                continue
            gap = max(np.sqrt(dx * dx + dy * dy) - 0.5 * radii, 0.0)
            if gap < FAR:
                weight = np.exp(
                    min(0.0, 2 * (others[j, 4] - spots[i, 4])) + min(0.0, 0.5 * (others[j, 3] - spots[i, 3]))
                )
                alike = spots[i, 2] == others[j, 2]
                found[i, 0 if alike else 1] += weight * max(0.0, 1 - gap / NEAR)
                found[i, 2] += weight * alike * (1 - gap / FAR)
                found[i, 3] = min(found[i, 3], _unlikeness(spots, i, others, j) + gap / 40)
    return found


@kernel
def trail(spots: Array, first: Array, first_places: Array, second: Array, second_places: Array, ratio: float) -> Array:
    """How badly each spot fits as one of three twins on a straight, even course through two other pictures.

    Places are where the background at each spot lies in those pictures. `ratio` is the second picture's distance in
    time over the first's: -1 if they lie on either side.
    """
    misfit = np.full(len(spots), NO_MATCH, np.float32)
    for i in range(len(spots)):
        for j in range(len(first)):
            dx, dy = first[j, 0] - first_places[i, 0], first[j, 1] - first_places[i, 1]
            if abs(dx) > TRAIL_REACH or abs(dy) > TRAIL_REACH:
                continue
            unlike = _unlikeness(spots, i, first, j)
            if unlike > min(misfit[i], 1.2):
                continue
            slack = 3 + 0.12 * np.sqrt(dx * dx + dy * dy) + 0.4 * spots[i, 6]
            x, y = second_places[i, 0] + ratio * dx, second_places[i, 1] + ratio * dy
            for k in range(len(second)):
                if abs(second[k, 0] - x) < 3 * slack and abs(second[k, 1] - y) < 3 * slack:
                    off = np.hypot(second[k, 0] - x, second[k, 1] - y) / slack
                    misfit[i] = min(misfit[i], unlike + _unlikeness(spots, i, second, k) + 0.7 * off)
    return misfit
