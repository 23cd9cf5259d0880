"""Opening, saving, relinking and recovering projects."""

import functools
import math
import os
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog

from reelmend.app import places
from reelmend.app.autosave import Autosave, Leftover, remove
from reelmend.app.desk import Desk
from reelmend.app.jobs import Jobs
from reelmend.app.memory import cache_bytes
from reelmend.app.recent import Recent
from reelmend.core.media.listing import STILL_SUFFIXES, VIDEO_SUFFIXES
from reelmend.core.progress import Progress
from reelmend.core.project.file import (
    SUFFIX,
    SourceChanged,
    SourceLost,
    is_project,
    load_project,
    new_project,
    open_reel,
    relink,
    save_project,
)
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.synthetic.demo import write_demo_reel
from reelmend.widgets.dialogs import Question

Opened = tuple[Project, Reel]
Then = Callable[[], object]

_SCANS = " ".join(f"*{suffix}" for suffix in sorted(STILL_SUFFIXES | VIDEO_SUFFIXES))
_FILTER = f"Scans and projects (*{SUFFIX} {_SCANS});;All files (*)"
DEMO_NOTE = "This is the demo reel. Drag the divider to compare, press Space to play, or open a scan of your own."


class Documents(QObject):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk.window)
        self._desk, self._session, self._notices = desk, desk.session, desk.views.notices
        self.jobs = Jobs(self)
        """Apart from the session's, which are cancelled whenever another reel opens."""
        self.jobs.failed.connect(desk.complain)
        self.recent = Recent(desk, self.open)
        self.autosave = Autosave(desk.session)
        self.autosave.failed.connect(
            lambda problem: self._notices.post(f"Autosave failed. {problem}", error=True, topic="autosave")
        )
        self._source_settings: object = None
        self._tried: Path | None = None
        desk.actions.on(
            open=lambda: self._choose("Open a video, any frame of a sequence, or a project", self.open),
            open_folder=self._choose_folder,
            demo=self.open_demo,
            save=self.save,
            save_as=self.save_as,
            relink=lambda: self._find_source(self._session.project, self._relinked),
        )
        self._session.project_changed.connect(self._follow_source_settings)

    def open(self, path: Path) -> None:
        path = path.absolute()

        def opened(result: Opened, relinked: bool) -> None:
            self._begin(result, path if is_project(path) else None, saved=not relinked)
            self.recent.add(path)

        self.guard(lambda: self._load(f"Opening {path.name}", lambda _: _read(path), opened))

    def open_demo(self) -> None:
        def opened(result: Opened, relinked: bool) -> None:
            self._begin(result, None, saved=True)
            self._notices.post(DEMO_NOTE, {"Open a scan…": self._desk.actions["open"].trigger}, topic="source")

        self.guard(lambda: self._load("Drawing the demo reel", _demo, opened))

    def offer_recovery(self) -> None:
        for leftover in self.autosave.leftovers():
            offers = {
                "Recover": functools.partial(self._recover, leftover),
                "Discard": functools.partial(remove, leftover.copy),
            }
            text = f"Reelmend stopped with unsaved changes to {leftover.name}."
            self._notices.post(text, offers, topic=f"recovery {leftover.copy.name}")

    def guard(self, proceed: Then) -> None:
        """Goes on, once the operator has said what is to become of any unsaved changes."""
        if not self._session.modified:
            proceed()
            return
        answers = {"Save": lambda: self.save(proceed), "Don't save": proceed}
        title = f"Save the changes to {self._session.name}?"
        Question(self._desk.window, title, "Your settings and corrections are lost otherwise.", answers).open()

    def save(self, then: Then | None = None) -> None:
        if self._session.path:
            self._write(self._session.path, then)
        else:
            self.save_as(then)

    def save_as(self, then: Then | None = None) -> None:
        session = self._session
        usual = session.path or self.home() / f"{session.name}{SUFFIX}"
        name = QFileDialog.getSaveFileName(self._desk.window, "Save the project", str(usual), f"Projects (*{SUFFIX})")[
            0
        ]
        if not name:
            return
        path = Path(name if name.lower().endswith(SUFFIX) else name + SUFFIX)
        if path != Path(name) and os.path.lexists(path):  # the file dialog asked about another name
            answers = {"Replace": lambda: self._write(path, then)}
            Question(
                self._desk.window, f"Replace {path.name}?", "A project of that name is there already.", answers
            ).open()
        else:
            self._write(path, then)

    def home(self) -> Path:
        """The folder where this project's files would naturally go: beside the scan, never among its frames."""
        session = self._session
        source = session.project.source.path
        if session.path:
            return session.path.parent
        among_frames = source.suffix.lower() in STILL_SUFFIXES and len(session.reel) > 1
        beside = source.parent.parent if among_frames or not os.path.lexists(source) else source.parent
        return (
            beside if os.access(beside, os.W_OK) and not source.is_relative_to(places.cache_folder()) else Path.home()
        )

    def close(self) -> None:
        self.jobs.close()
        self.autosave.close()

    def _write(self, path: Path, then: Then | None) -> None:
        session = self._session
        history, entry = session.history, session.history.current
        project = entry.project

        def written(_: object) -> None:
            history.saved = entry
            self.recent.add(path)
            if history is session.history:
                session.path = path
                session.saved.emit()
            if then:
                then()

        self.jobs.start(
            f"save {path}", lambda _: save_project(project, path), written, title="Saving", patience=math.inf
        )

    def _choose(self, title: str, chosen: Callable[[Path], object]) -> None:
        if name := QFileDialog.getOpenFileName(self._desk.window, title, str(self.recent.folder), _FILTER)[0]:
            chosen(Path(name))

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(
            self._desk.window, "Open a folder of frames", str(self.recent.folder)
        ):
            self.open(Path(name))

    def _load(
        self,
        title: str,
        read: Callable[[Progress], Opened],
        opened: Callable[[Opened, bool], None],
        *,
        relinked: bool = False,
    ) -> None:
        def attempt(progress: Progress) -> Opened | SourceLost:
            try:
                return read(progress)
            except SourceLost as lost:
                return lost

        def done(result: Opened | SourceLost) -> None:
            if not isinstance(result, SourceLost):
                result[1].cache.reserve(cache_bytes())
                opened(result, relinked)
                return
            answers: dict[str, Then] = {"Find the source…": lambda: self._find_source(result.project, opened)}
            if isinstance(result, SourceChanged):
                answers["Use it anyway"] = lambda: self._relink(
                    result.project, self._tried or result.project.source.path, opened, True
                )
            heading = "The source has changed" if isinstance(result, SourceChanged) else "The source cannot be found"
            Question(self._desk.window, heading, str(result), answers).open()

        if not relinked:
            self._tried = None
        self.jobs.start("open", attempt, done, title=title)

    def _find_source(self, project: Project, opened: Callable[[Opened, bool], None]) -> None:
        title = f"Find {project.source.path.name}: the video, or any frame of the sequence"
        self._choose(title, lambda path: self._relink(project, path, opened, False))

    def _relink(self, project: Project, path: Path, opened: Callable[[Opened, bool], None], anyway: bool) -> None:
        self._tried = path
        self._load("Relinking", lambda _: relink(project, path, accept_changes=anyway), opened, relinked=True)

    def _relinked(self, result: Opened, relinked: bool) -> None:
        """The open project's history moves to the new source with it, so that undo never points at the old one."""
        (project, reel), history = result, self._session.history
        history.amend(lambda each: each.model_copy(update={"source": project.source, "structure": project.structure}))
        history.saved = None if relinked else history.saved
        self._session.replace_reel(reel)
        self._warn(reel)

    def _recover(self, leftover: Leftover) -> None:
        def opened(result: Opened, relinked: bool) -> None:
            self._begin(result, leftover.origin, saved=False)
            self.autosave.take_over(leftover)

        self.guard(lambda: self._load("Recovering", lambda _: _read(leftover.copy), opened))

    def _begin(self, opened: Opened, path: Path | None, *, saved: bool) -> None:
        project, reel = opened
        self._source_settings = project.chosen("source")
        self._notices.dismiss("error", "setting")
        self._session.open(reel, project, path, saved=saved)
        self._warn(reel)

    def _warn(self, reel: Reel) -> None:
        self._notices.dismiss("source")
        if warnings := reel.source.info.warnings:
            text = " ".join(warnings).replace(str(reel.source.path), reel.source.path.name)
            self._notices.post(text, {"Source settings": self._show_source_settings}, topic="source")

    def _show_source_settings(self) -> None:
        self._desk.actions["show_settings"].setChecked(True)
        self._desk.views.parameters.reveal("source")

    def _follow_source_settings(self) -> None:
        """These act when the source is opened, so a change to them opens it again."""
        project = self._session.project
        if project.chosen("source") != self._source_settings:
            self._source_settings = project.chosen("source")
            self._load("Reading the source again", lambda _: relink(project, project.source.path), self._relinked)


def _read(path: Path) -> Opened:
    if not is_project(path):
        return new_project(path)
    project = load_project(path)
    return project, open_reel(project)


def _demo(progress: Progress) -> Opened:
    folder = places.cache_folder() / metadata.version("reelmend") / "Demo reel"
    complete = folder.with_suffix(".complete")
    if not (complete.exists() and folder.exists()):
        write_demo_reel(folder, progress)
        complete.touch()
    return new_project(folder)
