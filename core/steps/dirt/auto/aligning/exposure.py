"""How a neighbour differs from a picture in brightness: as a whole, and place by place."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN

BURNT_OUT = 245
"""In levels. Brighter places say nothing of the exposure, as in a flash."""
FLICKER_SPREAD = 2.0
"""Flicker is smoothed over this many cells."""
FLICKER_LIMITS = 30.0, 10.0
"""In levels, for each round of the fit: cells that differ by more are damage or motion, not flicker."""
_LUMA = np.array([[0.299, 0.587, 0.114, 0]], np.float32)
_COLOURS = np.array([[1, 1, 1, 0]], np.float32)


def exposure(wanted: Array, given: Array) -> tuple[float, float]:
    """The gain and offset that match `given` to `wanted`. Both are float32 means of the same cells, with SEEN."""
    here, there = (cv2.transform(each, _LUMA).ravel() for each in (wanted, given))
    usable = (given[..., 3].ravel() > SEEN - 1) & (np.maximum(here, there) < BURNT_OUT)
    if usable.sum() >= 30:
        here, there = here[usable], there[usable]
    change = np.log((here.clip(0) + 20) / (there.clip(0) + 20))
    inliers = np.abs(change - _middle(change)) < 0.4
    for _ in range(3):
        (level, spread), (other_level, other_spread) = (cv2.meanStdDev(each[inliers]) for each in (here, there))
        gain = min(max((spread.item() + 1) / (other_spread.item() + 1), 0.2), 5)
        offset = level.item() - gain * other_level.item()
        error = np.abs(here - gain * there - offset)
        inliers = error <= 2.5 * _middle(error) + 0.5
    return gain, offset


def flicker(wanted: Array, given: Array, gain: float, offset: float) -> Array:
    """A smooth offset for each cell and colour, to go with that gain. Its fourth channel is 0."""
    misfit: Array = cv2.addWeighted(wanted, 1, given, -gain, -offset)
    misfit[..., 3] = 1
    seen, field = given[..., 3] > SEEN - 1, np.zeros_like(misfit)
    for limit in FLICKER_LIMITS:
        left = misfit - field
        weight = np.maximum(1 - cv2.transform(left * left, _COLOURS / (3 * limit**2)), 0) ** 2 * seen
        sums = cv2.GaussianBlur(left * cv2.merge([weight] * 4), (13, 13), FLICKER_SPREAD)
        field += sums / cv2.merge([sums[..., 3] + 0.02] * 4)
        field[..., 3] = 0
    field += offset
    field[..., 3] = 0
    return field


def _middle(values: Array) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
