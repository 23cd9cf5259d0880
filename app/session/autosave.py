"""Keeps a copy of unsaved work, and finds the copies that a killed window left behind."""

import contextlib
import functools
import os
import uuid
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from reelmend.app.background.jobs import Jobs
from reelmend.app.session import user_folders
from reelmend.app.session.session import Session
from reelmend.core.base.progress import Progress
from reelmend.core.media.atomic import write_atomically
from reelmend.core.project.file import SUFFIX, save_project
from reelmend.core.project.model import Project

DELAY_MILLISECONDS = 1500
"""The most work that a crash can lose. A drag within it makes one copy, not hundreds."""


@dataclass(frozen=True)
class Leftover:
    """The unsaved work of a window that no longer runs."""

    copy: Path
    name: str
    origin: Path | None
    """The project file that the work belongs in, if it had one."""


class Autosave(QObject):
    """The copy lives among the user's data, never in the project's place. A lock shows that its window still runs."""

    failed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._jobs = session, Jobs(self)
        self._copy = user_folders.recovery_folder() / f"{uuid.uuid4().hex}{SUFFIX}"
        self._lock: QLockFile | None = None
        self._superseded: list[Path] = []
        self._timer = QTimer(self, singleShot=True, interval=DELAY_MILLISECONDS)
        self._timer.timeout.connect(self._write)
        session.project_changed.connect(self._write_soon)
        session.saved.connect(self._write)

    def leftovers(self) -> list[Leftover]:
        found = []
        for copy in sorted(user_folders.recovery_folder().glob(f"[!.]*{SUFFIX}")):
            if copy != self._copy and _locked(copy):
                try:
                    name, origin = map(os.fsdecode, copy.with_suffix(".origin").read_bytes().split(b"\0"))
                except (OSError, ValueError):
                    name, origin = "a project", ""
                found.append(Leftover(copy, name, Path(origin) if origin else None))
        return found

    def take_over(self, leftover: Leftover) -> None:
        """Its work is open here now. The old copy goes once there is a new one."""
        self._superseded.append(leftover.copy)
        self._write()

    def close(self) -> None:
        self._timer.stop()
        self._jobs.close()
        remove(self._copy)
        self._lock = None

    def _write_soon(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _write(self) -> None:
        session = self._session
        if session.modified and self._lock is None:
            with contextlib.suppress(OSError):  # writing the copy will report it
                self._copy.parent.mkdir(parents=True, exist_ok=True)
            self._lock = _locked(self._copy)
        note = os.fsencode(session.name) + b"\0" + os.fsencode(session.path or "")
        project = session.project if session.modified else None
        work = functools.partial(_store, self._copy, project, note, tuple(self._superseded))
        self._jobs.start("autosave", work, lambda _: None, failed=self.failed.emit)


def remove(copy: Path) -> None:
    for path in copy, copy.with_suffix(".origin"):
        with contextlib.suppress(OSError):
            path.unlink()


def _locked(copy: Path) -> QLockFile | None:
    """The lock, if no running window has it. It is let go when it is dropped."""
    lock = QLockFile(str(copy.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock if lock.tryLock(0) else None


def _store(copy: Path, project: Project | None, note: bytes, superseded: tuple[Path, ...], progress: Progress) -> None:
    if project is None:
        remove(copy)
    else:
        write_atomically(copy.with_suffix(".origin"), note)
        save_project(project, copy)
    for each in superseded:
        remove(each)
