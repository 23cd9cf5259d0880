"""A frame's luma, read in the film's own coordinates: x across it from the perforations, and y along it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane

SMALL_SIDE = 720
"""Pixels along the longer side: enough to show a perforation's corners, and quick at any size of scan."""
MOST_SKEW = 5
"""Degrees."""
_BANDS = 24
"""Strips of the frame that are slid against each other; each is too short to lean by a pixel."""
_STRONG_STEP = 3
"""Levels a pixel. Stronger edges count no more, so that length decides rather than contrast."""


class Rect(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def middle(self) -> complex:
        return complex(self.left + self.right, self.top + self.bottom) / 2

    def moved(self, by: complex) -> "Rect":
        return Rect(self.left + by.real, self.top + by.imag, self.right + by.real, self.bottom + by.imag)

    @classmethod
    def around(cls, *points: complex) -> "Rect":
        xs, ys = [point.real for point in points], [point.imag for point in points]
        return cls(min(xs), min(ys), max(xs), max(ys))


@dataclass(frozen=True)
class Axes:
    """Where the film's coordinates lie in the scan. Points are x + iy, and both count in the scan's pixels."""

    origin: complex
    side: complex
    """From the perforations toward the picture, were the film straight: 1, -1, 1j or -1j."""
    angle: float
    """Clockwise, in radians."""

    @property
    def across(self) -> complex:
        return self.side * complex(math.cos(self.angle), math.sin(self.angle))

    @property
    def along(self) -> complex:
        return (1j if self.side.real else 1) * complex(math.cos(self.angle), math.sin(self.angle))

    def to_scan(self, point: complex) -> complex:
        return self.origin + point.real * self.across + point.imag * self.along

    def to_film(self, point: complex) -> complex:
        return complex(((point - self.origin) / self.across).real, ((point - self.origin) / self.along).real)

    def moved(self, by: complex, turn: float = 0) -> "Axes":
        """With its origin at that point of the film."""
        return Axes(self.to_scan(by), self.side, self.angle + turn)

    def upright(self, rect: Rect) -> Rect:
        """A rectangle of the film as one of the scan, about the same middle."""
        half = complex(rect.width, rect.height) / 2 if self.side.real else complex(rect.height, rect.width) / 2
        return Rect.around(self.to_scan(rect.middle) - half, self.to_scan(rect.middle) + half)


class Sheet:
    def __init__(self, luma: Array) -> None:
        """`luma` is in bytes."""
        self.full = luma
        self.height, self.width = luma.shape
        self.shrink = max(1, round(max(luma.shape) / SMALL_SIDE))
        rows, columns = max(1, self.height // self.shrink), max(1, self.width // self.shrink)
        whole = luma[: rows * self.shrink, : columns * self.shrink]
        self.small: Plane = cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA).astype(np.float32)

    @property
    def middle(self) -> complex:
        return complex(self.width - 1, self.height - 1) / 2

    def bounds(self, axes: Axes) -> Rect:
        """The part of the film in view, along lines through the scan's middle."""
        half = complex(self.width, self.height) / 2 if axes.side.real else complex(self.height, self.width) / 2
        return Rect.around(axes.to_film(self.middle) - half, axes.to_film(self.middle) + half)

    def read(
        self, axes: Axes, corner: complex, size: tuple[int, int], step: float, stride: float = 0
    ) -> tuple[Plane, Mask]:
        """A grid of that many points each way, and which of them are in view.

        They are `step` apart, but `stride` along the film if that is given.
        """
        stride = stride or step
        shrink = self.shrink if min(step, stride) >= 0.7 * self.shrink else 1
        image = self.small if shrink == self.shrink else self.full
        start = (axes.to_scan(corner) - (shrink - 1) / 2 * (1 + 1j)) / shrink
        across, along = axes.across * step / shrink, axes.along * stride / shrink
        columns, rows = np.arange(size[0], dtype=np.float32), np.arange(size[1], dtype=np.float32)[:, None]
        x = (start.real + across.real * columns) + along.real * rows
        y = (start.imag + across.imag * columns) + along.imag * rows
        seen = (x >= 0) & (y >= 0) & (x <= image.shape[1] - 1) & (y <= image.shape[0] - 1)
        return cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).astype(np.float32), seen


def skew_of(sheet: Sheet) -> float:
    """The angle at which the frame's long straight edges line up best."""
    small = cv2.GaussianBlur(sheet.small, (0, 0), 0.8)
    bands = []
    for plane, way in (small, -1), (np.ascontiguousarray(small.T), 1):
        steps = np.diff(plane, axis=1)
        steps /= np.abs(steps) + _STRONG_STEP
        pieces = cv2.resize(steps, (steps.shape[1], _BANDS), interpolation=cv2.INTER_AREA)
        bands.append(
            (np.fft.rfft(pieces), way * len(plane) * ((np.arange(_BANDS) + 0.5) / _BANDS - 0.5), steps.shape[1])
        )

    def sharpness(angle: float) -> float:
        total = 0.0
        for spectra, heights, length in bands:
            turns = np.exp(2j * np.pi * np.outer(heights * angle, np.arange(spectra.shape[1]) / length))
            total += float((np.fft.irfft((spectra * turns).mean(axis=0), length) ** 4).sum())
        return total

    best = max(np.radians(np.arange(-MOST_SKEW, MOST_SKEW + 0.1, 0.25)), key=lambda a: (sharpness(a), -abs(a)))
    return float(max(best + np.radians(np.linspace(-0.2, 0.2, 9)), key=sharpness))
