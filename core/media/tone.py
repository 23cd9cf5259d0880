"""Converts between a frame's code values and the perceptual 0–255 levels that methods work in."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.frame import Layout, Matrix

# Linear light is bent by asinh: straight near black, logarithmic above, and invertible below 0 and above 1.
_KNEE = 0.03
"""The share of white at which the bend turns from straight to logarithmic."""
_BENT_WHITE = math.asinh(1 / _KNEE)
_LARGEST_HALF = 65504.0
_LUMA_WEIGHTS: dict[Matrix, tuple[float, float]] = {
    "601": (0.299, 0.114),
    "709": (0.2126, 0.0722),
    "2020": (0.2627, 0.0593),
    "240m": (0.212, 0.087),
    "fcc": (0.30, 0.11),
}


@dataclass(frozen=True)
class Tone:
    """The codes that stand for levels 0 and 255."""

    black: float
    white: float
    linear: bool = False

    @classmethod
    def nominal(cls, layout: Layout) -> "Tone":
        """The scale the format promises, whatever range the scan really uses."""
        if layout.full_range or layout.floating:
            return cls(0.0, layout.peak, layout.transfer == "linear")
        step = 2.0 ** (layout.bits - 8)
        return cls(16 * step, 235 * step, layout.transfer == "linear")

    @property
    def gain(self) -> float:
        return 255 / (self.white - self.black)

    def to_levels(self, codes: Array) -> Array:
        if codes.dtype.kind == "f":
            codes = np.nan_to_num(codes, posinf=_LARGEST_HALF, neginf=0).astype(np.float32, copy=False)
        levels: Array = np.multiply(codes, np.float32(self.gain), dtype=np.float32)
        if self.black:
            levels -= np.float32(self.black * self.gain)
        if self.linear:
            levels = np.arcsinh(levels * np.float32(1 / (255 * _KNEE))) * np.float32(255 / _BENT_WHITE)
        return levels

    def to_codes(self, levels: Array) -> Array:
        """Unrounded float32 codes."""
        if self.linear:
            levels = np.sinh(levels * np.float32(_BENT_WHITE / 255)) * np.float32(255 * _KNEE)
        return levels * np.float32(1 / self.gain) + np.float32(self.black)

    def to_samples(self, levels: Array, layout: Layout, dtype: np.dtype[np.generic]) -> Array:
        """Codes that can be stored: rounded, and clipped to the format's range."""
        if self.linear or layout.floating:
            return quantised(self.to_codes(levels), layout, dtype)
        depth = cv2.CV_8U if dtype == np.uint8 else cv2.CV_16U
        codes: Array = cv2.addWeighted(levels, 1 / self.gain, levels, 0, self.black, dtype=depth).reshape(levels.shape)
        return codes if layout.bits in (8, 16) else np.minimum(codes, int(layout.peak), out=codes)


def rgb_to_yuv(matrix: Matrix) -> Array:
    """The 3×3 matrix from R'G'B' to Y' and colour differences that span the same range as Y'."""
    if matrix == "ycgco":
        return np.array([[0.25, 0.5, 0.25], [-0.25, 0.5, -0.25], [0.5, 0, -0.5]])
    red, blue = _LUMA_WEIGHTS[matrix]
    luma = np.array([red, 1 - red - blue, blue])
    u = (np.array([0, 0, 1]) - luma) / (2 * (1 - blue))
    v = (np.array([1, 0, 0]) - luma) / (2 * (1 - red))
    return np.array([luma, u, v])


def quantised(codes: Array, layout: Layout, dtype: np.dtype[np.generic]) -> Array:
    """Float codes as storable samples."""
    if layout.floating:
        return (codes.clip(-_LARGEST_HALF, _LARGEST_HALF) if layout.bits == 16 else codes).astype(dtype)
    rounded: Array = np.rint(codes)
    return rounded.clip(0, layout.peak, out=rounded).astype(dtype)
