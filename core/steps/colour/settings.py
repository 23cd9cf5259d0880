"""The settings of the colour step."""

from pathlib import Path
from typing import Any, Literal

from reelmend.core.base.settings import Settings, setting

CHANNELS = ("red", "green", "blue")


def _point(title: str, help: str, advanced: bool = True) -> Any:
    return setting(None, title, f"{help} Red, green and blue as scanned, from 0 to 255.", advanced=advanced)


def _lift(channel: str = "") -> Any:
    help = f"Raises or lowers the {channel + ' of the ' if channel else ''}shadows."
    return setting(0, f"Lift {channel}".strip(), help, unit="%", low=-25, high=25, advanced=True)


def _gamma(channel: str = "") -> Any:
    help = f"Above 1 lightens the {channel + ' of the ' if channel else ''}middle tones."
    return setting(1, f"Gamma {channel}".strip(), help, low=0.3, high=2.2, advanced=bool(channel))


def _gain(channel: str = "") -> Any:
    help = f"Scales the {channel + ' of the ' if channel else ''}highlights."
    return setting(1, f"Gain {channel}".strip(), help, low=0.3, high=2.2, advanced=True)


class ColourSettings(Settings):
    enabled: bool = setting(False, "Colour", "Restore faded dyes and white balance, invert a negative, or grade.")
    negative: bool = setting(False, "Negative", "Invert the film, in density, and take out its orange base.")
    restore: Literal["reel", "shot", "off"] = setting(
        "reel",
        "Measure fading",
        "Over the whole reel; over only the frames that share these settings, for another stock; or not at all.",
    )
    strength: float = setting(
        100, "Strength", "How much of the measured, picked and matched correction is made.", unit="%", low=0, high=150
    )
    neutral: str | None = _point("Neutral", "Something that should be grey.", advanced=False)
    black: str | None = _point("Black", "Something that should be black.")
    white: str | None = _point("White", "Something that should be white.")
    lift: float = _lift()
    gamma: float = _gamma()
    gain: float = _gain()
    saturation: float = setting(100, "Saturation", "0 is black and white.", unit="%", low=0, high=250)
    reference: Path | None = setting(
        None, "Match a still", "A picture whose colours and tones these frames should have.", advanced=True
    )
    lut: Path | None = setting(None, "LUT", "A .cube file, applied last, to the scan's own code values.", advanced=True)
    reference_frame: int | None = setting(
        None,
        "Match a frame",
        "The number of a frame of the reel to match, as graded.",
        low=0,
        high=10**9,
        advanced=True,
    )
    tint: Literal["keep", "remove"] = setting(
        "keep", "Tint", "What becomes of the colour of tinted or toned black and white film.", advanced=True
    )
    base: str | None = setting(
        None, "Film base", "A negative's clear film, as scanned. By default it is measured at the edge.", advanced=True
    )
    lift_red: float = _lift("red")
    lift_green: float = _lift("green")
    lift_blue: float = _lift("blue")
    gamma_red: float = _gamma("red")
    gamma_green: float = _gamma("green")
    gamma_blue: float = _gamma("blue")
    gain_red: float = _gain("red")
    gain_green: float = _gain("green")
    gain_blue: float = _gain("blue")
