"""Finds badly damaged frames from histograms alone (Kokaram 2004, section II-C)."""

import numpy as np

from reelmend.core.analysis.timeline import Timeline
from reelmend.core.arrays import Array, Plane
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.progress import Progress
from reelmend.core.reel import Reel

BINS = 16
THRESHOLD = 0.06
WORKING_WIDTH = 360


def quadrant_histograms(frame: Plane) -> Array:
    """(5, bins) shares: the four quarters of a plane, and a fifth of their size in the middle."""
    height, width = (max(1, side // 2) for side in frame.shape)
    corners = (0, 0), (0, width), (height, 0), (height, width), (height // 2, width // 2)
    # Levels are counted from the median and shared between two bins, or flicker alone would move the histograms.
    place = ((frame - np.median(frame)) * (BINS / 256) + BINS).clip(0, 2 * BINS)
    lower = place.astype(np.intp)
    histograms = np.zeros((5, 2 * BINS + 2))
    for histogram, (top, left) in zip(histograms, corners, strict=True):
        part = np.s_[top : top + height, left : left + width]
        bins, upper = lower[part].ravel(), (place[part] - lower[part]).ravel()
        histogram += np.bincount(bins, 1 - upper, len(histogram)) + np.bincount(bins + 1, upper, len(histogram))
    return histograms / (height * width)


def quadrant_damage(own: Array, before: Array, after: Array) -> Array:
    """For each quadrant, the lesser of the two Δ between histograms, halved: the share of it that changed."""
    return np.asarray(np.minimum(abs(own - before).sum(axis=1), abs(own - after).sum(axis=1)) / 2)


def frame_damage(reel: Reel, timeline: Timeline, index: int) -> float:
    """The worst quadrant's damage, from 0 to 1. At the end of a shot, the two nearest pictures stand in."""

    def histograms(at: int) -> Array:
        def measure() -> Array:
            picture, area = reel.picture(at), reel.survey.area
            level = picture.level_for(WORKING_WIDTH)
            left, top, right, bottom = (edge >> level for edge in area)
            return quadrant_histograms(picture.reduced(level)[top : max(bottom, top + 1), left : max(right, left + 1)])

        return reel.cache.get(("quadrants", at), measure)

    before, after = timeline.before(index, 2), timeline.after(index, 2)
    others = (before[0], after[0]) if before and after else before + after
    if len(others) < 2:
        return 0.0
    return float(quadrant_damage(histograms(index), histograms(others[0]), histograms(others[1])).max())


def next_damaged_frame(
    reel: Reel,
    timeline: Timeline,
    start: int,
    *,
    backwards: bool = False,
    threshold: float = THRESHOLD,
    progress: Progress | None = None,
) -> int | None:
    """The nearest picture after `start`, or before it, with a quadrant that changed by more than `threshold`.

    A frame that cannot be read counts as damaged.
    """
    progress, own = progress or Progress(), timeline.copies(start)
    frames = range(own.start - 1, -1, -1) if backwards else range(own.stop, len(reel))
    for done, index in enumerate(frames):
        progress.report("Looking for heavy damage", done, len(frames))
        try:
            reel.picture(index)
            if not timeline.is_repeat(index) and frame_damage(reel, timeline, index) > threshold:
                return index
        except UnreadableFrame:
            return index
    return None
