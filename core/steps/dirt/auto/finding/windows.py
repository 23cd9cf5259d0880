"""The first look: which parts of a picture differ enough from its neighbours to be shown to the network."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Whole, inner_kernel, kernel
from reelmend.core.base.geometry import Box, Region
from reelmend.core.steps.dirt.auto.finding.stack import OWN, SEEN, SMOOTHED, Stack

CELL = 16
"""In pixels. The network halves a picture four times, so its windows are made of whole cells."""
FAINTEST = 7
"""In levels, after a blur: a cell in which nothing differs more than this is passed over."""
MISALIGNMENT = 0.3
"""This share of an edge that both nearest neighbours have is put down to errors of motion."""
ABOVE_GRAIN = 1.7
"""So is one that differs no more than this many times what the quieter cells do."""
MOST_GRAIN = 11
"""In levels: the limit to that, so that a film worn all over is not taken for a grainy one."""
OVERHEAD = 4
"""What starting the network on another window costs, in cells."""
MOST_CELLS = 1800
"""Larger windows are cut into bands, to bound the network's memory."""
SEAM = 2
"""The cells by which bands overlap on each side."""


@dataclass(frozen=True, eq=False)
class Window:
    box: Box
    wanted: Mask
    """For each of its cells, whether the answer is used. The others are there as surroundings."""


def excess_of(stack: Stack) -> Array:
    """uint8 (height, width): how far each pixel, in its worst colour, lies beyond all its neighbours but one."""
    layers = stack.layers
    flat, (height, width) = layers.reshape(len(layers), -1), stack.stillness.shape
    beyond = np.empty((2, height, width), np.uint8)
    _beyond(flat.view(np.uint32), beyond.reshape(2, -1))
    bright, dark = (cv2.GaussianBlur(each, (3, 3), 0) for each in beyond)
    square = np.ones((3, 3), np.uint8)
    edges = (cv2.morphologyEx(cv2.extractChannel(each, 1), cv2.MORPH_GRADIENT, square) for each in layers[1:3])
    return cv2.addWeighted(cv2.max(bright, dark), 1, cv2.min(*edges), -MISALIGNMENT, 0)


@inner_kernel
def _outside(own: Whole, a: Whole, b: Whole, c: Whole, d: Whole, shift: int) -> Whole:
    own, a, b = np.int32((own >> shift) & 255), np.int32((a >> shift) & 255), np.int32((b >> shift) & 255)
    c, d = np.int32((c >> shift) & 255), np.int32((d >> shift) & 255)
    first, second = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return np.int32(own - min(max(own, min(first, second)), max(first, second)))


@kernel
def _beyond(pixels: Array, beyond: Array) -> None:
    """Takes each pixel's four bytes as one number, so that the loop is vectorised."""
    for at in range(np.uint64(pixels.shape[1])):
        own, spare, a, b, c, d = (
            pixels[OWN, at],
            pixels[SMOOTHED, at],
            pixels[1, at],
            pixels[2, at],
            pixels[3, at],
            pixels[4, at],
        )
        a = a if a >> 24 == SEEN else b if b >> 24 == SEEN else spare
        b = b if b >> 24 == SEEN else a
        c, d = c if c >> 24 == SEEN else a, d if d >> 24 == SEEN else b
        red, green, blue = _outside(own, a, b, c, d, 0), _outside(own, a, b, c, d, 8), _outside(own, a, b, c, d, 16)
        beyond[0, at], beyond[1, at] = max(red, green, blue, np.int32(0)), max(-red, -green, -blue, np.int32(0))


def windows_over(excess: Array) -> list[Window]:
    peaks = cell_peaks(excess)
    floor = np.clip(ABOVE_GRAIN * np.quantile(peaks, 0.25), FAINTEST, MOST_GRAIN)
    return windows_around(peaks > floor)


def cell_peaks(plane: Array) -> Array:
    rows, columns = (-(-side // CELL) for side in plane.shape)
    whole = cv2.copyMakeBorder(plane, 0, -len(plane) % CELL, 0, -plane.shape[1] % CELL, cv2.BORDER_CONSTANT)
    return np.asarray(whole.reshape(rows, CELL, -1).max(1).reshape(rows, columns, CELL).max(2))


def windows_around(suspect: Mask) -> list[Window]:
    """Few boxes that hold every suspect cell, with a cell of surroundings on each side."""
    grid = Box.of(suspect)
    boxes = [Box(*edges).grown(1).clipped(grid) for edges in _parted(np.argwhere(suspect)[:, ::-1].copy()).tolist()]
    if sum(box.width * box.height for box in boxes) > 0.85 * suspect.size:
        boxes = [grid]
    near, windows = cv2.dilate(suspect.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool), []
    for box in boxes:
        # On its rim a window sees too little to speak for a suspect cell, which is then inside another window.
        inner = Box(
            *(edge if edge == end else inside for edge, end, inside in zip(box, grid, box.grown(-1), strict=True))
        )
        wanted = Region(box, near[box.slices] & (~suspect[box.slices] | Region.filling(inner).mask_in(box)))
        height = -(-box.height // -(-wanted.mask.size // MOST_CELLS))
        for top in range(box.top, box.bottom, height):
            own = Box(box.left, top, box.right, min(top + height, box.bottom))
            band = own.grown(SEAM).clipped(box)
            windows.append(Window(Box(*(CELL * edge for edge in band)), wanted.clipped(own).mask_in(band)))
    return windows


@inner_kernel
def _cost(box: Array) -> int:
    return int((box[2] - box[0] + 2) * (box[3] - box[1] + 2) + OVERHEAD)


@inner_kernel
def _take_in(box: Array, x: int, y: int) -> None:
    box[0], box[1], box[2], box[3] = min(box[0], x), min(box[1], y), max(box[2], x + 1), max(box[3], y + 1)


@kernel
def _parted(
    cells: Array,
) -> Array:
    """Boxes round the (x, y) cells. Two are merged whenever one box costs no more than both."""
    boxes, count = np.empty((len(cells), 4), np.int64), 0
    joined = np.empty(4, np.int64)
    for cell in range(len(cells)):
        boxes[count, 0], boxes[count, 1] = cells[cell, 0], cells[cell, 1]
        boxes[count, 2], boxes[count, 3] = cells[cell, 0] + 1, cells[cell, 1] + 1
        other = count - 1
        while other >= 0:
            for k in range(4):
                joined[k] = boxes[count, k]
            _take_in(joined, boxes[other, 0], boxes[other, 1])
            _take_in(joined, boxes[other, 2] - 1, boxes[other, 3] - 1)
            if _cost(joined) <= _cost(boxes[count]) + _cost(boxes[other]):
                count -= 1
                for k in range(4):
                    boxes[other, k], boxes[count, k] = boxes[count, k], joined[k]
                other = count
            other -= 1
        count += 1
    return boxes[:count]
