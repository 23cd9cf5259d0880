"""Geman's rigid shift (1992, section 5)."""

from typing import Any

import cv2
import numpy as np

from reelmend.core.arrays import Plane
from reelmend.core.geometry import Box
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField
from reelmend.core.motion.pyramid import working_pair, working_width
from reelmend.core.settings import Settings, setting


def search_range() -> Any:
    """For a field `search: int`."""
    return setting(32, "Search range", "The longest shift tried, each way.", unit="px", low=0, high=256, advanced=True)


class RigidSettings(Settings):
    search: int = search_range()
    width: int = working_width()


def rigid_shift(frame: Plane, other: Plane, box: Box | None = None, *, search: int = 32) -> tuple[int, int]:
    """The whole-pixel τ = (dx, dy) that minimises the mean of (frame[s] − other[s + τ])² over `box`.

    Both are (height, width) planes. Pixels that a shift takes out of `other` are left out of its mean,
    and no shift may lose more than half the box's width or height.
    """
    box = box or Box.of(frame)
    window = box.grown(search)
    known = window.clipped(Box.of(other))
    # Centred on zero, the sums below keep their precision in float32.
    middle = frame[box.slices].mean()
    template = (frame[box.slices] - middle).astype(np.float32)
    moved = np.zeros((window.height, window.width), np.float32)
    moved[known.within(window)] = other[known.slices] - middle

    shifts = np.arange(-search, search + 1)
    left, right = (np.clip(edge - shifts - box.left, 0, box.width) for edge in (known.left, known.right))
    top, bottom = (np.clip(edge - shifts - box.top, 0, box.height)[:, None] for edge in (known.top, known.bottom))
    own, theirs = (cv2.integral(np.square(each, dtype=float)) for each in (template, moved))
    span = len(shifts)
    squares = own[bottom, right] - own[top, right] - own[bottom, left] + own[top, left]
    squares += theirs[-span:, -span:] - theirs[:span, -span:] - theirs[-span:, :span] + theirs[:span, :span]
    squares -= 2 * cv2.matchTemplate(moved, template, cv2.TM_CCORR)

    error = squares / np.maximum((right - left) * (bottom - top), 1)
    error += 1e-3 * np.hypot(shifts, shifts[:, None])  # of equal fits, the shortest
    error[(2 * (right - left) < box.width) | (2 * (bottom - top) < box.height)] = np.inf
    row, column = np.unravel_index(error.argmin(), error.shape)
    return int(shifts[column]), int(shifts[row])


def estimate(picture: Picture, other: Picture, settings: RigidSettings) -> MotionField:
    first, second, scale = working_pair(picture, other, settings.width)
    return MotionField(np.array([[rigid_shift(first, second, search=settings.search)]], np.float32) * scale)
