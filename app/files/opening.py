"""Which project is open: opening another, recovering one, and following it to a new source."""

import bisect
import functools
import re
from importlib import metadata
from pathlib import Path

from PySide6.QtCore import QObject

from reelmend.app.background.jobs import Jobs
from reelmend.app.common.window_parts import WindowParts
from reelmend.app.files.cadence import CadenceOffer
from reelmend.app.files.capture import CaptureOffer
from reelmend.app.files.loading import Loaded, Loader, Read, Use
from reelmend.app.files.recent import Recent
from reelmend.app.files.saving import Saving
from reelmend.app.session import user_folders
from reelmend.app.session.autosave import Autosave, Leftover, remove
from reelmend.core.base.progress import Progress
from reelmend.core.project.file import is_project, new_project, open_project, relink
from reelmend.core.project.model import Project
from reelmend.core.project.refit import refitted
from reelmend.core.reel import Reel
from reelmend.core.synthetic.demo import write_demo_reel

DEMO_NOTE = "This is the demo reel. Drag the divider to compare, press Space to play, or open a scan of your own."


class Documents(QObject):
    def __init__(self, parts: WindowParts) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._notices = parts, parts.session, parts.views.notices
        self.jobs = Jobs(self)
        """Apart from the session's, which are cancelled whenever another reel opens."""
        self.jobs.failed.connect(parts.complain)
        self.recent = Recent(parts, self.open)
        self.saving = Saving(parts, self.jobs, self.recent)
        self.autosave = Autosave(parts.session)
        self.autosave.failed.connect(self._autosave_failed)
        self._loader = loader = Loader(parts.window, self.jobs, self.recent)
        self._opened_under: Project | None = None
        """A project with the source settings that the reel was opened under."""
        self._being_read: object = None
        self._offers = CadenceOffer(parts), CaptureOffer(parts)
        parts.actions.on(
            open=lambda: loader.choose_file("Open a video, any frame of a sequence, or a project", self.open),
            open_folder=lambda: loader.choose_folder("Open a folder of frames", self.open),
            demo=self.open_demo,
            demo_capture=functools.partial(self.open_demo, capture=True),
            relink=lambda: loader.find_source(self._session.project, self._change_source),
        )
        self._session.project_changed.connect(self._follow_source_settings)

    def open(self, path: Path) -> None:
        path = path.absolute()

        def use(loaded: Loaded) -> None:
            self._begin(loaded, path if is_project(path) else None, saved=not loaded.relinked)
            self.recent.add(path)

        read = open_project if is_project(path) else new_project
        self._replace(f"Opening {path.name}", lambda progress: read(path, progress=progress), use)

    def open_demo(self, *, capture: bool = False) -> None:
        def use(loaded: Loaded) -> None:
            self._begin(loaded, None, saved=True)
            actions = self._parts.actions
            offers = {"See a raw capture": actions["demo_capture"].trigger, "Open a scan…": actions["open"].trigger}
            if not capture:
                self._notices.post(DEMO_NOTE, offers, topic="source")

        self._replace("Drawing the demo reel", functools.partial(_demo, capture=capture), use)

    def offer_recovery(self) -> None:
        for leftover in self.autosave.leftovers():
            offers = {
                "Recover": functools.partial(self._recover, leftover),
                "Discard": functools.partial(remove, leftover.copy),
            }
            text = f"Reelmend stopped with unsaved changes to {leftover.name}."
            self._notices.post(text, offers, topic=f"recovery {leftover.copy.name}")

    def close(self) -> None:
        self.jobs.close()
        self.autosave.close()

    def _recover(self, leftover: Leftover) -> None:
        def use(loaded: Loaded) -> None:
            self._begin(loaded, leftover.origin, saved=False)
            self.autosave.take_over(leftover)

        self._replace("Recovering", lambda progress: open_project(leftover.copy, progress=progress), use)

    def _replace(self, title: str, read: Read, use: Use) -> None:
        """Asks about unsaved changes before reading, and again if more were made while it read."""
        session = self._session

        def load() -> None:
            given_up = session.history.current if session.is_open else None

            def arrive(loaded: Loaded) -> None:
                if session.is_open and session.history.current is not given_up:
                    self.saving.guard(lambda: use(loaded))
                else:
                    use(loaded)

            self._loader.load(title, read, arrive)

        self.saving.guard(load)

    def _begin(self, loaded: Loaded, path: Path | None, *, saved: bool) -> None:
        self._opened_under, self._being_read = loaded.project, None
        self._notices.dismiss("error", "setting")
        self._session.open(loaded.reel, loaded.project, path, saved=saved)
        self._warn(loaded.reel)

    def _change_source(self, loaded: Loaded) -> None:
        """The whole history moves to the new source, so that undo never points at the old one."""
        history, link = self._session.history, loaded.project.source
        old, new = self._session.reel.source, loaded.reel.source

        def moved(project: Project) -> Project:
            if _cadence_of(project) != _cadence_of(loaded.project):  # it counts other frames, as it will again on undo
                return project.model_copy(update={"source": project.source.model_copy(update={"path": link.path})})
            if not loaded.relinked and project.source.frames == len(old) != len(new):
                project = refitted(project, old.origins, new.origins)
            return project.model_copy(update={"source": link, "structure": loaded.project.structure})

        history.amend(moved)
        self._opened_under, self._being_read = loaded.project, None
        if not loaded.relinked and len(old) != len(new):
            self._session.frame = bisect.bisect_left(new.origins, old.origins[self._session.frame])
            self._session.marked = None
        if loaded.relinked:
            history.saved = None
        self._session.replace_reel(loaded.reel)
        self._warn(loaded.reel)

    def _follow_source_settings(self) -> None:
        """These act when the source is opened, so a change to them opens it again."""
        project, under = self._session.project, self._opened_under
        wanted = project.chosen("source").settings.for_opening()
        if under is None or wanted == under.chosen("source").settings.for_opening():
            if self._being_read:
                self.jobs.cancel("open")
            self._being_read = None
        elif wanted != self._being_read or not self.jobs.busy():
            self._being_read = wanted
            self._loader.load(
                "Reading the source again",
                lambda progress: relink(project, project.source.path, made_under=under, progress=progress),
                self._change_source,
            )

    def _warn(self, reel: Reel) -> None:
        self._notices.dismiss("source")
        source = reel.source
        offered = source is source.scan and source.info.cadence
        if warnings := [each for each in source.info.warnings if not (offered and "--cadence" in each)]:
            text = " ".join(warnings).replace(str(source.path), source.path.name)
            text = re.sub(r"; set source\.\w+( or source\.\w+)* to change that", "", text)  # the button says how
            text = text.replace("--cadence film", "the film cadence")
            self._notices.post(text, {"Source settings": self._show_source_settings}, topic="source")

    def _show_source_settings(self) -> None:
        self._parts.actions["show_settings"].setChecked(True)
        self._parts.views.parameters.reveal("source")

    def _autosave_failed(self, problem: str) -> None:
        self._notices.post(f"Autosave failed. {problem}", error=True, topic="autosave")


def _cadence_of(project: Project) -> object:
    return project.chosen("source").settings.cadence


def _demo(progress: Progress, *, capture: bool = False) -> tuple[Project, Reel]:
    folder = user_folders.cache_folder() / metadata.version("reelmend") / ("Demo capture" if capture else "Demo reel")
    complete = folder.with_suffix(".complete")
    if not (complete.exists() and folder.exists()):
        write_demo_reel(folder, progress, capture=capture)
        complete.touch()
    return new_project(folder)
