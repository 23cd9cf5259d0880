"""What the papers' motion estimators share: the Gaussian pyramid, and the pair of planes they work on."""

from typing import Any

import cv2
import numpy as np

from reelmend.core.base.arrays import Plane
from reelmend.core.base.settings import setting
from reelmend.core.media.picture import Picture

_BINOMIAL = np.array([1, 2, 1], np.float32) / 4
_FITTING_SHARE = 0.7
"""Of the cells. Dirt and moving objects are among the rest, which fit worst."""


def working_width() -> Any:
    """For a field `width: int`."""
    help = "Larger scans are halved until they are no wider than this before motion is measured."
    return setting(1024, "Working width", help, unit="px", low=128, high=8192, advanced=True)


def pyramid(plane: Plane, smallest: int) -> list[Plane]:
    """The plane and its halvings, coarsest first, down to a shorter side of `smallest` pixels."""
    levels: list[Plane] = [np.array(plane, np.float32, order="C")]
    while min(levels[0].shape) >= 2 * smallest:
        levels.insert(0, cv2.sepFilter2D(levels[0], -1, _BINOMIAL, _BINOMIAL)[::2, ::2].copy())
    return levels


def exposure_match(plane: Plane, other: Plane) -> tuple[np.float32, np.float32]:
    """The gain and offset that undo flicker in `other`, a picture of nearly the same view as `plane`."""
    size = min(32, plane.shape[1]), min(24, plane.shape[0])
    wanted, given = (cv2.resize(each, size, interpolation=cv2.INTER_AREA).ravel() for each in (plane, other))
    gain, offset = 1.0, float(np.median(wanted - given))
    for _ in range(2):
        misfit = abs(wanted - gain * given - offset)
        fits = misfit <= np.quantile(misfit, _FITTING_SHARE)
        x, y = given[fits].astype(float), wanted[fits].astype(float)
        flatness = 25.0  # holds the gain at 1 where there is too little contrast to measure it
        gain = float(np.clip(np.sqrt((y.var() + flatness) / (x.var() + flatness)), 0.5, 2))
        offset = y.mean() - gain * x.mean()
    return np.float32(gain), np.float32(offset)


def working_pair(picture: Picture, other: Picture, width: int) -> tuple[Plane, Plane, int]:
    """Both lumas at the working size and the same exposure, and the factor they were reduced by."""
    level = picture.level_for(width)
    first, second = picture.reduced(level), other.reduced(level)
    gain, offset = exposure_match(first, second)
    return first, second * gain + offset, 2**level
