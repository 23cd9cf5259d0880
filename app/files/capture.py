"""Says when a source looks like a raw capture or a negative, and offers to set it up."""

import functools

from PySide6.QtCore import QObject

from reelmend.app.common.window_parts import WindowParts
from reelmend.core.analysis.film.gauges import GAUGES
from reelmend.core.project.presets import find_preset
from reelmend.core.search.inspection import Inspection, inspect

_TOPIC, _SPEED_TOPIC = "capture", "silent speed"
_SILENT_RATES = {GAUGES["super8"].title: 18, GAUGES["8mm"].title: 16}
"""Frames a second. No scanner can see at what speed the film was shot."""


class CaptureOffer(QObject):
    def __init__(self, parts: WindowParts) -> None:
        super().__init__(parts.window)
        self._session, self._notices = parts.session, parts.views.notices
        self._seen = Inspection()
        self._session.opened.connect(self._look)
        self._session.project_changed.connect(self._withdraw)

    @property
    def _is_wanted(self) -> bool:
        """Not once the operator has set these either way."""
        return not self._seen.settings.keys() <= self._session.project.settings.keys()

    def _look(self) -> None:
        reel, self._seen = self._session.reel, Inspection()
        self._notices.dismiss(_TOPIC, _SPEED_TOPIC)
        self._session.jobs.start(_TOPIC, lambda _: inspect(reel), self._offer, background=True)

    def _offer(self, seen: Inspection) -> None:
        self._seen = seen
        if not self._is_wanted:
            return
        doings = ["held still and cropped to its picture"] * bool(seen.gauge) + ["inverted"] * seen.negative
        offers = {"Set it up": functools.partial(self._accept, as_home_movie=False)}
        if seen.gauge:
            offers["Set up as a home movie"] = functools.partial(self._accept, as_home_movie=True)
        self._notices.post(
            f"This looks like {seen.looks_like}. It can be {', and '.join(doings)}.", offers, topic=_TOPIC
        )

    def _withdraw(self) -> None:
        if not self._is_wanted:
            self._notices.dismiss(_TOPIC)

    def _accept(self, *, as_home_movie: bool) -> None:
        project, gauge = self._session.project, self._seen.gauge or ""
        project = find_preset("home-movie").applied(project) if as_home_movie else project
        self._session.change(project.with_settings(self._seen.settings), "Set up the capture")
        usual, rate = _SILENT_RATES.get(gauge), self._session.reel.source.info.rate
        if usual and usual != rate and "source.rate" not in project.settings:
            text = f"Silent {gauge} was mostly shot at {usual} frames a second, and this reel plays at {float(rate):g}."
            self._notices.post(text, {f"Play at {usual}": functools.partial(self._play_at, usual)}, topic=_SPEED_TOPIC)

    def _play_at(self, rate: int) -> None:
        self._session.change(self._session.project.with_settings({"source.rate": rate}), f"Play at {rate}")
