"""Gathers the network's proposals into spots: the objects that are judged, shown and overruled."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box, Region, bounds_of, regions_of
from reelmend.core.steps.dirt.auto.finding.proposals import PIXEL_ODDS, Proposals

CORE, SKIRT = 1.0, 2
"""Pixels with these log odds are the core of a spot, and those within this many pixels of it are its skirt."""
OFFSHOOT = 30
"""In pixels. A doubtful part of this size beyond the skirt is a spot of its own, so that it is not erased unjudged."""


@dataclass(frozen=True, eq=False)
class Spots:
    proposals: Proposals
    """Those of each spot lie together, in reading order."""
    starts: Array
    """Each spot's first row among them, and then their number."""
    edges: Array
    labels: Array

    def __len__(self) -> int:
        return len(self.edges)

    def sums(self, values: Array) -> Array:
        """Of a value for each proposal, over each spot."""
        return np.add.reduceat(values, self.starts[:-1], dtype=np.float32)

    def peaks(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.starts[:-1])

    def regions(self, box: Box, level: int) -> list[Region]:
        """In the scan's pixels, if the stack covers that box at that level."""
        return regions_of(self.labels, self.edges, box, 1 << level)


def spots_of(proposals: Proposals, shape: tuple[int, ...]) -> Spots:
    columns, rows = proposals.places.T
    suspect, core = np.zeros((2, *shape), np.uint8)
    suspect[rows, columns], core[rows, columns] = 1, proposals.rows[:, PIXEL_ODDS] > CORE
    doubtful = cv2.subtract(suspect, cv2.dilate(core, np.ones((2 * SKIRT + 1,) * 2, np.uint8)))
    parts = cv2.connectedComponents(doubtful)[1][rows, columns]
    apart = (parts > 0) & (np.bincount(parts)[parts] >= OFFSHOOT)
    suspect[rows[apart], columns[apart]] = 0
    count, labels = cv2.connectedComponents(suspect)
    offshoots, renumbered = np.unique(parts[apart], return_inverse=True)
    labels[rows[apart], columns[apart]] = count + renumbered
    numbers, edges = labels[rows, columns], bounds_of(labels, count - 1 + len(offshoots))
    # Windows may overlap, and then the first to speak of a pixel stands.
    _, order = np.unique((numbers.astype(np.int64) * shape[0] + rows) * shape[1] + columns, return_index=True)
    starts = np.searchsorted(numbers[order], np.arange(1, len(edges) + 2))
    return Spots(Proposals(proposals.places[order], proposals.rows.take(order, axis=0)), starts, edges, labels)
