"""The curves between display values and linear light. White is 1 on both sides."""

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.frame import Curve

_PQ_WHITE = 203 / 10_000
"""Diffuse white as a share of PQ's peak, by ITU-R BT.2408."""
_HLG_WHITE = 0.264963
"""The scene light of a 75% signal, which the same report makes diffuse white."""


def to_srgb(light: Array) -> Array:
    light = light.clip(0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** np.float32(1 / 2.4) - 0.055)


def to_light(shown: Array, curve: Curve = "srgb") -> Array:
    """PQ and HLG are as ITU-R BT.2100 gives them, and reach well above 1."""
    if curve == "srgb":
        return np.where(shown <= 0.04045, shown / 12.92, ((shown.clip(0) + 0.055) / 1.055) ** np.float32(2.4))
    if curve == "pq":
        root = shown.clip(0, 1) ** np.float32(32 / 2523)
        ratio = (root - 107 / 128).clip(0) / (2413 / 128 - 2392 / 128 * root)
        return np.asarray(ratio ** np.float32(8192 / 1305) / _PQ_WHITE)
    if curve == "hlg":
        bright = (np.exp((shown - 0.55991073) / 0.17883277) + 0.28466892) / 12
        return np.where(shown <= 0.5, shown.clip(0) ** 2 / 3, bright) / _HLG_WHITE
    return np.asarray(np.sign(shown) * np.abs(shown) ** np.float32(curve))
