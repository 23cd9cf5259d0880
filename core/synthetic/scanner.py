"""Film as a home-made scanner sees it: with perforations, edge print and its next frames, and jumping."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.analysis.film.gauges import GAUGES, Gauge
from reelmend.core.base.arrays import Array

_MARGIN = 0.5
"""Of a hole's width: the film beyond its perforations."""
_FINE = 4
"""Holes are drawn at this many times the size, for smooth corners."""


@dataclass(frozen=True)
class Scanner:
    gauge: Gauge = GAUGES["super8"]
    base: float = 22
    """The level of the film outside its pictures."""
    lamp: float = 244
    tilt: float = 0.6
    """Degrees, anticlockwise."""
    jump: float = 0.05
    """The most that a frame is off, in pitches."""
    view: float = 1.4
    """Pitches of film in each capture."""

    def capture(self, pictures: Sequence[Array], index: int, *, torn: bool = False) -> tuple[Array, Array]:
        """The capture of the middle one of three uint8 RGB pictures, and the 2×3 matrix from it to there."""
        height, width = pictures[1].shape[:2]
        gauge, rng = self.gauge, np.random.default_rng([1965, index])
        scale = width / (gauge.sides[1] - gauge.sides[0])
        pitch, holes_end = round(gauge.pitch * scale), round((1 + _MARGIN) * gauge.hole[0] * scale)
        left, top = holes_end + round(gauge.sides[0] * scale), (pitch - height) // 2
        strip = np.full((3 * pitch, left + width + round(0.6 * gauge.hole[0] * scale), 3), self.base, np.float32)
        strip[:, left : left + width] = 8
        for place, picture in enumerate(pictures):
            strip[place * pitch + top :][:height, left : left + width] = picture
        self._print_edge(strip[:, :holes_end], index, pitch)
        holes = self._holes((3 * pitch, holes_end), pitch, scale, torn)[..., None]
        strip[:, :holes_end] += holes * (self.lamp - strip[:, :holes_end])
        size = strip.shape[1] // 2 * 2, round(self.view * pitch / 2) * 2
        move = cv2.getRotationMatrix2D((strip.shape[1] / 2, 1.5 * pitch), self.tilt, 1)
        move[:, 2] += rng.uniform(-1, 1, 2) * self.jump * pitch * np.array([0.1, 1]) + (0, size[1] / 2 - 1.5 * pitch)
        seen = cv2.warpAffine(strip, move, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
        seen = cv2.GaussianBlur(seen, (0, 0), 0.6) + rng.normal(0, 1, (size[1], size[0], 1)).astype(np.float32)
        return cv2.convertScaleAbs(seen.clip(0)), move @ [[1, 0, left], [0, 1, pitch + top], [0, 0, 1]]

    def _holes(self, shape: tuple[int, int], pitch: int, scale: float, torn: bool) -> Array:
        gauge, canvas = self.gauge, np.zeros((_FINE * shape[0], _FINE * shape[1]), np.uint8)
        width, height = (round(_FINE * side * scale) for side in gauge.hole)
        radius, right = round(0.16 * min(width, height)), canvas.shape[1] - 1
        for count in range(-1, 3 * gauge.holes_a_frame):
            top = round(_FINE * pitch * (count + 0.5 + (gauge.hole_at or 0)) / gauge.holes_a_frame - height / 2)
            corners = [
                (x, y) for x in (right - width + radius, right - radius) for y in (top + radius, top + height - radius)
            ]
            outline = np.array([corners[0], corners[1], corners[3], corners[2]], np.int32)
            cv2.fillConvexPoly(canvas, outline, (255,))
            cv2.polylines(canvas, [outline], True, (255,), 2 * radius)
            if torn:
                tear = [
                    (right - width, top + height // 2),
                    (right - width // 3, top + 2 * height),
                    (right, top + height // 2),
                ]
                cv2.fillConvexPoly(canvas, np.array(tear, np.int32), (255,))
        return np.asarray(cv2.resize(canvas, shape[::-1], interpolation=cv2.INTER_AREA) / np.float32(255))

    def _print_edge(self, margin: Array, index: int, pitch: int) -> None:
        """A few letters on each frame, which come and go just as dirt does."""
        lettering, words = np.zeros((margin.shape[1], len(margin)), np.uint8), "SAFETY FILM  1965  "
        for place in range(3):
            text = "".join(words[(2 * (index + place) + letter) % len(words)] for letter in range(2))
            origin = round((place + 0.8 - (self.gauge.hole_at or 0)) * pitch), margin.shape[1] // 2
            cv2.putText(
                lettering,
                text,
                origin,
                cv2.FONT_HERSHEY_SIMPLEX,
                margin.shape[1] / 90,
                (255,),
                1 + pitch // 200,
                cv2.LINE_AA,
            )
        margin += lettering.T[:, ::-1, None] / np.float32(255) * (np.array([190, 110, 40]) - margin)
