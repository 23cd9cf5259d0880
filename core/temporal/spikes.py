"""The spike detection indexes (Kokaram 2004, section II-A), which also start the Bayesian methods."""

import numpy as np

from reelmend.core.base.arrays import Mask, Plane


def sdia(frame: Plane, before: Plane, after: Plane, *, K: float = 25) -> Mask:
    """Eq. 3: the pixels that differ from both compensated neighbours by more than `K` levels (the paper's Et)."""
    return np.asarray((abs(frame - before) > K) & (abs(frame - after) > K))


def sdip(frame: Plane, before: Plane, after: Plane, *, K: float = 25) -> Mask:
    """Eq. 4: as `sdia`, where both differences have the same sign."""
    return np.asarray((frame - np.maximum(before, after) > K) | (np.minimum(before, after) - frame > K))
