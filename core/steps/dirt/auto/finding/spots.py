"""Gathers the network's proposals into spots: the objects that are judged, shown and overruled."""

import functools
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, kernel
from reelmend.core.base.geometry import Box, Region, regions_of
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE, PIXEL_ODDS, Proposals

CORE, SKIRT = 2.0, 1
"""Pixels with these log odds are the core of a spot, and those within this many pixels of it are its skirt."""
OFFSHOOT = 12
"""In pixels. A doubtful part of this size beyond the skirt is a spot of its own, so that it is not erased unjudged."""
HARMLESS = 14
"""In levels. A part that changes less stays with its spot, being most likely its soft rim."""


@dataclass(frozen=True, eq=False)
class Spots:
    proposals: Proposals
    """Those of each spot lie together."""
    starts: Array
    """Each spot's first row among them, and then their number."""
    edges: Array
    labels: Array
    at: Array
    """Each proposal's place among the labels, counted in reading order."""

    def __len__(self) -> int:
        return len(self.edges)

    @functools.cached_property
    def sizes(self) -> Array:
        return np.diff(self.starts)

    def sums(self, values: Array) -> Array:
        """Of a value for each proposal, over each spot."""
        return np.add.reduceat(values, self.starts[:-1], dtype=np.float32)

    def regions(self, box: Box, level: int) -> list[Region]:
        """In the scan's pixels, if the stack covers that box at that level."""
        return regions_of(self.labels, self.edges, box, 1 << level)


def spots_of(proposals: Proposals, shape: tuple[int, ...]) -> Spots:
    at = proposals.places[:, 1] * np.int64(shape[1]) + proposals.places[:, 0]
    core, labels = np.zeros(shape, np.uint8), np.zeros(shape, np.int32)
    core.put(at, proposals.rows[:, PIXEL_ODDS] > CORE)
    skirted = cv2.dilate(core, np.ones((2 * SKIRT + 1,) * 2, np.uint8))
    order, starts, edges = _parted(proposals.places, skirted, labels, proposals.rows)
    ordered = Proposals(proposals.places.take(order, axis=0), proposals.rows.take(order, axis=0))
    return Spots(ordered, starts, edges, labels, at.take(order))


@kernel
def _parted(places: Array, skirted: Array, labels: Array, rows: Array) -> tuple[Array, Array, Array]:
    """Floods from each proposal, first beyond the skirts and then everywhere. It visits no other pixel.

    Until a pixel has its spot's number, its label is the negative of its row, less 1.
    """
    for p in range(len(places) - 1, -1, -1):  # windows may overlap, and then the first to speak of a pixel stands
        labels[places[p, 1], places[p, 0]] = -1 - p
    order, starts = np.empty(len(places), np.int64), np.zeros(len(places) + 1, np.int64)
    edges, tried, count = np.empty((len(places), 4), np.int64), np.zeros(len(places), np.bool_), 0
    for everywhere in range(2):
        for p in range(len(places)):
            x, y = places[p, 0], places[p, 1]
            if labels[y, x] != -1 - p or (not everywhere and (tried[p] or skirted[y, x])):
                continue
            first = head = starts[count]
            order[first], labels[y, x], stop = p, count + 1, first + 1
            left, top, right, bottom, peak = x, y, x, y, np.float32(0)
            while head < stop:
                for c in range(3):
                    peak = max(peak, abs(rows[order[head], CHANGE + c]))
                x, y, head = places[order[head], 0], places[order[head], 1], head + 1
                left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
                for row in range(np.uint64(max(y - 1, 0)), np.uint64(min(y + 2, labels.shape[0]))):
                    for column in range(np.uint64(max(x - 1, 0)), np.uint64(min(x + 2, labels.shape[1]))):
                        if labels[row, column] < 0 and (everywhere or not skirted[row, column]):
                            order[stop], labels[row, column], stop = -1 - labels[row, column], count + 1, stop + 1
            if everywhere or (stop - first >= OFFSHOOT and peak >= HARMLESS):
                edges[count, 0], edges[count, 1], edges[count, 2], edges[count, 3] = left, top, right + 1, bottom + 1
                starts[count + 1], count = stop, count + 1
            else:
                for k in range(first, stop):
                    labels[places[order[k], 1], places[order[k], 0]], tried[order[k]] = -1 - order[k], True
    return order[: starts[count]], starts[: count + 1], edges[:count]
