"""The conditional draws of Kokaram's 2D autoregressive model (1999, section 2.3).

A model is a row of coefficients c, one for each tap, with e(x) = Σ c_k I(x − tap_k). The first tap is the pixel
itself, with c = 1; the rest are the paper's −a_k. Boxes are rows of left, top, right, bottom. The caller brings the
random numbers, so that zeros give the least-squares estimates.
"""

import numpy as np

from reelmend.core.base.arrays import Array, Mask, kernel

_RIDGE = 1e-4
"""Keeps the equations solvable on a picture with no texture at all."""


def causal_taps(lag: int) -> Array:
    """Rows and columns back from a pixel: itself, then its support. Lag 2 is the paper's 8-pixel neighbourhood."""
    return np.array([(down, across) for down in range(lag + 1) for across in range(lag + 1)], np.int64)


@kernel
def draw_models(
    plane: Array, usable: Mask, boxes: Array, taps: Array, gammas: Array, normals: Array, models: Array, sigmas: Array
) -> None:
    """For each box, from the prediction errors at its usable pixels: σ_e by eq. 10, then the coefficients by eq. 11.

    `gammas` are draws from Gamma((N − P) / 2, 1), and `normals` (boxes, P) standard normal ones.
    """
    order = len(taps) - 1
    values, products = np.zeros(order + 1), np.zeros((order + 1, order + 1))
    band, solution = np.zeros((order, order)), np.zeros(order)
    for block in range(len(boxes)):
        products[:] = 0
        for y in range(boxes[block, 1], boxes[block, 3]):
            for x in range(boxes[block, 0], boxes[block, 2]):
                if usable[y, x]:
                    for i in range(order + 1):
                        values[i] = plane[y - taps[i, 0], x - taps[i, 1]]
                    for i in range(order + 1):
                        for j in range(i + 1):
                            products[i, j] += values[i] * values[j]
        for i in range(order):
            solution[i] = products[i + 1, 0]
            for j in range(i + 1):
                band[i, i - j] = products[i + 1, j + 1]
        _whiten(band, solution, order, order - 1)
        error = products[0, 0]
        for i in range(order):
            error -= solution[i] ** 2
        sigmas[block] = np.sqrt(max(error, 0.0) / 2 / gammas[block])
        _draw(band, solution, order, order - 1, sigmas[block], normals[block])
        models[block, 0] = 1
        for i in range(order):
            models[block, i + 1] = -solution[i]


@kernel
def draw_blocks(
    plane: Array, missing: Mask, boxes: Array, taps: Array, models: Array, sigmas: Array, normals: Array
) -> None:
    """Draws all the missing pixels of each box at once, by eqs. 8 and 9. `normals` has a row for each box."""
    lag, (height, width) = taps[-1, 0], plane.shape
    most = normals.shape[1]
    numbers = np.full((height, width), -1, np.int64)
    widest = 0
    for block in range(len(boxes)):
        widest = max(widest, boxes[block, 2] - boxes[block, 0])
    band, solution = np.zeros((most, lag * widest + lag + 1)), np.zeros(most)
    unknowns, weights = np.zeros(len(taps), np.int64), np.zeros(len(taps))
    for block in range(len(boxes)):
        left, top, right, bottom = boxes[block, 0], boxes[block, 1], boxes[block, 2], boxes[block, 3]
        count = reach = 0
        for y in range(top, bottom):
            for x in range(left, right):
                if missing[y, x]:
                    numbers[y, x], solution[count] = count, 0
                    band[count, :] = 0
                    count += 1
        # Each prediction error adds its row of A_u to A_uᵀA_u, which is banded as the pixels are in raster order.
        for y in range(top, min(bottom + lag, height)):
            for x in range(left, min(right + lag, width)):
                found, from_known = 0, 0.0
                for k in range(len(taps)):
                    number = numbers[y - taps[k, 0], x - taps[k, 1]]
                    if number < 0:
                        from_known += models[block, k] * plane[y - taps[k, 0], x - taps[k, 1]]
                    else:
                        unknowns[found], weights[found] = number, models[block, k]
                        found += 1
                for i in range(found):
                    solution[unknowns[i]] -= weights[i] * from_known
                    for j in range(i, found):
                        band[unknowns[i], unknowns[i] - unknowns[j]] += weights[i] * weights[j]
                        reach = max(reach, unknowns[i] - unknowns[j])
        _whiten(band, solution, count, reach)
        _draw(band, solution, count, reach, sigmas[block], normals[block])
        for y in range(top, bottom):
            for x in range(left, right):
                if missing[y, x]:
                    plane[y, x], numbers[y, x] = solution[numbers[y, x]], -1


@kernel
def draw_sites(
    plane: Array, missing: Mask, boxes: Array, taps: Array, models: Array, sigmas: Array, normals: Array
) -> None:
    """Draws the missing pixels one by one, in a checker pattern so wide that no two in turn share any support."""
    spacing, (height, width) = 2 * taps[-1, 0] + 1, plane.shape
    for block in range(len(boxes)):
        count = 0
        for phase in range(spacing * spacing):
            for y in range(boxes[block, 1] + phase // spacing, boxes[block, 3], spacing):
                for x in range(boxes[block, 0] + phase % spacing, boxes[block, 2], spacing):
                    if not missing[y, x]:
                        continue
                    precision = pull = 0.0
                    for k in range(len(taps)):
                        row, column = y + taps[k, 0], x + taps[k, 1]
                        if row < height and column < width:
                            error = 0.0
                            for j in range(len(taps)):
                                error += models[block, j] * plane[row - taps[j, 0], column - taps[j, 1]]
                            precision += models[block, k] ** 2
                            pull += models[block, k] * error
                    plane[y, x] += sigmas[block] * normals[block, count] / np.sqrt(precision) - pull / precision
                    count += 1


@kernel
def _whiten(band: Array, vector: Array, size: int, reach: int) -> None:
    """Replaces Q, held as band[i, i − j], by its Cholesky factor L, and the vector b by L⁻¹b."""
    for i in range(size):
        first = max(0, i - reach)
        for j in range(first, i + 1):
            total = band[i, i - j]
            for k in range(first, j):
                total -= band[i, i - k] * band[j, j - k]
            if j < i:
                band[i, i - j] = total / band[j, 0]
                vector[i] -= band[i, i - j] * vector[j]
            else:
                band[i, 0] = np.sqrt(max(total, _RIDGE))
        vector[i] /= band[i, 0]


@kernel
def _draw(band: Array, vector: Array, size: int, reach: int, sigma: float, normals: Array) -> None:
    """After `_whiten`, makes the vector a draw from 𝒩(Q⁻¹b, σ²Q⁻¹)."""
    for i in range(size - 1, -1, -1):
        total = vector[i] + sigma * normals[i]
        for j in range(i + 1, min(size, i + reach + 1)):
            total -= band[j, j - i] * vector[j]
        vector[i] = total / band[i, 0]
