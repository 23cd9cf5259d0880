"""A field of motion vectors, and compensation by it."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.media.picture import read_between


@dataclass(frozen=True, eq=False)
class MotionField:
    """What lies at (x, y) in one picture lies at (x + dx, y + dy) in the other."""

    vectors: Array
    """float32 (rows, columns, 2) of dx and dy, in the picture's own pixels however coarse the grid is."""
    cell: float = 1.0
    """The side of the square of pixels that each vector stands for."""

    def centres(self) -> Array:
        """For each vector, the x and y of the middle of its square."""
        rows, columns = self.vectors.shape[:2]
        return (np.dstack(np.meshgrid(np.arange(columns), np.arange(rows))).astype(np.float32) + 0.5) * self.cell

    def dense(self, box: Box, level: int = 0) -> Array:
        """A vector for each pixel of `box`. Box and vectors are in pixels of that pyramid level."""
        zoom = self.cell / 2**level
        vectors = self.vectors * np.float32(2.0**-level) if level else self.vectors
        grid = np.array([[1, 0, box.left + 0.5 - zoom / 2], [0, 1, box.top + 0.5 - zoom / 2]]) / zoom
        if box.left == box.top == 0 and zoom == int(zoom):
            size = vectors.shape[1] * int(zoom), vectors.shape[0] * int(zoom)
            if box.width <= size[0] < box.width + zoom and box.height <= size[1] < box.height + zoom:
                return np.ascontiguousarray(cv2.resize(vectors, size)[box.slices])  # the same, three times as fast
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(vectors, grid, (box.width, box.height), flags=flags, borderMode=cv2.BORDER_REPLICATE)

    def at(self, points: Array, level: int = 0) -> Array:
        """The vectors at float32 (..., 2) points of x and y. Both are in pixels of that pyramid level."""
        cells = points * np.float32(2**level / self.cell) + np.float32(2**level / self.cell / 2 - 0.5)
        vectors = read_between(self.vectors, cells.reshape(-1, 2)).reshape(points.shape)
        return vectors * np.float32(2.0**-level) if level else vectors

    def positions(self, box: Box, level: int = 0) -> Array:
        """Where each pixel of `box` lies in the other picture, as a map for `cv2.remap`."""
        positions = self.dense(box, level)
        positions[..., 0] += np.arange(box.left, box.right, dtype=np.float32)
        positions[..., 1] += np.arange(box.top, box.bottom, dtype=np.float32)[:, None]
        return positions

    def warp(self, other: Array, box: Box | None = None, *, level: int = 0, cubic: bool = False) -> Array:
        """The other picture's plane or colour, moved to line up with this one inside `box`."""
        if box is None or box.left == box.top == 0:
            return sample(other, self.dense(box or Box.of(other), level), cubic=cubic, relative=True)
        return sample(other, self.positions(box, level), cubic=cubic)

    def then(self, onward: "MotionField") -> "MotionField":
        """This motion followed by `onward`, which starts in the picture where this one ends."""
        if onward.cell == self.cell:
            onward_vectors = sample(onward.vectors, self.vectors / np.float32(self.cell), relative=True)
            return MotionField(self.vectors + onward_vectors, self.cell)
        arrivals = (self.centres() + self.vectors) / np.float32(onward.cell) - np.float32(0.5)
        return MotionField(self.vectors + sample(onward.vectors, arrivals), self.cell)


def sample(image: Array, positions: Array, *, cubic: bool = False, relative: bool = False) -> Array:
    """The image read at (x, y) positions, or at `relative` offsets, keeping its channel axis if it has one."""
    interpolation = (cv2.INTER_CUBIC if cubic else cv2.INTER_LINEAR) | (cv2.WARP_RELATIVE_MAP if relative else 0)
    moved = cv2.remap(image, positions, None, interpolation, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(moved).reshape(positions.shape[:2] + image.shape[2:])
