"""The pixels along a line, straightened by whole columns so that none is resampled."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box, Region
from reelmend.core.edits.lines import Line
from reelmend.core.media.picture import Patch, Picture

USUAL_WIDTH = 720
"""Pixels. Lengths along a line are stated for a picture this wide, and grow with a wider one."""
BOX_REACH = 1.22
"""In standard deviations: the half-width of a box that, applied twice, blurs as the Gaussian would."""


@dataclass(frozen=True, eq=False)
class Band:
    """Arrays are (channels, across, along), so that the long axis is the fast one."""

    line: Line
    area: Box
    rows: Array
    columns: Array
    """(across, along). Some may lie outside the picture area."""
    offsets: Array
    """(across, along): from the line's centre."""
    flank: int
    """How many columns at each side are clear of the line."""
    scale: float
    """Lengths along the line are given for a picture 720 pixels wide, and are multiplied by this."""

    @classmethod
    def along(cls, line: Line, area: Box) -> "Band | None":
        """None if the line misses the picture area."""
        rows = np.arange(max(line.top, area.top), min(line.bottom, area.bottom))
        centres = line.centres(rows)
        if not ((centres > area.left - 1) & (centres < area.right)).any():
            return None
        scale = max(1.0, area.width / USUAL_WIDTH)
        flank = max(3, round(2 * scale))
        half = round(line.reach) + flank
        columns = np.rint(centres).astype(np.intp) + np.arange(-half, half + 1)[:, None]
        return cls(line, area, rows, columns, (columns - centres).astype(np.float32), flank, scale)

    def thinned(self) -> "Band":
        """Only as many of its rows as a small picture would have, which is enough to measure it by."""
        step = int(self.scale + 0.5)
        rows, columns, offsets = (each[..., ::step].copy() for each in (self.rows, self.columns, self.offsets))
        return Band(self.line, self.area, rows, columns, offsets, self.flank, self.scale / step)

    @property
    def inner(self) -> slice:
        return slice(self.flank, -self.flank)

    def read(self, picture: Picture, repaired: Sequence[Patch] = ()) -> Array:
        """The levels, with the patches of lines that are already repaired in place."""
        columns = self.columns.clip(self.area.left, self.area.right - 1)
        rows = np.broadcast_to(self.rows, columns.shape)
        levels = picture.colour_at(columns, rows)
        extent = Box(int(columns.min()), int(self.rows[0]), int(columns.max()) + 1, int(self.rows[-1]) + 1)
        for patch in repaired:
            box = patch.region.box
            if box.meets(extent):
                shared = (columns >= box.left) & (columns < box.right) & (rows >= box.top) & (rows < box.bottom)
                shared[shared] = patch.region.mask[rows[shared] - box.top, columns[shared] - box.left]
                levels[shared] = patch.colour[rows[shared] - box.top, columns[shared] - box.left]
        return np.ascontiguousarray(levels.transpose(2, 0, 1))

    def patch(self, levels: Array) -> Patch:
        """The part between the flanks, back in the picture's own coordinates."""
        columns = self.columns[self.inner]
        box = Box(int(columns.min()), int(self.rows[0]), int(columns.max()) + 1, int(self.rows[-1]) + 1)
        places = columns - box.left + np.arange(box.height) * box.width
        mask, colour = np.zeros(box.height * box.width, bool), np.zeros((box.height * box.width, len(levels)), "f4")
        mask[places], colour[places] = True, levels[:, self.inner].transpose(1, 2, 0)
        return Patch(Region(box, mask.reshape(box.height, -1)), colour.reshape(box.height, box.width, -1))

    def bridged(self, levels: Array) -> Array:
        """A straight ramp from one flank to the other."""
        near, across = (self.flank + 1) // 2, levels.shape[1]
        left = levels[:, self.flank - near : self.flank].mean(axis=1, keepdims=True)
        right = levels[:, across - self.flank : across - self.flank + near].mean(axis=1, keepdims=True)
        start = self.flank - (near + 1) / 2
        ramp = (np.arange(across, dtype=np.float32)[:, None] - start) / (across - 1 - 2 * start)
        bridged: Array = left + (right - left) * ramp
        return bridged

    def flanks(self, array: Array) -> Array:
        return np.concatenate([array[..., : self.flank, :], array[..., -self.flank :, :]], axis=-2)

    def smoothed(self, array: Array, rows: float) -> Array:
        """Blurred along the line by about a Gaussian of that many rows."""
        size = 2 * round(BOX_REACH * rows * self.scale) + 1, 1
        flat = np.ascontiguousarray(array, np.float32).reshape(-1, array.shape[-1])
        if size[0] < 8:
            return cv2.GaussianBlur(flat, (2 * size[0] - 1, 1), rows * self.scale).reshape(array.shape)
        return cv2.blur(cv2.blur(flat, size), size).reshape(array.shape)
