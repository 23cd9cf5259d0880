"""Runs the network over windows of a stack, and keeps what it proposes on and beside the pixels that it suspects."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from reelmend.core.base import networks
from reelmend.core.base.arrays import Array, Mask, inner_kernel, kernel
from reelmend.core.base.progress import Progress
from reelmend.core.steps.dirt.auto.finding.outputs import (
    CORRECTION,
    CORRECTION_UNIT,
    DOUBT,
    DOUBT_UNIT,
    ODDS,
    OUTPUTS,
    SHARES,
)
from reelmend.core.steps.dirt.auto.finding.planes import planes_of
from reelmend.core.steps.dirt.auto.finding.stack import LAYERS, OWN, SEEN, Stack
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
        parts.append(_gathered(blocks, window.wanted, stack.layers, window.box.left, window.box.top))
    return Proposals(*(np.concatenate(each) for each in zip(*parts, strict=True)))


@inner_kernel
def _outvoted(change: float, layers: Array, y: int, x: int, c: int) -> float:
    """Keeps a repair near the middle two neighbours where those agree, or a trace of another's dirt would come in."""
    if min(layers[1, y, x, 3], layers[2, y, x, 3], layers[3, y, x, 3], layers[4, y, x, 3]) != SEEN:
        return change
    a, b, d, e = layers[1, y, x, c], layers[2, y, x, c], layers[3, y, x, c], layers[4, y, x, c]
    first, second = np.int32(max(min(a, b), min(d, e))), np.int32(min(max(a, b), max(d, e)))
    own = np.int32(layers[OWN, y, x, c])
    low, high = min(first, second) - own, max(first, second) - own
    if high - low > AGREED or abs(np.int32(max(a, b, d, e)) - np.int32(min(a, b, d, e))) < 2 * AGREED:
        return change
    return min(max(change, float(low - 1)), float(high + 1))


@kernel
def _gathered(blocks: Array, wanted: Mask, layers: Array, left: int, top: int) -> tuple[Array, Array]:
    """`blocks` holds the outputs of 2×2 pixels at each position."""
    height, width = min(2 * blocks.shape[0], layers.shape[1] - top), min(2 * blocks.shape[1], layers.shape[2] - left)
    kept, most = np.zeros((height, width), np.bool_), 0
    for y in range(height):
        for x in range(width):
            if blocks[y >> 1, x >> 1, (2 * (y & 1) + (x & 1)) * OUTPUTS + ODDS] > SUSPECT:
                for row in range(max(y - RIM, 0), min(y + RIM + 1, height)):
                    for column in range(max(x - RIM, 0), min(x + RIM + 1, width)):
                        if not kept[row, column] and wanted[row // CELL, column // CELL]:
                            kept[row, column], most = True, most + 1
    places, rows, count = np.empty((most, 2), np.int32), np.zeros((most, COLUMNS), np.float32), 0
    for y in range(height):
        for x in range(width):
            if kept[y, x]:
                said, row = blocks[y >> 1, x >> 1, (2 * (y & 1) + (x & 1)) * OUTPUTS :], rows[count]
                total = np.float32(0)
                for layer in range(LAYERS):
                    if layers[layer, top + y, left + x, 3] == SEEN:
                        lead = said[_FIRST_SHARE + layer] - said[_FIRST_SHARE + OWN]
                        row[SHARE + layer] = np.exp(min(lead, np.float32(60)))
                        total += row[SHARE + layer]
                for layer in range(LAYERS):
                    row[SHARE + layer] /= total
                    for c in range(3):
                        offered = np.int32(layers[layer, top + y, left + x, c]) - np.int32(
                            layers[OWN, top + y, left + x, c]
                        )
                        row[CHANGE + c] += row[SHARE + layer] * offered
                for c in range(3):
                    alone = 0.0 if c == 1 else said[_FIRST_CORRECTION + 1 + c // 2]
                    row[CHANGE + c] += CORRECTION_UNIT * (said[_FIRST_CORRECTION] + alone)
                    if row[SHARE + OWN] < REPLACED:
                        row[CHANGE + c] = _outvoted(row[CHANGE + c], layers, top + y, left + x, c)
                row[PIXEL_ODDS], row[ERROR] = said[ODDS], DOUBT_UNIT * np.exp(min(said[DOUBT], np.float32(4)))
                places[count, 0], places[count, 1], count = left + x, top + y, count + 1
    return places, rows
