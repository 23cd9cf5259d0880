"""The noise that the papers' filters are scaled by, measured from picture to picture."""

import numpy as np

from reelmend.core.analysis.grain import grain_level
from reelmend.core.base.arrays import Plane

QUIETEST = 0.5
"""The least noise assumed, in levels, since the models divide by it."""
BLOCK = 16
"""Pixels. Enough samples for a variance, and small enough that flicker is even across it."""
BEST_MATCHED = 0.25
"""The share of blocks that is read. The others may hold dirt, or motion that was not followed."""


def noise_sigma(frame: Plane, aligned: Plane | None = None) -> float:
    """The standard deviation, in levels, of what a frame does not share with an unprocessed, compensated neighbour.

    One picture alone tells less: compression wipes the grain from its flat parts, and fine texture passes for grain.
    """
    if aligned is None or min(frame.shape) < BLOCK:
        return max(grain_level(frame), QUIETEST)
    rows, columns = (side // BLOCK for side in frame.shape)
    own, other = (
        plane[: rows * BLOCK, : columns * BLOCK].reshape(rows, BLOCK, columns, BLOCK) for plane in (frame, aligned)
    )
    variances = (own - other).var(axis=(1, 3)) / 2
    # Bars and burnt-out skies say nothing about grain.
    variances = variances[np.isfinite(variances) & (own.var(axis=(1, 3)) > QUIETEST**2 / 4)]
    return max(float(np.quantile(variances, BEST_MATCHED)) ** 0.5, QUIETEST) if len(variances) else QUIETEST


def noise_variance(sigma: float | None, frame: Plane, aligned: Plane | None = None) -> float:
    """The square of `sigma` or, if that is unset, of the measured noise."""
    return (noise_sigma(frame, aligned) if sigma is None else max(sigma, QUIETEST)) ** 2
