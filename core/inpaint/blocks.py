"""Cuts damage of any shape into blocks small enough for one local model each, and fills it from those models."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Colour, Mask, kernel
from reelmend.core.base.geometry import labelled

_SHORTEST_PIECE = 16
"""Pixels. Long damage is filled in pieces no shorter, since the models hold only locally."""
_FEWEST_KNOWN = 48
"""Pixels that a block grows to include: three for each term of a bicubic surface."""
_WIDEST_BORDER = 16
"""Pixels that it may grow by. Picture any further off says little about the hole."""
_BATCH_PIXELS = 32768
"""Filled in one call: enough to spare Python's overhead, and few enough to cancel between."""


@dataclass(frozen=True)
class BlockInpainter:
    """An inpainter whose work follows the damage and not the size of the crop, so it can be given a whole picture."""

    model: Callable[[Array, Mask, Any], Array]
    """From blocks (count, channels, height, width), their known pixels and the settings to the blocks as modelled."""
    border: Callable[[Any], int]

    def __call__(self, image: Colour, missing: Mask, _: np.random.Generator, settings: Any) -> Colour:
        return self.fill(image, missing, settings)

    def fill(self, image: Colour, missing: Mask, settings: Any, check: Callable[[], None] = lambda: None) -> Colour:
        """A copy with each piece taken from the model of its block. `check` is called often, and may cancel."""
        filled, missing = np.array(image, np.float32, order="C"), np.array(missing, order="C")
        if missing.all() or not missing.any():
            return filled
        labels, parts = labelled(missing)
        depth = cv2.distanceTransform(missing.view(np.uint8), cv2.DIST_C, 3)
        for pieces in _batches(np.array(_pieces(labels, parts, depth, self.border(settings)))):
            check()
            blocks, known = _gathered(filled, labels, pieces)
            _write(filled, labels, pieces, np.ascontiguousarray(self.model(blocks, known, settings)))
        return filled


def _batches(pieces: Array) -> Iterator[Array]:
    """Pieces whose blocks have one shape, so that they can be modelled together."""
    widths, heights = (pieces[:, 7:] - pieces[:, 5:7]).T
    shapes = heights << 32 | widths
    order = np.argsort(shapes, kind="stable")
    for alike in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1):
        count = max(1, _BATCH_PIXELS // int(widths[alike[0]] * heights[alike[0]]))
        for start in range(0, len(alike), count):
            yield pieces[alike[start : start + count]]


@kernel
def _pieces(labels: Array, parts: Array, depth: Array, border: int) -> list[tuple[int, ...]]:
    """For each piece of damage its part's label, its box and that of the block around it: Joyeux's 𝒬 and 𝒫.

    A blotch is one piece, and a line or a hair is many. Thick damage gets a border wider than asked.
    """
    height, width = labels.shape
    deepest = np.zeros(len(parts) + 1, np.int64)
    for y in range(height):
        for x in range(width):
            if labels[y, x]:
                deepest[labels[y, x]] = max(deepest[labels[y, x]], int(depth[y, x]))
    pieces = []
    for label in range(1, len(deepest)):
        part = parts[label - 1, 0], parts[label - 1, 1], parts[label - 1, 2], parts[label - 1, 3]
        left, top, right, bottom = part
        side, limits = max(_SHORTEST_PIECE, 5 * deepest[label]), _grown(part, _WIDEST_BORDER, (0, 0, width, height))
        for y in range(top - (top - bottom) % side // 2, bottom, side):
            for x in range(left - (left - right) % side // 2, right, side):
                piece = _bounds_within(labels, label, _grown((x, y, x + side, y + side), 0, part))
                if piece[0] < piece[2]:
                    block = _grown(piece, max(border, deepest[label]), limits)
                    while block != limits and _known_within(labels, block) < _FEWEST_KNOWN:
                        block = _grown(block, 2, limits)
                    pieces.append((label, *piece, *block))
    return pieces


@kernel
def _grown(box: tuple[int, ...], by: int, limits: tuple[int, ...]) -> tuple[int, ...]:
    left, top, right, bottom = limits
    return max(box[0] - by, left), max(box[1] - by, top), min(box[2] + by, right), min(box[3] + by, bottom)


@kernel
def _bounds_within(labels: Array, label: int, box: tuple[int, ...]) -> tuple[int, ...]:
    right, bottom, left, top = box
    for y in range(box[1], box[3]):
        for x in range(box[0], box[2]):
            if labels[y, x] == label:
                left, top, right, bottom = min(left, x), min(top, y), max(right, x + 1), y + 1
    return left, top, right, bottom


@kernel
def _known_within(labels: Array, box: tuple[int, ...]) -> int:
    count = 0
    for y in range(box[1], box[3]):
        for x in range(box[0], box[2]):
            count += labels[y, x] == 0
    return count


@kernel
def _gathered(image: Colour, labels: Array, pieces: Array) -> tuple[Array, Mask]:
    """The blocks, with zero for what is missing, and their known pixels."""
    width, height = pieces[0, 7] - pieces[0, 5], pieces[0, 8] - pieces[0, 6]
    blocks = np.zeros((len(pieces), image.shape[2], height, width))
    known = np.zeros((len(pieces), height, width), np.bool_)
    for number in range(np.uint64(len(pieces))):
        left, top = np.uint64(pieces[number, 5]), np.uint64(pieces[number, 6])
        for y in range(np.uint64(height)):
            for x in range(np.uint64(width)):
                if labels[top + y, left + x] == 0:
                    known[number, y, x] = True
                    for channel in range(np.uint64(image.shape[2])):
                        blocks[number, channel, y, x] = image[top + y, left + x, channel]
    return blocks, known


@kernel
def _write(image: Colour, labels: Array, pieces: Array, models: Array) -> None:
    """Each piece from its model, kept within the levels found in its block."""
    for number in range(len(pieces)):
        piece = pieces[number]
        for channel in range(image.shape[2]):
            low, high = np.float32(np.inf), np.float32(-np.inf)
            for row in range(np.uint64(piece[6]), np.uint64(piece[8])):
                for column in range(np.uint64(piece[5]), np.uint64(piece[7])):
                    level, known = image[row, column, np.uint64(channel)], labels[row, column] == 0
                    low, high = level if known & (level < low) else low, level if known & (level > high) else high
            for y in range(piece[2], piece[4]):
                for x in range(piece[1], piece[3]):
                    if labels[y, x] == piece[0]:
                        image[y, x, channel] = min(max(models[number, channel, y - piece[6], x - piece[5]], low), high)
