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
_FLASH = 25
_FLOOR = 0.1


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
    return (step.likeness >= UNRELATED or step.typical < 8) and abs(step.brightening) < _FLASH


def _may_be_copy(step: Change | None) -> bool:
    if step is None or step.typical > 6 or not _is_ordinary(step):
        return False
    return step.freshness < _OWN_GRAIN or step.noise < _CODING_NOISE


def _far_quieter(step: Change, ends: list[Change]) -> bool:
    # With one end only, this may as well be a still scene with fine grain that then starts to move.
    if len(ends) == 1 and step.freshness >= _OWN_GRAIN:
        return False
    if any(step.typical >= 0.6 * end.typical for end in ends):
        return False
    ratio = float(np.median((step.tiles + _FLOOR) / (np.minimum(ends[0].tiles, ends[-1].tiles) + _FLOOR)))
    # Copies share their flicker, which settles the doubtful cases.
    steady = step.shading < 0.5 * min(end.shading for end in ends)
    return (ratio < 0.25 or (ratio < 0.5 and steady)) and not _something_moves(step, ends)


def _something_moves(step: Change, ends: list[Change]) -> bool:
    """Whether what changes here also changes at both ends. A copy's own dirt falls elsewhere each time.

    A still background would pass for a copy where the weave happens to pause, or where a video coder freezes it.
    """
    here, before, after = map(_standing_out, (step, ends[0], ends[-1]))
    square = np.ones((3, 3), np.uint8)
    as_much = here > 0.5 * np.maximum(ends[0].tiles, ends[-1].tiles)
    if cv2.filter2D(as_much.view(np.uint8), -1, square, borderType=cv2.BORDER_CONSTANT).max() == square.size:
        return True
    if min(end.typical for end in ends) > 2.5:
        return False
    at_ends = np.minimum(cv2.dilate(before, square), cv2.dilate(after, square))
    moving = (at_ends > 0) & (cv2.dilate(here, square) > 0.5 * at_ends)
    return bool(here[moving].sum() > 0.8 * here.sum())


def _standing_out(step: Change) -> Array:
    excess = np.sqrt(np.maximum(step.tiles**2 - step.typical**2, 0))
    return np.where(excess > 1.5 * step.typical + 1, excess, np.float32(0))
