"""JONDI as a dirt detector."""

import dataclasses
from collections.abc import Callable

from reelmend.core.base.settings import Method, setting
from reelmend.core.context import Context
from reelmend.core.steps.dirt.blotch import Blotch, Detection, Detector
from reelmend.core.steps.dirt.detectors.temporal import TemporalSettings, detect_with, tuning
from reelmend.core.temporal.joint import JointSettings, fields_of, noise_level, occlusion_smoothness, solve
from reelmend.core.temporal.jondi import Estimate, jondi
from reelmend.core.temporal.neighbours import flanking
from reelmend.core.temporal.priors import EDGE_GRADIENT

DETECTOR_SIGMA = 10
"""Levels: that of the paper's figure 11. Being above most grain, it also covers small errors in the motion."""


class JointDetectorSettings(JointSettings, TemporalSettings):
    sigma: float | None = noise_level(DETECTOR_SIGMA, paper=20)
    edge_gradient: float = setting(
        EDGE_GRADIENT,
        "Edge gradient",
        "A blotch may end at a slope this steep. Higher spares fine detail, and small or faint dirt.",
        unit="levels/px",
        low=1,
        high=128,
        advanced=True,
    )


class JondiSettings(JointDetectorSettings):
    lambda_o: float = occlusion_smoothness()


@dataclasses.dataclass(frozen=True, eq=False)
class JointBlotch(Blotch):
    """One that JONDI found. Its repair is part of the same estimate."""

    detector: JondiSettings | None = None


def estimate_for(context: Context, method: Callable[..., Estimate], settings: JointDetectorSettings) -> Estimate:
    return solve(context, method, run_up=1, **tuning(settings))


def detect_jointly(context: Context, method: Callable[..., Estimate], settings: JointDetectorSettings) -> Detection:
    if len(flanking(context)) < 2:
        return Detection()
    estimate = estimate_for(context, method, settings)
    found = detect_with(context, settings, lambda *_: estimate.blotches)
    return dataclasses.replace(found, fields=fields_of(context, estimate), curves=estimate.curves)


def detect(context: Context, settings: JondiSettings) -> Detection:
    found = detect_jointly(context, jondi, settings)
    blotches = (JointBlotch(**vars(blotch), detector=settings) for blotch in found.blotches)
    return dataclasses.replace(found, blotches=tuple(blotches))


METHOD: Method[Detector] = Method(
    detect, JondiSettings, "Kokaram 2004: blotches, occlusion, noise and motion solved together. Slow."
)
