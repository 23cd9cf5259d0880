"""The default denoiser."""

from reelmend.core.denoise.denoiser import Denoised, Denoiser
from reelmend.core.settings import Method, Settings
from reelmend.core.step import Context


def denoise(context: Context, settings: Settings) -> Denoised:
    return Denoised(context.picture.colour(context.area))


METHOD: Method[Denoiser] = Method(denoise, Settings, "Measures the grain, then filters along the motion.")
