"""Offers the film's own frames when pull-down or repeats are seen."""

from PySide6.QtCore import QObject

from reelmend.app.common.window_parts import WindowParts

_MANY_REPEATS = 0.035
"""Of the frames. The fewest that a cadence leaves is one in 25."""


class CadenceOffer(QObject):
    def __init__(self, parts: WindowParts) -> None:
        super().__init__(parts.window)
        self._session, self._notices = parts.session, parts.views.notices
        self._offered = False
        self._session.opened.connect(self._start_again)
        self._session.project_changed.connect(self._offer)

    def _start_again(self) -> None:
        self._offered = False
        self._notices.dismiss("cadence")

    def _offer(self) -> None:
        project, info = self._session.project, self._session.reel.source.info
        if self._offered or project.chosen("source").settings.cadence == "film":
            return
        # Sequences are not looked at on opening, but the search for shots also counts their repeats.
        repeats = len(project.structure.repeats) - len(info.flagged.get("held", ())) if project.structure else 0
        seen = info.cadence or ("repeated frames" if repeats > max(2, _MANY_REPEATS * info.frames) else None)
        if seen is None:
            return
        self._offered = True
        if seen == "interlaced":
            text = "This video is interlaced, and is restored field by field. It may have film mixed in."
        else:
            text = f"This reel has {seen}. Each film frame can be shown once, with the same running time and sound."
        self._notices.post(text, {"Recover the film's frames": self._accept}, topic="cadence")

    def _accept(self) -> None:
        session = self._session
        session.change(session.project.with_settings({"source.cadence": "film"}), "Recover the film's frames")
