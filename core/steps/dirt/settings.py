"""The step's own settings, and those that detectors share, declared once so that they mean the same in each."""

from typing import Any, Literal

from reelmend.core.base.settings import Settings, setting


class DirtSettings(Settings):
    enabled: bool = setting(True, "Dirt", "Remove dust, hairs and blotches.")
    polarity: Literal["both", "dark", "bright"] = setting(
        "both", "Kind of dirt", "Dirt on a print is dark; dirt on its negative shows bright."
    )
    largest: float = setting(
        100, "Largest size", "Longer spots are offered but not repaired.", unit="% of width", low=0.2, high=100
    )
    growth: int = setting(0, "Mask growth", "Widens every repair, to take in a soft rim.", unit="px", low=0, high=20)


def temporal_threshold(default: float | None, paper: float | None = None) -> Any:
    """For a field `K: float`."""
    help = "How far a pixel must differ from its neighbours in time. Lower finds fainter dirt."
    return setting(default, "Temporal threshold", help, symbol="K", unit="levels", low=1, high=128, paper=paper)


def contrast(default: float | None, paper: float | None = None) -> Any:
    """For a field `S: float`."""
    help = "How far dirt must stand out from its surroundings. Higher spares faint spots."
    return setting(default, "Contrast", help, symbol="S", unit="levels", low=1, high=128, paper=paper)


def edge_slope(default: float | None, paper: float | None = None) -> Any:
    """For a field `n: float`."""
    help = "How steep the edges of dirt must be. Higher spares soft spots."
    return setting(default, "Edge slope", help, symbol="n", unit="levels/px", low=0, high=80, paper=paper)
