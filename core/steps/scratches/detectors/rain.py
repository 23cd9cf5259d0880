"""Finds rain: a curtain of faint, short-lived streaks on a worn print, too many and close to track one by one."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Plane
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.steps.scratches.detectors.strips import Grid, Strips

ZONES = 32
RAINY = 0.118
"""The coherence at which rain is as likely as not."""
PLAIN_UPRIGHT = 20
"""Times the usual change."""
NEAREST_COMPARED = 3
"""Pictures. A streak has moved or gone by then, so rain can be repaired only in a shot that is longer."""


def coherence(strips: Strips) -> float:
    """How far what changed since the last picture lines up down the columns, in the typical part of the width.

    Grain gives 0, and a few scratches or a misplaced pole reach too few parts to count.
    """
    change = _streaky(strips.levels - strips.neighbours[0])
    usual = cv2.blur(np.abs(change), (31, 1)) + 0.3
    # The uprights of a fence never line up exactly, and what is left of them is no streak.
    scene = np.minimum(np.abs(_streaky(strips.levels)), np.abs(_streaky(strips.neighbours[0])))
    uprights = cv2.dilate(scene, np.ones((1, 13), np.uint8)) > PLAIN_UPRIGHT * usual
    change = np.clip(change / usual, -1.5, 1.5)
    told = np.where(uprights, np.float32(0), change)
    apart = max(2, len(change) // 6)
    agreement = (told[apart:] * told[:-apart]).mean(axis=0, keepdims=True) / ((change**2).mean() + 0.01)
    return float(np.median(cv2.resize(agreement, (ZONES, 1), interpolation=cv2.INTER_AREA)))


def find_rain(shot: Sequence[Strips], grid: Grid, frames: range) -> Piece | None:
    """The rain, however unlikely, on those of `frames` that these pictures of one shot show."""
    shown = [frame for each in shot for frame in each.copies if frame in frames]
    if len(shot) <= NEAREST_COMPARED or not shown:
        return None
    excess = float(np.median([coherence(each) for each in shot])) / RAINY
    area = grid.area
    middle = (area.left + area.right - 1) / 2
    lines = [Line(frame, area.top, area.bottom, middle, middle, middle, area.width, 0, True) for frame in shown]
    reasons = ["Faint streaks all across the picture, which change from one picture to the next"]
    return Piece.of(lines, 1 / (1 + math.exp(-7.5 * (excess - 1))), reasons)


def _streaky(strips: Plane) -> Plane:
    return cv2.GaussianBlur(strips, (7, 1), 1.1) - cv2.GaussianBlur(strips, (15, 1), 2.5)
