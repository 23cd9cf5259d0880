"""The three-dimensional autoregressive model that JOMBANDI and the 3DAR repair share.

Each picture is a weighted sum of a few pixels of the compensated picture before it, plus an error. A frame's pixel
therefore takes part in its own equation, and in those of the next picture's pixels around it.
"""

from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.arrays import Array, Mask, Plane, kernel
from reelmend.core.geometry import dilate
from reelmend.core.temporal.blocks import block_variance, per_pixel
from reelmend.core.temporal.priors import CLOSENESS, OFFSETS

TAPS = np.array([(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1)])
"""As (down, across). A model uses the first 1, 5 or 9."""
BORDER = 2
RIDGE = 200.0
"""Draws the weights towards a plain copy, in levels squared, so that a flat or hidden block has a model too."""


class Predictor(NamedTuple):
    """The model from one picture to the next, block by block."""

    weights: Array
    """(rows, columns, taps)."""
    variance: Array
    """(rows, columns), of the prediction error."""


def padded(plane: Plane) -> Plane:
    return np.pad(np.asarray(plane, np.float32), BORDER, "edge")


def checkerboard(mask: Mask) -> Array:
    """The (row, column) of a mask's pixels: those on the white squares, then those on the black."""
    sites = np.argwhere(mask)
    black = (sites[:, 0] + sites[:, 1]) & 1 == 1
    return np.concatenate([sites.compress(~black, axis=0), sites.compress(black, axis=0)])


def fit(source: Plane, target: Plane, valid: Mask, taps: int, block: int, *, pooled: bool = False) -> Predictor:
    """The least-squares predictor of `target`'s valid pixels. If `pooled`, each block learns from those around too."""
    rows, columns = (-(-side // block) for side in target.shape)
    sums, source = np.zeros((rows, columns, taps, taps + 1)), padded(source)
    accumulate(sums, source, np.ascontiguousarray(target, np.float32), valid, block)
    if pooled:
        flat = sums.reshape(rows, columns, -1)
        sums = cv2.boxFilter(flat, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT).reshape(sums.shape)
    gram, moments = sums[..., :taps] + RIDGE * np.eye(taps), sums[..., taps:] + RIDGE * np.eye(taps, 1)
    weights = np.linalg.solve(gram, moments)[..., 0].astype(np.float32)
    error, (height, width) = np.array(target, np.float32), target.shape
    for tap, (top, left) in enumerate(TAPS[:taps] + BORDER):
        error -= per_pixel(weights[..., tap], block, error.shape) * source[top : top + height, left : left + width]
    return Predictor(weights, block_variance(error, valid, block))


def fit_both(
    frame: Plane, before: Plane, after: Plane, missing: Mask, taps: int, block: int, *, pooled: bool = False
) -> tuple[Predictor, Predictor]:
    """The predictors into the frame and out of it, from the equations that hold no missing pixel."""
    into = fit(before, frame, ~missing, taps, block, pooled=pooled)
    return into, fit(frame, after, ~(dilate(missing, 1) if taps > 1 else missing), taps, block, pooled=pooled)


@kernel
def accumulate(sums: Array, source: Plane, target: Plane, valid: Mask, block: int) -> None:
    """Adds up each block's normal equations, with the right-hand side as the last column. `source` is padded."""
    taps = sums.shape[2]
    values = np.empty(taps + 1)
    for y in range(target.shape[0]):
        for column in range(sums.shape[1]):
            own = sums[y // block, column]
            for x in range(column * block, min((column + 1) * block, target.shape[1])):
                if valid[y, x]:
                    for k in range(taps):
                        values[k] = source[y + BORDER + TAPS[k, 0], x + BORDER + TAPS[k, 1]]
                    values[taps] = target[y, x]
                    for k in range(taps):
                        for j in range(taps + 1):
                            own[k, j] += values[k] * values[j]


@kernel
def sweep_pixels(
    sites: Array,
    clean: Plane,
    blotches: Mask,
    corruption: Plane,
    links: Array,
    observed: Plane,
    before: Plane,
    after: Plane,
    into: Array,
    into_variance: Array,
    onward: Array,
    onward_variance: Array,
    block: int,
    noise: float,
    lambda_b: float,
    lambda_c: float,
) -> None:
    """One pass of ICM over the blotch bit, clean value and corruption of the (row, column) `sites`.

    With no `noise`, the sites are taken as missing and only their clean values change. `clean`, `before` and
    `after` are padded. All the equations that a pixel takes part in use the model of its own block.
    """
    height, width = observed.shape
    taps, row_of, column_of = into.shape[2], np.arange(height) // block, np.arange(width) // block
    for site in range(len(sites)):
        y, x = sites[site, 0], sites[site, 1]
        row, column, top, left = row_of[y], column_of[x], y + BORDER, x + BORDER
        now, predicted, pull, squares = clean[top, left], 0.0, 0.0, 0.0
        for k in range(taps):
            predicted += into[row, column, k] * before[top + TAPS[k, 0], left + TAPS[k, 1]]
            v, u = top - TAPS[k, 0], left - TAPS[k, 1]
            error = after[v, u]
            for j in range(taps):
                error -= onward[row, column, j] * clean[v + TAPS[j, 0], u + TAPS[j, 1]]
            pull += onward[row, column, k] * error
            squares += onward[row, column, k] ** 2
        back, forth = 1 / into_variance[row, column], 1 / onward_variance[row, column]
        spread = 1 / (back + squares * forth)
        mean = now + spread * ((predicted - now) * back + pull * forth)
        if noise == 0:
            clean[top, left] = mean
            continue
        ties = nearby = blotched = 0.0
        for k in range(8):
            if links[y, x] >> k & 1:
                ties += CLOSENESS[k]
                nearby += CLOSENESS[k] * corruption[y + OFFSETS[k, 0], x + OFFSETS[k, 1]]
                blotched += CLOSENESS[k] * blotches[y + OFFSETS[k, 0], x + OFFSETS[k, 1]]
        g, firmness = observed[y, x], 2 * lambda_c * ties
        c0 = nearby / ties if ties else np.float64(corruption[y, x])
        as_blotch = lambda_b * (ties - 2 * blotched) + (g - c0) ** 2 * firmness / (2 + 2 * noise * firmness)
        blotches[y, x] = as_blotch < (g - mean) ** 2 / (2 * (noise + spread))
        if blotches[y, x]:
            clean[top, left], corruption[y, x] = mean, c0 + (g - c0) / (1 + noise * firmness)
        else:
            clean[top, left], corruption[y, x] = mean + (g - mean) * spread / (noise + spread), c0
