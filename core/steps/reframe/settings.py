"""The settings of the reframe step, and of the output's size."""

from typing import Any, Literal

from reelmend.core.base.settings import Settings, setting

SIDES = ("left", "top", "right", "bottom")
LARGEST_SIDE = 12_288
"""Pixels. A square of this side stays within the limit on a picture's size."""


def _crop(side: str) -> Any:
    help = f"Taken off the picture's {side}, as it lies in the scan. Below 0 shows more of the film."
    return setting(0, f"Crop {side}", help, unit="%", low=-100, high=100, advanced=True)


def _pattern(side: str) -> Any:
    help = f"The {side} edge of a perforation in the pattern frame, if none is found without help."
    return setting(None, f"Pattern {side}", help, unit="% of frame", low=0, high=100, advanced=True)


def _hole(axis: str) -> Any:
    help = "Where the middle of the frame's first perforation lies. Set it for single frames that were misplaced."
    return setting(None, f"Perforation {axis}", help, unit="% of frame", low=-100, high=200, advanced=True)


class ReframeSettings(Settings):
    enabled: bool = setting(False, "Reframe", "Hold a raw capture still by its perforations, and crop to the picture.")
    gauge: Literal["auto", "super8", "8mm", "16mm", "35mm", "35mm-still", "none"] = setting(
        "auto", "Gauge", "The reel's film. With none, no perforations are looked for, and the rest still applies."
    )
    turn: Literal["0", "90", "180", "270"] = setting("0", "Turn", "Clockwise, in degrees, after any mirroring.")
    mirror: bool = setting(False, "Mirror", "Swap left and right, for film captured from its other side.")
    angle: float = setting(
        0, "Angle", "Turn the picture clockwise, beyond straightening the film.", unit="°", low=-10, high=10
    )
    crop_left: float = _crop("left")
    crop_top: float = _crop("top")
    crop_right: float = _crop("right")
    crop_bottom: float = _crop("bottom")
    hole_x: float | None = _hole("x")
    hole_y: float | None = _hole("y")
    pattern_frame: int | None = setting(
        None, "Pattern frame", "The number of the frame that shows the pattern.", low=0, high=10**9, advanced=True
    )
    pattern_left: float | None = _pattern("left")
    pattern_top: float | None = _pattern("top")
    pattern_right: float | None = _pattern("right")
    pattern_bottom: float | None = _pattern("bottom")

    @property
    def crop(self) -> tuple[float, float, float, float]:
        return self.crop_left, self.crop_top, self.crop_right, self.crop_bottom

    @property
    def pattern(self) -> tuple[float, ...] | None:
        edges = self.pattern_left, self.pattern_top, self.pattern_right, self.pattern_bottom
        return None if None in edges else tuple(edge or 0 for edge in edges)


class OutputSettings(Settings):
    width: int | None = setting(
        None,
        "Width",
        "The whole reel is fitted into this size, with square pixels and black bars. One side alone keeps its shape.",
        unit="px",
        low=16,
        high=LARGEST_SIDE,
    )
    height: int | None = setting(None, "Height", "As for the width.", unit="px", low=16, high=LARGEST_SIDE)
