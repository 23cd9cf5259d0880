"""Rebuilds blotches from their donors. Arrays have a row for each point: the hole's first, then the ring's."""

import numpy as np

from reelmend.core.base.arrays import Array, Single, inner_kernel, kernel

OPAQUE = 0.7
"""Nothing useful shows through dirt denser than this."""
LARGEST_FLICKER = 30.0
_RED, _GREEN, _BLUE = np.array([0.299, 0.587, 0.114], np.float32)
_ONE = np.float32(1)


@kernel
def _placed(points: Array, cell: int) -> tuple[Array, tuple[int, int]]:
    """Lays a grid of squares of side `cell` over (x, y) points, and returns their places with its rows and columns.

    A place is the square that a point is in, then the first of the four it lies between, and how far across and down.
    """
    left = top = np.float32(np.inf)
    right = bottom = -left
    for p in range(len(points)):
        left, right = min(left, points[p, 0]), max(right, points[p, 0])
        top, bottom = min(top, points[p, 1]), max(bottom, points[p, 1])
    rows, columns = int(bottom - top) // cell + 1, int(right - left) // cell + 1
    places, shrink = np.empty((len(points), 4), np.float32), 1 / cell
    for p in range(len(points)):
        x, y = (points[p, 0] - left + 0.5) * shrink, (points[p, 1] - top + 0.5) * shrink
        places[p, 0] = int(y) * columns + int(x)
        x, y = min(max(x - 0.5, 0.0), columns - 1.0), min(max(y - 0.5, 0.0), rows - 1.0)
        places[p, 1], places[p, 2], places[p, 3] = int(y) * columns + int(x), x - int(x), y - int(y)
    return places, (rows, columns)


@inner_kernel
def _between(grids: Array, first: int, columns: int, across: Single, down: Single, c: int) -> Single:
    """Where `across` or `down` is 0, the squares on that side may lie outside the grid."""
    upper, lower = np.uint64(first), np.uint64(first + columns)
    above = grids[upper, c] + across * (grids[upper + np.uint64(1), c] - grids[upper, c])
    below = grids[lower, c] + across * (grids[lower + np.uint64(1), c] - grids[lower, c])
    return above + down * (below - above)


@kernel
def _membrane(values: Array, known: Array, wanted: Array, shape: tuple[int, int], enough: float) -> Array:
    """Carries (n, channels) values from the `known` places to the `wanted` ones, by push-pull over a pyramid.

    Values are first averaged in each square. One with `enough` points keeps its mean; one with fewer leans on the
    next coarser grid.
    """
    channels = values.shape[1]
    layout, last = np.empty((32, 3), np.int64), 0
    start, (rows, columns) = 0, shape
    while True:
        layout[last, 0], layout[last, 1], layout[last, 2] = start, rows, columns
        if rows * columns == 1:
            break
        start, rows, columns, last = start + rows * columns, (rows + 1) // 2, (columns + 1) // 2, last + 1
    # The grids lie end to end, and the last channel counts the points.
    grids = np.zeros((start + shape[1] + 3, channels + 1), np.float32)
    for p in range(len(known)):
        square = np.uint64(known[p, 0])
        grids[square, np.uint64(channels)] += np.float32(1)
        for c in range(channels):
            grids[square, c] += values[p, c]
    for level in range(last):
        for row in range(layout[level, 1]):
            fine, coarse = (
                layout[level, 0] + row * layout[level, 2],
                layout[level + 1, 0] + (row >> 1) * layout[level + 1, 2],
            )
            for column in range(layout[level, 2]):
                if grids[np.uint64(fine + column), np.uint64(channels)]:
                    for c in range(channels + 1):
                        grids[np.uint64(coarse + (column >> 1)), c] += grids[np.uint64(fine + column), c]
    for level in range(last, -1, -1):
        start, rows, columns = (
            layout[min(level + 1, last), 0],
            layout[min(level + 1, last), 1],
            layout[min(level + 1, last), 2],
        )
        full = np.float32(enough * (1 << level))
        for row in range(layout[level, 1]):
            y = min(max(row / 2 - 0.25, 0.0), rows - 1.0)
            for column in range(layout[level, 2]):
                square = np.uint64(layout[level, 0] + row * layout[level, 2] + column)
                count = grids[square, np.uint64(channels)]
                own = np.float32(1) / (max(count, np.float32(1)) if level == last else max(count, full))
                lean = np.float32(level < last) * (np.float32(1) - count * own)
                x = min(max(column / 2 - 0.25, 0.0), columns - 1.0)
                first, across, down = start + int(y) * columns + int(x), np.float32(x - int(x)), np.float32(y - int(y))
                for c in range(channels):
                    grids[square, c] = own * grids[square, c] + lean * _between(grids, first, columns, across, down, c)
    carried = np.empty((len(wanted), channels), np.float32)
    for p in range(len(wanted)):
        for c in range(channels):
            carried[p, c] = _between(grids, int(wanted[p, 1]), shape[1], wanted[p, 2], wanted[p, 3], c)
    return carried


@inner_kernel
def _luma(colours: Array, row: int) -> Single:
    at = np.uint64(row)
    if colours.shape[1] == 1:
        return colours[at, 0]
    return _RED * colours[at, 0] + _GREEN * colours[at, 1] + _BLUE * colours[at, 2]


@kernel
def _blended(
    places: Array, missing: int, seen: Array, donors: Array, priors: Array, shape: tuple[int, int], stride: int
) -> Array:
    """Weighs (donors, points, channels), point by point, by their fit to the ring nearby and their agreement.

    The weights vary slowly, so `stride` points in a row share them.
    """
    count, total, channels = donors.shape
    ring, around = places[missing:], total - missing
    thinned = np.empty((-(-total // stride), 4), np.float32)
    for p in range(len(thinned)):
        for c in range(4):
            thinned[p, c] = places[p * stride, c]
    lumas, residues = np.zeros((len(thinned), count), np.float32), np.zeros((around, count), np.float32)
    flicker = np.zeros(count)
    for k in range(count):
        donor = donors[k]
        for p in range(around):
            residues[p, k] = _luma(seen, missing + p) - _luma(donor, missing + p)
            flicker[k] += min(max(residues[p, k], -LARGEST_FLICKER), LARGEST_FLICKER)
        flicker[k] /= around
        for p in range(around):
            residues[p, k] -= flicker[k]
        for p in range(len(thinned)):
            lumas[p, k] = _luma(donor, p * stride) + flicker[k]
    misfit, usual = _membrane(residues, ring, ring, shape, 2.0), np.zeros(count)
    for p in range(around):
        for k in range(count):
            misfit[p, k] **= 2
            usual[k] += misfit[p, k] * (1 / around)
    nearby, soft = _membrane(misfit, ring, thinned, shape, 6.0), _membrane(lumas, thinned, thinned, shape, 1.0)
    blend, doubt, say = np.zeros(total * channels, np.float32), np.zeros(count), np.zeros(count)
    levels = donors.reshape(count, total * channels)
    for p in range(len(thinned)):
        for k in range(count):
            doubt[k] = (nearby[p, k] + usual[k]) / 2 + 3
            say[k] = priors[k] / np.sqrt(doubt[k])
        # A donor far from their weighted median has dirt of its own here, or something in the way.
        middle, least = 0.0, np.inf
        for k in range(count):
            distance = 0.0
            for other in range(count):
                distance += say[other] * abs(soft[p, k] - soft[p, other])
            if distance < least:
                middle, least = soft[p, k], distance
        weights = 0.0
        for k in range(count):
            say[k] = priors[k] / (doubt[k] + (1.0 if count > 2 else 0.1) * (soft[p, k] - middle) ** 2)
            weights += say[k]
        for k in range(count):
            share, lift = np.float32(say[k] / weights), np.float32(flicker[k])
            for at in range(np.uint64(p * stride * channels), np.uint64(min((p + 1) * stride, total) * channels)):
                blend[at] += share * (levels[k, at] + lift)
    return blend.reshape(total, channels)


@inner_kernel
def _fine_detail(lumas: Array, smooth: Array, trust: float) -> tuple[float, float, float, float]:
    """Sums over the ring: the fine detail seen, that expected, their difference, and that of the noise.

    Points that differ far more than the rest are other damage, which must not pass for grain.
    """
    want = have = unexplained = unit = 0.0
    limit = np.inf
    for _ in range(5):
        want, have, unexplained, unit, count = 0.0, 0.0, 0.0, 1e-3, 0
        for p in range(len(lumas)):
            seen, expected = lumas[p, 0] - smooth[p, 0], trust * (lumas[p, 1] - smooth[p, 1])
            if abs(seen - expected) <= limit:
                want, have, unexplained = want + abs(seen), have + abs(expected), unexplained + abs(seen - expected)
                unit, count = unit + abs(lumas[p, 2] - smooth[p, 2]), count + 1
        limit = 3 * unexplained / count
    return want, have, unexplained, unit


@kernel
def _fitted(
    places: Array, missing: int, seen: Array, expected: Array, noise: Array, shape: tuple[int, int]
) -> tuple[Array, float, float, float]:
    """Joins the expected picture to the ring without a seam, keeping only the share of its detail that fits there.

    Returns the hole's levels, and three figures from the ring: the error of the fit, and the strengths of `noise`
    that would make up its missing fine detail in luma and in colour.
    """
    ring, around, channels = places[missing:], len(places) - missing, seen.shape[1]
    lumas = np.zeros((around, 3), np.float32)
    for p in range(around):
        lumas[p, 0], lumas[p, 1], lumas[p, 2] = (
            _luma(seen, missing + p),
            _luma(expected, missing + p),
            noise[missing + p, 0],
        )
    smooth = _membrane(lumas, ring, ring, shape, 2.0)
    mean_seen = mean_expected = product = square = 0.0
    for p in range(around):
        mean_seen, mean_expected = mean_seen + smooth[p, 0] / around, mean_expected + smooth[p, 1] / around
        product, square = (
            product + smooth[p, 0] * float(smooth[p, 1]) / around,
            square + float(smooth[p, 1]) ** 2 / around,
        )
    trust = min(max(1.1 * (product - mean_seen * mean_expected + 8) / (square - mean_expected**2 + 8), 0.0), 1.0)

    want, have, unexplained, unit = _fine_detail(lumas, smooth, trust)
    errors, error, tint = np.zeros((around, channels), np.float32), 0.0, 0.0
    for p in range(around):
        for c in range(channels):
            errors[p, c] = seen[missing + p, c] - trust * expected[missing + p, c]
        error += (_luma(errors, p) - mean_seen + trust * mean_expected) ** 2 / around
        if p:
            tint += abs(errors[p, 0] - _luma(errors, p) - errors[p - 1, 0] + _luma(errors, p - 1)) / around
    # A good donor needs only the broad difference mended; without one, the hole must meet the ring closely.
    estimate = _membrane(errors, ring, places[:missing], shape, 6.0 if have > 0.5 * want and trust > 0.7 else 2.0)
    for p in range(missing):
        for c in range(channels):
            estimate[p, c] += trust * expected[p, c]
    lack = min(np.sqrt(max(want**2 - have**2, 0.0)), unexplained) / unit
    return estimate, np.sqrt(error), lack, min(0.6 * tint, lack)


@kernel
def _unveiled(hole: Array, seen: Array, estimate: Array, grain: Array, error: float, shape: tuple[int, int]) -> Array:
    """Takes the dirt as a black or white veil of smooth opacity, and lifts it where it is thin.

    There the picture's own detail and grain come back; where it is dense, `estimate` and fresh `grain` stand in.
    """
    missing, channels = estimate.shape
    lift, lowest, highest, floor = 0.0, np.float32(0), np.float32(255), np.float32(30)
    for p in range(missing):
        lift += _luma(seen, p) - _luma(estimate, p)
        lowest, highest = min(lowest, _luma(seen, p)), max(highest, _luma(seen, p))
    veil, fit = highest if lift > 0 else lowest, np.zeros((missing, 2), np.float32)
    for p in range(missing):
        depth = veil - _luma(estimate, p)
        fit[p, 0], fit[p, 1] = (_luma(seen, p) - _luma(estimate, p)) * depth, depth * depth
    smooth, mended = _membrane(fit, hole, hole, shape, 1.0), np.zeros((missing, channels), np.float32)
    # Smoothing rounds off the veil's slope, which would leave a halo; a second round takes up what the first missed.
    for p in range(missing):
        fit[p, 0] -= fit[p, 1] * smooth[p, 0] / (smooth[p, 1] + floor)
    missed = _membrane(fit, hole, hole, shape, 1.0)
    densest, tolerance = np.float32(OPAQUE), np.float32(1 / (channels * (2.2 * error + 0.5) ** 2))
    for p in range(missing):
        opacity = min(max((smooth[p, 0] + missed[p, 0]) / (smooth[p, 1] + floor), np.float32(0)), densest)
        surprise, gain = np.float32(0), _ONE / (_ONE - opacity)
        for c in range(channels):
            mended[p, c] = (seen[p, c] - estimate[p, c] - opacity * (veil - estimate[p, c])) * gain
            surprise += mended[p, c] * mended[p, c] * tolerance
        # Whatever is much larger than the ring's errors is dirt that the veil does not explain.
        clear = (densest - opacity) / (densest + densest * surprise * surprise)
        fresh = np.sqrt(_ONE - clear * clear)
        for c in range(channels):
            mended[p, c] = estimate[p, c] + clear * mended[p, c] + fresh * grain[p, c]
    return mended


@inner_kernel
def _copy(source: Array, target: Array) -> None:
    # Assigning to a slice would take seconds to compile.
    for at in range(np.uint64(len(source))):
        target[at] = source[at]


@kernel
def mended(
    points: Array,
    bounds: Array,
    seen: Array,
    donors: Array,
    priors: Array,
    replace_all: Array,
    tile: Array,
    most_grain: float,
    amount: float,
    cell: int,
) -> Array:
    """New levels for the holes of `donors.Sites`, end to end.

    `tile` is the noise that grain is made from; its side is a power of two.
    Where `replace_all` is set, nothing of the damaged picture is kept.
    """
    channels, done, wrap = seen.shape[1], 0, len(tile) - 1
    levels, offers = np.empty(seen.shape, np.float32), np.empty(priors.shape[1])
    for number in range(len(bounds)):
        start, stop, missing = bounds[number, 0], bounds[number, 2], bounds[number, 1] - bounds[number, 0]
        here, before, used = points[start:stop], seen[start:stop], 0
        offered, noise = np.zeros((len(offers), len(here), channels), np.float32), np.empty((len(here), 4), np.float32)
        for k in range(len(offers)):
            if priors[number, k]:
                _copy(donors[k, start:stop].ravel(), offered[used].ravel())
                offers[used], used = priors[number, k], used + 1
        for p in range(len(here)):
            row, column = np.uint64(int(here[p, 1]) & wrap), np.uint64(int(here[p, 0]) & wrap)
            for c in range(4):
                noise[p, c] = tile[row, column, c]
        if missing == len(here):  # the hole is the whole picture, so there is no ring to fit to
            after = offered[0] if used else before
        else:
            places, shape = _placed(here, cell)
            expected = (
                _blended(places, missing, before, offered[:used], offers, shape, cell - 1) if used else offered[0]
            )
            after, error, luma, colour = _fitted(places, missing, before, expected, noise, shape)
            luma, colour = amount * min(luma, most_grain), amount * min(colour, most_grain)
            grain = np.empty((missing, channels), np.float32)
            for p in range(missing):
                for c in range(channels):
                    grain[p, c] = noise[p, 0] * luma + noise[p, 1 + c] * colour
                    after[p, c] += grain[p, c] * replace_all[number]
            if not replace_all[number]:
                after = _unveiled(places[:missing], before, after, grain, error, shape)
        _copy(after[:missing].ravel(), levels[done:].ravel())
        done += missing
    return levels[:done]
