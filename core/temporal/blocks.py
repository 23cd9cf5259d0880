"""The blockwise unknowns of Kokaram 2004, section IV-G: a motion vector and an error variance for each block."""

import math

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane, kernel
from reelmend.core.temporal.neighbours import compensated

MOTION_SMOOTHNESS = 2.0
"""Λ of eq. 10."""
SAME_VECTOR = 0.1
"""Candidates closer than this many pixels to the best so far are not worth trying."""
BLINDED = 0.3
"""A block with more than this share of its pixels missing has too few left to be matched by."""


def per_pixel(values: Array, block: int, shape: tuple[int, ...]) -> Array:
    """Each block's value at all of its pixels. Blocks count from the top left, so the far ones may be partial."""
    return values.take(np.arange(shape[1]) // block, axis=1).take(np.arange(shape[0]) // block, axis=0)


def block_variance(error: Plane, valid: Mask, block: int) -> Array:
    """The mean square over each block's valid pixels."""
    sums = _block_squares(np.ascontiguousarray(error, np.float32), np.ascontiguousarray(valid), block)
    return mean_squares(sums[0], sums[1], block)


def mean_squares(squares: Array, counts: Array, block: int) -> Array:
    """From each block's sum of squares and number of pixels. A block with few leans on the whole picture's."""
    overall = squares.sum() / max(counts.sum(), 1)
    missing = np.maximum(block - counts, 0)
    return np.asarray((squares + missing * overall) / (counts + missing), np.float32)


@kernel
def _block_squares(error: Plane, valid: Mask, block: int) -> Array:
    height, width = error.shape
    sums = np.zeros((2, -(-height // block), -(-width // block)))
    for row in range(sums.shape[1]):
        # Summed down the columns first, which the compiler can vectorise.
        squares, counts = np.zeros(width), np.zeros(width, np.int32)
        for y in range(row * block, min((row + 1) * block, height)):
            for x in range(width):
                squares[x] += error[y, x] * error[y, x] * np.float32(valid[y, x])
                counts[x] += valid[y, x]
        for column in range(sums.shape[2]):
            for x in range(column * block, min((column + 1) * block, width)):
                sums[0, row, column] += squares[x]
                sums[1, row, column] += counts[x]
    return sums


class BlockMotion:
    """One neighbouring picture under a field of block vectors that can be improved."""

    def __init__(self, image: Plane, flow: Array | None, block: int) -> None:
        self.image, self.block = np.array(image, np.float32, order="C"), block
        rows, columns = (np.minimum(np.arange(0, side, block) + block // 2, side - 1) for side in image.shape)
        self.vectors = np.zeros((len(rows), len(columns), 2), np.float32)
        if flow is not None:
            self.vectors[:] = flow[np.ix_(rows, columns)]
        self.aligned = self._compensated()

    def refine(self, clean: Plane, visible: Mask, missing: Mask | None = None) -> None:
        """One pass of eq. 16 over the `visible` pixels. Blocks that are largely `missing` start from those around."""
        earlier = self.vectors.copy()
        if missing is not None:
            self._bridge(missing)
        choose_vectors(self.vectors, clean, self.image, visible, self.block)
        if not np.array_equal(earlier, self.vectors):
            self.aligned = self._compensated()

    def _bridge(self, missing: Mask) -> None:
        """Without data the smoothest field wins. Choosing among neighbours alone never gets there inside a tear."""
        lost, pixels = _block_squares(missing.astype(np.float32), np.ones_like(missing), self.block)
        blind = lost > BLINDED * pixels
        if blind.any() and not blind.all():
            holes = blind.view(np.uint8)
            _, nearest = cv2.distanceTransformWithLabels(holes, cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL)
            self.vectors[:] = self.vectors[~blind][nearest - 1]

    def _compensated(self) -> Plane:
        return compensated(self.image, per_pixel(self.vectors, self.block, self.image.shape))


@kernel
def choose_vectors(vectors: Array, clean: Plane, other: Plane, visible: Mask, block: int) -> int:
    """Gives each block in turn the vector that minimises eq. 16, of its own and its eight neighbours'.

    Returns how many changed.
    """
    height, width = clean.shape
    rows, columns = vectors.shape[:2]
    changed = 0
    for row in range(rows):
        for column in range(columns):
            least, best_x, best_y = np.inf, np.float32(np.inf), np.float32(np.inf)
            for trial in range(9):
                down, across = divmod((trial + 4) % 9, 3)  # its own comes first
                if not (0 <= row + down - 1 < rows and 0 <= column + across - 1 < columns):
                    continue
                dx, dy = (
                    vectors[row + down - 1, column + across - 1, 0],
                    vectors[row + down - 1, column + across - 1, 1],
                )
                if abs(dx - best_x) + abs(dy - best_y) < SAME_VECTOR:
                    continue
                energy = 0.0
                for r in range(max(row - 1, 0), min(row + 2, rows)):
                    for c in range(max(column - 1, 0), min(column + 2, columns)):
                        if r != row or c != column:
                            apart = (dx - vectors[r, c, 0]) ** 2 + (dy - vectors[r, c, 1]) ** 2
                            energy += MOTION_SMOOTHNESS * apart / math.sqrt((r - row) ** 2 + (c - column) ** 2)
                whole_x, whole_y = math.floor(dx), math.floor(dy)
                fx, fy = np.float32(dx - whole_x), np.float32(dy - whole_y)
                squares, count = np.float32(0), 0
                for y in range(row * block, min((row + 1) * block, height)):
                    upper = other[min(max(y + whole_y, 0), height - 1)]
                    lower = other[min(max(y + whole_y + 1, 0), height - 1)]
                    at = min(max(column * block + whole_x, 0), width - 1)
                    right = upper[at] + fy * (lower[at] - upper[at])
                    for x in range(column * block, min((column + 1) * block, width)):
                        at = min(max(x + whole_x + 1, 0), width - 1)
                        left, right = right, upper[at] + fy * (lower[at] - upper[at])
                        if visible[y, x]:
                            error = clean[y, x] - left - fx * (right - left)
                            squares, count = squares + error * error, count + 1
                energy += count / 2 * math.log(squares + 1e-3)
                if energy < least:
                    least, best_x, best_y = energy, dx, dy
            changed += best_x != vectors[row, column, 0] or best_y != vectors[row, column, 1]
            vectors[row, column, 0], vectors[row, column, 1] = best_x, best_y
    return changed
