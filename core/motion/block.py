"""The multiresolution, gradient-based block estimator that Kokaram 2004 starts from."""

import math

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane, kernel
from reelmend.core.base.settings import Settings, setting
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField
from reelmend.core.motion.pyramid import pyramid, working_pair, working_width

SMALLEST_SIDE = 24
"""Pixels on the coarsest level: a little more than the usual block."""
STEPS = 5
"""Wiener steps on each level, which starts near the answer."""
SHORTEST_STEP = 0.04
"""Pixels. A shorter one is under the error that grain leaves."""
# A block gives up its parent's vector only for a clearly better one, so noise does not scatter flat areas.
LOYALTY = 0.9
WORSE = 1.1
"""A step that raises the error by this factor has overshot, and is not taken."""
DAMPING, LEAST_DAMPING = 0.1, 0.05
"""μ as a share of the error, and its floor, which keeps a blank block solvable."""


class BlockSettings(Settings):
    block: int = setting(17, "Block size", "The side of the squares that are matched.", unit="px", low=5, high=65)
    overlap: int = setting(2, "Overlap", "How far blocks overlap.", unit="px", low=0, high=4, advanced=True)
    width: int = working_width()


def block_vectors(frame: Plane, other: Plane, block: int, overlap: int) -> Array:
    """One vector for each square of `block - overlap` pixels."""
    spacing, vectors = block - overlap, np.zeros((1, 1, 2), np.float32)
    for first, second in zip(pyramid(frame, SMALLEST_SIDE), pyramid(other, SMALLEST_SIDE), strict=True):
        slopes = [cv2.Sobel(second, -1, dx, 1 - dx, scale=1 / 8) for dx in (1, 0)]
        parents = 2 * cv2.merge([cv2.medianBlur(part, 3) for part in cv2.split(vectors)])  # dirt drags lone blocks
        vectors = np.empty((-(-first.shape[0] // spacing), -(-first.shape[1] // spacing), 2), np.float32)
        _match(first, cv2.merge([second, *slopes]), parents, vectors, block, spacing)
    return vectors


@kernel
def normal_equations(
    first: Array, second: Array, left: int, top: int, block: int, dx: float, dy: float
) -> tuple[float, float, float, float, float, float]:
    """The means of z², gx·z, gy·z, gx², gx·gy and gy² over a block, where z is the displaced frame difference.

    `second` holds the other picture and its gradient (gx, gy). With under a quarter of the block in view, z² is ∞.
    """
    height, width = first.shape
    whole_x, whole_y = math.floor(dx), math.floor(dy)
    fx, fy = dx - whole_x, dy - whole_y
    a, b, c, d = (1 - fx) * (1 - fy), fx * (1 - fy), (1 - fx) * fy, fx * fy
    zz = xz = yz = xx = xy = yy = 0.0
    count = 0
    for y in range(max(top, 0, -whole_y), min(top + block, height, height - 1 - whole_y)):
        upper, lower = second[y + whole_y], second[y + whole_y + 1]
        for x in range(max(left, 0, -whole_x), min(left + block, width, width - 1 - whole_x)):
            at = x + whole_x
            z = first[y, x] - (a * upper[at, 0] + b * upper[at + 1, 0] + c * lower[at, 0] + d * lower[at + 1, 0])
            gx = a * upper[at, 1] + b * upper[at + 1, 1] + c * lower[at, 1] + d * lower[at + 1, 1]
            gy = a * upper[at, 2] + b * upper[at + 1, 2] + c * lower[at, 2] + d * lower[at + 1, 2]
            zz, xz, yz, xx, xy, yy = zz + z * z, xz + gx * z, yz + gy * z, xx + gx * gx, xy + gx * gy, yy + gy * gy
            count += 1
    if 4 * count < block * block:
        return np.inf, 0.0, 0.0, 0.0, 0.0, 0.0
    return zz / count, xz / count, yz / count, xx / count, xy / count, yy / count


@kernel
def _match(first: Array, second: Array, parents: Array, vectors: Array, block: int, spacing: int) -> None:
    """Starts each block from the best vector nearby on the coarser level, or from rest, then takes Wiener steps.

    A step is u = (GᵀG + μI)⁻¹Gᵀz. The damping μ follows the error, so a poor fit moves with caution.
    """
    height, width = first.shape
    last_row, last_column = parents.shape[0] - 1, parents.shape[1] - 1
    for row in range(vectors.shape[0]):
        for column in range(vectors.shape[1]):
            left = max(min(column * spacing - (block - spacing) // 2, width - block), 0)
            top = max(min(row * spacing - (block - spacing) // 2, height - block), 0)
            least, dx, dy = np.inf, 0.0, 0.0
            u = v = 0.0
            for down, across in ((0, 0), (0, -1), (0, 1), (-1, 0), (1, 0)):
                parent = parents[min(max(row // 2 + down, 0), last_row), min(max(column // 2 + across, 0), last_column)]
                u, v, own = np.float64(parent[0]), np.float64(parent[1]), down == across
                if own or abs(u - dx) + abs(v - dy) > 0.5:
                    error = normal_equations(first, second, left, top, block, u, v)[0]
                    if own or error < LOYALTY * least:
                        least, dx, dy = error, u, v
            still = normal_equations(first, second, left, top, block, 0.0, 0.0)[0]
            if still < least:
                least, dx, dy = still, 0.0, 0.0
            u, v = dx, dy
            for _ in range(STEPS):
                error, xz, yz, xx, xy, yy = normal_equations(first, second, left, top, block, u, v)
                if error == np.inf or error > WORSE * least:
                    break
                least, dx, dy = min(error, least), u, v
                damping = DAMPING * error + LEAST_DAMPING
                xx, yy = xx + damping, yy + damping
                step_x, step_y = (yy * xz - xy * yz) / (xx * yy - xy * xy), (xx * yz - xy * xz) / (xx * yy - xy * xy)
                u, v = u + step_x, v + step_y
                if not abs(step_x) + abs(step_y) > SHORTEST_STEP:
                    break
            vectors[row, column, 0], vectors[row, column, 1] = dx, dy


def estimate(picture: Picture, other: Picture, settings: BlockSettings) -> MotionField:
    first, second, scale = working_pair(picture, other, settings.width)
    vectors = block_vectors(first, second, settings.block, settings.overlap)
    return MotionField(vectors * np.float32(scale), (settings.block - settings.overlap) * scale)
