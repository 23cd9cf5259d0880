"""The operator's handwork: strokes that paint picture in, and stains that last many frames."""

import itertools
from collections.abc import Iterable
from typing import Annotated, Literal, Self

import cv2
import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from reelmend.core.base.arrays import Plane
from reelmend.core.base.geometry import Box, Region
from reelmend.core.base.settings import Model
from reelmend.core.edits.marks import Mark, Point

FURTHEST_TAKE = 5
"""Pictures either way that a stroke can paint from."""
LONGEST_REBUILD = 3
"""Frames in a row. Over a longer gap the motion is guesswork."""
LIGHTEST_TOUCH = 0.25
"""The share of its radius that a brush keeps under no pressure."""
_SUBPIXEL_BITS = 4

Share = Annotated[float, Field(ge=0, le=1)]


class Stroke(Model):
    """One stroke on a picture and its copies, over the repairs and over the strokes before it.

    `clone` paints from `take` pictures later (0 is this one), `rebuild` from the motion between the pictures on both
    sides, and `erase` takes earlier strokes off.
    """

    frame: NonNegativeInt
    kind: Literal["clone", "rebuild", "erase"]
    points: tuple[Point, ...] = Field(min_length=1)
    radius: float = Field(gt=0, le=2000)
    pressures: tuple[Share, ...] = ()
    """One for each point, if a pen made it. Pressure widens the brush."""
    softness: Share = 0
    """The share of the radius over which the edge fades."""
    take: int = Field(default=0, ge=-FURTHEST_TAKE, le=FURTHEST_TAKE)
    shift: Point = (0, 0)
    """From the brush to where it paints from, beyond any alignment."""
    aligned: bool = True
    """Whether another picture is first moved to line up with this one."""
    matched: bool = True
    """Whether the paint takes the exposure of what surrounds the stroke."""

    @model_validator(mode="after")
    def _one_pressure_a_point(self) -> Self:
        if len(self.pressures) not in (0, len(self.points)):
            raise ValueError("there must be as many pressures as points, or none")
        return self

    @property
    def row_height(self) -> int:
        """How many of the source's rows lie between two of the picture that it is painted on."""
        return 1

    @property
    def bounds(self) -> Box:
        """With a little to spare."""
        across, down = zip(*self.points, strict=True)
        corners = min(across), min(down), max(across), max(down)
        return Box(*map(round, corners)).grown(round(self.radius) + 3)

    def cover(self, limits: Box) -> tuple[Box, Plane]:
        """How much of each pixel is painted, from 0 to 1, and the box that this covers."""
        centres = np.array(self.points) - 0.5
        # The margin keeps the soft edge out of the frame where a stroke runs off it.
        whole = self.bounds.clipped(limits.grown(round(self.radius) + 2))
        box = whole.clipped(limits)
        if box.empty:
            return box, np.zeros((box.height, box.width), np.float32)
        weights = LIGHTEST_TOUCH + (1 - LIGHTEST_TOUCH) * np.array(self.pressures or [1.0] * len(centres))
        body = _swept(centres - whole[:2], self.radius * weights, whole)
        depth = cv2.distanceTransform(body, cv2.DIST_L2, 3)[box.within(whole)]
        ramp = np.minimum(depth / np.float32(max(1, self.softness * self.radius * weights.mean())), 1)
        return box, ramp * ramp * (3 - 2 * ramp)

    def moved(self, dx: int, dy: int) -> Self:
        return self.model_copy(update={"points": tuple((x + dx, y + dy) for x, y in self.points)})

    def in_field(self, parity: int) -> "Stroke":
        return _FieldStroke.model_construct(**dict(self), parity=parity)


class Stain(Model):
    """A shape that is fixed on every frame from `first` to `last`. It is drawn as a `Mark` is."""

    first: NonNegativeInt
    last: NonNegativeInt
    shape: Literal["brush", "box", "outline"]
    points: tuple[Point, ...] = Field(min_length=1)
    radius: float = Field(default=0, ge=0, le=2000)
    path: tuple[Point, ...] = ()
    """If it follows the motion, the shape's offset at each frame from `first` on."""

    def lasts(self, frame: int) -> bool:
        return self.first <= frame <= self.last

    def region_at(self, frame: int, limits: Box) -> Region:
        dx, dy = map(round, self.path[min(max(frame - self.first, 0), len(self.path) - 1)] if self.path else (0, 0))
        mark = Mark.model_construct(frame=frame, action="fix", shape=self.shape, points=self.points, radius=self.radius)
        region = mark.region(limits.moved(-dx, -dy))
        return Region(region.box.moved(dx, dy), region.mask)

    def moved(self, dx: int, dy: int) -> Self:
        return self.model_copy(update={"points": tuple((x + dx, y + dy) for x, y in self.points)})

    def in_field(self, parity: int) -> "Stain":
        return _FieldStain.model_construct(**dict(self), parity=parity)


def runs_of(frames: Iterable[int]) -> list[range]:
    """The frames in order, with neighbours joined."""
    groups = itertools.groupby(enumerate(sorted(set(frames))), lambda entry: entry[1] - entry[0])
    runs = ([frame for _, frame in group] for _, group in groups)
    return [range(run[0], run[-1] + 1) for run in runs]


def _swept(centres: Plane, radii: Plane, box: Box) -> Plane:
    """uint8: a disc at each point, and the bands that join them."""
    body, unit = np.zeros((box.height, box.width), np.uint8), 1 << _SUBPIXEL_BITS
    for centre, radius in zip(np.rint(unit * centres).astype(int).tolist(), radii, strict=True):
        cv2.circle(body, centre, round(unit * radius), 1, cv2.FILLED, cv2.LINE_8, _SUBPIXEL_BITS)
    for (start, near), (end, far) in itertools.pairwise(zip(centres, radii, strict=True)):
        across = (end - start)[::-1] * (1, -1) / max(float(np.hypot(*(end - start))), 1e-6)
        corners = np.array([start + near * across, end + far * across, end - far * across, start - near * across])
        cv2.fillConvexPoly(body, np.rint(unit * corners).astype(np.int32), 1, cv2.LINE_8, _SUBPIXEL_BITS)
    return body


def _in_frame(box: Box, parity: int) -> Box:
    """From a field's rows. Its first row is the field's too, so every second row of it is."""
    return Box(box.left, 2 * box.top + parity, box.right, 2 * box.bottom + parity - 1)


def _in_field(box: Box, values: Plane, parity: int) -> tuple[Box, Plane]:
    rows, top = np.ascontiguousarray(values[(box.top + parity) % 2 :: 2]), (box.top + 1 - parity) // 2
    return Box(box.left, top, box.right, top + len(rows)), rows


class _FieldStroke(Stroke):
    parity: int

    @property
    def row_height(self) -> int:
        return 2

    def cover(self, limits: Box) -> tuple[Box, Plane]:
        return _in_field(*super().cover(_in_frame(limits, self.parity)), self.parity)


class _FieldStain(Stain):
    parity: int

    def region_at(self, frame: int, limits: Box) -> Region:
        whole = super().region_at(frame, _in_frame(limits, self.parity))
        return Region(*_in_field(whole.box, whole.mask, self.parity))
