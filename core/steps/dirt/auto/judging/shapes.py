"""Each spot as a few points, by which it is looked for in the neighbours."""

from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array, Single, inner_kernel, kernel
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, Stack
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE
from reelmend.core.steps.dirt.auto.finding.spots import Spots
from reelmend.core.steps.dirt.auto.judging.ghosts import Ghosts

POINTS, RING = 20, 12
"""How many pixels of a spot, and how many around it, are compared with a twin."""
BODY = 0.4
"""Every second of those in the spot has this share of its greatest contrast, since most of a thin one is rim."""
_RING = np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(RING) * 2 * np.pi / RING])


@dataclass(frozen=True, eq=False)
class Shapes:
    """Points on and around some spots, in each one's strongest colour. The first is its strongest pixel.

    A twin may lie an odd number of pixels away, and is read at half the size, so each point is kept four times: as
    the mean of two by two pixels that start on it, to its right, below it, and both.
    """

    numbers: Array
    points: Array
    """int32 (spots, 2, points): x and y at half the size."""
    values: Array
    """float32 (spots, 4, 2, points): the level as scanned, and how far it stands out from the mended one."""
    about: Array
    """int64 (spots, 3): the colour's shift in a pixel, the number of points, and the spot's side."""

    def only(self, some: Array) -> "Shapes":
        return Shapes(self.numbers[some], self.points[some], self.values[some], self.about[some])


def shapes_of(spots: Spots, stack: Stack, ghosts: Ghosts, numbers: Array) -> Shapes:
    count, most = len(numbers), POINTS + RING
    points, values = np.zeros((count, 2, most), np.int32), np.zeros((count, 4, 2, most), np.float32)
    shapes, found = Shapes(numbers, points, values, np.empty((count, 3), np.int64)), spots.proposals
    layers = stack.layers[OWN], ghosts.mended
    _trace(numbers, points, values, shapes.about, spots.starts, spots.edges, found.places, found.rows, *layers)
    return shapes


@inner_kernel
def _mean_of_four(layer: Array, x: int, y: int, colour: int) -> Single:
    left, top = np.uint64(min(max(x, 0), layer.shape[1] - 2)), np.uint64(min(max(y, 0), layer.shape[0] - 2))
    right, bottom = left + np.uint64(1), top + np.uint64(1)
    upper, lower = layer[top, left, colour] + layer[top, right, colour], layer[bottom, left, colour]
    return np.float32(np.int32(upper + lower + layer[bottom, right, colour])) * np.float32(0.25)


@kernel
def _trace(
    numbers: Array,
    points: Array,
    values: Array,
    about: Array,
    starts: Array,
    edges: Array,
    places: Array,
    rows: Array,
    own: Array,
    mended: Array,
) -> None:
    for spot in range(len(numbers)):
        number, peak, colour, strongest = numbers[spot], 0.0, 0, 0
        first, size = starts[number], starts[number + 1] - starts[number]
        for p in range(size):
            for c in range(3):
                x, y = places[first + p, 0] & -2, places[first + p, 1] & -2
                if abs(rows[first + p, CHANGE + c]) > peak:
                    contrast = abs(_mean_of_four(own, x, y, c) - _mean_of_four(mended, x, y, c))
                    if contrast > peak:
                        peak, colour, strongest = contrast, c, p
        body = 0
        for p in range(size):
            body += abs(rows[first + p, CHANGE + colour]) > BODY * peak
        inside, turn = min(POINTS, size // 2 + 1), 0
        about[spot, 0], about[spot, 1], about[spot, 2] = 8 * colour, inside + RING, int(np.sqrt(body))
        for k in range(inside + RING):
            # A prime stride visits the spot in no order, so that a poor twin is given up early.
            p, turn = first + (strongest + turn * 7919) % size, turn + 1
            while k & 1 and k < inside and body and abs(rows[p, CHANGE + colour]) <= BODY * peak and turn < 20 * size:
                p, turn = first + (strongest + turn * 7919) % size, turn + 1
            for axis in range(2):
                place = places[p, axis]
                if k >= inside:
                    low, high = edges[number, axis], edges[number, axis + 2]
                    place = int((low + high) / 2 - 1 + ((high - low) / 2 + 1) * _RING[k - inside, axis])
                points[spot, axis, k] = max(place, 0) >> 1
            for phase in range(4):
                x, y = 2 * points[spot, 0, k] + (phase & 1), 2 * points[spot, 1, k] + (phase >> 1)
                level = _mean_of_four(own, x, y, colour)
                values[spot, phase, 0, k] = level
                values[spot, phase, 1, k] = level - _mean_of_four(mended, x, y, colour)
