"""Keeps the frame on screen up to date: first the scan, then its masks, then the restored picture."""

import functools
from collections.abc import Callable, Iterator

from PySide6.QtCore import QObject, QTimer, Signal

from reelmend.app.session.session import Session, renders_alike
from reelmend.app.viewer.read_ahead import ReadAhead
from reelmend.core.base.geometry import Box
from reelmend.core.base.parallel import all_hands
from reelmend.core.base.progress import Progress
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline, Rendered
from reelmend.core.render.prefetch import prefetch
from reelmend.core.steps.dirt.blotch import Detection
from reelmend.core.views.foretaste import foretaste
from reelmend.core.views.still import Still, Viewing, original_still, restored_still, with_detection

SETTLE_MILLISECONDS = 40
"""Restoring starts once the frame and the settings have stood still this long."""
PATIENCE = 0.3
"""Seconds that a stale job may run on and show its result, so that the picture moves during a drag."""
CHANNELS = ("original", "masks", "restore")


class Preview(QObject):
    """A still is shown whole or not at all, so no mask or repair is ever seen against another frame."""

    changed = Signal()
    """`still` or `note` is another."""
    finished = Signal()
    """`rendered` is another."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.ahead = ReadAhead(session)
        self.still: Still | None = None
        self.rendered: Rendered | None = None
        """The current frame under the current project, once it is ready."""
        self.note = ""
        self.seen: Callable[[], Box | None] = lambda: None
        """Gives the part of the scan that is on screen."""
        self._project: Project | None = None
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MILLISECONDS)
        self._settle.timeout.connect(self._restore)
        session.opened.connect(self._forget)
        session.project_changed.connect(self._follow_project)
        session.frame_changed.connect(self._follow_frame)
        self.ahead.stopped.connect(self._follow_frame)

    @property
    def viewing(self) -> Viewing:
        return self.ahead.viewing

    @property
    def settled(self) -> bool:
        """Whether nothing more is coming for the frame on screen."""
        return not self._settle.isActive() and not self._session.jobs.busy(*CHANNELS)

    def view(self, viewing: Viewing) -> None:
        if viewing == self.viewing:
            return
        self.ahead.clear(viewing)
        if self.rendered and not self.ahead.playing:
            self._restore(PATIENCE)
        elif self._session.is_open:
            self._session.jobs.cancel("masks")
            self._show_original()
            self._restore_soon()

    def refresh(self) -> None:
        self.ahead.clear(self.viewing)
        self._follow_frame()

    def cancel(self) -> None:
        self._settle.stop()
        self._session.jobs.cancel("masks", "restore")
        self.ahead.pause()
        self._show(self.still, "Preview cancelled; F5 renders it again")

    def _forget(self) -> None:
        self.still = self.rendered = None
        self._project = self._session.project
        self.ahead.clear(self.viewing)

    def _follow_project(self) -> None:
        old, new = self._project, self._session.project
        self._project = new
        if old is None or renders_alike(old, new):
            return
        self.rendered = None
        self.ahead.clear(self.viewing)
        still, session = self.still, self._session
        if self.ahead.playing or not (still and still.index == session.frame and still.labels is not None):
            self._restore_soon()
            return
        self._settle.stop()
        session.jobs.cancel("restore")
        work = functools.partial(_masks, session.reel, new, still)
        done = functools.partial(self._masks_found, new)
        session.jobs.start("masks", work, done, failed=self._failed, title="Finding dirt", patience=PATIENCE)
        self._show(still, "Updating…")

    def _masks_found(self, project: Project, still: Still) -> None:
        self._show(still, self.note)
        if renders_alike(project, self._session.project):
            self._restore()

    def _follow_frame(self) -> None:
        session = self._session
        self.rendered = None
        session.jobs.cancel("masks")
        if ready := self.ahead.stills.get(session.frame):
            session.jobs.cancel("original")
            self._show(ready)
        else:
            self.ahead.pause()
            self._show_original()
        self._restore_soon()

    def _show_original(self) -> None:
        reel, index, viewing = self._session.reel, self._session.frame, self.viewing
        self._session.jobs.start(
            "original", lambda _: original_still(reel, index, viewing), self._original_read, patience=PATIENCE
        )

    def _original_read(self, still: Still) -> None:
        shown, current = self.still, self._session.frame
        if self._settle.isActive():
            self._settle.start()
        if shown is None or shown.index != current or (still.index == current and shown.labels is None):
            self._show(still, "" if still.problem else "Restoring…")

    def _restore_soon(self) -> None:
        self._session.jobs.cancel("restore")
        if self.ahead.playing:
            self._settle.stop()
            self.ahead.fill()
        else:
            self._settle.start()

    def _restore(self, patience: float = 0.0) -> None:
        session = self._session
        if session.jobs.busy("original"):  # the scan comes first, with the machine to itself
            self._settle.start()
            return
        shown = self.still
        seen = self.seen() if shown and shown.index == session.frame and shown.labels is None else None
        work = functools.partial(_restored, session.reel, session.project, session.frame, self.viewing, shown, seen)
        each, title = functools.partial(self._restored, self.viewing), "Restoring this frame"
        session.jobs.stream("restore", work, each, failed=self._failed, title=title, patience=patience)

    def _restored(self, viewing: Viewing, result: tuple[Rendered | None, Still]) -> None:
        self.rendered, still = result
        if self.rendered is None:
            self._show(still, "Restoring the rest…")
            return
        self._session.jobs.cancel("original")
        self._show(still)
        if viewing == self.viewing:
            self.ahead.keep(still)
            self.finished.emit()
            self.ahead.fill()

    def _failed(self, problem: str) -> None:
        index, shown = self._session.frame, self.still
        same = shown if shown and shown.index == index else Still(index)
        self._show(Still(index, same.shrink, same.original, problem=problem))

    def _show(self, still: Still | None, note: str = "") -> None:
        self.still, self.note = still, note
        self.changed.emit()


def _masks(reel: Reel, project: Project, still: Still, progress: Progress) -> Still:
    pipeline = Pipeline(reel, project, progress)
    enabled = pipeline.chosen("dirt", still.index).settings.enabled
    return with_detection(still, pipeline, pipeline.detect_dirt(still.index) if enabled else Detection())


def _restored(
    reel: Reel,
    project: Project,
    index: int,
    viewing: Viewing,
    shown: Still | None,
    seen: Box | None,
    progress: Progress,
) -> Iterator[tuple[Rendered | None, Still]]:
    """First the part that is `seen`, if that is worth while, and then the whole."""
    pipeline = Pipeline(reel, project, progress)
    pipeline.reserve(1)
    prefetch(pipeline, index)
    with all_hands():
        part = foretaste(pipeline, index, seen, viewing, shown) if seen else None
    if part:
        yield None, part
    with all_hands():
        rendered = pipeline.render(index)
    yield rendered, restored_still(pipeline, rendered, viewing, shown)
