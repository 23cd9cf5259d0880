"""What the viewer and the timeline are told to draw for line tracks."""

from dataclasses import dataclass

from reelmend.core.edits.tracks import State


@dataclass(frozen=True)
class TrackLine:
    """A track's centre on one frame, from top to bottom. x = 10 is the centre of the source's column 10."""

    points: tuple[tuple[float, float], ...]
    width: float
    state: State
    selected: bool = False


@dataclass(frozen=True)
class TrackSpan:
    """The frames a track lasts, as indexes; `last` is included."""

    first: int
    last: int
    state: State
    selected: bool = False
