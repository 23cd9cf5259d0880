"""The film gauges, in nominal millimetres. Across the film, lengths start at the perforations' inner edge."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Gauge:
    name: str
    title: str
    pitch: float
    """From one frame to the next."""
    hole: tuple[float, float]
    """Across the film, and along it."""
    holes_a_frame: int
    hole_at: float | None
    """In pitches from the picture's middle. None where any of a frame's holes may be the one in hand."""
    sides: tuple[float, float]
    """Where the camera's picture usually starts and ends."""
    near_side: tuple[float, float]
    far_side: tuple[float, float]
    """The ranges in which each may lie, with a sound track or a widened gate."""
    height: float
    least_height: float

    @property
    def hole_pitch(self) -> float:
        return self.pitch / self.holes_a_frame


GAUGES = {
    gauge.name: gauge
    for gauge in (
        Gauge("super8", "Super 8", 4.234, (0.914, 1.143), 1, 0, (0.05, 5.7), (-0.2, 0.3), (5.2, 6.2), 4.12, 3.7),
        Gauge("8mm", "standard 8", 3.81, (1.83, 1.27), 1, 0.5, (0.14, 4.94), (-0.15, 0.4), (4.5, 5.2), 3.68, 3.3),
        Gauge("16mm", "16 mm", 7.62, (1.83, 1.27), 1, 0.5, (0.12, 10.38), (-0.3, 0.6), (9.7, 10.9), 7.45, 6.6),
        Gauge("35mm", "35 mm", 19.0, (2.79, 1.95), 4, None, (0.4, 25.0), (-0.2, 4.2), (21.2, 25.6), 18.0, 10.5),
        Gauge(
            "35mm-still", "35 mm still", 38.0, (2.79, 1.95), 8, None, (0.7, 24.7), (0, 1.5), (23.5, 25.6), 36.0, 34.0
        ),
    )
}
