"""Asks the line network about a picture."""

from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base import networks
from reelmend.core.base.arrays import Array, Plane
from reelmend.core.steps.scratches.strands.planes import MULTIPLE, ODDS, damage_of, departures, planes_of

_MARGIN = 20
"""Columns to each side that a departure depends on."""


class Reading(NamedTuple):
    views: Array
    """(3, rows, columns, 3): the picture and its two neighbours, as the network was shown them."""
    outputs: Array

    @property
    def odds(self) -> Plane:
        return np.asarray(self.outputs[ODDS])

    def damage(self, columns: slice = np.s_[:]) -> Array:
        """(rows, those columns, 3): what scratches added to the levels."""
        start, stop, _ = columns.indices(self.views.shape[2])
        left = max(start - _MARGIN, 0)
        departed = departures(self.views[:, :, left : stop + _MARGIN])[:, :, start - left : stop - left]
        return damage_of(self.outputs[..., columns].transpose(1, 2, 0), departed)


def read(own: Array, others: list[Array], accepted: Plane | None = None) -> Reading:
    """`own` and up to two `others` are paired rows, lined up. `accepted` is 1 where a scratch is known to run."""
    rows, columns = own.shape[:2]
    padding = 0, -rows % MULTIPLE[0], 0, -columns % MULTIPLE[1]
    views = np.empty((3, rows + padding[1], columns + padding[3], 3), np.float32)
    for view, levels in zip(views, (own, (others or [own])[0], (others or [own])[-1]), strict=True):
        cv2.copyMakeBorder(levels, *padding, cv2.BORDER_REFLECT, view)
    known = np.zeros((rows, columns), np.float32) if accepted is None else accepted
    planes = planes_of(views, cv2.copyMakeBorder(known, *padding, cv2.BORDER_REFLECT))
    return Reading(views[:, :rows, :columns], networks.run("line-network", planes[None])[0, :, :rows, :columns])
