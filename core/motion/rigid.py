"""Geman's rigid shift (1992, section 5)."""

from typing import Any

import cv2
import numpy as np

from reelmend.core.base.arrays import Plane
from reelmend.core.base.geometry import Box
from reelmend.core.base.settings import Settings, setting
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField
from reelmend.core.motion.pyramid import working_pair, working_width


def search_range() -> Any:
    """For a field `search: int`."""
    return setting(32, "Search range", "The longest shift tried, each way.", unit="px", low=0, high=256, advanced=True)


class RigidSettings(Settings):
    search: int = search_range()
    width: int = working_width()


def rigid_shift(frame: Plane, other: Plane, box: Box | None = None, *, search: int = 32) -> tuple[int, int]:
    """The whole-pixel τ = (dx, dy) that minimises the sum of (frame[s] − other[s + τ])² over `box`.

    Both are (height, width) planes. The border of `other` is repeated: leaving out the pixels that fall beyond it
    would favour the shifts that push dirt out of view.
    """
    box = box or Box.of(frame)
    window = box.grown(search)
    rows, columns = np.arange(window.top, window.bottom), np.arange(window.left, window.right)
    around = other.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
    middle = frame[box.slices].mean()  # centred on zero, the sums keep their precision in float32
    around, template = ((each - middle).astype(np.float32) for each in (around, frame[box.slices]))
    shifts = np.arange(-search, search + 1)
    error = cv2.matchTemplate(around, template, cv2.TM_SQDIFF) / template.size
    error += 1e-3 * np.hypot(shifts, shifts[:, None])  # of equal fits, the shortest
    row, column = np.unravel_index(error.argmin(), error.shape)
    return int(shifts[column]), int(shifts[row])


def estimate(picture: Picture, other: Picture, settings: RigidSettings) -> MotionField:
    first, second, scale = working_pair(picture, other, settings.width)
    return MotionField(np.array([[rigid_shift(first, second, search=settings.search)]], np.float32) * scale)
