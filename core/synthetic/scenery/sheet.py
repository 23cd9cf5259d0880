"""Paints a flat in shallow relief, and lights it."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from reelmend.core.base.arrays import Array, Plane

Point = tuple[float, float]


def mottle(rng: Generator, shape: Sequence[int], cell: tuple[float, float], octaves: int = 4) -> Plane:
    """Cloudy noise of about unit strength, whose largest features are `cell` pixels (down, across)."""
    field: Plane = np.zeros((2, 2), np.float32)
    for octave in range(octaves):
        rows, columns = (min(shape[axis], int(shape[axis] * 2**octave / cell[axis]) + 2) for axis in (0, 1))
        field = cv2.resize(field, (columns, rows), interpolation=cv2.INTER_CUBIC)
        field = field + np.float32(0.85 * 0.6**octave) * rng.standard_normal((rows, columns), np.float32)
    return cv2.resize(field, (shape[1], shape[0]), interpolation=cv2.INTER_CUBIC)


class Sheet:
    """Lengths are metres from the bottom left. A tone is the share of light reflected; relief is towards the eye."""

    def __init__(self, width: float, height: float, density: float = 24) -> None:
        self.width, self.height, self.density = width, height, density
        self.paint = np.zeros((max(2, round(height * density)), max(2, round(width * density)), 3), np.float32)
        """Tone, relief and opacity."""

    def box(self, left: float, bottom: float, right: float, top: float, tone: float, relief: float = 0) -> None:
        self.paint[self._slices(left, bottom, right, top)] = tone, relief, 1

    def shape(self, points: Sequence[Point] | Array, tone: float, relief: float = 0) -> None:
        cv2.fillPoly(self.paint, [self._pixels(points)], (tone, relief, 1))

    def stroke(self, points: Sequence[Point] | Array, thickness: float, tone: float, relief: float = 0) -> None:
        pixels = max(1, round(thickness * self.density))
        cv2.polylines(self.paint, [self._pixels(points)], False, (tone, relief, 1), pixels)

    def oval(self, x: float, y: float, across: float, up: float, tone: float, relief: float = 0) -> None:
        self.shape(arc(x, y, across, up, 0, 360), tone, relief)

    def turned(self, x: float, profile: Sequence[Point], tone: float) -> None:
        """A round thing as from a lathe. The profile lists heights, rising, each with its radius."""
        heights, radii = np.array(profile).T
        widest = float(radii.max())
        rows, columns = self._slices(x - widest, heights[0], x + widest, heights[-1])
        part = self.paint[rows, columns]
        radius = np.interp(np.linspace(heights[-1], heights[0], len(part)), heights, radii)
        bulge = radius[:, None] ** 2 - np.linspace(-widest, widest, part.shape[1]) ** 2
        part[bulge > 0] = tone, 0, 1
        part[..., 1][bulge > 0] = np.sqrt(bulge[bulge > 0])

    def lettering(self, text: str, left: float, bottom: float, right: float, top: float, tone: float) -> None:
        (width, height), below = cv2.getTextSize(text, cv2.FONT_HERSHEY_TRIPLEX, 1, 2)
        letters = np.zeros((height + below // 2, width), np.uint8)
        cv2.putText(letters, text, (0, height), cv2.FONT_HERSHEY_TRIPLEX, 1, 255, 2)
        part = self.paint[self._slices(left, bottom, right, top)][..., 0]
        part += cv2.resize(letters, part.shape[::-1], interpolation=cv2.INTER_AREA) / 255 * (tone - part)

    def coursed(self, rng: Generator, block: Point, variety: float, joint: float) -> None:
        """Turns what is painted so far into bricks, tiles or setts of that size, whose joints have that brightness."""
        across, down = (max(2, round(side * self.density)) for side in block)
        y, x = np.arange(self.paint.shape[0])[:, None], np.arange(self.paint.shape[1])
        courses = y[-1, 0] // down + 1
        x = x + rng.integers(across, size=courses)[y // down]
        tones = 1 + variety * rng.standard_normal((courses, x.max() // across + 1), np.float32)
        self.paint[..., 0] *= np.where((y % down == 0) | (x % across == 0), joint, tones[y // down, x // across])

    def weathered(self, rng: Generator, amount: float) -> None:
        """Damp patches, and streaks where the rain runs down."""
        shape, metre = self.paint.shape[:2], self.density
        stains = mottle(rng, shape, (3 * metre, 2.5 * metre), 5) + 0.7 * mottle(rng, shape, (3 * metre, metre / 3), 3)
        self.paint[..., 0] *= np.exp(amount * stains)

    def lit(self, shadow_reach: float = 0.45) -> Array:
        """The light it returns from the sky, that from a sun at the upper left, and its opacity."""
        tone, relief, opacity = cv2.split(self.paint)
        relief = np.where(opacity > 0, relief, np.float32(min(0, relief.min())))
        horizon = relief.copy()
        for step in range(1, min(round(shadow_reach * self.density), *(side - 1 for side in relief.shape)) + 1):
            aside = (step + 1) // 2
            beyond = horizon[step:, aside:]
            np.maximum(beyond, relief[:-step, :-aside] - 0.6 * step / self.density, out=beyond)
        sunny = np.clip(1 - (horizon - relief) * 30, 0, 1)
        slope = cv2.Sobel(relief, cv2.CV_32F, 1, 0) + cv2.Sobel(relief, cv2.CV_32F, 0, 1)
        facing = 1 + np.clip(slope * (self.density / 12), -0.8, 0.8)
        nook = relief - cv2.blur(relief, (round(0.5 * self.density) | 1,) * 2)
        skylit = tone * np.clip(1 + 4 * nook, 0.35, 1.15) * (0.7 + 0.3 * sunny) * (0.75 + 0.25 * facing)
        return cv2.merge([skylit, tone * sunny * facing, opacity])

    def _pixels(self, points: Sequence[Point] | Array) -> Array:
        return np.asarray(np.rint((np.asarray(points) * (1, -1) + (0, self.height)) * self.density - 0.5), np.int32)

    def _slices(self, left: float, bottom: float, right: float, top: float) -> tuple[slice, slice]:
        x, y = max(0, round(left * self.density)), max(0, round((self.height - top) * self.density))
        x_end, y_end = round(right * self.density), round((self.height - bottom) * self.density)
        return slice(y, max(y + 1, y_end)), slice(x, max(x + 1, x_end))


def plain_face(tone: float) -> Array:
    """What `Sheet.lit` would give for one even tone."""
    return np.full((8, 8, 3), (tone, tone, 1), np.float32)


def arc(x: float, y: float, across: float, up: float, start: float, end: float) -> Array:
    """Points along an ellipse, between two angles in degrees."""
    angles = np.radians(np.linspace(start, end, 20))
    return np.stack([x + across * np.cos(angles), y + up * np.sin(angles)], axis=1)
