"""The stabiliser's settings."""

from typing import Any, Literal

from reelmend.core.analysis.timeline import Timeline
from reelmend.core.base.settings import Settings, setting


def _region_edge(side: str, default: float) -> Any:
    help = f"The {side} edge of what is followed, such as a perforation. The whole frame means the background."
    return setting(default, f"Region {side}", help, unit="% of frame", low=0, high=100, advanced=True)


class StabiliseSettings(Settings):
    enabled: bool = setting(False, "Stabilise", "Take out gate weave and shake.")
    mode: Literal["weave", "lock"] = setting(
        "weave", "Mode", "Remove weave and keep the camera's move, or lock to the shot's first picture."
    )
    smoothing: int = setting(
        24,
        "Smoothing",
        "How far each way the path is compared. More removes slower weave.",
        unit="pictures",
        low=1,
        high=60,
    )
    rotation: bool = setting(False, "Rotation", "Steady the picture's angle as well as its position.")
    borders: Literal["fill", "crop", "black"] = setting(
        "fill", "Borders", "Fill bared edges from neighbouring pictures, enlarge to crop them off, or leave them black."
    )
    crop: float = setting(2, "Crop", "How much of each side cropping takes off.", unit="%", low=0, high=20)
    limit: float = setting(
        10, "Largest shift", "No picture is moved further than this.", unit="% of width", low=0, high=50, advanced=True
    )
    region_left: float = _region_edge("left", 0)
    region_top: float = _region_edge("top", 0)
    region_right: float = _region_edge("right", 100)
    region_bottom: float = _region_edge("bottom", 100)

    def looks_back(self, timeline: Timeline, index: int) -> range:
        """The picture that a shot is locked to fills its edges."""
        if self.mode != "lock":
            return range(0)
        start = next(frame for frame in range(index, -1, -1) if timeline.is_cut(frame))
        return range(start, start + 1)
