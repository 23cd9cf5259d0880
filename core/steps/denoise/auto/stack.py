"""Averages a picture with its neighbours along the motion, each only where it really shows the same thing."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane, Single, kernel
from reelmend.core.media.picture import halved
from reelmend.core.steps.denoise.auto.cells import Moments, add_weighted, moved_by_cells
from reelmend.core.steps.denoise.auto.grain import SCALES, Grain
from reelmend.core.steps.denoise.auto.shrink import STEP

UNIT = STEP << (SCALES - 1)
"""The sides of planes here are multiples of this, so that they halve evenly."""
WIDEST = 1.8
"""The blur, in cells, through which the faintest differences are looked for."""
_AROUND = np.ones((3, 3), np.uint8)
PIXEL_FLOOR = 0.05
"""Levels squared. With the next two, it keeps rounding from passing for motion in a grainless picture."""
CELL_FLOOR = 0.02
"""The same for a cell's mean, which varies less."""
WIDE_FLOOR = 0.01
"""The same through the widest blur."""
FLOW_BLUR = 1.5
"""Cells. Vectors jitter with the grain, and following that would keep it."""
PIXEL_DISTRUST, PIXEL_SLACK = 2.0, 0.1
"""How fast trust falls as the difference outgrows the grain's variance, and by how much it may first."""
CELL_DISTRUST, CELL_SLACK = 0.3, 1.5
"""The same for cells. Fewer samples scatter more, so the wider scales are more lenient."""
WIDE_DISTRUST, WIDE_SLACK = 0.2, 6
"""The same through the widest blur."""
STEEPEST_SLOPE = 0.6
"""Of the difference against the sum of two pictures: a gain of two stops, which flicker stays within."""


def cells(plane: Array, side: int = STEP) -> Array:
    """Means over squares."""
    return halved(plane if side == 2 else cells(plane, side // 2))


def spread(small: Array, like: Array) -> Array:
    return cv2.resize(small, (like.shape[1], like.shape[0]))


def soft(plane: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(plane, (2 * round(2.7 * sigma) + 1,) * 2, sigma)


def padded(plane: Plane) -> Plane:
    return cv2.copyMakeBorder(plane, 0, -plane.shape[0] % UNIT, 0, -plane.shape[1] % UNIT, cv2.BORDER_REFLECT)


class Stack:
    """A running, weighted mean. Planes are the luma and then any chroma; weights are per cell of STEP pixels."""

    def __init__(self, planes: Sequence[Plane], grain: Grain) -> None:
        self._planes, self._cells = planes, [cells(plane) for plane in planes]
        self._halves = [cells(each, 2) for each in self._cells]
        self.levels = soft(self._cells[0], 1)
        self._sums = [plane.copy() for plane in planes]
        self._weights, self._squares = np.ones_like(self.levels), np.ones_like(self.levels)
        # What grain alone would make of the squared difference between two pictures, at three scales.
        twice = 2 * grain.strength_at(self.levels, 0)
        self._pixel_noise = np.maximum(twice * grain.deviation(0) ** 2, PIXEL_FLOOR)
        self._cell_noise = np.maximum(twice * grain.deviation(0, 2) ** 2, CELL_FLOOR)
        self._coarseness = np.float32(grain.coarseness(0)), np.float32(grain.coarseness(2))
        widest = float(grain.spectra[0, 2, 0, 0]) / (4 * np.pi * WIDEST**2)
        self._wide_noise = np.maximum(twice * widest, WIDE_FLOOR)

    def mean(self, channel: int) -> Plane:
        return np.asarray(self._sums[channel] / spread(self._weights, self._planes[0]))

    @property
    def remaining(self) -> Plane:
        """The share of the grain's variance that is left in the mean: 1 where no neighbour helped."""
        return self._squares / np.square(self._weights)

    @property
    def removed(self) -> Plane:
        """The share of the grain's variance that is in the picture's difference from the mean."""
        return np.asarray(1 + self.remaining - 2 / self._weights).clip(0)

    def add(self, planes: Sequence[Plane], flow: Array) -> None:
        """Adds a neighbour, whose planes need no padding. `flow` has a vector for each cell."""
        flow = soft(flow, FLOW_BLUR)
        moved = [moved_by_cells(*each, flow) for each in zip(planes, self._planes, strict=True)]
        lights = [
            _exposure(half + cells(moments.difference, 2), half)
            for half, (_, moments) in zip(self._halves, moved, strict=True)
        ]
        weight = self._trust(moved[0][1], *lights[0], flow)
        for sums, (plane, _), (gain, offsets) in zip(self._sums, moved, lights, strict=True):
            add_weighted(sums, plane, gain, offsets, weight)
        self._weights += weight
        cv2.accumulateSquare(weight, self._squares)

    def _trust(self, moments: Moments, gain: Single, offsets: Plane, flow: Array) -> Plane:
        """Falls as the difference outgrows the grain at any of three scales; faint things show only at the widest."""
        error, squared = moments.errors(self._cells[0], gain, offsets)
        wide = cv2.dilate(np.square(soft(error, WIDEST)), _AROUND)
        noises = self._pixel_noise, self._cell_noise, self._wide_noise
        return _trusted(soft(squared, 1), soft(error * error, 1), wide, *noises, *self._coarseness, flow)


@kernel
def _trusted(
    pixel: Plane,
    cell: Plane,
    wide: Plane,
    pixel_noise: Plane,
    cell_noise: Plane,
    wide_noise: Plane,
    fine: Single,
    coarse: Single,
    flow: Array,
) -> Plane:
    (rows, columns), trust, one = pixel.shape, np.empty_like(pixel), np.float32(1)
    for y in range(np.uint64(rows)):
        for x in range(np.uint64(columns)):
            excess = max(
                np.float32(PIXEL_DISTRUST) * ((pixel[y, x] / pixel_noise[y, x] - one) / fine - np.float32(PIXEL_SLACK)),
                np.float32(CELL_DISTRUST) * ((cell[y, x] / cell_noise[y, x] - one) / coarse - np.float32(CELL_SLACK)),
                np.float32(WIDE_DISTRUST) * (wide[y, x] / wide_noise[y, x] - np.float32(WIDE_SLACK)),
            )
            excess = min(max(excess, np.float32(0)), np.float32(1e4))
            across = np.float32(np.int32(x)) + flow[y, x, 0] / np.float32(STEP) + np.float32(0.5)
            down = np.float32(np.int32(y)) + flow[y, x, 1] / np.float32(STEP) + np.float32(0.5)
            in_view = (across > 0) & (across < np.float32(columns)) & (down > 0) & (down < np.float32(rows))
            trust[y, x] = np.float32(in_view) / (one + excess + excess * excess)
    return trust


def _exposure(given: Plane, wanted: Plane) -> tuple[Single, Plane]:
    """What takes flicker out of a neighbour: one gain, and an offset for each cell that varies slowly.

    Both pictures come as means of two by two cells.
    """
    step, sparse = wanted - given, np.s_[:: 1 + len(given) // 64, :: 1 + len(given) // 64]
    miss = step - np.median(step[sparse])
    # Whatever moved differs far more than the rest, and must not pull the fit.
    weight = np.square(1 / (1 + np.square(miss / (3 * np.median(np.abs(miss[sparse])) + np.float32(0.1)))))
    middle, whole = given + wanted, weight.sum()
    middle -= np.vdot(middle, weight) / whole
    leverage = middle * weight
    slope = np.clip(np.vdot(leverage, step) / (np.vdot(leverage, middle) + 4 * whole), -STEEPEST_SLOPE, STEEPEST_SLOPE)
    gain = np.float32((1 + slope) / (1 - slope))
    side = max(9, max(given.shape) // 8 | 1)
    pulled, total = (
        cv2.blur(cv2.blur(part, (side, side)), (side, side)) for part in ((wanted - gain * given) * weight, weight)
    )
    return gain, cv2.resize(pulled / (total + np.float32(1e-9)), None, fx=2, fy=2)
