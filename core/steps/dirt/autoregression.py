"""The three-dimensional autoregressive model that JOMBANDI and the 3DAR repair share.

Each picture is a weighted sum of a few pixels of the compensated picture before it, plus an error. A frame's pixel
therefore takes part in its own equation, and in those of the next picture's pixels around it.
"""

from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane, kernel
from reelmend.core.base.geometry import dilate
from reelmend.core.temporal.blocks import mean_squares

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
    return cv2.copyMakeBorder(np.asarray(plane, np.float32), BORDER, BORDER, BORDER, BORDER, cv2.BORDER_REPLICATE)


def fit(source: Plane, target: Plane, valid: Mask, taps: int, block: int, *, pooled: bool = False) -> Predictor:
    """The least-squares predictor of `target`'s valid pixels. If `pooled`, each block learns from those around too."""
    own, counts = _products(padded(source), np.ascontiguousarray(target, np.float32), valid, taps, block)
    sums = own
    if pooled:
        flat = own.reshape(*counts.shape, -1)
        sums = cv2.boxFilter(flat, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT).reshape(own.shape)
    sums = sums[..., :taps, :] + RIDGE * (np.eye(taps, taps + 1) + np.eye(taps, taps + 1, taps))
    weights = np.linalg.solve(sums[..., :taps], sums[..., taps:])[..., 0]
    terms = np.dstack([weights, -np.ones(counts.shape)])
    squares = np.einsum("yxk,yxkj,yxj->yx", terms, own, terms).clip(0)
    return Predictor(weights.astype(np.float32), mean_squares(squares, counts, block))


def fit_both(
    frame: Plane, before: Plane, after: Plane, missing: Mask, taps: int, block: int, *, pooled: bool = False
) -> tuple[Predictor, Predictor]:
    """The predictors into the frame and out of it, from the equations that hold no missing pixel."""
    into = fit(before, frame, ~missing, taps, block, pooled=pooled)
    return into, fit(frame, after, ~(dilate(missing, 1) if taps > 1 else missing), taps, block, pooled=pooled)


@kernel
def _products(source: Plane, target: Plane, valid: Mask, taps: int, block: int) -> tuple[Array, Array]:
    """For each block, the sums of all products of the taps and the target, which comes last, and its valid pixels.

    `source` is padded.
    """
    height, width = target.shape
    rows, columns = -(-height // block), -(-width // block)
    sums, counts = np.empty((rows, columns, taps + 1, taps + 1)), np.zeros((rows, columns))
    values, down = np.empty((taps + 1, block, width), np.float32), np.zeros(columns * block)
    for row in range(rows):
        top, lines = row * block, min(block, height - row * block)
        for y in range(top, top + lines):
            for k in range(taps + 1):
                line = source[y + BORDER + TAPS[k, 0], BORDER + TAPS[k, 1] :] if k < taps else target[y]
                for x in range(width):
                    values[k, y - top, x] = line[x] * np.float32(valid[y, x])
        for column in range(columns):
            counts[row, column] = valid[top : top + lines, column * block : (column + 1) * block].sum()
        for k in range(taps + 1):
            for j in range(k + 1):
                # Summed down the columns first, which the compiler can vectorise.
                down[:] = 0
                for y in range(lines):
                    for x in range(width):
                        down[x] += np.float64(values[k, y, x]) * values[j, y, x]
                for column in range(columns):
                    total = 0.0
                    for x in range(column * block, (column + 1) * block):
                        total += down[x]
                    sums[row, column, k, j] = sums[row, column, j, k] = total
    return sums, counts
