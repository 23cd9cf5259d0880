"""Finds the reel's cuts and repeats in the background, and the shot on screen ahead of its turn."""

import functools
from collections.abc import Iterator

from PySide6.QtCore import QObject, Signal

from reelmend.app.session.session import Session
from reelmend.core.base.progress import Progress
from reelmend.core.project.model import Project, Structure
from reelmend.core.reel import Reel
from reelmend.core.render.held import held_reel, hold_key
from reelmend.core.search.structure import joined, measure_structure

PART = 96
"""Shots are listed as they are found, this many frames at a time."""
REACH = 48
"""The ends of one shot are sought this many frames at a time."""


class ShotFinder(QObject):
    advanced = Signal()
    """`structure` covers more of the reel."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._measured = Structure()
        self._reached, self._seeking = 0, False
        self._held_by: object = None
        session.opened.connect(self._start)
        session.project_changed.connect(self._follow_holding)
        session.frame_changed.connect(self._follow_frame)

    @property
    def structure(self) -> Structure:
        """As far as it is known."""
        return self._session.project.structure or self._measured

    def _start(self) -> None:
        session = self._session
        self._measured, self._reached, self._seeking = Structure(), 0, False
        self._held_by = _holding(session.project)
        if session.project.structure is None:
            work = functools.partial(_structure, held_reel(session.reel, session.project))
            session.jobs.stream(
                "structure", work, self._note_part, finished=self._keep, title="Finding shots", background=True
            )

    def _follow_holding(self) -> None:
        """A capture's jumps may have passed for cuts, so its shots are found again once it is held still."""
        session = self._session
        if self._held_by != _holding(session.project):
            self._held_by = _holding(session.project)
            session.jobs.cancel("structure", "shot")
            session.amend(lambda project: project.model_copy(update={"structure": None}))
            self._start()

    def _note_part(self, part: Structure) -> None:
        self._measured = joined([self._measured, part])
        self._reached += PART
        if part.cuts:
            self._session.note_shots([0, *self._measured.cuts])
        self.advanced.emit()

    def _keep(self) -> None:
        self._session.jobs.cancel("shot")
        self._session.amend(lambda project: project.model_copy(update={"structure": self._measured}))

    def _follow_frame(self, index: int) -> None:
        session = self._session
        nearly_reached = session.jobs.busy("structure") and index < self._reached + PART
        if not (session.shot_known or nearly_reached or self._seeking):
            self._seeking = True
            work = functools.partial(_shot_around, held_reel(session.reel, session.project), index)
            session.jobs.start("shot", work, self._note_shot, background=True)

    def _note_shot(self, shot: range) -> None:
        self._seeking = False
        self._session.note_shots([shot.start, shot.stop])
        self._follow_frame(self._session.frame)


def _holding(project: Project) -> object:
    """Whether film is held, and which; a single frame placed by hand changes no cut."""
    return (hold_key(project) or ())[:2]


def _structure(reel: Reel, progress: Progress) -> Iterator[Structure]:
    def count(first: int, task: str, done: int, total: int) -> None:
        progress.report(task, first + done, len(reel))

    for first in range(0, len(reel), PART):
        counting = Progress(functools.partial(count, first))
        yield measure_structure(reel, counting, frames=range(first, min(first + PART, len(reel))))


def _shot_around(reel: Reel, index: int, progress: Progress) -> range:
    """As measured, before the operator's corrections, which the session applies."""

    def cuts_in(start: int, stop: int) -> tuple[int, ...]:
        return measure_structure(reel, progress, frames=range(max(0, start), min(stop, len(reel)))).cuts

    start = next((cuts[-1] for stop in range(index + 1, 0, -REACH) if (cuts := cuts_in(stop - REACH, stop))), 0)
    ahead = range(index + 1, len(reel), REACH)
    return range(start, next((cuts[0] for first in ahead if (cuts := cuts_in(first, first + REACH))), len(reel)))
