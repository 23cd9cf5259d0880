"""Measures how the exposure changes from one picture to the next, as a smooth gain and offset per channel."""

import dataclasses
import functools
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Colour, Plane
from reelmend.core.base.geometry import Box
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.picture import Picture, luma_of
from reelmend.core.media.tone import Tone
from reelmend.core.motion.field import sample

GRID = 24, 18
"""Columns and rows of the maps of gain and offset."""
THUMBNAIL_PIXELS = 200 * 150
"""Flicker is smooth across the picture, so this is detail enough, and it is quick at any size."""
SMALLEST_SIDE = 32
"""Pixels. Smaller thumbnails are enlarged, since the search for motion needs room for its patches."""
CELL = 4
"""Thumbnails are compared in squares of this side, which averages grain and small misalignments away."""
OFFSET_DEGREE = 1
"""Gain and offset are hard to tell apart locally, so the offset may only tilt."""
ROUNDS = 4
"""Of reweighting, each of which gives moving things and dirt less say."""
UNCLIPPED = [0.008, 0.988]
"""Shares of the nominal range. Grain beyond them is partly clipped, and would bend the fit."""
STEEP = 8
"""Levels a pixel at which a cell's say is halved, since a slight misalignment there looks like flicker."""
STEEPEST_SLOPE = 1.5
"""Of the change against the mean level. The gain is then 7 or a seventh; at 2 it would be infinite."""
GAIN_STIFFNESS, OFFSET_STIFFNESS = 2.0, 3e-2
"""Where the picture cannot tell, these prefer an even gain and an even offset."""
OUTLIER = 5
"""Times the median error, from which a cell holds something that moved, and has no say."""


@dataclass(frozen=True, eq=False)
class Change:
    """The later picture is about `gain * earlier + offset`. Both are (rows, columns, channels) over the area."""

    gain: Array
    offset: Array
    ratio: float
    """How many times brighter the brighter of the two is, overall."""


def thumbnail(picture: Picture, area: Box) -> Colour:
    """The picture area in levels, small enough to keep, as float16."""
    frame = picture.frame
    factor = max(1, int(np.ceil(np.sqrt(area.width * area.height / THUMBNAIL_PIXELS))))
    columns, rows = max(1, area.width // factor), max(1, area.height // factor)
    # Whole factors are several times quicker.
    box = Box(area.left, area.top, area.left + columns * factor, area.top + rows * factor).clipped(area)

    def shrunk(samples: Array) -> Array:
        usable = np.nan_to_num(samples.astype(np.float32), posinf=1, neginf=0) if frame.layout.floating else samples
        return np.atleast_3d(cv2.resize(usable, (columns, rows), interpolation=cv2.INTER_AREA))

    chroma = None if frame.chroma is None else shrunk(frame.chroma[frame.chroma_box(box).slices])
    small = Frame(shrunk(frame.samples[box.slices]), dataclasses.replace(frame.layout, has_alpha=False), chroma)
    colour = Picture(small, picture.tone).colour()
    if min(columns, rows) < SMALLEST_SIDE:
        colour = np.atleast_3d(cv2.resize(colour, (max(columns, SMALLEST_SIDE), max(rows, SMALLEST_SIDE))))
    return colour.clip(-1000, 1000).astype(np.float16)


def usable_levels(tone: Tone, layout: Layout) -> tuple[float, float]:
    """The levels beyond which the scan may be clipped."""
    nominal = Tone.nominal(layout)
    codes = np.interp(UNCLIPPED, [0, 1], [nominal.black, nominal.white]) if not tone.linear else np.array([0, 1e4])
    low, high = tone.to_levels(codes)
    return float(low), float(high)


def change_between(earlier: Colour, later: Colour, degree: int, limits: tuple[float, float]) -> Change:
    """Compares two thumbnails along their motion. The gain is a polynomial of `degree` in x and in y."""
    earlier, later = earlier.astype(np.float32), later.astype(np.float32)
    height, width = earlier.shape[:2]
    positions = _follow(luma_of(earlier), luma_of(later))
    seen = cv2.inRange(positions, np.array([-0.5, -0.5]), np.array([width - 0.5, height - 0.5])) > 0
    later = sample(later, positions)
    size = width // CELL, height // CELL

    def cells(image: Array) -> Array:
        return cv2.resize(image, size, interpolation=cv2.INTER_AREA).reshape(size[0] * size[1], -1).astype(np.float64)

    # Clipped samples follow neither gain nor offset.
    clipped = (np.maximum(earlier, later) > limits[1]) | (np.minimum(earlier, later) < limits[0])
    trust = cells((seen[..., None] & ~clipped).astype(np.float32)) ** 4 + 1e-3
    luma = luma_of(earlier)
    steepness = cells(np.hypot(*np.gradient(luma)))
    trust /= 1 + (steepness / STEEP) ** 2

    first, second = cells(earlier), cells(later)
    slopes, offsets = _fit((first + second) / 2, second - first, trust, size, degree)
    slope = (_basis(GRID, degree) @ slopes).clip(-STEEPEST_SLOPE, STEEPEST_SLOPE)
    offset = _basis(GRID, min(degree, OFFSET_DEGREE)) @ offsets
    gain, offset = (
        (part / (1 - slope / 2)).reshape(GRID[1], GRID[0], -1).astype(np.float32) for part in (1 + slope / 2, offset)
    )
    ratio = np.median((second.mean(axis=1).clip(0) + 8) / (first.mean(axis=1).clip(0) + 8))
    return Change(gain, offset, float(max(ratio, 1 / ratio)))


def _follow(earlier: Plane, later: Plane) -> Array:
    """Where each pixel of the earlier thumbnail lies in the later."""

    def contrast(plane: Plane) -> Array:
        detail = plane - cv2.blur(plane, (15, 15))
        spread = np.sqrt(cv2.blur(detail * detail, (31, 31)).clip(0)) + 3
        return np.asarray(np.clip(128 + 40 * detail / spread, 0, 255), np.uint8)

    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
    search.setFinestScale(0)
    flow: Array = search.calc(contrast(earlier), contrast(later), None)  # type: ignore[call-overload]
    flow += np.dstack(np.meshgrid(*(np.arange(side, dtype=np.float32) for side in earlier.shape[::-1])))
    return flow


@functools.lru_cache(maxsize=16)
def _basis(size: tuple[int, int], degree: int) -> Array:
    """Products of Legendre polynomials at the centres of a grid of (columns, rows), one product a column."""
    across, down = (np.polynomial.legendre.legvander((2 * np.arange(n) + 1) / n - 1, degree) for n in size)
    return np.kron(down, across)


def _fit(middle: Array, step: Array, trust: Array, size: tuple[int, int], degree: int) -> tuple[Array, Array]:
    """Robust coefficients of `step = slope * middle + offset`, a column for each channel.

    Fitting against the mean of both pictures treats them alike, so errors do not pile up along a shot.
    """
    slope_basis, offset_basis = _basis(size, degree), _basis(size, min(degree, OFFSET_DEGREE))
    terms = slope_basis.shape[1]
    orders = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)).ravel()
    stiffness = np.r_[1e-3 + GAIN_STIFFNESS * orders**2, 1e-3, np.full(offset_basis.shape[1] - 1, OFFSET_STIFFNESS)]
    designs = [np.hstack([slope_basis * channel[:, None], offset_basis]) for channel in middle.T]

    misfit = step - middle * np.median(step / (middle.clip(0) + 1), axis=0)
    for _ in range(ROUNDS):
        error = np.abs(misfit).mean(axis=1)
        limit = OUTLIER * np.median(error[trust.max(axis=1) >= np.median(trust) / 4]) + 0.5
        weights = trust * np.square(1 - np.minimum(error / limit, 1) ** 2)[:, None]
        columns = []
        for design, weight, target in zip(designs, weights.T, step.T, strict=True):
            weighted = design.T * (weight / (weight.sum() + 1e-9))
            columns.append(np.linalg.solve(weighted @ design + np.diag(stiffness), weighted @ target))
        misfit = step - np.stack([design @ column for design, column in zip(designs, columns, strict=True)], axis=1)
    solved = np.stack(columns, axis=1)
    return solved[:terms], solved[terms:]
