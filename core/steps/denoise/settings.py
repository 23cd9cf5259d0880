"""The settings that hold whichever denoiser is chosen."""

from reelmend.core.base.settings import Settings, setting


class DenoiseSettings(Settings):
    enabled: bool = setting(False, "Denoise", "Reduce grain and noise.")
    keep: float = setting(
        0, "Grain to keep", "How much of the original grain is put back afterwards.", unit="%", low=0, high=100
    )
