"""The settings that several dirt detectors share, declared once so that they mean the same in each."""

from typing import Any

from reelmend.core.base.settings import setting


def temporal_threshold(default: float | None) -> Any:
    """For a field `K: float`."""
    help = "How far a pixel must differ from its neighbours in time. Lower finds fainter dirt."
    return setting(default, "Temporal threshold", help, symbol="K", unit="levels", low=1, high=128)


def contrast(default: float) -> Any:
    """For a field `S: float`."""
    help = "How far dirt must stand out from its surroundings. Higher spares faint spots."
    return setting(default, "Contrast", help, symbol="S", unit="levels", low=1, high=128)


def edge_slope(default: float) -> Any:
    """For a field `n: float`."""
    help = "How steep the edges of dirt must be. Higher spares soft spots."
    return setting(default, "Edge slope", help, symbol="n", unit="levels/px", low=0, high=80)
