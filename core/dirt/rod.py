"""Nadenau and Mitra's rank order detector (Kokaram 2004, section II-B)."""

import functools

import numpy as np

from reelmend.core.arrays import Mask, Plane
from reelmend.core.dirt.blotch import Detection, Detector
from reelmend.core.dirt.temporal import TemporalSettings, detect_with, tuning
from reelmend.core.settings import Method, setting
from reelmend.core.step import Context

_SORTING_NETWORK = (0, 5), (1, 3), (2, 4), (1, 2), (3, 4), (0, 3), (2, 5), (0, 1), (2, 3), (4, 5), (1, 2), (3, 4)


class RodSettings(TemporalSettings):
    t2: float = setting(
        39, "Second threshold", "Like K, against the second most extreme.", symbol="t₂", unit="levels", low=1, high=255
    )
    t3: float = setting(
        55, "Third threshold", "Like K, against the third most extreme.", symbol="t₃", unit="levels", low=1, high=255
    )


def rod(frame: Plane, before: Plane, after: Plane, *, K: float = 25, t2: float = 39, t3: float = 55) -> Mask:
    """The pixels that lie outside the six of eq. 5: three in a column in each compensated neighbour. `K` is t₁."""
    padded = [np.pad(other, ((1, 1), (0, 0)), "edge") for other in (before, after)]
    ranks = [other[row : row + len(frame)] for other in padded for row in range(3)]
    for low, high in _SORTING_NETWORK:
        ranks[low], ranks[high] = np.minimum(ranks[low], ranks[high]), np.maximum(ranks[low], ranks[high])
    # Thresholds are positive, so only the side of the median that the pixel lies on can pass one.
    mask = np.zeros(frame.shape, bool)
    for rank, threshold in enumerate((K, t2, t3)):
        mask |= (frame - ranks[5 - rank] > threshold) | (ranks[rank] - frame > threshold)
    return mask


def detect(context: Context, settings: RodSettings) -> Detection:
    return detect_with(context, settings, functools.partial(rod, **tuning(settings)))


METHOD: Method[Detector] = Method(
    detect, RodSettings, "Kokaram 2004: outliers among six neighbours in time. Forgives small errors in motion."
)
