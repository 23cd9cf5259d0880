"""A picture with its neighbours laid over it: moved along the motion, and matched in brightness place by place."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.context import Context
from reelmend.core.steps.dirt.auto.aligning.neighbours import neighbours_of
from reelmend.core.steps.dirt.auto.aligning.warping import SQUARE, square_vectors, warped
from reelmend.core.steps.dirt.auto.aligning.working import in_bytes, working_area, working_level

NEIGHBOURS = 4
OWN, SMOOTHED, SUPPLE = 0, NEIGHBOURS + 1, NEIGHBOURS + 2
"""The layers of a stack: the picture; its neighbours along the firm motion; the picture under a median filter; and the
nearest two neighbours again, along the supple motion."""
LAYERS = SUPPLE + 2
SMOOTHING = 5
"""The side of the median filter, in pixels: it hides a speck half as wide."""
UNREST_UNIT = 8
"""Steps of `Stack.unrest` to a pixel."""


@dataclass(frozen=True, eq=False)
class Stack:
    layers: Array
    """uint8 (LAYERS, height, width, 4): red, green and blue in levels, and whether the place is SEEN."""
    unrest: Array
    """uint8 (height, width): how far the motions to the nearest two disagree."""
    one_sided: bool
    """Whether the neighbours all come before the picture, or all after it."""

    @property
    def box(self) -> Box:
        return Box.of(self.unrest)

    @property
    def pixels(self) -> Array:
        """The layers with each pixel's four bytes as one number, of which red is the lowest."""
        return self.layers.view(np.uint32)[..., 0]


def stack_of(context: Context) -> Stack:
    """The picture area at the working size."""
    area, level = working_area(context), working_level(context.picture)
    neighbours, paces = neighbours_of(context, context.index), []
    layers = np.empty((LAYERS, area.height, area.width, 4), np.uint8)
    layers[OWN] = in_bytes(context, context.index).inside
    _smooth(layers[OWN], layers[SMOOTHED], context.picture.channels)
    layers[1 + len(neighbours) : SMOOTHED] = layers[SUPPLE + len(neighbours) :] = 0
    for slot, neighbour in enumerate(neighbours):
        picture, offsets = in_bytes(context, neighbour.index), cv2.resize(neighbour.offsets, None, fx=2, fy=2)
        firm = square_vectors(neighbour.motion, area, level)
        warped(picture, firm, neighbour.gain, offsets, layers[1 + slot])
        if slot < 2:
            supple = square_vectors(neighbour.supple, area, level)
            paces.append(supple * np.float32(1 / neighbour.steps))
            layers[SUPPLE + slot] = layers[1 + slot]
            supple[..., 0][supple.view(np.uint64)[..., 0] == firm.view(np.uint64)[..., 0]] = np.nan  # moved already
            warped(picture, supple, neighbour.gain, offsets, layers[SUPPLE + slot])
    return Stack(layers, _unrest(paces, area), len({each.steps > 0 for each in neighbours}) < 2)


def _smooth(own: Array, out: Array, channels: int) -> None:
    if channels == 1:
        cv2.cvtColor(cv2.medianBlur(cv2.extractChannel(own, 1), SMOOTHING), cv2.COLOR_GRAY2RGBA, out)
    else:
        cv2.medianBlur(own, SMOOTHING, out)


def _unrest(paces: list[Array], area: Box) -> Array:
    """From the motion per picture towards each of the nearest two. What the whole picture shares is weave."""
    if len(paces) < 2:
        return np.zeros((area.height, area.width), np.uint8)
    parts = [part - np.median(part[::8, ::8]) for part in cv2.split(paces[0] - paces[1])]
    unrest = cv2.resize(cv2.convertScaleAbs(cv2.magnitude(*parts), alpha=UNREST_UNIT), None, fx=SQUARE, fy=SQUARE)
    return np.ascontiguousarray(unrest[: area.height, : area.width])
