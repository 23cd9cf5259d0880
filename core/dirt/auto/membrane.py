"""Smooth interpolation from some pixels to others."""

import numpy as np

from reelmend.core.arrays import Array, kernel


@kernel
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
def membrane(values: Array, known: Array, wanted: Array, cell: int, enough: float) -> Array:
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
