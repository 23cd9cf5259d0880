"""Asks the line network about a picture."""

from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base import networks
from reelmend.core.base.arrays import Array, Plane
from reelmend.core.steps.scratches.strands.planes import (
    MULTIPLE,
    ODDS,
    OUTPUT_UNITS,
    ZERO,
    damage_of,
    departures,
    planes_of,
)

_MARGIN = 20
"""Columns to each side that a departure depends on."""
_ODDS = (np.arange(256, dtype=np.float32) - ZERO) / OUTPUT_UNITS[ODDS]


class Reading(NamedTuple):
    views: Array
    """(3, rows, columns, 3): the picture and its two neighbours, as the network was shown them."""
    blocks: Array
    """Its bytes, (rows / 2, columns / 2, OUTPUTS, 2, 2), which may reach past the views."""

    @property
    def odds(self) -> Plane:
        return cv2.LUT(self._codes(ODDS, 0, self.views.shape[2])[..., 0], _ODDS)

    @property
    def chance(self) -> Plane:
        """That each pixel is scratched."""
        return cv2.LUT(self._codes(ODDS, 0, self.views.shape[2])[..., 0], 1 / (1 + np.exp(-_ODDS)))

    def _codes(self, outputs: int | slice, start: int, stop: int) -> Array:
        blocks = self.blocks[:, start // 2 : (stop + 1) // 2, outputs]
        blocks = blocks.reshape(*blocks.shape[:2], -1, 2, 2).transpose(0, 3, 1, 4, 2)
        codes = blocks.reshape(2 * len(blocks), -1, blocks.shape[-1])
        return codes[: self.views.shape[1], start % 2 : start % 2 + stop - start]

    def damage(self, columns: slice = np.s_[:]) -> Array:
        """(rows, those columns, 3): what scratches added to the levels."""
        start, stop, _ = columns.indices(self.views.shape[2])
        left = max(start - _MARGIN, 0)
        departed = departures(self.views[:, :, left : stop + _MARGIN])[:, :, start - left : stop - left]
        return damage_of((self._codes(np.s_[:], start, stop) - np.float32(ZERO)) / OUTPUT_UNITS, departed)


def read(own: Array, others: list[Array], accepted: Plane | None = None) -> Reading:
    """`own` and up to two `others` are paired rows, lined up. `accepted` is 1 where a scratch is known to run."""
    rows, columns = own.shape[:2]
    padding = 0, -rows % MULTIPLE[0], 0, -columns % MULTIPLE[1]
    views = np.empty((3, rows + padding[1], columns + padding[3], 3), np.float32)
    for view, levels in zip(views, (own, (others or [own])[0], (others or [own])[-1]), strict=True):
        cv2.copyMakeBorder(levels, *padding, cv2.BORDER_REFLECT, view)
    known = np.zeros((rows, columns), np.float32) if accepted is None else accepted
    planes = planes_of(views, cv2.copyMakeBorder(known, *padding, cv2.BORDER_REFLECT))
    [blocks] = networks.run("line-network", planes[None])
    return Reading(views[:, :rows, :columns], blocks.reshape(*blocks.shape[:2], -1, 2, 2))
