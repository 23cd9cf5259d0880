"""Decides whether a frame is a copy of the one before.

A small difference proves nothing, since a still scene has those too. Copies are a short run of frames that differ
far less, all over the picture, than the frames at each end of the run.
"""

import cv2
import numpy as np

from reelmend.core.analysis.change import Change
from reelmend.core.analysis.cuts import UNRELATED, Changes
from reelmend.core.base.arrays import Array

LONGEST_REPEAT = 4
"""The most frames that one picture is taken to fill. Anything longer is a hold."""
_CODING_NOISE = 1.8
"""The RMS levels by which copies may differ in detail that neither shares."""
_OWN_GRAIN = 0.75
"""The `freshness` from which two frames each have grain of their own, and so are two pictures."""
_FLASH = 25
"""Levels of brightening that are a flash, not flicker."""
_FLOOR = 0.1
"""Levels added to both sides of a ratio, so that tiles in which nothing changes count as equal."""
_QUIET = 8
"""Levels. Frames that differ less are no cut, even if too blank to look alike."""
_LOUDEST_COPY = 6
"""Levels by which copies may differ, through coding noise and their own dirt."""
_QUIETER = 0.6
"""A copy's typical difference is under this share of that at either end of its run."""
_SURE_RATIO, _DOUBTFUL_RATIO = 0.25, 0.5
"""The same tile by tile: under the first it is a copy, and under the second if it shares its flicker too."""
_STILL_SCENE = 2.5
"""Levels. Where the ends differ by more, the whole picture moves, and no small mover can be told apart."""
_SAME_PLACES = 0.8
"""The share of what changes that must also change at both ends, to be a thing that moves."""
_STANDS_OUT = 1.5
"""Times the typical difference, which grain alone does not give a tile."""


def is_repeat(index: int, change: Changes) -> bool:
    if not _may_be_copy(change(index)):
        return False
    for length in range(1, LONGEST_REPEAT):
        for first in range(index - length + 1, index + 1):
            run = [each for at in range(first, first + length) if (each := change(at)) and _may_be_copy(each)]
            if len(run) == length:
                ends = [each for at in (first - 1, first + length) if (each := change(at)) and _is_ordinary(each)]
                if ends and all(_far_quieter(each, ends) for each in run):
                    return True
    return False


def _is_ordinary(step: Change) -> bool:
    """A cut or a flash is louder than anything, so it says nothing about the frames beside it."""
    return (step.likeness >= UNRELATED or step.typical < _QUIET) and abs(step.brightening) < _FLASH


def _may_be_copy(step: Change | None) -> bool:
    if step is None or step.typical > _LOUDEST_COPY or not _is_ordinary(step):
        return False
    return step.freshness < _OWN_GRAIN or step.noise < _CODING_NOISE


def _far_quieter(step: Change, ends: list[Change]) -> bool:
    # With one end only, this may as well be a still scene with fine grain that then starts to move.
    if len(ends) == 1 and step.freshness >= _OWN_GRAIN:
        return False
    if any(step.typical >= _QUIETER * end.typical for end in ends):
        return False
    ratio = float(np.median((step.tiles + _FLOOR) / (np.minimum(ends[0].tiles, ends[-1].tiles) + _FLOOR)))
    # Copies share their flicker, which settles the doubtful cases.
    steady = step.shading < 0.5 * min(end.shading for end in ends)
    return (ratio < _SURE_RATIO or (ratio < _DOUBTFUL_RATIO and steady)) and not _something_moves(step, ends)


def _something_moves(step: Change, ends: list[Change]) -> bool:
    """Whether what changes here also changes at both ends. A copy's own dirt falls elsewhere each time.

    A still background would pass for a copy where the weave happens to pause, or where a video coder freezes it.
    """
    here, before, after = map(_standing_out, (step, ends[0], ends[-1]))
    square = np.ones((3, 3), np.uint8)
    as_much = here > 0.5 * np.maximum(ends[0].tiles, ends[-1].tiles)
    if cv2.filter2D(as_much.view(np.uint8), -1, square, borderType=cv2.BORDER_CONSTANT).max() == square.size:
        return True
    if min(end.typical for end in ends) > _STILL_SCENE:
        return False
    at_ends = np.minimum(cv2.dilate(before, square), cv2.dilate(after, square))
    moving = (at_ends > 0) & (cv2.dilate(here, square) > 0.5 * at_ends)
    return bool(here[moving].sum() > _SAME_PLACES * here.sum())


def _standing_out(step: Change) -> Array:
    excess = np.sqrt(np.maximum(step.tiles**2 - step.typical**2, 0))
    return np.where(excess > _STANDS_OUT * step.typical + 1, excess, np.float32(0))
