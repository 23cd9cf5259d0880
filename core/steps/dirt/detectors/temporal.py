"""What the papers' temporal detectors share: their neighbours, and the guard against pathological motion."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import cv2
import numpy as np

from reelmend.core.base.arrays import Mask, Plane
from reelmend.core.base.geometry import dilate
from reelmend.core.base.settings import Settings, setting
from reelmend.core.context import Context
from reelmend.core.steps.dirt.blotch import Detection, blotches_in, means_under
from reelmend.core.steps.dirt.settings import temporal_threshold
from reelmend.core.temporal.neighbours import flanking, flanks, luma_at, neighbour
from reelmend.core.temporal.priors import OCCLUSION_PENALTY, all_links, ising_sweep

GUARD_K = 25.0
"""Levels. A larger step in the outer pictures is failed motion, however high K is set for the dirt itself."""
GUARD_SMOOTHNESS = 1.0
"""The Ising field's weight, which clears lone pixels of grain out of the guard's map."""
GUARD_REACH = 3
"""Pixels, on a picture 720 wide, by which failed motion is widened: it is seldom in just the same place."""
GUARD_SHARE = 0.3
"""A spot that lies more than this much in failed motion is only offered."""


class TemporalSettings(Settings):
    K: float = temporal_threshold(25, paper=25)
    guard: bool = setting(
        False, "Motion guard", "Leave spots where five pictures in a row disagree: that is movement, not dirt."
    )


def detect_with(context: Context, settings: TemporalSettings, find: Callable[[Plane, Plane, Plane], Mask]) -> Detection:
    """Runs `find` on the frame and its two compensated neighbours.

    With only one neighbour there is no telling which picture the dirt is on, so nothing is found.
    """
    others = flanks(context)
    if len(others) < 2:
        return Detection()
    frame, before, after = luma_at(context, context.index), others[0].aligned, others[1].aligned
    mask = find(frame, before, after) & (others[0].in_view | others[1].in_view)
    found = Detection(blotches_in(mask, frame - cv2.addWeighted(before, 0.5, after, 0.5, 0), settings.K, context.area))
    return guarded(context, found, min(settings.K, GUARD_K)) if settings.guard and found.blotches else found


def tuning(settings: TemporalSettings) -> dict[str, Any]:
    """The settings as keywords for the detector's own function."""
    return settings.model_dump(exclude={"guard"})


def discontinuities(first: Plane, second: Plane, K: float) -> Mask:
    """Morris's field for two aligned pictures, with σe such that a difference of `K` just pays the penalty."""
    cost = np.float32(OCCLUSION_PENALTY) * (1 - ((first - second) / np.float32(K)) ** 2)
    field, links = np.asarray(cost < 0), all_links(cost.shape)
    for _ in range(2):
        ising_sweep(field, cost, links, GUARD_SMOOTHNESS)
    return field


def guarded(context: Context, found: Detection, K: float) -> Detection:
    """Section V: dirt breaks the two inner steps of five pictures, and failed motion the outer ones too."""
    area, inner = context.area, dict(zip(flanking(context), flanks(context), strict=True))
    troubled = np.zeros((area.height, area.width), bool)
    for side in context.before(2), context.after(2):
        if len(side) == 2:
            near, far = (inner.get(other) or neighbour(context, other) for other in side)
            troubled |= discontinuities(near.aligned, far.aligned, K) & far.in_view
    troubled = dilate(troubled, max(GUARD_REACH, GUARD_REACH * area.width // 720))
    doubtful = means_under(troubled, [blotch.region for blotch in found.blotches], area)[0] > GUARD_SHARE
    return Detection(tuple(compress(found.blotches, ~doubtful)), tuple(compress(found.blotches, doubtful)))
