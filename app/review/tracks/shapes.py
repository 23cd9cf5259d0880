"""A track's lines as the viewer draws them, and as a click finds them."""

from collections.abc import Sequence

import numpy as np

from reelmend.core.edits.lines import KNOTS, Line
from reelmend.core.edits.tracks import State
from reelmend.widgets.common.track_shapes import TrackLine

Point = tuple[float, float]


def shape_of(line: Line, state: State, selected: bool) -> TrackLine:
    if line.kind == "gate":
        left, top, right, bottom = line.box
        corners = (left, top), (right, top), (right, bottom), (left, bottom)
        return TrackLine(tuple((x - 0.5, y) for x, y in corners), line.width, state, selected, "outline")
    rows = np.linspace(line.top, line.bottom, KNOTS)
    points = tuple(zip(line.centres(rows - 0.5).tolist(), rows.tolist(), strict=True))
    return TrackLine(points, line.width, state, selected, spreads=tuple(line.spreads(rows - 0.5).tolist()))


def guide_through(clicks: Sequence[Point]) -> TrackLine:
    return TrackLine(tuple(clicks), 0, "pending", shape="guide")


def distance_to(line: Line, x: float, y: float) -> float:
    """From a point to the line's edge, or to the box of gate dirt; the deeper inside a narrow one, the less."""
    beyond_ends = max(line.top - y, y - line.bottom)
    half = line.width / 2 + float(line.spreads(np.array(y)))
    across = abs(line.x_at(y) - x) - half
    return np.inf if line.rain else max(across / max(half, 1) if across < 0 else across, beyond_ends)
