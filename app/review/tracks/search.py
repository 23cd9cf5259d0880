"""Searches for tracks in the background, and keeps what it finds through undo and redo."""

from collections.abc import Iterable

from PySide6.QtCore import QObject, QTimer

from reelmend.app.background.jobs import spare_cores
from reelmend.app.session.session import Session
from reelmend.app.viewer.read_ahead import ReadAhead
from reelmend.core.edits.tracks import BLOCK, Findings, blocks_of
from reelmend.core.search.tracks import TASK, search_blocks, wanted_digests, with_findings

CHANNEL = "track search"
IDLE_MILLISECONDS = 2500
"""A pause this long means that the operator is looking, and the search will slow nothing down."""


class TrackSearch(QObject):
    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._asked: dict[int, str] = {}
        self._found: dict[int, Findings] = {}
        session.opened.connect(self._forget)
        session.project_changed.connect(self._restore)

    def search_when_idle(self, ahead: ReadAhead) -> None:
        """So that the operator learns of a shot's scratches without having to ask."""
        idle = QTimer(self, singleShot=True, interval=IDLE_MILLISECONDS)

        def search() -> None:
            if self._session.jobs.busy() or ahead.playing or ahead.aside:
                idle.start()
            else:
                self.search_shot()

        idle.timeout.connect(search)
        ahead.arrived.connect(lambda _: idle.start())

    def search_shot(self) -> None:
        """Does nothing if this was asked before, so a search that was cancelled or failed stays stopped."""
        session = self._session
        blocks = blocks_of(session.shot if session.shot_known else range(session.frame, session.frame + 1))
        wanted = self._wanted(blocks)
        if not wanted.items() <= self._asked.items():
            self._start(wanted)

    def search_reel(self) -> None:
        if wanted := self._wanted(blocks_of(range(len(self._session.reel)))):
            self._start(wanted)
        else:
            self._session.say("Every shot with Scratches turned on has been searched.")

    def _wanted(self, blocks: Iterable[int]) -> dict[int, str]:
        return wanted_digests(self._session.reel, self._session.project, blocks)

    def _start(self, wanted: dict[int, str]) -> None:
        reel, project, here = self._session.reel, self._session.project, self._session.frame // BLOCK
        blocks = sorted(wanted, key=lambda block: (block < here, block))
        self._asked = wanted
        self._session.jobs.stream(
            CHANNEL,
            lambda progress: search_blocks(reel, project, blocks, progress, spare_cores()),
            self._take,
            title=TASK,
            background=True,
        )

    def _take(self, result: tuple[int, Findings]) -> None:
        block, findings = result
        self._found[block] = findings
        self._asked.pop(block, None)
        self._restore()

    def _restore(self) -> None:
        """Gives the present state the findings it lacks. Other states of the history get them when they are reached."""
        project = self._session.project
        searched = project.edits.tracks.searched
        wanted = self._wanted(block for block, found in self._found.items() if searched.get(block) != found.digest)
        if fitting := {block: self._found[block] for block in wanted if self._found[block].digest == wanted[block]}:
            amended = with_findings(project, fitting)
            self._session.amend(lambda each: amended if each is project else each)

    def _forget(self) -> None:
        self._asked, self._found = {}, {}
