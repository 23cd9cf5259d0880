"""Refines the shift between two small pictures, leaving out the part that a mark spoils."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane

_ROUNDS = 2
_TRUSTED_TO = 0.5
"""Pixels: how good the first guess is taken to be, so that it stands where the picture is flat."""


def shifted(image: Array, shift: Array) -> Array:
    """What lies at each pixel plus (dx, dy). Edge pixels stand for all beyond."""
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    moved = cv2.warpAffine(image, np.c_[np.eye(2), shift], image.shape[1::-1], None, flags, cv2.BORDER_REPLICATE)
    return np.asarray(moved).reshape(image.shape)


def nudge(own: Plane, other: Plane, weights: Plane) -> Array:
    """The shift of a pixel or so that lines `other` up with `own`, flicker apart, by Lucas and Kanade's steps."""
    own, other = (cv2.GaussianBlur(each, (0, 0), 0.8) for each in (own, other))
    used, shift = weights > 0.5, np.zeros(2)
    if np.count_nonzero(used) < 16:
        return shift
    slopes = np.array(
        [cv2.Sobel(own + other, cv2.CV_32F, *axis, ksize=1, scale=0.25)[used] for axis in ((1, 0), (0, 1))]
    )
    slopes -= slopes.mean(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        error = (own - (shifted(other, shift) if shift.any() else other))[used]
        error -= error.mean()
        variance = (1.25 * np.abs(error).mean()) ** 2 + 1e-9
        # After the blur, about eight pixels make one independent measurement.
        trusted = slopes / (8 * variance + 2 * error**2)
        firmness = np.eye(2) / _TRUSTED_TO**2
        shift = shift + np.linalg.solve(trusted @ slopes.T + firmness, trusted @ error - firmness @ shift).clip(-1, 1)
    return shift
