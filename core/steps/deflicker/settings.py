"""The settings of the deflicker step."""

from typing import Literal

from reelmend.core.base.settings import Settings, setting


class DeflickerSettings(Settings):
    enabled: bool = setting(False, "Deflicker", "Even out brightness and colour from frame to frame.")
    amount: float = setting(100, "Amount", "How much of the flicker is taken out.", unit="%", low=0, high=100)
    smoothing: int = setting(
        16,
        "Smoothing",
        "How far each way exposure is compared. More removes slower flicker.",
        unit="pictures",
        low=1,
        high=60,
    )
    pattern: Literal["even", "broad", "local", "fine"] = setting(
        "local", "Pattern", "How much the flicker may vary across the picture."
    )
    largest: float = setting(
        60,
        "Largest flicker",
        "A greater leap in brightness is a flash or a change of light, and stays.",
        unit="%",
        low=5,
        high=400,
        advanced=True,
    )
