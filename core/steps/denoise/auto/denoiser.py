"""The default denoiser."""

from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.steps.denoise.auto import engine
from reelmend.core.steps.denoise.denoised import Denoised, Denoiser


class AutoDenoiseSettings(Settings):
    amount: float = setting(
        100, "Amount", "The strength, against the grain that was measured.", unit="%", low=0, high=300
    )
    luma: float = setting(100, "Luma", "Scales the amount for grain in brightness.", unit="%", low=0, high=200)
    chroma: float = setting(100, "Chroma", "Scales the amount for grain in colour.", unit="%", low=0, high=200)
    radius: int = setting(
        3,
        "Neighbours",
        "How far each way it averages. Fewer is quicker; 0 is spatial.",
        unit="pictures",
        low=0,
        high=3,
        advanced=True,
    )


def denoise(context: Context, settings: AutoDenoiseSettings) -> Denoised:
    amount = settings.amount / 100
    return engine.denoise(context, settings.radius, amount * settings.luma / 100, amount * settings.chroma / 100)


METHOD: Method[Denoiser] = Method(
    denoise, AutoDenoiseSettings, "Measures the grain by brightness and scale, then filters along the motion."
)
