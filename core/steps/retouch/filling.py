"""Carries values smoothly from where they are known into where they are not."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane


def filled(values: Array, known: Plane) -> Array:
    """`values` is float32 (height, width, channels), and `known` from 0 to 1. With nothing known it gives zeros."""
    weight = known[..., None]
    if min(known.shape) <= 2:
        mean = (values * weight).sum(axis=(0, 1)) / max(float(known.sum()), 1e-6)
        return np.asarray(values * weight + (1 - weight) * mean, np.float32)
    total, share = np.atleast_3d(cv2.pyrDown(values * weight)), cv2.pyrDown(known)
    coarse = filled(total / np.maximum(share, np.float32(1e-6))[..., None], np.minimum(4 * share, 1))
    smooth = cv2.pyrUp(coarse, dstsize=known.shape[::-1]).reshape(values.shape)
    return np.asarray(smooth + weight * (values - smooth))
