"""What the search for gate dirt keeps of one picture."""

from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.context import Context
from reelmend.core.media.picture import Picture
from reelmend.core.steps.scratches.detectors.strips import Grid, flows_around

DETAILED = 2.5
"""Levels by which a cell's pixels differ from those near them, from which its motion is its own."""


class Glimpse(NamedTuple):
    luma: Array
    """Bytes, at the grid's level, over the whole picture area."""
    flow: Array | None
    """A coarse grid of vectors to the next picture of the shot, which no small mark holds back."""


def luma_in(picture: Picture, grid: Grid) -> Array:
    plane = picture.reduced(grid.level)[grid.box._replace(bottom=grid.area.bottom >> grid.level).slices]
    return cv2.addWeighted(plane, 1, plane, 0, 0, dtype=cv2.CV_8U)


def glimpse_of(context: Context, grid: Grid) -> Glimpse:
    luma, flows = luma_in(context.reel.picture(context.index), grid), flows_around(context, grid)
    return Glimpse(luma, next((_carried_over_flats(flows[later], luma) for later in context.after(1)), None))


def _carried_over_flats(vectors: Array, luma: Array) -> Array:
    """In a clear sky a speck is all there is to follow, so flat parts take the motion of the detail around them."""
    soft = cv2.pyrDown(luma)
    detail = cv2.absdiff(soft, cv2.blur(soft, (5, 5))).astype(np.float32)
    detailed = (cv2.resize(detail, vectors.shape[1::-1], interpolation=cv2.INTER_AREA) > DETAILED).astype(np.float32)
    own: Plane = ((cv2.blur(detailed, (7, 7)) - 0.3) * 5).clip(0, 1)
    if not own.any():
        return vectors
    overall = np.median(vectors[own > 0], axis=0)
    around = (cv2.blur(vectors * own[..., None], (21, 21)) + 0.03 * overall) / (cv2.blur(own, (21, 21)) + 0.03)[
        ..., None
    ]
    # Where little detail agrees on a real movement, it is believed all the same.
    own = np.maximum(own, (np.abs(vectors).max(axis=2) > 0.5 * np.abs(around).max(axis=2)) * np.float32(0.7))
    return np.asarray(around + own[..., None] * (vectors - around), np.float32)
