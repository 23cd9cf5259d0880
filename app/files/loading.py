"""Reads a project and its source in the background, and asks where the source is if it has moved or changed."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PySide6.QtWidgets import QFileDialog, QWidget

from reelmend.app.background.cache_budget import cache_bytes
from reelmend.app.background.jobs import Jobs
from reelmend.app.files.recent import Recent
from reelmend.core.base.progress import Progress
from reelmend.core.media.listing import STILL_SUFFIXES, VIDEO_SUFFIXES
from reelmend.core.project.file import SUFFIX, SourceChanged, SourceLost, relink
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.widgets.common.dialogs import Question

_SCANS = " ".join(f"*{suffix}" for suffix in sorted(STILL_SUFFIXES | VIDEO_SUFFIXES))
_FILTER = f"Scans and projects (*{SUFFIX} {_SCANS});;All files (*)"


class Loaded(NamedTuple):
    project: Project
    reel: Reel
    relinked: bool


Read = Callable[[Progress], tuple[Project, Reel]]
Use = Callable[[Loaded], object]


class Loader:
    def __init__(self, window: QWidget, jobs: Jobs, recent: Recent) -> None:
        self._window, self._jobs, self._recent = window, jobs, recent

    def choose_file(self, title: str, chosen: Callable[[Path], object]) -> None:
        if name := QFileDialog.getOpenFileName(self._window, title, str(self._recent.folder), _FILTER)[0]:
            chosen(Path(name))

    def choose_folder(self, title: str, chosen: Callable[[Path], object]) -> None:
        if name := QFileDialog.getExistingDirectory(self._window, title, str(self._recent.folder)):
            chosen(Path(name))

    def load(self, title: str, read: Read, use: Use, source: Path | None = None) -> None:
        """`source` is given when it is being tried in place of the project's own."""

        def attempt(progress: Progress) -> Loaded | SourceLost:
            try:
                project, reel = read(progress)
            except SourceLost as lost:
                return lost
            reel.cache.reserve(cache_bytes())
            return Loaded(project, reel, relinked=source is not None)

        def done(result: Loaded | SourceLost) -> None:
            if isinstance(result, SourceLost):
                self._ask(result, source or result.project.source.path, use)
            else:
                use(result)

        self._jobs.start("open", attempt, done, title=title)

    def find_source(self, project: Project, use: Use) -> None:
        title = f"Find {project.source.path.name}: the video, or any frame of the sequence"
        self.choose_file(title, lambda path: self._relink(project, path, use))

    def _ask(self, lost: SourceLost, tried: Path, use: Use) -> None:
        heading, answers = "The source cannot be found", {}
        answers["Find the source…"] = functools.partial(self.find_source, lost.project, use)
        if isinstance(lost, SourceChanged):
            heading = "The source has changed"
            answers["Use it anyway"] = functools.partial(self._relink, lost.project, tried, use, anyway=True)
        Question(self._window, heading, str(lost), answers).open()

    def _relink(self, project: Project, source: Path, use: Use, *, anyway: bool = False) -> None:
        self.load(
            "Relinking", lambda progress: relink(project, source, accept_changes=anyway, progress=progress), use, source
        )
