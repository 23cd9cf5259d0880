"""The first look: which parts of a picture differ enough from its neighbours to be shown to the network."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, inner_kernel, kernel
from reelmend.core.base.geometry import Box, Region
from reelmend.core.base.lanes import Lanes, Memory, least, middle_two, most, traced, where
from reelmend.core.steps.dirt.auto.aligning.stack import SMOOTHED, Stack, is_seen

CELL = 8
"""In pixels. The network halves a picture four times, so its windows are an even number of cells across."""
SMALLEST = 6
"""The least side of a window, in cells. The network learned on none much smaller."""
FAINTEST = 7
"""In levels, after a blur: a cell in which nothing differs more than this is passed over."""
MISALIGNMENT = 0.3
"""This share of an edge that both nearest neighbours have is put down to errors of motion."""
ABOVE_GRAIN = 1.7
"""So is one that differs no more than this many times what the quieter cells do."""
MOST_GRAIN = 11
"""In levels: the limit to that, so that a film worn all over is not taken for a grainy one."""
OVERHEAD = 12
"""What starting the network on another window costs, in cells."""
THRIFT = 0.6
"""A window takes in a smaller one for this share of its cost. At any price it would grow over blank ground."""
MOST_CELLS = 7200
"""Larger windows are cut into bands, to bound the network's memory."""
SEAM = 4
"""The cells by which bands overlap on each side."""
_RUN = 16


@dataclass(frozen=True, eq=False)
class Window:
    box: Box
    wanted: Mask
    """For each of its cells, whether the answer is used. The others are there as surroundings."""


def excess_of(stack: Stack) -> Array:
    """uint8 (height, width): how far each pixel, in its worst colour, lies beyond all its neighbours but one."""
    sheets = np.empty((4, *stack.unrest.shape), np.uint8)
    _compare(stack.pixels, sheets)
    bright, dark = (cv2.GaussianBlur(each, (3, 3), 0) for each in sheets[:2])
    edges = (cv2.morphologyEx(each, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) for each in sheets[2:])
    return cv2.addWeighted(cv2.max(bright, dark), 1, cv2.min(*edges), -MISALIGNMENT, 0)


@traced()
def _beyond(pixels: Memory, sheets: Memory, at: Lanes) -> None:
    """Writes how much brighter and darker the picture is, and the green of the nearest two."""
    size = pixels.shape[1] * pixels.shape[2]
    own, first, second, c, d, spare = (pixels.load(layer * size + at, _RUN) for layer in range(SMOOTHED + 1))
    for layer in range(SMOOTHED + 1):
        pixels.prefetch(layer * size + at + 16 * _RUN)
    a = where(is_seen(first), first, where(is_seen(second), second, spare))
    b = where(is_seen(second), second, a)
    own, a, b, c, d = (each.view(np.uint8) for each in (own, a, b, where(is_seen(c), c, a), where(is_seen(d), d, b)))
    middle = middle_two(a, b, c, d)
    held = own.clip(least(*middle), most(*middle))
    for sheet, apart in enumerate((most(own, held) - held, held - least(own, held))):
        colours = ((apart.view(np.uint32) >> shift).view(np.uint8) for shift in (0, 8, 16))
        sheets.store(sheet * size + at, most(*colours).view(np.uint32).to(np.uint8))
    for sheet, each in (2, first), (3, second):
        sheets.store(sheet * size + at, (each >> 8).to(np.uint8))


@kernel
def _compare(pixels: Array, sheets: Array) -> None:
    size = sheets.shape[1] * sheets.shape[2]
    for at in range(0, size, _RUN):
        _beyond(pixels, sheets, min(at, size - _RUN))


def windows_over(excess: Array) -> list[Window]:
    peaks = cell_peaks(excess)
    quiet = cv2.dilate(peaks, np.ones((2, 2), np.uint8))[::2, ::2].ravel()
    floor = np.clip(ABOVE_GRAIN * np.partition(quiet, len(quiet) // 4)[len(quiet) // 4], FAINTEST, MOST_GRAIN)
    return windows_around(peaks > floor)


def cell_peaks(plane: Array) -> Array:
    rows, columns = (-(-side // CELL) for side in plane.shape)
    whole = cv2.copyMakeBorder(plane, 0, -len(plane) % CELL, 0, -plane.shape[1] % CELL, cv2.BORDER_CONSTANT)
    turned = cv2.transpose(whole.reshape(rows, CELL, -1).max(1))
    return np.asarray(cv2.transpose(turned.reshape(columns, CELL, rows).max(1)))


def windows_around(suspect: Mask) -> list[Window]:
    """Few boxes that hold every suspect cell, with at least a cell of surroundings on each side."""
    suspect = np.pad(suspect, [(0, side % 2) for side in suspect.shape])
    grid, cores = Box.of(suspect), [Box(*edges) for edges in _parted(suspect).tolist()]
    boxes = [_around(core, 1, grid) for core in cores]
    if sum(box.width * box.height for box in boxes) > 0.85 * suspect.size:
        cores = boxes = [grid]
    near, windows = cv2.dilate(suspect.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool), []
    for core, box in zip(cores, boxes, strict=True):
        bands = -(-box.width * box.height // MOST_CELLS)
        wanted, height = Region(box, near[box.slices] & ~suspect[box.slices]), -(-box.height // bands)
        # Outside its core a window sees too little to speak for a suspect cell, which is then in another's core.
        wanted.mask[core.within(box)] = near[core.slices]
        for top in range(box.top, box.bottom, height):
            own = Box(box.left, top, box.right, min(top + height, box.bottom))
            band = _around(own, SEAM, box) if bands > 1 else box
            mask = wanted.clipped(own).mask_in(band) if bands > 1 else wanted.mask
            windows.append(Window(Box(*(CELL * edge for edge in band)), mask))
    return windows


def _around(core: Box, margin: int, limits: Box) -> Box:
    """Of even sides, which `limits` must have too."""
    edges = []
    for axis in 0, 1:
        low, high = max(core[axis] - margin, limits[axis]), min(core[axis + 2] + margin, limits[axis + 2])
        side = min(max(high - low + (high - low) % 2, SMALLEST), limits[axis + 2] - limits[axis])
        start = min(max((low + high - side + 1) // 2, limits[axis]), limits[axis + 2] - side)
        edges.append((start, start + side))
    return Box(edges[0][0], edges[1][0], edges[0][1], edges[1][1])


@inner_kernel
def _cost(left: int, top: int, right: int, bottom: int) -> int:
    return max(right - left + 3, SMALLEST) * max(bottom - top + 3, SMALLEST) + OVERHEAD


@kernel
def _parted(suspect: Mask) -> Array:
    """Boxes round the cells. Two are merged whenever one window costs clearly less than both."""
    boxes, count = np.empty((suspect.size, 4), np.int64), 0
    for y in range(suspect.shape[0]):
        for x in range(suspect.shape[1]):
            left, top, right, bottom, other = x, y, x + 1, y + 1, count - 1
            while suspect[y, x] and other >= 0:
                a, b, c, d = boxes[other, 0], boxes[other, 1], boxes[other, 2], boxes[other, 3]
                joined = min(left, a), min(top, b), max(right, c), max(bottom, d)
                if joined == (a, b, c, d) and right - left + bottom - top == 2:
                    break
                first, second = _cost(left, top, right, bottom), _cost(a, b, c, d)
                if _cost(*joined) <= max(first, second) + THRIFT * min(first, second):
                    (left, top, right, bottom), count = joined, count - 1
                    for k in range(4):
                        boxes[other, k] = boxes[count, k]
                    other = count
                other -= 1
            if suspect[y, x] and other < 0:
                boxes[count, 0], boxes[count, 1], boxes[count, 2], boxes[count, 3] = left, top, right, bottom
                count += 1
    return boxes[:count]
