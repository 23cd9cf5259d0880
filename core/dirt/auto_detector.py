"""The default dirt detector."""

import numpy as np

from reelmend.core.dirt.blotch import Detection, Detector, blotches_in
from reelmend.core.dirt.common import contrast, edge_slope, temporal_threshold
from reelmend.core.settings import Method, Settings, setting
from reelmend.core.step import Context


class AutoSettings(Settings):
    sensitivity: float = setting(
        50, "Sensitivity", "Higher repairs more doubtful spots; lower leaves them.", unit="%", low=0, high=100
    )
    K: float | None = temporal_threshold(None)
    S: float = contrast(10)
    n: float = edge_slope(20)


def detect(context: Context, settings: AutoSettings) -> Detection:
    luma = context.picture.luma
    others = [context.motion(i).warp(context.input(i).luma) for i in context.before(1) + context.after(1)]
    if not others:
        return Detection()
    excess = luma - np.clip(luma, np.minimum.reduce(others), np.maximum.reduce(others))
    threshold = settings.K or 25
    found = blotches_in(abs(excess) > threshold, excess, threshold)
    return Detection(tuple(b for b in found if b.confidence > 0.55), tuple(b for b in found if b.confidence <= 0.55))


METHOD: Method[Detector] = Method(detect, AutoSettings, "Judges each spot as a whole against five pictures.")
