"""On a scan that is searched at reduced size, finds the specks too small for that, and stacks them at full size."""

from collections.abc import Iterator

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.geometry import Box
from reelmend.core.context import Context
from reelmend.core.media.picture import luma_of
from reelmend.core.steps.dirt.auto.finding.stack import LAYERS, OWN, SEEN, SMOOTHED, SMOOTHING, Stack, is_one_sided
from reelmend.core.steps.dirt.auto.finding.windows import CELL, Window, windows_around
from reelmend.core.steps.dirt.auto.neighbours import Neighbour, neighbours_of, working_area, working_level

FAINTEST = 18
"""In levels: a speck must stand this far out from all the pixels around it."""
ABOVE_GRAIN = 4.0
"""And this many times the median difference between pixels that far apart."""
_NINE = np.array([(dx, dy) for dy in (-1, 0, 1) for dx in (-1, 0, 1)], np.float32)


def fine_stacks(context: Context, covered: Mask, unrest: Array) -> Iterator[tuple[Box, Stack, Window]]:
    """Each with its box in the scan. `covered` and `unrest` are at the working size; what is covered is passed over."""
    level, neighbours = working_level(context.picture), neighbours_of(context, context.index)
    area = Box(*(edge << level for edge in working_area(context)))
    x, y = _specks(context, area, covered, neighbours).T
    suspect = np.zeros((-(-area.height // CELL), -(-area.width // CELL)), bool)
    suspect[y // CELL, x // CELL] = True
    for window in windows_around(suspect) if len(x) else ():
        box = window.box.moved(area.left, area.top).clipped(area)
        coarse = unrest[Box(*(edge >> level for edge in window.box)).slices]
        stack = _stack_in(context, box, neighbours, cv2.resize(coarse, (box.width, box.height)))
        yield box, stack, Window(Box(0, 0, window.box.width, window.box.height), window.wanted)


def _specks(context: Context, area: Box, covered: Mask, neighbours: tuple[Neighbour, ...]) -> Array:
    """The x and y, within the area, of lone bright or dark pixels that the nearest neighbours lack."""
    level = working_level(context.picture)
    luma, reach = context.picture.luma_in_bytes()[area.slices], 1 + level
    ring = np.zeros((2 * reach + 1, 2 * reach + 1), np.uint8)
    ring[::reach, ::reach], ring[reach, reach] = 1, 0
    bright, dark = cv2.subtract(luma, cv2.dilate(luma, ring)), cv2.subtract(cv2.erode(luma, ring), luma)
    grain = np.median(cv2.absdiff(luma[::16, reach::16][:, :-1], luma[::16, ::16][:, : (area.width - reach - 1) // 16]))
    least = max(FAINTEST, ABOVE_GRAIN * float(grain))
    found = cv2.findNonZero(cv2.threshold(cv2.max(bright, dark), least - 1, 1, cv2.THRESH_BINARY)[1])
    places: Array = np.empty((0, 2), np.int32) if found is None else found.reshape(-1, 2)
    places = places[~covered[places[:, 1] >> level, places[:, 0] >> level]]
    for neighbour in neighbours[:2]:
        if len(places):
            x, y = places.T
            points = (places + area[:2]).astype(np.float32)
            around = ((points + neighbour.motion.at(points))[:, None] + reach * _NINE / 2).reshape(-1, 2)
            levels = luma_of(context.input(neighbour.index).colour_between(around, cubic=False)[None])
            beyond = luma[y, x, None] - (neighbour.gain * levels + neighbour.offset).reshape(-1, len(_NINE))
            places = places[np.where(bright[y, x, None] > 0, beyond, -beyond).min(1) >= least]
    return np.asarray(places)


def _stack_in(context: Context, box: Box, neighbours: tuple[Neighbour, ...], unrest: Array) -> Stack:
    layers, own = np.zeros((LAYERS, box.height, box.width, 4), np.uint8), context.picture.colour(box)
    stillness = np.full(own.shape[:2], 255, np.float32)
    layers[OWN, ..., :3], layers[OWN, ..., 3] = np.rint(own).clip(0, 255), SEEN
    cv2.medianBlur(layers[OWN], SMOOTHING, layers[SMOOTHED])
    for slot, neighbour in enumerate(neighbours):
        other, positions = context.input(neighbour.index), neighbour.motion.positions(box)
        moved = neighbour.gain * other.colour_between(positions.reshape(-1, 2), cubic=False).reshape(own.shape)
        layers[1 + slot, ..., :3] = np.rint(moved + np.median((own - moved)[::4, ::4], axis=(0, 1))).clip(0, 255)
        inside = (positions >= context.area[:2]) & (positions + 1 <= context.area[2:])
        layers[1 + slot, ..., 3] = SEEN * (inside[..., 0] & inside[..., 1])
        if slot < 2:
            standing = neighbour.gain * luma_of(other.colour(box)) + neighbour.offset
            stillness = np.minimum(stillness, np.abs(luma_of(own) - standing))
    return Stack(layers, np.rint(stillness).astype(np.uint8), unrest, is_one_sided(neighbours))
