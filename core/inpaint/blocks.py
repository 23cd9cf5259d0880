"""Cuts damage of any shape into blocks small enough for one local model each."""

from collections.abc import Iterator

import cv2
import numpy as np

from reelmend.core.arrays import Mask
from reelmend.core.geometry import Box, Region, split

_SHORTEST_PIECE = 16
_FEWEST_KNOWN = 48


def tiles(box: Box, side: int) -> Iterator[Box]:
    """The fewest squares of that side that cover a box, centred on it."""
    left, top = box.left - -box.width % side // 2, box.top - -box.height % side // 2
    for y in range(top, box.bottom, side):
        for x in range(left, box.right, side):
            yield Box(x, y, x + side, y + side)


def surrounded_pieces(missing: Mask, border: int) -> Iterator[tuple[Region, Box]]:
    """Each piece of damage with the block of pixels around it, Joyeux's 𝒬 and 𝒫.

    A blotch is one piece, and a line or a hair is many. Thick damage gets a border wider than asked.
    """
    limits = Box.of(missing)
    if missing.all():
        return
    depth = cv2.distanceTransform(np.ascontiguousarray(missing).view(np.uint8), cv2.DIST_C, 3)
    for part in split(missing):
        deepest = int(depth[part.box.slices][part.mask].max())
        for tile in tiles(part.box, max(_SHORTEST_PIECE, 5 * deepest)):
            x, y, width, height = cv2.boundingRect(part.mask_in(tile).view(np.uint8))
            if width:
                piece = part.clipped(Box(x, y, x + width, y + height).moved(tile.left, tile.top))
                block = piece.box.grown(max(border, deepest)).clipped(limits)
                while block != limits and np.count_nonzero(~missing[block.slices]) < _FEWEST_KNOWN:
                    block = block.grown(2).clipped(limits)
                yield piece, block
