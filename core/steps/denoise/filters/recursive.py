"""The recursive frame averaging that Kokaram 2004 compares JONDI with."""

import numpy as np

from reelmend.core.analysis.timeline import Timeline
from reelmend.core.base.arrays import Plane
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.steps.denoise.denoised import Denoised, Denoiser
from reelmend.core.temporal.joint import noise_level
from reelmend.core.temporal.neighbours import luma_at, neighbour
from reelmend.core.temporal.noise import noise_sigma
from reelmend.core.temporal.recursion import frames_recursed, recurse, restart_interval

RAMP = 1.5, 4.0
"""In standard deviations of the noise: the difference at which averaging starts to give way, and where it ends."""
RUN_UP = 4
"""Pictures worked through before each restart, so that the join does not show."""


class RecursiveSettings(Settings):
    sigma: float | None = noise_level(None)
    gamma: float = setting(
        0.4, "Gain", "The new frame's share where nothing changed. Lower is smoother.", symbol="γ", low=0.05, high=1
    )
    restart: int = restart_interval(16)

    def looks_back(self, timeline: Timeline, index: int) -> range:
        return frames_recursed(timeline, index, self.restart)


def recursive(frame: Plane, previous: Plane, *, sigma: float, gamma: float = 0.4) -> Plane:
    """previous + gain·(frame − previous), where `previous` is the last result, compensated, in levels.

    The gain is `gamma` for differences that noise of `sigma` explains, and rises to 1 for those it cannot.
    """
    error = frame - previous
    surprise = abs(error) / np.float32(sigma)
    gain = gamma + (1 - gamma) * ((surprise - RAMP[0]) / (RAMP[1] - RAMP[0])).clip(0, 1)
    return np.asarray(previous + gain * error)


def denoise(context: Context, settings: RecursiveSettings) -> Denoised:
    def advance(index: int, earlier: Plane | None) -> Plane:
        frame = luma_at(context, index)
        for other in context.timeline.before(index, 1):
            previous = neighbour(context, other, index, earlier).aligned
            sigma = settings.sigma or noise_sigma(frame, neighbour(context, other, index).aligned)
            return recursive(frame, previous, sigma=sigma, gamma=settings.gamma)
        return frame

    return Denoised(recurse(context, settings, advance, restart=settings.restart, run_up=RUN_UP)[..., None])


METHOD: Method[Denoiser] = Method(denoise, RecursiveSettings, "Kokaram 2004: a running average along the motion.")
