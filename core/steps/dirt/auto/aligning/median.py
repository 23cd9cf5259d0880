"""The 5×5 median of a picture of bytes, about twice as fast as OpenCV's, since it sorts each column once."""

import numpy as np

from reelmend.core.base.arrays import Array, kernel
from reelmend.core.base.lanes import Lanes, Memory, least, most, traced
from reelmend.core.steps.dirt.auto.aligning.warping import RIM, SEEN, Rimmed

SIDE = 5
"""In pixels: it hides a speck half as wide."""
_RUN = 8
"""Pixels at a time."""
_SWAPS = (0, 1), (3, 4), (2, 4), (2, 3), (1, 4), (0, 3), (0, 2), (1, 3), (1, 2)


def write_with_median(picture: Rimmed, own: Array, median: Array) -> None:
    """Fills both arrays, which are at least 8 pixels wide."""
    if own.shape != picture.inside.shape or median.shape != own.shape or own.shape[1] < _RUN:
        raise ValueError("the picture does not fit")
    _median(picture.whole, own, median)


def _sorted(values: list[Lanes]) -> list[Lanes]:
    for low, high in _SWAPS:
        values[low], values[high] = least(values[low], values[high]), most(values[low], values[high])
    return values


@traced()
def _sort_columns(whole: Memory, at: Lanes, ranks: Memory, to: Lanes) -> None:
    column = [whole.load(4 * (at + down * whole.shape[1]), 4 * _RUN) for down in range(SIDE)]
    whole.prefetch(4 * (at + SIDE * whole.shape[1]))
    for rank, each in enumerate(_sorted(column)):
        ranks.store(4 * (to + rank * ranks.shape[1]), each)


@traced()
def _pick_middle(ranks: Memory, at: Lanes, whole: Memory, centre: Lanes, own: Memory, out: Memory, to: Lanes) -> None:
    """With columns and rows sorted, the median is among the three diagonals that cross the middle."""
    starts = (at + rank * ranks.shape[1] for rank in range(SIDE))
    square = [_sorted([ranks.load(4 * (start + x), 4 * _RUN) for x in range(SIDE)]) for start in starts]
    lower, middle, upper = ([square[k][line - k] for k in range(SIDE) if 0 <= line - k < SIDE] for line in (3, 4, 5))
    a, b, c = most(*lower), _sorted(middle)[2], least(*upper)
    out.store(4 * to, most(least(a, b), least(most(a, b), c)) | [0, 0, 0, SEEN] * _RUN)
    own.store(4 * to, whole.load(4 * centre, 4 * _RUN))
    for each in own, out:
        each.prefetch(4 * (to + out.shape[1]))


@kernel
def _median(whole: Array, own: Array, out: Array) -> None:
    height, width = out.shape[:2]
    ranks = np.empty((SIDE, width + 2 * _RUN, 4), np.uint8)
    for y in range(height):
        first = (y + RIM) * whole.shape[1] + RIM
        for x in range(0, width + SIDE - 1, _RUN):
            _sort_columns(whole, first + x - SIDE // 2 * (whole.shape[1] + 1), ranks, x)
        for run in range(0, width, _RUN):
            x = min(run, width - _RUN)
            _pick_middle(ranks, x, whole, first + x, own, out, y * width + x)
