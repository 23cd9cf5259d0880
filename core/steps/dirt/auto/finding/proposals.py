"""Runs the network over windows of a stack, and keeps what it proposes on and beside the pixels that it suspects."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from reelmend.core.base import networks
from reelmend.core.base.arrays import Array, Mask, Single, Whole, inner_kernel, kernel
from reelmend.core.base.progress import Progress
from reelmend.core.steps.dirt.auto.aligning.stack import LAYERS, OWN, SUPPLE, Stack
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN
from reelmend.core.steps.dirt.auto.finding.outputs import (
    CORRECTION,
    DOUBT,
    DOUBT_UNIT,
    ODDS,
    OUTPUTS,
    SHARES,
    UNIT,
    ZERO,
)
from reelmend.core.steps.dirt.auto.finding.planes import planes_of
from reelmend.core.steps.dirt.auto.finding.windows import CELL, Window

SUSPECT = -1.4
"""The log odds from which a pixel belongs to a spot: one chance in five."""
RIM = 1
"""Pixels kept around those, for the soft edge of a mark."""
REPLACED = 0.15
"""A repair that keeps less than this share of a pixel replaces it."""
AGREED = 8
"""In levels: neighbours this close agree, and one that is twice as far from them has dirt of its own."""

CHANGE, SHARE, PIXEL_ODDS, ERROR, COLUMNS = 0, 3, 3 + LAYERS, 4 + LAYERS, 5 + LAYERS
"""A proposal's columns: the change to red, green and blue, each layer's share, the log odds, and the likely error."""
_FIRST_SHARE, _FIRST_CORRECTION = SHARES.start, CORRECTION.start
_SUSPECT = round(ZERO + UNIT * SUSPECT)
_POWERS = np.exp((np.arange(256) - ZERO) / UNIT).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Proposals:
    places: Array
    """int32 (pixels, 2): x and y in the stack."""
    rows: Array
    """float32 (pixels, COLUMNS)."""

    def index(self, shape: tuple[int, ...]) -> Array:
        """Each pixel's row, or -1."""
        index = np.full(shape[:2], -1, np.int32)
        index[self.places[:, 1], self.places[:, 0]] = np.arange(len(self.places), dtype=np.int32)
        return index


def proposals_in(stack: Stack, windows: Iterable[Window], progress: Progress) -> Proposals:
    parts = [(np.empty((0, 2), np.int32), np.empty((0, COLUMNS), np.float32))]
    for window in windows:
        progress.check()
        [blocks] = networks.run("dirt-network", planes_of(stack, window.box)[None])
        parts.append(_gathered(blocks, window.wanted, stack.pixels, window.box.left, window.box.top, _POWERS))
    return Proposals(*(np.concatenate(each) for each in zip(*parts, strict=True)))


@inner_kernel
def _outvoted(change: Single, pixels: Array, y: Whole, x: Whole, shift: int) -> Single:
    """Keeps a repair near the middle two neighbours where those agree, or a trace of another's dirt would come in."""
    if (pixels[1, y, x] & pixels[2, y, x] & pixels[3, y, x] & pixels[4, y, x]) >> 24 != SEEN:
        return change
    own, a, b = _level(pixels[OWN, y, x], shift), _level(pixels[1, y, x], shift), _level(pixels[2, y, x], shift)
    c, d = _level(pixels[3, y, x], shift), _level(pixels[4, y, x], shift)
    first, second = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    if abs(first - second) > AGREED or max(a, b, c, d) - min(a, b, c, d) < 2 * AGREED:
        return change
    if max(abs(_level(pixels[SUPPLE, y, x], shift) - a), abs(_level(pixels[SUPPLE + 1, y, x], shift) - b)) > AGREED:
        return change  # something here moves on its own
    return min(max(change, np.float32(min(first, second) - own - 1)), np.float32(max(first, second) - own + 1))


@inner_kernel
def _level(pixel: Whole, shift: int) -> Whole:
    return np.int64(pixel) >> shift & 255


@kernel
def _gathered(blocks: Array, wanted: Mask, pixels: Array, left: int, top: int, powers: Array) -> tuple[Array, Array]:
    """`blocks` holds the outputs of 2×2 pixels at each position, and `pixels` each layer's four bytes as one number."""
    height, width = min(2 * blocks.shape[0], pixels.shape[1] - top), min(2 * blocks.shape[1], pixels.shape[2] - left)
    kept, most = np.zeros((height, width), np.bool_), 0
    for y in range(height):
        for x in range(width):
            if (
                blocks[np.uint64(y >> 1), np.uint64(x >> 1), np.uint64((2 * (y & 1) + (x & 1)) * OUTPUTS + ODDS)]
                > _SUSPECT
            ):
                for row in range(max(y - RIM, 0), min(y + RIM + 1, height)):
                    for column in range(max(x - RIM, 0), min(x + RIM + 1, width)):
                        if not kept[row, column] and wanted[row // CELL, column // CELL]:
                            kept[row, column], most = True, most + 1
    places, rows, count = np.empty((most, 2), np.int32), np.empty((most, COLUMNS), np.float32), np.uint64(0)
    for y in range(height):
        for x in range(width):
            if kept[np.uint64(y), np.uint64(x)]:
                _propose(rows, count, blocks, y, x, pixels, np.uint64(top + y), np.uint64(left + x), powers)
                places[count, 0], places[count, 1], count = left + x, top + y, count + np.uint64(1)
    return places, rows


@inner_kernel
def _propose(
    rows: Array, row: Whole, blocks: Array, y: int, x: int, pixels: Array, down: Whole, across: Whole, powers: Array
) -> None:
    v, u, first, total = np.uint64(y >> 1), np.uint64(x >> 1), (2 * (y & 1) + (x & 1)) * OUTPUTS, np.float32(0)
    for layer in range(LAYERS):
        seen = pixels[layer, down, across] >> 24 == SEEN
        rows[row, SHARE + layer] = powers[blocks[v, u, first + _FIRST_SHARE + layer]] if seen else np.float32(0)
        total += rows[row, SHARE + layer]
    for layer in range(LAYERS):
        rows[row, SHARE + layer] /= total
    for c in range(3):
        alone = 0 if c == 1 else np.int64(blocks[v, u, first + _FIRST_CORRECTION + 1 + c // 2]) - ZERO
        correction = np.int64(blocks[v, u, first + _FIRST_CORRECTION]) - ZERO + alone
        change = np.float32(correction - _level(pixels[OWN, down, across], 8 * c))
        for layer in range(LAYERS):
            change += rows[row, SHARE + layer] * np.float32(_level(pixels[layer, down, across], 8 * c))
        rows[row, CHANGE + c] = (
            _outvoted(change, pixels, down, across, 8 * c) if rows[row, SHARE + OWN] < REPLACED else change
        )
    rows[row, PIXEL_ODDS] = (np.int64(blocks[v, u, first + ODDS]) - ZERO) / UNIT
    rows[row, ERROR] = DOUBT_UNIT * powers[min(blocks[v, u, first + DOUBT], ZERO + 4 * UNIT)]
