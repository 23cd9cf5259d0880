"""Rebuilds blotches from their donors. Arrays have a row for each point: the hole's first, then the ring's."""

import numpy as np

from reelmend.core.arrays import Array, inner_kernel, kernel

OPAQUE = 0.7
"""Nothing useful shows through dirt denser than this."""
LARGEST_FLICKER = 30.0


@inner_kernel
def _blend_from(coarse: Array, x: float, y: float, share: float, target: Array, row: int) -> None:
    """Moves target[row] that share of the way to the coarse grid's value at (x, y)."""
    x, y = min(max(x, 0.0), coarse.shape[1] - 1.0), min(max(y, 0.0), coarse.shape[0] - 1.0)
    left, top = int(x), int(y)
    right, bottom = min(left + 1, coarse.shape[1] - 1), min(top + 1, coarse.shape[0] - 1)
    for c in range(target.shape[1]):
        upper = coarse[top, left, c] + (x - left) * (coarse[top, right, c] - coarse[top, left, c])
        lower = coarse[bottom, left, c] + (x - left) * (coarse[bottom, right, c] - coarse[bottom, left, c])
        target[row, c] += share * (upper + (y - top) * (lower - upper) - target[row, c])


@kernel
def _membrane(values: Array, known: Array, wanted: Array, cell: int, enough: float) -> Array:
    """Carries (n, channels) values from the `known` points to the `wanted` ones, by push-pull over a pyramid.

    Values are first averaged in squares of side `cell`. A square with `enough` points keeps its mean; one with fewer
    leans on the next coarser grid. Points are float32 (x, y).
    """
    channels = values.shape[1]
    left = top = np.inf
    right = bottom = -np.inf
    for points in (known, wanted):
        for k in range(len(points)):
            left, right = min(left, points[k, 0]), max(right, points[k, 0])
            top, bottom = min(top, points[k, 1]), max(bottom, points[k, 1])
    # The last channel counts the points.
    grids = [np.zeros((int(bottom - top) // cell + 1, int(right - left) // cell + 1, channels + 1), np.float32)]
    grid = grids[0]
    for k in range(len(known)):
        row, column = int((known[k, 1] - top + 0.5) / cell), int((known[k, 0] - left + 0.5) / cell)
        grid[row, column, channels] += 1
        for c in range(channels):
            grid[row, column, c] += values[k, c]
    while grid.shape[0] > 1 or grid.shape[1] > 1:
        finer, grid = grid, np.zeros(((grid.shape[0] + 1) // 2, (grid.shape[1] + 1) // 2, channels + 1), np.float32)
        for row in range(finer.shape[0]):
            for column in range(finer.shape[1]):
                if finer[row, column, channels]:
                    for c in range(channels + 1):
                        grid[row // 2, column // 2, c] += finer[row, column, c]
        grids.append(grid)
    for level in range(len(grids) - 1, -1, -1):
        grid, coarser = grids[level], grids[min(level + 1, len(grids) - 1)]
        flat = grid.reshape(-1, channels + 1)
        for row in range(grid.shape[0]):
            for column in range(grid.shape[1]):
                place = row * grid.shape[1] + column
                count = flat[place, channels]
                for c in range(channels):
                    flat[place, c] /= max(count, 1)
                if count < enough * 2**level:
                    _blend_from(
                        coarser, column / 2 - 0.25, row / 2 - 0.25, 1 - count / (enough * 2**level), flat, place
                    )
    carried = np.zeros((len(wanted), channels), np.float32)
    for k in range(len(wanted)):
        _blend_from(
            grid, (wanted[k, 0] - left + 0.5) / cell - 0.5, (wanted[k, 1] - top + 0.5) / cell - 0.5, 1.0, carried, k
        )
    return carried


@inner_kernel
def _luma(colours: Array, row: int) -> float:
    if colours.shape[1] == 1:
        return float(colours[row, 0])
    return float(0.299 * colours[row, 0] + 0.587 * colours[row, 1] + 0.114 * colours[row, 2])


@kernel
def _blended(points: Array, missing: int, seen: Array, donors: Array, priors: Array, cell: int) -> Array:
    """Weighs (donors, points, channels), point by point, by their fit to the ring nearby and their agreement."""
    count, total, channels = donors.shape
    ring, around = points[missing:], total - missing
    # The weights vary slowly, so on a large scan a few points in a row share them.
    stride = cell - 1
    thinned = points[::stride].copy()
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
    misfit, usual = _membrane(residues, ring, ring, cell, 2.0), np.zeros(count)
    for p in range(around):
        for k in range(count):
            misfit[p, k] **= 2
            usual[k] += misfit[p, k] * (1 / around)
    nearby, soft = _membrane(misfit, ring, thinned, cell, 6.0), _membrane(lumas, thinned, thinned, cell, 1.0)
    blend, doubt, say = np.zeros((total, channels), np.float32), np.zeros(count), np.zeros(count)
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
            share = say[k] / weights
            for each in range(p * stride, min((p + 1) * stride, total)):
                for c in range(channels):
                    blend[each, c] += share * (donors[k, each, c] + flicker[k])
    return blend


@kernel
def _fitted(points: Array, missing: int, seen: Array, expected: Array, noise: Array, cell: int) -> tuple[Array, Array]:
    """Joins the expected picture to the ring without a seam, keeping only the share of its detail that fits there.

    Returns the hole's levels, and three figures from the ring: the error of the fit, and the strengths of `noise`
    that would make up its missing fine detail in luma and in colour.
    """
    ring, around, channels = points[missing:], len(points) - missing, seen.shape[1]
    lumas = np.zeros((around, 3), np.float32)
    for p in range(around):
        lumas[p, 0], lumas[p, 1], lumas[p, 2] = (
            _luma(seen, missing + p),
            _luma(expected, missing + p),
            noise[missing + p, 0],
        )
    smooth = _membrane(lumas, ring, ring, cell, 2.0)
    mean_seen = mean_expected = product = square = 0.0
    for p in range(around):
        mean_seen, mean_expected = mean_seen + smooth[p, 0] / around, mean_expected + smooth[p, 1] / around
        product, square = (
            product + smooth[p, 0] * float(smooth[p, 1]) / around,
            square + float(smooth[p, 1]) ** 2 / around,
        )
    trust = min(max(1.1 * (product - mean_seen * mean_expected + 8) / (square - mean_expected**2 + 8), 0.0), 1.0)

    errors = np.zeros((around, channels), np.float32)
    want = have = unexplained = error = tint = 0.0
    unit = 1e-3
    for p in range(around):
        for c in range(channels):
            errors[p, c] = seen[missing + p, c] - trust * expected[missing + p, c]
        fine_seen, fine_expected = lumas[p, 0] - smooth[p, 0], trust * (lumas[p, 1] - smooth[p, 1])
        want, have, unexplained = (
            want + abs(fine_seen),
            have + abs(fine_expected),
            unexplained + abs(fine_seen - fine_expected),
        )
        unit += abs(lumas[p, 2] - smooth[p, 2])
        error += (_luma(errors, p) - mean_seen + trust * mean_expected) ** 2 / around
        if p:
            tint += abs(errors[p, 0] - _luma(errors, p) - errors[p - 1, 0] + _luma(errors, p - 1)) / around
    # A good donor needs only the broad difference mended; without one, the hole must meet the ring closely.
    estimate = _membrane(errors, ring, points[:missing], cell, 6.0 if have > 0.5 * want and trust > 0.7 else 2.0)
    for p in range(missing):
        for c in range(channels):
            estimate[p, c] += trust * expected[p, c]
    lack = min(np.sqrt(max(want**2 - have**2, 0.0)), unexplained) / unit
    return estimate, np.array([np.sqrt(error), lack, min(0.6 * tint, lack)])


@kernel
def _unveiled(hole: Array, seen: Array, estimate: Array, grain: Array, error: float, cell: int) -> Array:
    """Takes the dirt as a black or white veil of smooth opacity, and lifts it where it is thin.

    There the picture's own detail and grain come back; where it is dense, `estimate` and fresh `grain` stand in.
    """
    missing, channels = estimate.shape
    lift, lowest, highest = 0.0, 0.0, 255.0
    for p in range(missing):
        lift += _luma(seen, p) - _luma(estimate, p)
        lowest, highest = min(lowest, _luma(seen, p)), max(highest, _luma(seen, p))
    veil, fit = highest if lift > 0 else lowest, np.zeros((missing, 2), np.float32)
    for p in range(missing):
        depth = veil - _luma(estimate, p)
        fit[p, 0], fit[p, 1] = (_luma(seen, p) - _luma(estimate, p)) * depth, depth * depth
    smooth, mended = _membrane(fit, hole, hole, cell, 1.0), np.zeros((missing, channels), np.float32)
    # Smoothing rounds off the veil's slope, which would leave a halo; a second round takes up what the first missed.
    for p in range(missing):
        fit[p, 0] -= fit[p, 1] * smooth[p, 0] / (smooth[p, 1] + 30)
    missed = _membrane(fit, hole, hole, cell, 1.0)
    for p in range(missing):
        opacity, surprise = min(max((smooth[p, 0] + missed[p, 0]) / (smooth[p, 1] + 30), 0.0), OPAQUE), 0.0
        for c in range(channels):
            mended[p, c] = (seen[p, c] - estimate[p, c] - opacity * (veil - estimate[p, c])) / (1 - opacity)
            surprise += (mended[p, c] / (2.2 * error + 0.5)) ** 2 / channels
        # Whatever is much larger than the ring's errors is dirt that the veil does not explain.
        clear = (1 - opacity / OPAQUE) / (1 + surprise * surprise)
        for c in range(channels):
            mended[p, c] = estimate[p, c] + clear * mended[p, c] + np.sqrt(1 - clear * clear) * grain[p, c]
    return mended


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
    """New levels for the holes of `donors.Sites`, end to end. `tile` is the noise that grain is made from.

    Where `replace_all` is set, nothing of the damaged picture is kept.
    """
    channels, done = seen.shape[1], 0
    levels = np.zeros(seen.shape, np.float32)
    for number in range(len(bounds)):
        start, stop, missing = bounds[number, 0], bounds[number, 2], bounds[number, 1] - bounds[number, 0]
        here, before, used = points[start:stop], seen[start:stop], np.flatnonzero(priors[number])
        offered, noise = np.empty((len(used), len(here), channels), np.float32), np.empty((len(here), 4), np.float32)
        for p in range(len(here)):
            for c in range(4):
                noise[p, c] = tile[int(here[p, 1]) % len(tile), int(here[p, 0]) % len(tile), c]
            for k in range(len(used)):
                for c in range(channels):
                    offered[k, p, c] = donors[used[k], start + p, c]
        if missing == len(here):  # the hole is the whole picture, so there is no ring to fit to
            after = offered[0] if len(used) else before
        else:
            expected = np.zeros(before.shape, np.float32)
            if len(used):
                expected = _blended(here, missing, before, offered, priors[number][used], cell)
            after, figures = _fitted(here, missing, before, expected, noise, cell)
            luma, colour = amount * min(figures[1], most_grain), amount * min(figures[2], most_grain)
            grain = np.empty((missing, channels), np.float32)
            for p in range(missing):
                for c in range(channels):
                    grain[p, c] = noise[p, 0] * luma + noise[p, 1 + c] * colour
                    after[p, c] += grain[p, c] * replace_all[number]
            if not replace_all[number]:
                after = _unveiled(here[:missing], before, after, grain, figures[0], cell)
        for p in range(missing):
            for c in range(channels):
                levels[done + p, c] = after[p, c]
        done += missing
    return levels[:done]
