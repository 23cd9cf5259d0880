"""Photographs flats standing in space, with sunlight, cast shadows and haze.

Space is in metres: x to the right, y up and z away from the camera.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box
from reelmend.core.synthetic.scenery.sheet import Sheet

Vector = Sequence[float] | Array

SUN = np.array([-0.42, 0.68, -0.6])
HAZE = 0.8
_SKYLIGHT, _SUNLIGHT = 0.42, 1.05
_CLEAR_DISTANCE = 520
_SHADOW_DENSITY, _SHADOW_SIZE = 8, (1000, 1200)


@dataclass(frozen=True, eq=False)
class Flat:
    """A parallelogram that bears what `Sheet.lit` returns."""

    face: Array
    corner: Vector
    """The bottom left."""
    along: Vector
    up: Vector

    @classmethod
    def facing(cls, sheet: Sheet, x: float, y: float, z: float, scale: float = 1) -> "Flat":
        """Upright and square to the camera, with the middle of its foot at that point."""
        width, height = scale * sheet.width, scale * sheet.height
        return cls(sheet.lit(), (x - width / 2, y, z), (width, 0, 0), (0, height, 0))

    def sunshine(self, eye: Vector) -> float:
        """How squarely the sun strikes the side seen from there."""
        (a, b, c), (d, e, f) = self.along, self.up
        normal = np.array([b * f - c * e, c * d - a * f, a * e - b * d])
        normal = normal * np.sign(normal @ np.subtract(eye, self.corner)) / np.linalg.norm(normal)
        return max(0.0, float(normal @ SUN))


@dataclass(frozen=True)
class Camera:
    """It is level, so that uprights stay upright, and stands at x = z = 0."""

    width: int
    height: int
    focal: float
    centre: tuple[float, float]
    """The pixel straight ahead, on the horizon."""
    elevation: float

    @property
    def eye(self) -> Vector:
        return 0, self.elevation, 0

    @property
    def matrix(self) -> Array:
        """From a point to its column, row, 1 and nearness, all times its distance."""
        (x, y), f = self.centre, self.focal
        return np.array([[f, 0, x, 0], [0, -f, y, f * self.elevation], [0, 0, 1, 0], [0, 0, 0, 1]])

    def doubled(self) -> "Camera":
        x, y = self.centre
        return Camera(2 * self.width, 2 * self.height, 2 * self.focal, (2 * x + 0.5, 2 * y + 0.5), self.elevation)

    def mirrored(self) -> "Camera":
        """Turned upside down, its picture is the reflection in water at y = 0."""
        x, y = self.centre
        return Camera(self.width, self.height, self.focal, (x, self.height - 1 - y), -self.elevation)


@dataclass(frozen=True, eq=False)
class Plate:
    light: Plane
    """Already multiplied by `cover`."""
    cover: Plane
    nearness: Plane
    """One over the distance."""

    def over(self, background: Plane) -> Plane:
        return np.asarray(self.light + (1 - self.cover) * background)

    def halved(self) -> "Plate":
        planes = self.light, self.cover, self.nearness
        return Plate(*(cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for plane in planes))


class Stage:
    def __init__(self, flats: Sequence[Flat]) -> None:
        self._flats = flats
        # The sun's view is a map of the ground, holding the height of whatever shades each place.
        slant, scale = SUN / SUN[1], _SHADOW_DENSITY
        self._sun = np.array(
            [
                [scale, -scale * slant[0], 0, _SHADOW_SIZE[0] / 2],
                [0, -scale * slant[2], scale, 0],
                [0, 0, 0, 1],
                [0, 1, 0, 0],
            ]
        )
        self._heights = np.full(_SHADOW_SIZE[::-1], -9, np.float32)
        for flat in flats:
            if seen := _project(flat, flat.face[..., 2], self._sun, Box.of(self._heights)):
                box, opacity, height = seen
                np.maximum(self._heights[box.slices], height, out=self._heights[box.slices], where=opacity > 0.5)

    def photograph(self, camera: Camera) -> Plate:
        skylit, sunlit, nearness = np.zeros((3, camera.height, camera.width), np.float32)
        for flat in self._flats:
            if seen := _project(flat, flat.face, camera.matrix, Box.of(nearness)):
                box, face, near = seen
                front = (face[..., 2] > 0.5) & (near > nearness[box.slices])
                np.copyto(nearness[box.slices], near, where=front)
                np.divide(face[..., 0], face[..., 2], out=skylit[box.slices], where=front)
                np.divide(face[..., 1] * flat.sunshine(camera.eye), face[..., 2], out=sunlit[box.slices], where=front)
        cover = (nearness > 0).astype(np.float32)
        distance = 1 / np.maximum(nearness, 1e-3)
        light = _SKYLIGHT * skylit + _SUNLIGHT * sunlit * self._sunny(camera, distance)
        light += (HAZE - light) * _haziness(distance)
        return Plate(light * cover, cover, nearness)

    def _sunny(self, camera: Camera, z: Plane) -> Plane:
        x = (np.arange(camera.width, dtype=np.float32) - camera.centre[0]) / camera.focal * z
        y = (camera.centre[1] - np.arange(camera.height, dtype=np.float32)[:, None]) / camera.focal * z
        y += camera.elevation
        column, row = (a * x + b * y + c * z + d for a, b, c, d in self._sun[:2].tolist())
        above = cv2.remap(self._heights, column, row, cv2.INTER_LINEAR, borderValue=-9) - y
        sunny: Plane = np.clip(1.8 - 2.5 * above, 0, 1)
        return cv2.GaussianBlur(sunny, (0, 0), camera.focal / 1200)


def _haziness(distance: Array) -> Array:
    return np.asarray(1 - np.exp(-((distance / _CLEAR_DISTANCE) ** 1.35)))


def place(flat: Flat, picture: Plane, camera: Camera, nearness: Plane, sun: float = 1) -> None:
    """Adds something that moves to a picture, behind whatever is nearer. It casts no shadow."""
    if seen := _project(flat, flat.face, camera.matrix, Box.of(picture)):
        box, face, near = seen
        shown = near > 0.97 * nearness[box.slices]
        light = _SKYLIGHT * face[..., 0] + _SUNLIGHT * sun * flat.sunshine(camera.eye) * face[..., 1]
        light += (HAZE * face[..., 2] - light) * _haziness(1 / np.maximum(near, 1e-3))
        picture[box.slices] += shown * (light - face[..., 2] * picture[box.slices])


def _project(flat: Flat, face: Array, matrix: Array, limits: Box) -> tuple[Box, Array, Plane] | None:
    """The box that a flat takes in a view, its face warped into that box, and its nearness there."""
    frame = matrix @ np.array([[*flat.along, 0], [*np.negative(flat.up), 0], [*np.add(flat.corner, flat.up), 1]]).T
    corners = frame[:3] @ np.array([[0, 1, 0, 1], [0, 0, 1, 1], [1, 1, 1, 1]])
    points = (corners[:2] / corners[2]).T
    box = Box(*np.floor(points.min(axis=0)).astype(int).tolist(), *np.ceil(points.max(axis=0)).astype(int).tolist())
    box = box.grown(1).clipped(limits)
    if box.empty or abs(np.linalg.det(frame[:3])) < 1e-6:
        return None
    # Shrinking the face to about the size it is seen at keeps fine patterns from shimmering.
    across = max(abs(points[1, 0] - points[0, 0]), abs(points[1, 1] - points[0, 1]) / 2)
    down = np.abs(points[2:] - points[:2]).max()
    width, height = (
        int(min(have, 1.4 * want + 2)) for have, want in zip(face.shape[1::-1], (across, down), strict=True)
    )
    face = cv2.resize(face, (width, height), interpolation=cv2.INTER_AREA)
    to_unit = np.linalg.inv(frame[:3]) @ np.array([[1, 0, box.left], [0, 1, box.top], [0, 0, 1]])
    to_face = np.array([[width, 0, -0.5], [0, height, -0.5], [0, 0, 1]]) @ to_unit
    warped = cv2.warpPerspective(face, to_face, (box.width, box.height), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    a, b, c = (frame[3] @ to_unit).tolist()
    return (
        box,
        warped,
        a * np.arange(box.width, dtype=np.float32) + (b * np.arange(box.height, dtype=np.float32)[:, None] + c),
    )
