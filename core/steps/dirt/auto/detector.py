"""The default dirt detector: chooses, by the settings, among the spots that the network found and the judge weighed."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import labelled, paint, regions_of
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.steps.dirt.auto.aligning.neighbours import SMALLEST, neighbours_of
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, SMOOTHED, stack_of
from reelmend.core.steps.dirt.auto.aligning.working import working_area, working_level
from reelmend.core.steps.dirt.auto.findings import findings_of, probability
from reelmend.core.steps.dirt.blotch import Blotch, Detection, Detector
from reelmend.core.steps.dirt.settings import contrast, edge_slope, temporal_threshold

NEAR_MISS = 0.04
"""The confidence from which a spot that is not repaired stays on offer."""
USUAL_STAKE, MOST_STAKE = 30, 1500
"""In pixels that a repair visibly changes: a speck's, and the size past which caution grows no more."""
SIZE_CAUTION = 0.15
"""The odds that a spot needs grow as this power of its stake."""
USUAL_ODDS = 0.15
"""The log odds that a speck needs at a sensitivity of 50."""
SENSITIVITY_STEP = 12.5
"""This much more sensitivity takes one off them."""
FAINTEST = 4.0
"""In levels. The network is not asked for fainter marks, so a K below this starts a plain search for them."""
FAINT_ODDS = -3.0
"""The log odds given to what that search finds, since grain is as likely a cause."""
FLASH = 1.6
"""A picture this many times as bright as both its neighbours is a flash, whose burnt-out highlights hide the motion."""
FLASH_CAUTION = 4.0


class AutoSettings(Settings):
    sensitivity: float = setting(
        50, "Sensitivity", "Higher repairs more doubtful spots; lower leaves them.", unit="%", low=0, high=100
    )
    K: float | None = temporal_threshold(None)
    S: float = contrast(6.0)
    n: float = edge_slope(1.0)


def detect(context: Context, settings: AutoSettings) -> Detection:
    if min(working_area(context).width, working_area(context).height) < SMALLEST:
        return Detection()
    found = findings_of(context)
    measures, blotches = found.measures, found.blotches
    flash = min((each.gain for each in neighbours_of(context, context.index)[:2]), default=1) > FLASH
    chosen = measures["odds"] >= needed(settings.sensitivity, measures["shown"]) + flash * FLASH_CAUTION
    chosen &= (measures["peak"] >= max(settings.K or FAINTEST, settings.S)) & (measures["slope"] >= settings.n)
    repaired = [blotches[number] for number in np.flatnonzero(chosen).tolist()]
    offered = ~chosen & (probability(measures["odds"]) >= NEAR_MISS) & (measures["peak"] >= FAINTEST)
    near_misses = [blotches[number] for number in np.flatnonzero(offered).tolist()]
    if (least := max(settings.K or FAINTEST, settings.S)) < FAINTEST:
        faint = _faint_marks(context, least, repaired)
        (repaired if needed(settings.sensitivity, np.zeros(1))[0] <= FAINT_ODDS else near_misses).extend(faint)
    return Detection(tuple(repaired), tuple(near_misses))


def needed(sensitivity: float, stake: Array) -> Array:
    """The log odds a spot must reach. A wrong repair does harm by its size, so larger spots need more."""
    size = np.log(np.clip(stake, USUAL_STAKE / 3, MOST_STAKE) / USUAL_STAKE)
    return np.asarray(USUAL_ODDS + SIZE_CAUTION * size + (50 - sensitivity) / SENSITIVITY_STEP)


def _faint_marks(context: Context, least: float, repaired: list[Blotch]) -> list[Blotch]:
    def measure() -> Array:
        layers = stack_of(context).layers[: SMOOTHED + 1]
        count = len(neighbours_of(context, context.index))
        lumas = np.array([cv2.cvtColor(layer, cv2.COLOR_RGBA2GRAY) for layer in layers], np.float32)
        ground = np.median(lumas[1 : 1 + count], axis=0) if count else lumas[SMOOTHED]
        return np.asarray(cv2.GaussianBlur(lumas[OWN] - ground, (0, 0), 1.2))

    lift = context.remember(("faint dirt", context.index), measure)
    labels, edges = labelled((np.abs(lift) >= least) & (cv2.dilate(np.abs(lift), np.ones((9, 9))) < 2 * FAINTEST))
    regions = regions_of(labels, edges, working_area(context), 1 << working_level(context.picture))
    bright = (np.bincount(labels.ravel(), lift.ravel())[1:] > 0).tolist()
    taken, confidence = paint((each.region for each in repaired), context.picture.box), 1 / (1 + np.exp(-FAINT_ODDS))
    return [
        Blotch(region, confidence, lit)
        for region, lit in zip(regions, bright, strict=True)
        if not (taken[region.box.slices] & region.mask).any()
    ]


METHOD: Method[Detector] = Method(detect, AutoSettings, "A small network compares every pixel with four pictures.")
