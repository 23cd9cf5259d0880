"""A picture with its neighbours laid over it: moved along the motion, and matched in brightness place by place."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, lengths
from reelmend.core.base.geometry import Box
from reelmend.core.base.lanes import Lanes
from reelmend.core.base.parallel import in_parts
from reelmend.core.context import Context
from reelmend.core.steps.dirt.auto.aligning.median import write_with_median
from reelmend.core.steps.dirt.auto.aligning.neighbours import SMALLEST, neighbours_of
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN, SQUARE, square_vectors, warped
from reelmend.core.steps.dirt.auto.aligning.working import in_bytes, working_area, working_level

NEIGHBOURS = 4
OWN, SMOOTHED, SUPPLE = 0, NEIGHBOURS + 1, NEIGHBOURS + 2
"""The layers of a stack: the picture; its neighbours along the firm motion; the picture under a median filter; and the
nearest two neighbours again, along the supple motion."""
LAYERS = SUPPLE + 2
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

    def __post_init__(self) -> None:
        if min(self.unrest.shape) < SMALLEST:
            raise ValueError(f"kernels read a stack {SMALLEST} pixels at a time")

    @property
    def box(self) -> Box:
        return Box.of(self.unrest)

    @property
    def pixels(self) -> Array:
        """The layers with each pixel's four bytes as one number, of which red is the lowest."""
        return self.layers.view(np.uint32)[..., 0]


def is_seen(pixels: Lanes) -> Lanes:
    """For traced functions, of `Stack.pixels`."""
    return pixels >= SEEN << 24


def stack_of(context: Context) -> Stack:
    """The picture area at the working size."""
    area, level = working_area(context), working_level(context.picture)
    neighbours, layers = neighbours_of(context, context.index), np.empty((LAYERS, area.height, area.width, 4), np.uint8)
    layers[1 + len(neighbours) : SMOOTHED] = layers[SUPPLE + len(neighbours) :] = 0
    supples = [square_vectors(each.supple, area, level) for each in neighbours[:2]]
    unrest = _unrest([each / np.float32(by.steps) for each, by in zip(supples, neighbours, strict=False)], area)

    def lay(slot: int) -> None:
        if slot == len(neighbours):
            write_with_median(in_bytes(context, context.index), layers[OWN], layers[SMOOTHED])
            return
        neighbour = neighbours[slot]
        picture, offsets = in_bytes(context, neighbour.index), cv2.resize(neighbour.offsets, None, fx=2, fy=2)
        firm = square_vectors(neighbour.motion, area, level)
        warped(picture, firm, neighbour.gain, offsets, layers[1 + slot])
        if slot < 2:
            supple, layers[SUPPLE + slot] = supples[slot], layers[1 + slot]
            supple[..., 0][supple.view(np.uint64)[..., 0] == firm.view(np.uint64)[..., 0]] = np.nan  # moved already
            warped(picture, supple, neighbour.gain, offsets, layers[SUPPLE + slot])

    in_parts(lay, range(len(neighbours) + 1))
    return Stack(layers, unrest, len({each.steps > 0 for each in neighbours}) < 2)


def _unrest(paces: list[Array], area: Box) -> Array:
    """From the motion per picture towards each of the nearest two. What the whole picture shares is weave."""
    if len(paces) < 2:
        return np.zeros((area.height, area.width), np.uint8)
    parts = [part - np.median(part[::8, ::8]) for part in cv2.split(paces[0] - paces[1])]
    unrest = cv2.resize(cv2.convertScaleAbs(lengths(cv2.merge(parts)), alpha=UNREST_UNIT), None, fx=SQUARE, fy=SQUARE)
    return np.ascontiguousarray(unrest[: area.height, : area.width])
