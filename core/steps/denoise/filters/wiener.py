"""The temporal Wiener filter that Kokaram 2004 compares JONDI with."""

import numpy as np

from reelmend.core.base.arrays import Plane
from reelmend.core.base.settings import Method, Settings
from reelmend.core.context import Context
from reelmend.core.steps.denoise.denoised import Denoised, Denoiser
from reelmend.core.temporal.joint import noise_level
from reelmend.core.temporal.neighbours import flanking, luma_at, neighbour
from reelmend.core.temporal.noise import noise_variance


class WienerSettings(Settings):
    sigma: float | None = noise_level(None)


def wiener(frame: Plane, *others: Plane, sigma: float | None = None) -> Plane:
    """Each pixel drawn to its mean over time, by the share of its variance over time that noise explains.

    `others` are compensated neighbours, in levels. `sigma` is the noise, measured if unset.
    """
    samples = np.array([frame, *others], np.float32)
    mean = samples.mean(axis=0)
    variance = ((samples - mean) ** 2).sum(axis=0) / max(len(others), 1)
    noise = np.float32(noise_variance(sigma, frame, *others[:1]))
    return np.asarray(frame + (mean - frame) * (noise / np.maximum(variance, noise)))


def denoise(context: Context, settings: WienerSettings) -> Denoised:
    others = [neighbour(context, other).aligned for other in flanking(context)]
    return Denoised(wiener(luma_at(context, context.index), *others, sigma=settings.sigma)[..., None])


METHOD: Method[Denoiser] = Method(denoise, WienerSettings, "Kokaram 2004: averages three pictures where they agree.")
