"""Saving the project, and asking before unsaved changes are lost."""

import functools
import math
import os
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog

from reelmend.app.background.jobs import Jobs
from reelmend.app.common.window_parts import WindowParts
from reelmend.app.files.recent import Recent
from reelmend.app.session import user_folders
from reelmend.core.project.file import SUFFIX, save_project
from reelmend.widgets.common.dialogs import Question

Then = Callable[[], object]


class Saving(QObject):
    def __init__(self, parts: WindowParts, jobs: Jobs, recent: Recent) -> None:
        super().__init__(parts.window)
        self._window, self._session, self._jobs, self._recent = parts.window, parts.session, jobs, recent
        parts.actions.on(save=self.save, save_as=self.save_as)

    def guard(self, proceed: Then) -> None:
        """Goes on, once the operator has said what is to become of any unsaved changes."""
        if not self._session.modified:
            proceed()
            return
        answers = {"Save": lambda: self.save(proceed), "Don't save": proceed}
        title = f"Save the changes to {self._session.name}?"
        Question(self._window, title, "Your settings and corrections are lost otherwise.", answers).open()

    def save(self, then: Then | None = None) -> None:
        if self._session.path:
            self._write(self._session.path, then)
        else:
            self.save_as(then)

    def save_as(self, then: Then | None = None) -> None:
        usual = self._session.path or self.home() / f"{self._session.name}{SUFFIX}"
        name, _ = QFileDialog.getSaveFileName(self._window, "Save the project", str(usual), f"Projects (*{SUFFIX})")
        if not name:
            return
        path = Path(name if name.lower().endswith(SUFFIX) else name + SUFFIX)
        if path != Path(name) and os.path.lexists(path):  # the file dialog asked about another name
            answers = {"Replace": functools.partial(self._write, path, then)}
            Question(self._window, f"Replace {path.name}?", "A project of that name is there already.", answers).open()
        else:
            self._write(path, then)

    def home(self) -> Path:
        """Where this project's files would naturally go: beside the scan, never among its frames."""
        session = self._session
        if session.path:
            return session.path.parent
        beside = session.scan.parent
        is_demo = beside.is_relative_to(user_folders.cache_folder())
        return beside if os.access(beside, os.W_OK) and not is_demo else Path.home()

    def _write(self, path: Path, then: Then | None) -> None:
        session, history = self._session, self._session.history
        entry, project = history.current, session.project

        def written(_: object) -> None:
            history.saved = entry
            self._recent.add(path)
            if history is session.history:
                session.path = path
                session.saved.emit()
            if then:
                then()

        channel = f"save {path}"
        self._jobs.start(channel, lambda _: save_project(project, path), written, title="Saving", patience=math.inf)
