"""Lines another picture up with a damaged one, going only by the parts that are sound."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane
from reelmend.core.base.settings import Choice
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField
from reelmend.core.motion.pyramid import exposure_match
from reelmend.core.steps.retouch.filling import filled

WORKING_WIDTH = 520
"""Pixels: enough to see where two pictures disagree."""
UNLIKE, TIMES_USUAL = 9, 3.5
"""Levels, and times the usual difference, from which a place is damaged and its motion not to be believed."""
CLEARLY_BETTER, GRAIN_ALLOWANCE = 0.7, 1.0
"""A part moves its own way only if that leaves under this share of the misfit, less so many levels."""


def lined_up(own: Picture, other: Picture, estimator: Choice) -> tuple[MotionField, Array, Array]:
    """The motion to the other picture, and the gain and offset that give each of its channels this one's exposure.

    Plain areas and the damage move with the frame as a whole or with what is round them, so that nothing there bends.
    """
    local: MotionField = estimator(own, other)
    level = own.level_for(WORKING_WIDTH)
    here, there = own.reduced(level), other.reduced(level)
    gain, offset = exposure_match(here, local.warp(there, level=level))

    def difference(motion: MotionField) -> Plane:
        return cv2.blur(here - gain * motion.warp(there, level=level) - offset, (3, 3))

    def misfit(motion: MotionField) -> Plane:
        """In detail alone, or uneven flicker would pass for motion."""
        apart = difference(motion)
        return in_cells(cv2.blur(abs(apart - cv2.blur(apart, (11, 11))), (13, 13)))

    def in_cells(values: Array) -> Plane:
        return cv2.resize(values.astype(np.float32), local.vectors.shape[1::-1], interpolation=cv2.INTER_AREA)

    damaged = _damaged(cv2.blur(abs(difference(local)), (9, 9)))
    sound = in_cells(damaged) < 0.1
    whole = _as_a_whole(local, sound * in_cells(abs(cv2.Laplacian(cv2.blur(here, (5, 5)), -1))))
    better = misfit(local) < CLEARLY_BETTER * misfit(whole) - GRAIN_ALLOWANCE
    apart = cv2.morphologyEx(cv2.medianBlur(better.view(np.uint8), 3), cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))
    own_way = filled((local.vectors - whole.vectors) * apart[..., None], sound.astype(np.float32))
    motion = MotionField(whole.vectors + own_way, local.cell)
    return motion, *_exposure(own, other, motion, ~damaged, level)


def _damaged(misfit: Plane) -> Mask:
    marks = (misfit > max(UNLIKE, TIMES_USUAL * float(np.quantile(misfit[::3, ::3], 0.3)))).view(np.uint8)
    # Inside a large loss some places match by chance.
    closed = cv2.morphologyEx(marks, cv2.MORPH_CLOSE, np.ones((25, 25), np.uint8))
    return cv2.dilate(closed, np.ones((13, 13), np.uint8)).view(bool)


def _as_a_whole(local: MotionField, detail: Plane) -> MotionField:
    """The affine motion that most of the detailed cells agree on."""
    rows, columns = detail.shape
    centres = (np.dstack(np.meshgrid(np.arange(columns), np.arange(rows))).astype(np.float32) + 0.5) * local.cell
    telling = detail > np.median(detail)
    if np.count_nonzero(telling) < 12:
        return local
    starts = centres[telling]
    matrix, _ = cv2.estimateAffine2D(starts, starts + local.vectors[telling], ransacReprojThreshold=local.cell / 8)
    return local if matrix is None else MotionField(cv2.transform(centres, matrix) - centres, local.cell)


def _exposure(own: Picture, other: Picture, motion: MotionField, sound: Mask, level: int) -> tuple[Array, Array]:
    if not sound[::4, ::4].any():
        return np.ones(own.channels, np.float32), np.zeros(own.channels, np.float32)
    here, there = (each.reduced_colour(level).astype(np.float32) for each in (own, other))
    wanted, given = (each[::4, ::4][sound[::4, ::4]] for each in (here, motion.warp(there, level=level)))
    gain = np.sqrt((wanted.var(axis=0) + 25) / (given.var(axis=0) + 25)).clip(0.5, 2)
    return gain, wanted.mean(axis=0) - gain * given.mean(axis=0)
