"""How much of each frame is repaired: noted as frames are rendered, and measured on request for the rest."""

import functools
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QObject, Signal

from reelmend.app.session.session import Session
from reelmend.app.viewer.read_ahead import ReadAhead
from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.views.still import Still

TASK = "Measuring damage"
_REPAIRING = ("scratches", "dirt")


class RepairedShare(QObject):
    changed = Signal()

    def __init__(self, session: Session, ahead: ReadAhead) -> None:
        super().__init__(session)
        self._session = session
        self.shares: Array = np.zeros(1, np.float32)
        """Of each frame; 0 where it is not known."""
        self._measured_for: object = None
        ahead.arrived.connect(self._note_still)
        session.opened.connect(self._forget)
        session.project_changed.connect(self._follow_project)

    def measure(self) -> None:
        session = self._session
        work = functools.partial(_shares, session.reel, session.project)
        session.jobs.stream("damage", work, self._note, finished=self._name_worst, title=TASK, background=True)

    def _forget(self) -> None:
        self.shares = np.zeros(len(self._session.reel), np.float32)

    def _follow_project(self) -> None:
        """Marks are left out: each changes one frame, which is rendered again at once."""
        project, edits = self._session.project, self._session.project.edits
        state = project.settings, project.shots, edits.area, edits.protections, edits.tracks.fingerprint()
        if state != self._measured_for:
            self._measured_for = state
            self._session.jobs.cancel("damage")
            self.shares[:] = 0
            self.changed.emit()

    def _note_still(self, still: Still) -> None:
        if still.labels is not None:
            self._note((still.index, still.share))

    def _note(self, result: tuple[int, float]) -> None:
        index, share = result
        self.shares[index] = share
        self.changed.emit()

    def _name_worst(self) -> None:
        index = int(self.shares.argmax())
        worst = f"The most damaged frame is {self._session.number(index)}: {self.shares[index]:.2%} is repaired."
        self._session.say(worst if self.shares[index] else "Nothing is repaired on any frame.")


def _shares(reel: Reel, project: Project, progress: Progress) -> Iterator[tuple[int, float]]:
    pipeline = Pipeline(reel, project, progress.muted())
    pipeline.reserve(1)
    for index in range(len(reel)):
        progress.report(TASK, index, len(reel))
        try:
            yield index, float(pipeline.render(index, keep=False).mask(*_REPAIRING).mean())
        except ReelmendError:
            continue
