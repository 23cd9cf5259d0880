"""Runs the network over windows of a stack, and keeps what it proposes on and beside the pixels that it suspects."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reelmend.core.base import networks
from reelmend.core.base.arrays import Array, Mask, kernel
from reelmend.core.base.lanes import Lanes, Memory, joined, least, middle_two, most, total, traced, where
from reelmend.core.base.parallel import in_parts
from reelmend.core.base.progress import Progress
from reelmend.core.steps.dirt.auto.aligning.stack import LAYERS, OWN, SUPPLE, Stack, is_seen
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


def proposals_in(stack: Stack, windows: Sequence[Window], progress: Progress) -> Proposals:
    pixels = stack.pixels

    def proposed(window: Window) -> tuple[Array, Array]:
        progress.check()
        [blocks] = networks.run("dirt-network", planes_of(stack, window.box)[None])
        return _gathered(blocks, window.wanted, pixels, window.box.left, window.box.top, _POWERS)

    parts = [(np.empty((0, 2), np.int32), np.empty((0, COLUMNS), np.float32)), *in_parts(proposed, windows)]
    return Proposals(*(np.concatenate(each) for each in zip(*parts, strict=True)))


@kernel
def _gathered(blocks: Array, wanted: Mask, pixels: Array, left: int, top: int, powers: Array) -> tuple[Array, Array]:
    """`blocks` holds the outputs of 2×2 pixels at each position, and `pixels` each layer's four bytes as one number."""
    height, width = min(2 * blocks.shape[0], pixels.shape[1] - top), min(2 * blocks.shape[1], pixels.shape[2] - left)
    kept, room = np.zeros((height, width), np.bool_), 0
    for y in range(height):
        for x in range(width):
            output = np.uint64((2 * (y & 1) + (x & 1)) * OUTPUTS + ODDS)
            if blocks[np.uint64(y >> 1), np.uint64(x >> 1), output] > _SUSPECT:
                for row in range(np.uint64(max(y - RIM, 0)), np.uint64(min(y + RIM + 1, height))):
                    for column in range(np.uint64(max(x - RIM, 0)), np.uint64(min(x + RIM + 1, width))):
                        kept[row, column] = True
    for row in range(np.uint64(height)):
        for column in range(np.uint64(width)):
            if kept[row, column]:
                kept[row, column] = wanted[row // np.uint64(CELL), column // np.uint64(CELL)]
                room += kept[row, column]
    places, rows, count = np.empty((room, 2), np.int32), np.empty((room, COLUMNS), np.float32), 0
    for y in range(height):
        for x in range(width):
            if kept[np.uint64(y), np.uint64(x)]:
                said = (((y >> 1) * blocks.shape[1] + (x >> 1)) * 4 + 2 * (y & 1) + (x & 1)) * OUTPUTS
                _propose(rows, count * COLUMNS, blocks, said, pixels, (top + y) * pixels.shape[2] + left + x, powers)
                places[count, 0], places[count, 1], count = left + x, top + y, count + 1
    return places, rows


@traced()
def _propose(rows: Memory, to: Lanes, blocks: Memory, said: Lanes, pixels: Memory, at: Lanes, powers: Memory) -> None:
    layers = joined(pixels.load(at + layer * pixels.shape[1] * pixels.shape[2]) for layer in range(LAYERS))
    weights = joined(powers.load(blocks.load(said + output)) for output in range(OUTPUTS)[SHARES])
    weights = where(is_seen(layers), weights, 0)
    shares = weights * (1 / weights.folded())
    colours = layers.view(np.uint8).to(np.float32)
    levels = [colours[4 * layer : 4 * layer + 4] for layer in range(LAYERS)]
    corrections = blocks.load(said + CORRECTION.start, 4).to(np.float32) - ZERO
    change = total(each * shares[layer] for layer, each in enumerate(levels)) - levels[OWN]
    change += corrections[0] + corrections[1, 0, 2, 0] * [1, 0, 1, 0]
    voting = (shares[OWN] < REPLACED) & is_seen(layers[1:5].folded(least))
    odds, doubt = blocks.load(said + ODDS).to(np.float32), least(blocks.load(said + DOUBT), ZERO + 4 * UNIT)
    rows.store(to + CHANGE, where(voting, _outvoted(change, levels), change)[:3])
    rows.store(to + SHARE, shares)
    rows.store(to + PIXEL_ODDS, (odds - ZERO) / UNIT)
    rows.store(to + ERROR, DOUBT_UNIT * powers.load(doubt))


def _outvoted(change: Lanes, levels: list[Lanes]) -> Lanes:
    """Keeps a repair near the middle two neighbours where those agree, or a trace of another's dirt would come in."""
    own, a, b, c, d = levels[:5]
    first, second = middle_two(a, b, c, d)
    odd_one = (abs(first - second) <= AGREED) & (most(a, b, c, d) - least(a, b, c, d) >= 2 * AGREED)
    still = most(abs(levels[SUPPLE] - a), abs(levels[SUPPLE + 1] - b)) <= AGREED
    return where(odd_one & still, change.clip(least(first, second) - own - 1, most(first, second) - own + 1), change)
