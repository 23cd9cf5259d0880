"""The spatial priors of Kokaram 2004, section IV-F: who a pixel's neighbours are, and the Ising field."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane, kernel

OFFSETS = np.array([(0, 1), (1, 0), (1, 1), (1, -1), (0, -1), (-1, 0), (-1, -1), (-1, 1)])
"""The eight neighbours as (down, across). The last four mirror the first four."""
CLOSENESS = 1 / np.hypot(*OFFSETS.T)
OCCLUSION_PENALTY = 2.76**2 / 2
"""What a difference of 2.76 standard deviations costs, which noise reaches under once in a hundred."""
EDGE_GRADIENT = 5.0
"""Levels a pixel. Grain crosses zero everywhere, but less steeply than this."""


def pairs(k: int) -> tuple[tuple[slice, slice], tuple[slice, slice]]:
    """Slices for every pixel that has a neighbour at `OFFSETS[k]`, and for those neighbours."""
    spans = {0: slice(None), 1: slice(0, -1), -1: slice(1, None)}
    down, across = OFFSETS[k]
    return (spans[down], spans[across]), (spans[-down], spans[-across])


def links_within(mask: Mask) -> Array:
    """A byte for each pixel, whose bit k ties it to its neighbour at `OFFSETS[k]`: set where both are in the mask."""
    ones, bits = np.ascontiguousarray(mask).view(np.uint8), np.zeros((3, 3), np.float32)
    bits[tuple(OFFSETS.T + 1)] = 2 ** np.arange(8)
    return np.asarray(cv2.filter2D(ones, -1, bits, borderType=cv2.BORDER_CONSTANT) * ones)


def all_links(shape: tuple[int, ...]) -> Array:
    return links_within(np.ones(shape, bool))


def edge_links(frame: Plane, gradient: float = EDGE_GRADIENT) -> Array:
    """The links that the edge field u leaves.

    An edge is a zero crossing of the difference of Gaussians where the smoothed picture is steeper than `gradient`.
    It cuts the steepest of the three links in line there: round a small blotch the crossings lie outside the outline,
    and a strong prior would fill the blotch out to them.
    """
    narrow, wide = (cv2.GaussianBlur(frame, (11, 11), variance**0.5) for variance in (1.0, 1.6))
    links = all_links(frame.shape)
    _cut_edges(links, np.array(frame, np.float32, order="C"), narrow, narrow > wide, float(gradient))
    return links


@kernel
def _cut_edges(links: Array, frame: Plane, smooth: Plane, above: Mask, gradient: float) -> None:
    height, width = links.shape
    for k in range(4):
        down, across, steep = OFFSETS[k, 0], OFFSETS[k, 1], gradient / CLOSENESS[k]
        for y in range(height - down):
            for x in range(max(-across, 0), width - max(across, 0)):
                rise = smooth[y + down, x + across] - smooth[y, x]
                if abs(rise) <= steep or above[y, x] == above[y + down, x + across]:
                    continue
                steepest, row, column = -np.inf, y, x
                for shift in (0, -1, 1):
                    v, u = y + shift * down, x + shift * across
                    if 0 <= v < height - down and 0 <= u < width and 0 <= u + across < width:
                        step = (frame[v + down, u + across] - frame[v, u]) * rise
                        if step > steepest:
                            steepest, row, column = step, v, u
                links[row, column] &= 255 - (1 << k)
                links[row + down, column + across] &= 255 - (16 << k)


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
    changed, bits = 0, field.view(np.uint8)
    left, astir = np.zeros(width + 2, np.uint8), np.empty(width, np.uint8)
    columns, right = left[1:], left[2:]
    for parity in range(2):
        for y in range(height):
            # Most pixels are clear, with clear neighbours and nothing to gain, and stay so.
            above, row, below, costs = bits[max(y - 1, 0)], bits[y], bits[min(y + 1, height - 1)], cost[y]
            for x in range(width):
                columns[x] = above[x] | row[x] | below[x] | np.uint8(costs[x] < 0)
            for x in range(width):
                astir[x] = left[x] | columns[x] | right[x]
            for half in range((width + 1 - ((y + parity) & 1)) // 2):
                x = 2 * half + ((y + parity) & 1)
                if not astir[x]:
                    continue
                against, tied = 0.0, links[y, x]
                if tied == 255:
                    sides = np.int64(above[x]) + row[x - 1] + row[x + 1] + below[x]
                    corners = np.int64(above[x - 1]) + above[x + 1] + below[x - 1] + below[x + 1]
                    against = 4 - 2 * sides + CLOSENESS[2] * (4 - 2 * corners)
                elif tied:
                    for k in range(8):
                        if tied >> k & 1:
                            against += -CLOSENESS[k] if field[y + OFFSETS[k, 0], x + OFFSETS[k, 1]] else CLOSENESS[k]
                wanted = cost[y, x] + strength * against < 0
                changed += wanted != field[y, x]
                field[y, x] = wanted
    return changed
