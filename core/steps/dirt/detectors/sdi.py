"""Kokaram's spike detection indexes, SDIa and SDIp."""

import functools
from collections.abc import Callable

from reelmend.core.base.arrays import Mask
from reelmend.core.base.settings import Method
from reelmend.core.context import Context
from reelmend.core.steps.dirt.blotch import Detection, Detector
from reelmend.core.steps.dirt.detectors.temporal import TemporalSettings, detect_with
from reelmend.core.temporal.spikes import sdia, sdip


def _detect(index: Callable[..., Mask], context: Context, settings: TemporalSettings) -> Detection:
    return detect_with(context, settings, functools.partial(index, K=settings.K))


SDIA: Method[Detector] = Method(
    functools.partial(_detect, sdia), TemporalSettings, "Kokaram 2004: pixels far from both neighbours in time."
)
SDIP: Method[Detector] = Method(
    functools.partial(_detect, sdip), TemporalSettings, "Kokaram 2004: pixels far darker or brighter than both."
)
