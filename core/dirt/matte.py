"""Dirt as a scanner's infrared matte shows it."""

from pathlib import Path
from typing import Literal

from reelmend.core.dirt.blotch import Detection, Detector
from reelmend.core.settings import Method, Settings, setting
from reelmend.core.step import Context


class MatteSettings(Settings):
    matte: Path | None = setting(None, "Matte", "A sequence or video of mattes. Unset, the alpha channel is used.")
    matte_polarity: Literal["auto", "dark", "bright"] = setting(
        "auto", "Dirt in the matte", "Whether the matte shows dirt dark or bright; auto takes the rarer."
    )
    matte_threshold: float | None = setting(
        None,
        "Matte threshold",
        "How far dirt stands out in the matte. Unset, it clears the matte's noise and ghost picture.",
        unit="levels",
        low=1,
        high=255,
    )


def detect(context: Context, settings: MatteSettings) -> Detection:
    return Detection()


METHOD: Method[Detector] = Method(detect, MatteSettings, "A scanner's infrared matte, from alpha or a second sequence.")
