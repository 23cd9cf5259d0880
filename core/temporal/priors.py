"""The spatial priors of Kokaram 2004, section IV-F: who a pixel's neighbours are, and the Ising field."""

import cv2
import numpy as np

from reelmend.core.arrays import Array, Mask, Plane, kernel

OFFSETS = np.array([(0, 1), (1, 0), (1, 1), (1, -1), (0, -1), (-1, 0), (-1, -1), (-1, 1)])
"""The eight neighbours as (down, across). The last four mirror the first four."""
CLOSENESS = 1 / np.hypot(*OFFSETS.T)
OCCLUSION_PENALTY = 2.76**2 / 2
EDGE_GRADIENT = 5.0


def pairs(k: int) -> tuple[tuple[slice, slice], tuple[slice, slice]]:
    """Slices for every pixel that has a neighbour at `OFFSETS[k]`, and for those neighbours."""
    spans = {0: slice(None), 1: slice(0, -1), -1: slice(1, None)}
    down, across = OFFSETS[k]
    return (spans[down], spans[across]), (spans[-down], spans[-across])


def links_within(mask: Mask) -> Array:
    """A byte for each pixel, whose bit k ties it to its neighbour at `OFFSETS[k]`: set where both are in the mask."""
    links = np.zeros(mask.shape, np.uint8)
    for k in range(8):
        here, there = pairs(k)
        links[here] |= (mask[here] & mask[there]).view(np.uint8) << k
    return links


def all_links(shape: tuple[int, ...]) -> Array:
    return links_within(np.ones(shape, bool))


def edge_links(frame: Plane) -> Array:
    """The links that the edge field u leaves: none spans a steep zero crossing of the difference of Gaussians."""
    narrow, wide = (cv2.GaussianBlur(frame, (11, 11), variance**0.5) for variance in (1.0, 1.6))
    above, links = narrow > wide, all_links(frame.shape)
    for k in range(4):
        here, there = pairs(k)
        steep = abs(narrow[here] - narrow[there]) > np.float32(EDGE_GRADIENT / CLOSENESS[k])
        edge = (steep & (above[here] != above[there])).view(np.uint8)
        links[here] ^= edge << k
        links[there] ^= edge << (k + 4)
    return links


def roughness(field: Array, links: Array) -> float:
    """Σ (f − f′)² / |v| over linked pairs: the exponent of eq. 11, or of eq. 12 for a mask, without its Λ."""
    values, total = field.astype(np.float32), 0.0
    for k in range(4):
        here, there = pairs(k)
        if values[here].size:
            total += CLOSENESS[k] * cv2.norm(values[here], values[there], cv2.NORM_L2SQR, links[here] & (1 << k))
    return total


@kernel
def ising_sweep(field: Mask, cost: Plane, links: Array, strength: float) -> int:
    """One checkerboard pass of ICM over a mask whose set pixels each add `cost`. Returns how many changed."""
    height, width = field.shape
    changed = 0
    for parity in range(2):
        for y in range(height):
            for x in range((y + parity) & 1, width, 2):
                against, tied = 0.0, links[y, x]
                if tied == 255:
                    sides = np.int64(field[y - 1, x]) + field[y, x - 1] + field[y, x + 1] + field[y + 1, x]
                    corners = np.int64(field[y - 1, x - 1]) + field[y - 1, x + 1] + field[y + 1, x - 1]
                    against = 4 - 2 * sides + CLOSENESS[2] * (4 - 2 * (corners + field[y + 1, x + 1]))
                elif tied:
                    for k in range(8):
                        if tied >> k & 1:
                            against += -CLOSENESS[k] if field[y + OFFSETS[k, 0], x + OFFSETS[k, 1]] else CLOSENESS[k]
                wanted = cost[y, x] + strength * against < 0
                changed += wanted != field[y, x]
                field[y, x] = wanted
    return changed
