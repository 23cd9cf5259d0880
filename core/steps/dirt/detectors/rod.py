"""Nadenau and Mitra's rank order detector (Kokaram 2004, section II-B)."""

import functools

import numpy as np

from reelmend.core.base.arrays import Mask, Plane, inner_kernel, kernel
from reelmend.core.base.settings import Method, setting
from reelmend.core.context import Context
from reelmend.core.steps.dirt.blotch import Detection, Detector
from reelmend.core.steps.dirt.detectors.temporal import TemporalSettings, detect_with, tuning


class RodSettings(TemporalSettings):
    t2: float = setting(
        39, "Second threshold", "Like K, against the second most extreme.", symbol="t₂", unit="levels", low=1, high=255
    )
    t3: float = setting(
        55, "Third threshold", "Like K, against the third most extreme.", symbol="t₃", unit="levels", low=1, high=255
    )


def rod(frame: Plane, before: Plane, after: Plane, *, K: float = 25, t2: float = 39, t3: float = 55) -> Mask:
    """The pixels that lie outside the six of eq. 5: three in a column in each compensated neighbour. `K` is t₁."""
    frame, before, after = (np.ascontiguousarray(plane, np.float32) for plane in (frame, before, after))
    return _outliers(frame, before, after, np.float32(K), np.float32(t2), np.float32(t3))


@kernel
def _outliers(frame: Plane, before: Plane, after: Plane, t1: np.float32, t2: np.float32, t3: np.float32) -> Mask:
    height, width = frame.shape
    mask = np.empty((height, width), np.bool_)
    for y in range(height):
        up, down = max(y - 1, 0), min(y + 1, height - 1)
        for x in range(width):
            a1, a2, a3 = _sorted(before[up, x], before[y, x], before[down, x])
            b1, b2, b3 = _sorted(after[up, x], after[y, x], after[down, x])
            # Two sorted columns, one of them reversed, pair off into the three lowest and the three highest.
            r1, r2, r3 = _sorted(min(a1, b3), min(a2, b2), min(a3, b1))
            r4, r5, r6 = _sorted(max(a1, b3), max(a2, b2), max(a3, b1))
            # Thresholds are positive, so only the side of the median that the pixel lies on can pass one.
            own = frame[y, x]
            mask[y, x] = (
                (max(own - r6, r1 - own) > t1) | (max(own - r5, r2 - own) > t2) | (max(own - r4, r3 - own) > t3)
            )
    return mask


@inner_kernel
def _sorted(a: float, b: float, c: float) -> tuple[float, float, float]:
    low, high = min(a, b), max(a, b)
    return min(low, c), max(low, min(high, c)), max(high, c)


def detect(context: Context, settings: RodSettings) -> Detection:
    return detect_with(context, settings, functools.partial(rod, **tuning(settings)))


METHOD: Method[Detector] = Method(
    detect, RodSettings, "Kokaram 2004: outliers among six neighbours in time. Forgives small errors in motion."
)
