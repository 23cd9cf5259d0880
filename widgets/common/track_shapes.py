"""What the viewer and the timeline are told to draw for line tracks."""

from dataclasses import dataclass
from typing import Literal

from reelmend.core.edits.tracks import State


@dataclass(frozen=True)
class TrackLine:
    """A track's centre on one frame, from top to bottom. x = 10 is the centre of the source's column 10."""

    points: tuple[tuple[float, float], ...]
    width: float
    state: State
    selected: bool = False
    shape: Literal["line", "outline", "guide"] = "line"
    """The points of an outline go round gate dirt. Those of a guide are the clicks so far with the Line tool."""
    spreads: tuple[float, ...] = ()
    """For each point of a line, how far a bundle's strands lie to each side."""


@dataclass(frozen=True)
class TrackSpan:
    """The frames a track lasts, as indexes; `last` is included."""

    first: int
    last: int
    state: State
    selected: bool = False
