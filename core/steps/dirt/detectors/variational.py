"""D'Amore's blotch mask (2007, section 5)."""

import dataclasses
import functools

import numpy as np

from reelmend.core.base.arrays import Mask, Plane
from reelmend.core.base.settings import Method
from reelmend.core.context import Context
from reelmend.core.motion.variational import IteratedField
from reelmend.core.steps.dirt.blotch import Detection, Detector
from reelmend.core.steps.dirt.detectors.temporal import TemporalSettings, detect_with
from reelmend.core.steps.dirt.settings import temporal_threshold


class MaskSettings(TemporalSettings):
    K: float = temporal_threshold(50, paper=50)


def blotch_mask(frame: Plane, before: Plane, after: Plane, *, K: float = 50) -> Mask:
    """min(W⁻, W⁺) ≥ K, where each W is the absolute difference from a compensated neighbour, in levels."""
    return np.asarray(np.minimum(abs(before - frame), abs(after - frame)) >= K)


def detect(context: Context, settings: MaskSettings) -> Detection:
    found = detect_with(context, settings, functools.partial(blotch_mask, K=settings.K))
    sides = {"Backward flow MSE": context.before(1), "Forward flow MSE": context.after(1)}
    motions = {name: context.motion(side[0]) for name, side in sides.items() if side}
    curves = {name: motion.changes for name, motion in motions.items() if isinstance(motion, IteratedField)}
    return dataclasses.replace(found, curves=curves)


METHOD: Method[Detector] = Method(detect, MaskSettings, "D'Amore 2007: pixels at least K from both neighbours in time.")
