"""Tells whether a source that has just been opened is a raw capture or a negative, and how to set it up."""

import contextlib
from dataclasses import dataclass

import numpy as np

from reelmend.core.analysis.film.place import Film, place_of
from reelmend.core.base.geometry import Box
from reelmend.core.base.settings import Value
from reelmend.core.media.frame import Frame
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.reel import Reel
from reelmend.core.steps.colour.evidence import evidence_of
from reelmend.core.steps.colour.measure import inner_of
from reelmend.core.steps.colour.negative import is_orange_masked
from reelmend.core.steps.colour.shown import Scale
from reelmend.core.steps.reframe.film import film_of, sheet_of
from reelmend.core.steps.reframe.settings import ReframeSettings

_PLACES = 0.25, 0.5, 0.75
_ACROSS_A_LINE = 0.04
"""Pitches beyond the picture in which its frame line is looked at."""


@dataclass(frozen=True)
class Inspection:
    gauge: str | None = None
    """The film's, in words, if its perforations are in view."""
    negative: bool = False

    @property
    def looks_like(self) -> str | None:
        if self.gauge:
            return f"a raw capture of {self.gauge} {'negative' if self.negative else 'film'}"
        return "a negative" if self.negative else None

    @property
    def settings(self) -> dict[str, Value]:
        capture: dict[str, Value] = {"reframe.enabled": True} if self.gauge else {}
        return capture | ({"colour.enabled": True, "colour.negative": True} if self.negative else {})


def inspect(reel: Reel) -> Inspection:
    film, votes = film_of(reel, ReframeSettings.model_validate({})), []
    for index in {int(place * len(reel)) for place in _PLACES}:
        with contextlib.suppress(UnreadableFrame):
            votes.append(_is_negative(reel, film, reel.source.read(index)))
    return Inspection(film.gauge.title if film else None, 2 * sum(votes) > len(votes))


def _is_negative(reel: Reel, film: Film | None, frame: Frame) -> bool:
    area = reel.survey.area
    if film:
        sheet = sheet_of(reel, frame)
        axes, gate, step = place_of(film, sheet).axes, film.gate, film.pitch / 200
        area = Box(*map(round, axes.upright(gate))).clipped(frame.box)
        rim, size = round(_ACROSS_A_LINE * 200), (round(gate.width / step), round(gate.height / step))
        plane, seen = sheet.read(axes, complex(gate.left, gate.top - rim * step), (size[0], size[1] + 2 * rim), step)
        lines = np.quantile(plane * seen, 0.1, axis=1)
        # Between a negative's pictures the film is clear, and so lighter than nearly all of them.
        if min(lines[:rim].max(), lines[-rim:].max()) > np.quantile(plane[rim:-rim], 0.97) + 3:
            return True
    if area.empty:
        return False
    picture = evidence_of(Scale.of(frame.layout, reel.survey.tone).thumbnail(frame, inner_of(area, frame.box)))
    return picture is not None and is_orange_masked(picture)
