"""A picture with its neighbours laid over it: moved along the motion, and matched in brightness place by place."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.context import Context
from reelmend.core.motion.field import MotionField
from reelmend.core.steps.dirt.auto.neighbours import Neighbour, neighbours_of, working_area, working_level

NEIGHBOURS = 4
OWN, SMOOTHED = 0, NEIGHBOURS + 1
"""The layers of a stack: the picture, its neighbours, and the picture under a median filter."""
LAYERS = NEIGHBOURS + 2
SEEN = 255
"""The fourth channel of a neighbour's layer is this wherever the neighbour shows that place."""
SMOOTHING = 5
"""The side of the median filter, in pixels: it hides a speck half as wide."""
FLICKER_CELL = 16
FLICKER_SPREAD = 2.0
"""Flicker is measured in squares of this many pixels, and smoothed over this many squares."""
FLICKER_LIMITS = 30.0, 10.0
"""In levels, for each round of the fit: squares that differ by more are damage or motion, not flicker."""
UNREST_UNIT = 8
"""Steps of `Stack.unrest` to a pixel."""


@dataclass(frozen=True, eq=False)
class Stack:
    layers: Array
    """uint8 (LAYERS, height, width, 4): red, green and blue in levels, and whether the place is SEEN."""
    stillness: Array
    """uint8 (height, width): the least difference in luma from the nearest two neighbours where they stand."""
    unrest: Array
    """uint8 (height, width): how far the motions to the nearest two disagree."""
    one_sided: bool
    """Whether the neighbours all come before the picture, or all after it."""

    @property
    def box(self) -> Box:
        return Box.of(self.stillness)


def stack_of(context: Context) -> Stack:
    """The picture area at the working size."""
    area, level = working_area(context), working_level(context.picture)
    neighbours, size = neighbours_of(context, context.index), (area.width, area.height)
    grid = -(-area.width // FLICKER_CELL), -(-area.height // FLICKER_CELL)
    layers = np.empty((LAYERS, area.height, area.width, 4), np.uint8)
    own = layers[OWN] = in_bytes(context, context.index)
    cv2.medianBlur(own, SMOOTHING, layers[SMOOTHED])
    layers[1 + len(neighbours) : SMOOTHED] = 0
    wanted = _coarse(own, grid)
    for slot, neighbour in enumerate(neighbours):
        moved, vectors = layers[1 + slot], neighbour.motion.dense(area, level)
        cv2.remap(in_bytes(context, neighbour.index), vectors, None, cv2.INTER_LINEAR | cv2.WARP_RELATIVE_MAP, moved)
        _expose(moved, neighbour.gain, _flicker(wanted, _coarse(moved, grid), neighbour))
    luma, stillness = cv2.cvtColor(own, cv2.COLOR_RGBA2GRAY), np.full(own.shape[:2], 255, np.uint8)
    for neighbour in neighbours[:2]:
        other = cv2.cvtColor(in_bytes(context, neighbour.index), cv2.COLOR_RGBA2GRAY)
        other = cv2.addWeighted(other, neighbour.gain, other, 0, neighbour.offset)
        cv2.min(stillness, cv2.absdiff(luma, other), stillness)
    return Stack(layers, stillness, cv2.resize(_unrest(neighbours, area, level), size), is_one_sided(neighbours))


def is_one_sided(neighbours: tuple[Neighbour, ...]) -> bool:
    return len({each.steps > 0 for each in neighbours}) < 2


def in_bytes(context: Context, index: int) -> Array:
    """A frame's picture area at the working size, with a fourth channel, since OpenCV moves four faster than three."""
    picture = context.input(index)

    def convert() -> Array:
        area = working_area(context)
        colour = picture.reduced_colour(working_level(picture))[area.slices]
        return cv2.cvtColor(colour, cv2.COLOR_GRAY2RGBA if picture.channels == 1 else cv2.COLOR_RGB2RGBA)

    return context.reel.cache.get(("in bytes", picture.key, context.area), convert)


def _coarse(layer: Array, grid: tuple[int, int]) -> Array:
    thinned = cv2.resize(layer, (4 * grid[0], 4 * grid[1]))
    return cv2.resize(thinned.astype(np.float32), grid, interpolation=cv2.INTER_AREA)


def _flicker(wanted: Array, given: Array, neighbour: Neighbour) -> Array:
    """A smooth offset for each colour that makes the neighbour as bright as the picture."""
    misfit = wanted - neighbour.gain * given - neighbour.offset
    misfit[..., 3] = 1
    seen, field = given[..., 3] > SEEN - 1, np.zeros_like(misfit)
    for limit in FLICKER_LIMITS:
        left = misfit - field
        weight = np.maximum(1 - (left[..., :3] ** 2).sum(2) / (3 * limit**2), 0) ** 2 * seen
        sums = cv2.GaussianBlur(left * weight[..., None], (0, 0), FLICKER_SPREAD)
        field[..., :3] += sums[..., :3] / (sums[..., 3:] + 0.02)
    field[..., :3] += neighbour.offset
    return field


def _expose(layer: Array, gain: float, offsets: Array) -> None:
    # In bytes, for speed, and so about their mean.
    mean = float(offsets[..., :3].mean())
    spread = cv2.resize(np.rint(offsets - mean + 128).clip(0, 255).astype(np.uint8), layer.shape[1::-1])
    seen = cv2.extractChannel(layer, 3)
    cv2.addWeighted(layer, gain, spread, 1, mean - 128, layer)
    cv2.insertChannel(seen, layer, 3)


def _unrest(neighbours: tuple[Neighbour, ...], area: Box, level: int) -> Array:
    """On a grid of 4 pixels. What the whole picture shares is weave, and is left out."""
    if len(neighbours) < 2:
        return np.zeros((1, 1), np.uint8)
    cells = Box(area.left // 4, area.top // 4, -(-area.right // 4), -(-area.bottom // 4))
    first, second = (_per_picture(each.motion, each.steps, cells, level + 2) for each in neighbours[:2])
    change = first - second
    change -= np.median(change[::4, ::4], axis=(0, 1))
    return cv2.convertScaleAbs(cv2.magnitude(*cv2.split(change)), alpha=4 * UNREST_UNIT)


def _per_picture(motion: MotionField, steps: int, box: Box, level: int) -> Array:
    return motion.dense(box, level) / np.float32(steps)
