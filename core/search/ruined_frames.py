"""Finds badly damaged frames from histograms alone (Kokaram 2004, section II-C)."""

import numpy as np

from reelmend.core.analysis.timeline import Timeline
from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box
from reelmend.core.base.progress import Progress
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.motion.pyramid import exposure_match
from reelmend.core.reel import Reel

BINS = 8
"""So few that grain and ordinary motion hardly alter a histogram."""
THRESHOLD = 0.12
"""The share of a quadrant that must be unlike both neighbours: a stain or a tear, but no speck."""
WORKING_WIDTH = 200
"""Pixels. Histograms need no detail, and the search may read a whole reel."""


def quadrant_histograms(frame: Plane) -> Array:
    """(5, bins) shares: the four quarters of a plane, and a fifth of their size in the middle."""
    height, width = (max(1, side // 2) for side in frame.shape)
    corners = (0, 0), (0, width), (height, 0), (height, width), (height // 2, width // 2)
    # Each level is shared between two bins, or a flat area near a bin's edge would jump from one to the other.
    place = (frame * (BINS / 256)).clip(0, BINS)
    lower = place.astype(np.intp)
    histograms = np.zeros((5, BINS + 2))
    for histogram, (top, left) in zip(histograms, corners, strict=True):
        part = np.s_[top : top + height, left : left + width]
        bins, upper = lower[part].ravel(), (place[part] - lower[part]).ravel()
        histogram += np.bincount(bins, 1 - upper, len(histogram)) + np.bincount(bins + 1, upper, len(histogram))
    return histograms / (height * width)


def quadrant_damage(frame: Plane, before: Plane, after: Plane) -> Array:
    """For each quadrant, half the lesser Δ between histograms: the share of it unlike either neighbour.

    The neighbours need no compensation. They are brought to the frame's exposure, so flicker is not damage.
    """
    own, changes = quadrant_histograms(frame), []
    for other in before, after:
        gain, offset = exposure_match(frame, other)
        changes.append(abs(own - quadrant_histograms(other * gain + offset)).sum(axis=1) / 2)
    return np.asarray(np.minimum(*changes))


def frame_damage(reel: Reel, timeline: Timeline, area: Box, index: int) -> float:
    """The damage to the area's worst quadrant, from 0 to 1. At the end of a shot, the two nearest pictures stand in."""

    def small(at: int) -> Plane:
        picture = reel.picture(at)
        level = min(picture.level_for(WORKING_WIDTH), max(0, min(area.width, area.height).bit_length() - 5))
        left, top, right, bottom = area
        return picture.reduced(level)[-(-top >> level) : bottom >> level, -(-left >> level) : right >> level]

    others = timeline.flanking(index)
    if len(others) < 2:
        return 0.0
    return float(quadrant_damage(small(index), small(others[0]), small(others[1])).max())


def next_damaged_frame(
    reel: Reel,
    timeline: Timeline,
    start: int,
    *,
    area: Box,
    backwards: bool = False,
    progress: Progress | None = None,
) -> int | None:
    """The nearest picture after `start`, or before it, with a quadrant that changed by more than `THRESHOLD`.

    A frame that cannot be read counts as damaged.
    """
    progress, own = progress or Progress(), timeline.copies(start)
    frames = range(own.start - 1, -1, -1) if backwards else range(own.stop, len(reel))
    for done, index in enumerate(frames):
        progress.report("Looking for heavy damage", done, len(frames))
        try:
            reel.picture(index)
            if not timeline.is_repeat(index) and frame_damage(reel, timeline, area, index) > THRESHOLD:
                return index
        except UnreadableFrame:
            return index
    return None
