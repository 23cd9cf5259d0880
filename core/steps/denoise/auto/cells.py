"""The two passes over a neighbour's pixels. All that is decided about it in between needs only sums over cells."""

from typing import NamedTuple

import numpy as np

from reelmend.core.base.arrays import Array, Plane, Single, kernel, read_only
from reelmend.core.base.lanes import Lanes, Memory, joined, total, traced
from reelmend.core.steps.denoise.auto.shrink import STEP

_TAPS, _RUN = 4, 4
"""Of the cubic filter; and cells at a time."""
_READ = STEP + _TAPS
_CUBIC = (0, -0.75, 1.5, -0.75), (1, 0, -2.25, 1.25), (0, 0.75, 1.5, -1.25), (0, 0, -0.75, 0.75)
"""For each tap, the coefficients of its weight as a cubic in the fraction of a pixel. It softens detail very little."""


class Moments(NamedTuple):
    """For each cell, of a neighbour's difference from the picture."""

    difference: Plane
    variance: Plane
    covariance: Plane
    """With the picture."""
    detail: Plane
    """The picture's own variance."""

    def errors(self, levels: Plane, gain: Single, offsets: Plane) -> tuple[Plane, Plane]:
        """The mean and the mean square of that difference, once the neighbour has a gain and offsets."""
        return _errors(*self, levels, gain, offsets)


def moved_by_cells(other: Plane, own: Plane, flow: Array) -> tuple[Plane, Moments]:
    """`other`, moved to line up with `own`, whose sides are whole runs of cells. `flow` has a vector for each."""
    moved, moments = np.empty_like(own), np.empty((4, *flow.shape[:2]), np.float32)
    _move(read_only(other), own, flow, moved, moments)
    return moved, Moments(*moments)


def add_weighted(sums: Plane, moved: Plane, gain: Single, offsets: Plane, weights: Plane) -> None:
    """Offsets and weights are for cells, and the weights run smoothly from one cell's middle to the next."""
    _add(sums, moved, gain, offsets, np.pad(weights, 1, "edge"))


@traced()
def _move_cell(source: Memory, at: Lanes, fx: Lanes, fy: Lanes, moved: Memory, to: Lanes) -> None:
    fractions = joined([fx.to(np.float32), fy.to(np.float32)])[[0] * _TAPS + [1] * _TAPS]
    constant, linear, square, cube = (each * 2 for each in zip(*_CUBIC, strict=True))
    weights = ((fractions * cube + square) * fractions + linear) * fractions + constant
    rows = [source.load(at + down * source.shape[1], _READ) for down in range(_READ - 1)]
    source.prefetch(at + (_READ - 1 + (at >> 2 & 3)) * source.shape[1])
    wide = [total(rows[down + tap] * weights[_TAPS + tap] for tap in range(_TAPS)) for down in range(STEP)]
    for down in range(0, STEP, 2):
        taps = (joined(each[tap : tap + STEP] for each in wide[down : down + 2]) for tap in range(_TAPS))
        pair = total(each * weights[tap] for tap, each in enumerate(taps))
        moved.store(to + down * moved.shape[1], pair[:STEP])
        moved.store(to + (down + 1) * moved.shape[1], pair[STEP:])


def _cell_means(rows: list[Lanes]) -> Lanes:
    columns = total(rows)
    pairs = columns[::2] + columns[1::2]
    return (pairs[::2] + pairs[1::2]) * (1 / STEP**2)


def _by_pixel(cells: Lanes) -> Lanes:
    return cells[np.arange(STEP * _RUN) // STEP]


@traced()
def _measure(moved: Memory, own: Memory, at: Lanes, moments: Memory, cell: Lanes) -> None:
    places = [at + down * own.shape[1] for down in range(STEP)]
    levels = [own.load(place, STEP * _RUN) for place in places]
    apart = [moved.load(place, STEP * _RUN) - each for place, each in zip(places, levels, strict=True)]
    level, difference = _cell_means(levels), _cell_means(apart)
    levels, apart = [each - _by_pixel(level) for each in levels], [each - _by_pixel(difference) for each in apart]
    pairs = (apart, apart), (apart, levels), (levels, levels)
    products = (_cell_means([a * b for a, b in zip(*pair, strict=True)]) for pair in pairs)
    for sheet, each in enumerate((difference, *products)):
        moments.store(sheet * moments.shape[1] * moments.shape[2] + cell, each)


@kernel
def _move(other: Plane, own: Plane, flow: Array, moved: Plane, moments: Array) -> None:
    (height, width), (rows, columns) = other.shape, flow.shape[:2]
    edge, far = np.empty((_READ, _READ), np.float32), np.float32(1e6)
    for row in range(rows):
        for column in range(columns):
            dx, dy = flow[np.uint64(row), np.uint64(column), 0], flow[np.uint64(row), np.uint64(column), 1]
            dx, dy = min(dx, far) if dx > -far else -far, min(dy, far) if dy > -far else -far
            whole_x, whole_y, to = np.floor(dx), np.floor(dy), STEP * (row * own.shape[1] + column)
            left, top = STEP * column + int(whole_x) - 1, STEP * row + int(whole_y) - 1
            if 0 <= left <= width - _READ and 0 <= top <= height - _READ:
                _move_cell(other, top * width + left, dx - whole_x, dy - whole_y, moved, to)
            else:
                for y in range(_READ):
                    for x in range(_READ):
                        edge[y, x] = other[min(max(top + y, 0), height - 1), min(max(left + x, 0), width - 1)]
                _move_cell(edge, 0, dx - whole_x, dy - whole_y, moved, to)
        for column in range(0, columns, _RUN):
            _measure(moved, own, STEP * (row * own.shape[1] + column), moments, row * columns + column)


@kernel
def _errors(
    difference: Plane, variance: Plane, covariance: Plane, detail: Plane, levels: Plane, gain: Single, offsets: Plane
) -> tuple[Plane, Plane]:
    mean, square, more = np.empty_like(levels), np.empty_like(levels), gain - np.float32(1)
    for y in range(np.uint64(levels.shape[0])):
        for x in range(np.uint64(levels.shape[1])):
            mean[y, x] = error = gain * difference[y, x] + more * levels[y, x] + offsets[y, x]
            spread = gain * (gain * variance[y, x] + (more + more) * covariance[y, x]) + more * more * detail[y, x]
            square[y, x] = error * error + spread
    return mean, square


@traced()
def _add_run(sums: Memory, moved: Memory, gain: Lanes, offsets: Memory, weights: Memory, x: Lanes, y: Lanes) -> None:
    """`weights` has a margin of one cell."""
    before, share = np.divmod((np.arange(STEP * _RUN) + 0.5) / STEP + 0.5, 1)

    def across(down: int) -> Lanes:
        at = (y + down) * weights.shape[1] + x
        near = joined([weights.load(at, _RUN), weights.load(at + 2, _RUN)[2, 3, 3, 3]])
        return near[before.astype(int)] * (1 - share) + near[before.astype(int) + 1] * share

    rows, offset = [across(down) for down in range(3)], _by_pixel(offsets.load(y * offsets.shape[1] + x, _RUN))
    for down in range(STEP):
        upper, lower = rows[int(before[down]) :][:2]
        at, weight = (STEP * y + down) * sums.shape[1] + STEP * x, upper + (lower - upper) * float(share[down])
        sums.store(at, sums.load(at, STEP * _RUN) + (moved.load(at, STEP * _RUN) * gain + offset) * weight)


@kernel
def _add(sums: Plane, moved: Plane, gain: Single, offsets: Plane, weights: Plane) -> None:
    for y in range(offsets.shape[0]):
        for x in range(0, offsets.shape[1], _RUN):
            _add_run(sums, moved, gain, offsets, weights, x, y)
