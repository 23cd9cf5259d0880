"""Averages a picture with its neighbours along the motion, each only where it really shows the same thing."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.motion.field import sample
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
    return cv2.resize(plane, (plane.shape[1] // side, plane.shape[0] // side), interpolation=cv2.INTER_AREA)


def spread(small: Array, like: Array) -> Array:
    return cv2.resize(small, (like.shape[1], like.shape[0]))


def soft(plane: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(plane, (0, 0), sigma)


def padded(plane: Plane) -> Plane:
    return cv2.copyMakeBorder(plane, 0, -plane.shape[0] % UNIT, 0, -plane.shape[1] % UNIT, cv2.BORDER_REFLECT)


class Stack:
    """A running, weighted mean. Planes are the luma and then any chroma; weights are per cell of STEP pixels."""

    def __init__(self, planes: Sequence[Plane], grain: Grain) -> None:
        self._luma, self._cells = planes[0], [cells(plane) for plane in planes]
        self.levels = soft(self._cells[0], 1)
        self._sums = [plane.copy() for plane in planes]
        self._weights, self._squares = np.ones_like(self.levels), np.ones_like(self.levels)
        # What grain alone would make of the squared difference between two pictures, at three scales.
        twice = 2 * grain.strength_at(self.levels, 0)
        self._pixel_noise = np.maximum(twice * grain.deviation(0) ** 2, PIXEL_FLOOR)
        self._cell_noise = np.maximum(twice * grain.deviation(0, 2) ** 2, CELL_FLOOR)
        self._coarseness = grain.coarseness(0), grain.coarseness(2)
        widest = float(grain.spectra[0, 2, 0, 0]) / (4 * np.pi * WIDEST**2)
        self._wide_noise = np.maximum(twice * widest, WIDE_FLOOR)

    def mean(self, channel: int) -> Plane:
        return np.asarray(self._sums[channel] / spread(self._weights, self._luma))

    @property
    def remaining(self) -> Plane:
        """The share of the grain's variance that is left in the mean: 1 where no neighbour helped."""
        return self._squares / np.square(self._weights)

    @property
    def removed(self) -> Plane:
        """The share of the grain's variance that is in the picture's difference from the mean."""
        return np.asarray(1 + self.remaining - 2 / self._weights).clip(0)

    def add(self, planes: Sequence[Plane], flow: Array) -> None:
        """Adds a neighbour. `flow` has a vector for each cell."""
        flow = soft(flow, FLOW_BLUR)
        dense = spread(flow, self._luma)
        moved = [sample(plane, dense, cubic=True, relative=True) for plane in planes]
        for plane, wanted in zip(moved, self._cells, strict=True):
            _match_exposure(plane, wanted)
        weight = self._trust(moved[0]) * _in_view(flow)
        weights = spread(weight, self._luma)
        for total, plane in zip(self._sums, moved, strict=True):
            cv2.accumulateProduct(plane, weights, total)
        self._weights += weight
        self._squares += weight * weight

    def _trust(self, moved: Plane) -> Plane:
        """Falls as the difference outgrows the grain at any of three scales; faint things show only at the widest."""
        error = moved - self._luma
        coarse = cells(error)
        excess = np.maximum.reduce(
            [
                PIXEL_DISTRUST
                * ((soft(cells(error * error), 1) / self._pixel_noise - 1) / self._coarseness[0] - PIXEL_SLACK),
                CELL_DISTRUST * ((soft(coarse * coarse, 1) / self._cell_noise - 1) / self._coarseness[1] - CELL_SLACK),
                WIDE_DISTRUST * (cv2.dilate(np.square(soft(coarse, WIDEST)), _AROUND) / self._wide_noise - WIDE_SLACK),
            ]
        ).clip(0, 1e4)
        return np.asarray(1 / (1 + excess + excess * excess))


def _match_exposure(plane: Plane, wanted_cells: Plane) -> None:
    """Takes flicker out of the plane, in place: one gain, and an offset that varies slowly."""
    own, wanted = cells(cells(plane), 2), cells(wanted_cells, 2)
    miss = wanted - own
    miss -= np.median(miss)
    # Whatever moved differs far more than the rest, and must not pull the fit.
    weight = np.square(1 / (1 + np.square(miss / (3 * np.median(np.abs(miss)) + 0.1))))
    middle, step = own + wanted, wanted - own
    middle -= np.average(middle, weights=weight)
    slope = np.clip(
        np.average(middle * step, weights=weight) / (np.average(middle**2, weights=weight) + 4),
        -STEEPEST_SLOPE,
        STEEPEST_SLOPE,
    )
    gain = np.float32((1 + slope) / (1 - slope))
    side = max(9, max(own.shape) // 8 | 1)
    pulled, total = (
        cv2.blur(cv2.blur(part, (side, side)), (side, side)) for part in ((wanted - gain * own) * weight, weight)
    )
    cv2.scaleAdd(plane, float(gain), spread(pulled / (total + 1e-9), plane), plane)


def _in_view(flow: Array) -> Array:
    rows, columns = flow.shape[:2]
    x, y = (
        np.arange(columns, dtype=np.float32) + flow[..., 0] / STEP,
        np.arange(rows, dtype=np.float32)[:, None] + flow[..., 1] / STEP,
    )
    return np.asarray((x > -0.5) & (x < columns - 0.5) & (y > -0.5) & (y < rows - 0.5))
