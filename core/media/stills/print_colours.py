"""CMYK and Lab, which are restored as RGB and go back as they were wherever nothing changed."""

from typing import Literal

import cv2
import numpy as np

from reelmend.core.base.arrays import Array

Model = Literal["CMYK", "Lab"]
_DARKNESS_STEPS = 64
"""In the table of how much black ink a file uses for each darkness."""


def to_rgb(stored: Array, model: Model) -> Array:
    """sRGB of the same depth. Inks are taken as ideal, whatever profile they have."""
    peak = np.iinfo(stored.dtype).max
    if model == "CMYK":
        clear = 1 - stored / np.float32(peak)
        rgb = clear[..., :3] * clear[..., 3:]
    else:
        lab = stored.astype(f"i{stored.itemsize}") * np.float32(256 / (peak + 1))
        lab[..., 0] = stored[..., 0] * np.float32(100 / peak)
        rgb = cv2.cvtColor(lab, cv2.COLOR_Lab2RGB)
    return np.asarray(np.rint(rgb.clip(0, 1) * peak), stored.dtype)


def with_changes(stored: Array, rgb: Array, model: Model) -> Array:
    """`stored`, with new values for just those pixels whose colour is no longer `rgb`."""
    peak, before = np.iinfo(stored.dtype).max, to_rgb(stored, model)
    changed = (before != rgb).any(axis=2)
    stored, colours = stored.copy(), rgb[changed] / np.float32(peak)
    if not len(colours):
        return stored
    if model == "CMYK":
        darkness = 1 - colours.max(axis=1, keepdims=True)
        black = np.minimum(darkness, _usual_black(stored[..., 3] / peak, 1 - before.max(axis=2) / peak, darkness))
        stored[changed] = np.rint(peak * np.hstack([1 - colours / np.maximum(1 - black, 1 / peak), black]).clip(0, 1))
    else:
        lab = cv2.cvtColor(colours[None], cv2.COLOR_RGB2Lab)[0] * (peak / 100, (peak + 1) / 256, (peak + 1) / 256)
        stored[changed] = np.rint(lab).astype(np.int32).astype(stored.dtype)
    return stored


def _usual_black(black: Array, darkness: Array, wanted: Array) -> Array:
    """Many mixes of ink give one RGB. Under a printer's profile, only the file's own mix matches its surroundings."""
    steps = np.rint(darkness.ravel() * _DARKNESS_STEPS).astype(np.intp)
    counts = np.bincount(steps)
    used = np.flatnonzero(counts)
    return np.asarray(np.interp(wanted * _DARKNESS_STEPS, used, np.bincount(steps, black.ravel())[used] / counts[used]))
