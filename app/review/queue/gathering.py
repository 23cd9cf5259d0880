"""Gathers the dirt step's doubts over the whole reel, and keeps them on disk so that a later sitting carries on."""

import contextlib
import functools
import hashlib
import json
import operator
import os
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from reelmend.app.session import user_folders
from reelmend.app.session.session import Session
from reelmend.core.base.geometry import Box
from reelmend.core.base.progress import Progress
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.doubts import TASK, Doubt, doubts_in, unreviewed

MOST_DOUBTS = 10_000
"""The weightiest are kept: more than anyone reviews in a day."""
MOST_FILES = 30
CHANNEL = "doubts"
_UNHEEDED = ("scratches.", "denoise.", "deflicker.", "stabilise.", "colour.", "output.", "source.sound")

Gathered = tuple[list[int], list[Doubt]]
"""Some frames, and their doubts."""


class Gathering(QObject):
    advanced = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.doubts: list[Doubt] = []
        self.seen: set[int] = set()
        self._state: str | None = None
        self._done: object = None
        session.opened.connect(self._forget)

    @property
    def busy(self) -> bool:
        return any(job.channel == CHANNEL for job in self._session.jobs.running())

    def go_on(self) -> None:
        """Does nothing if it is doing, or has done, what the project now calls for."""
        session = self._session
        state, done = _state_of(session.project), session.project.review.done
        if state != self._state:
            self.doubts, self.seen = [], set()
        elif done == self._done:
            return
        self._state, self._done = state, done
        work = functools.partial(_gather, session.reel, session.project, state, frozenset(self.seen))
        session.jobs.stream(CHANNEL, work, self._take, finished=self.advanced.emit, title=TASK, background=True)

    def pause(self) -> None:
        self._session.jobs.cancel(CHANNEL)
        self._done = None

    def _forget(self) -> None:
        self.doubts, self.seen, self._state = [], set(), None

    def _take(self, gathered: Gathered) -> None:
        self.seen.update(gathered[0])
        self.doubts = _weightiest(self.doubts + gathered[1])  # kept in order, they are quick to rank again
        self.advanced.emit()


def _weightiest(doubts: list[Doubt]) -> list[Doubt]:
    return sorted(doubts, key=operator.itemgetter(0), reverse=True)[:MOST_DOUBTS]


def _state_of(project: Project) -> str:
    """All that decides the doubts, but for the source's files."""
    edits, scopes = project.edits, [((), project.settings), *(((s.first, s.last), s.settings) for s in project.shots)]
    values = [(span, *item) for span, scope in scopes for item in scope.items() if not item[0].startswith(_UNHEEDED)]
    return repr((project.source, sorted(values), sorted(edits.cuts.items()), sorted(edits.repeats.items()), edits.area))


def _gather(reel: Reel, project: Project, state: str, seen: frozenset[int], progress: Progress) -> Iterator[Gathered]:
    store = _store_for(reel, state)
    frames, doubts = _stored(store, seen)
    yield frames, doubts
    known = seen.union(frames)
    wanted = [index for index in range(len(reel)) if index not in known]
    wanted = [index for index in wanted if not project.review.is_done(range(index, index + 1))]
    pipeline = Pipeline(reel, unreviewed(project), progress.muted())
    for done, (index, doubts) in enumerate(doubts_in(pipeline, wanted), len(reel) - len(wanted) + 1):
        with contextlib.suppress(OSError), store.open("a", encoding="ascii") as file:  # it only saves time
            file.write("\n" + json.dumps([index, doubts]))
        yield [index], doubts
        progress.report(TASK, done, len(reel))


def _store_for(reel: Reel, state: str) -> Path:
    digest = hashlib.blake2b(ascii((metadata.version("reelmend"), state)).encode(), digest_size=16)
    for path in reel.source.files():
        with contextlib.suppress(OSError):
            digest.update(b"%d %d;" % ((status := path.stat()).st_size, status.st_mtime_ns))
    folder = user_folders.cache_folder() / "review"
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        for old in sorted(folder.glob("*.jsonl"), key=os.path.getmtime)[:-MOST_FILES]:
            old.unlink()
    return folder / f"{digest.hexdigest()}.jsonl"


def _stored(store: Path, seen: frozenset[int]) -> Gathered:
    """A line that was cut short by a crash is passed over, and its frame gathered again."""
    frames, doubts = set[int](), list[Doubt]()
    with contextlib.suppress(OSError), store.open("rb") as file:
        for line in file:
            with contextlib.suppress(ValueError, TypeError):
                index, rows = json.loads(line)
                if index not in seen and index not in frames:
                    doubts += [
                        Doubt(w, at, kind, Box(*box), tuple(map(tuple, o)), c) for w, at, kind, box, o, c in rows
                    ]
                    frames.add(index)
            if len(doubts) > 4 * MOST_DOUBTS:
                doubts = _weightiest(doubts)
    return sorted(frames), _weightiest(doubts)
