"""The export queue. Each export works from the project as it was when it was asked for, in a process of its own."""

import dataclasses
import functools
import itertools
import os
import re
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from reelmend.app.background.compiling import COMPILER
from reelmend.app.background.jobs import Jobs, explain
from reelmend.app.common.window_parts import WindowParts
from reelmend.app.export.in_child import Unopened, run_export
from reelmend.app.session import user_folders
from reelmend.core.base.process.child import Child
from reelmend.core.base.progress import Progress
from reelmend.core.edits.tracks import blocks_of
from reelmend.core.export.job import plan
from reelmend.core.export.journal import journals_in
from reelmend.core.export.options import VIDEO_FORMATS, ExportOptions, ExportResult
from reelmend.core.media.listing import VIDEO_SUFFIXES
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.project.model import Project, is_tuning
from reelmend.core.search.acceptance import pending_tracks
from reelmend.core.tasks.batch import outputs_for
from reelmend.widgets.common.controls import counted
from reelmend.widgets.export.batch_dialog import BatchDialog
from reelmend.widgets.export.dialog import ExportDialog
from reelmend.widgets.export.queue import ExportQueue, ExportRow

POLL_MILLISECONDS = 200
"""Often enough for the bar to move smoothly, and seldom enough for its figures to be read."""
PACE_MILLISECONDS = 30_000
"""The time left comes from the pace over this long, so that one slow frame does not make it jump."""


@dataclass(eq=False)
class Order:
    project: Project | Unopened
    output: Path
    options: ExportOptions
    row: ExportRow


def time_left(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s left"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min left" if hours else f"{minutes} min left"


class Exports(QObject):
    busy_changed = Signal(bool)

    def __init__(self, parts: WindowParts, home: Callable[[], Path]) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._home = parts, parts.session, home
        self.queue, self.jobs = ExportQueue(), Jobs(self)
        self.orders: list[Order] = []
        """Those not yet finished; the first is running."""
        self._task = ""
        self._batch: list[ExportRow] = []
        self._restored: set[ExportRow] = set()
        self._samples: deque[tuple[float, int]] = deque(maxlen=PACE_MILLISECONDS // POLL_MILLISECONDS)
        self._poll = QTimer(self, interval=POLL_MILLISECONDS)
        self._poll.timeout.connect(self._show_progress)
        parts.views.add_drawer("show_exports", self.queue)
        parts.actions.on(export=self._ask, batch=self._ask_several)

    def add(self, project: Project | Unopened, output: Path, options: ExportOptions) -> None:
        self._parts.actions["show_exports"].setChecked(True)
        self._enqueue(Order(project, output, options, self.queue.add(str(output))))

    def _ask(self) -> None:
        session, source = self._session, self._session.reel.source
        if session.project.chosen("source").settings.cadence == "film" and source is source.scan:
            session.project_changed.emit()  # which takes the search up again, if it was cancelled
            session.say("The film's frames are still being found; export when that is done.")
            return
        self._parts.actions["stop"].trigger()
        ranges = {"Whole reel": range(len(source))}
        if len(session.starts) > 1:
            ranges[f"Shot {session.shot_number + 1}"] = session.shot
        if marked := session.marked:  # first, and so chosen, as an editor expects
            ranges = {f"In to out ({session.number(marked[0])}–{session.number(marked[-1])})": marked} | ranges
        format = None
        if source.path.suffix.lower() in VIDEO_SUFFIXES:
            format = source.info.format if source.info.format in VIDEO_FORMATS else "h264"
        dialog = ExportDialog(
            self._parts.window, self._free_name(format), format, source.info.rate, ranges, self._tracks_waiting
        )
        dialog.requested.connect(lambda output, options: self.add(session.project, output, options))
        dialog.review_asked.connect(lambda: self._parts.actions["show_tracks"].setChecked(True))
        dialog.open()

    def _ask_several(self) -> None:
        dialog = BatchDialog(self._parts.window, self._home())
        dialog.requested.connect(functools.partial(self._add_several, dialog))
        dialog.open()

    def _add_several(self, dialog: BatchDialog) -> None:
        tuning = {key: value for key, value in self._session.project.settings.items() if is_tuning(key)}
        sources, options = dialog.sources, dialog.options
        for source, output in zip(sources, outputs_for(sources, dialog.folder, options.format), strict=True):
            self.add(Unopened(source, tuning if dialog.as_tuned.isChecked() else {}), output, options)
            self._batch.append(self.orders[-1].row)

    def _sum_up(self) -> None:
        batch, self._batch = self._batch, []
        restored, failed = len(self._restored.intersection(batch)), sum(row.failed for row in batch)
        text = f"Exported {restored} of {counted(len(batch), 'reel')}" + (f"; {failed} failed." if failed else ".")
        offers = {"Show them": lambda: self._parts.actions["show_exports"].setChecked(True)}
        self._parts.views.notices.post(text, {} if self.queue.isVisible() else offers, error=failed > 0, topic="export")

    def _free_name(self, format: str | None) -> Path:
        stem, suffix = f"{self._session.name}-restored", VIDEO_FORMATS.get(format or "", "")
        names = (self._home() / f"{stem}{f'-{count}' if count > 1 else ''}{suffix}" for count in itertools.count(1))
        taken = {order.output for order in self.orders}
        return next(
            path
            for path in names
            if path not in taken and (not os.path.lexists(path) or self._can_resume(path, format))
        )

    def _can_resume(self, output: Path, format: str | None) -> bool:
        if format in VIDEO_FORMATS or not output.is_dir():
            return False
        job = plan(self._session.reel.source, self._session.project, output, ExportOptions())
        return bool(journals_in(job.work_folder))

    def _tracks_waiting(self, frames: range) -> tuple[int, bool]:
        project = self._session.project
        searched = all(block in project.edits.tracks.searched for block in blocks_of(frames))
        return pending_tracks(project, frames), searched or not project.chosen("scratches").settings.enabled

    def _enqueue(self, order: Order) -> None:
        self.orders.append(order)
        order.row.show_state("Waiting", {"Cancel": functools.partial(self._cancel, order)})
        if len(self.orders) == 1:
            self.busy_changed.emit(True)
            self._start()

    def _start(self) -> None:
        order, self._task = self.orders[0], ""
        work = functools.partial(_export, order.project, order.output, order.options)
        self.jobs.start(
            "export", work, functools.partial(self._done, order), failed=functools.partial(self._failed, order)
        )
        order.row.show_progress("Starting", 0, 0)
        self._poll.start()

    def _end(self, order: Order) -> None:
        was_running = order is self.orders[0]
        self.orders.remove(order)
        if not self.orders:
            self._poll.stop()
            self.busy_changed.emit(False)
            if self._batch:
                self._sum_up()
            self._parts.actions["show_exports"].setIconText("Exports")
        elif was_running:
            self._start()

    def _cancel(self, order: Order) -> None:
        if order is self.orders[0]:
            self.jobs.cancel("export")
        again = "Start again" if order.options.format in VIDEO_FORMATS else "Resume"
        order.row.show_state("Cancelled", {again: functools.partial(self._enqueue, order)})
        self._end(order)

    def _failed(self, order: Order, problem: str, *, unreadable: bool = False) -> None:
        def retry(**changes: Any) -> None:
            self._parts.views.notices.dismiss("error")
            self._enqueue(dataclasses.replace(order, options=dataclasses.replace(order.options, **changes)))

        offers: dict[str, Callable[[], object]] = {"Try again": retry}
        if unreadable:
            offers["Skip such frames"] = functools.partial(retry, bad_frames="skip")
        if "(--overwrite)" in problem:
            offers["Overwrite"] = functools.partial(retry, overwrite=True)
        problem = re.sub(r" \(--[a-z][^)]*\)", "", problem)  # the command line's flags mean nothing here
        order.row.show_state(problem, offers, failed=True)
        if not self.queue.isVisible():
            self._parts.complain(f"The export to {order.output.name} stopped. {problem}")
        self._end(order)

    def _done(self, order: Order, result: ExportResult | UnreadableFrame) -> None:
        if isinstance(result, UnreadableFrame):
            self._failed(order, explain(result), unreadable=True)
            return
        is_video = order.options.format in VIDEO_FORMATS
        offers = {"Play": functools.partial(user_folders.reveal, result.output)} if is_video else {}
        offers["Show the folder"] = functools.partial(
            user_folders.reveal, result.output.parent if is_video else result.output
        )
        if result.report:
            offers["Report"] = functools.partial(user_folders.reveal, result.report)
        facts = [f"Done: {counted(result.frames, 'frame')}, {counted(result.repairs, 'repair')}."]
        if result.pending_tracks:
            facts.append(f"{counted(result.pending_tracks, 'unreviewed line track')} left as scanned.")
        self._restored.add(order.row)
        order.row.show_state(" ".join([*facts, *result.warnings]), offers)
        if not self.queue.isVisible():
            self._parts.views.notices.post(f"Exported {result.output.name}. {facts[0]}", offers, topic="export")
        self._end(order)

    def _show_progress(self) -> None:
        for job in self.jobs.running():
            task, done, total = job.status
            if task != self._task:
                self._task = task
                self._samples.clear()
            if not total:
                self.orders[0].row.show_progress(task or "Starting", 0, 0)
                continue
            self._samples.append((time.monotonic(), done))
            (then, earlier), (now, _) = self._samples[0], self._samples[-1]
            status = f"{task}: {done:,} of {total:,}"
            if now - then > 1 and done > earlier:
                rate = (done - earlier) / (now - then)
                status += f" · {rate:.1f} a second · {time_left((total - done) / rate)}"
            self.orders[0].row.show_progress(status, done, total)
            self._parts.actions["show_exports"].setIconText(f"Exports ({done / total:.0%})")


def _export(
    project: Project | Unopened, output: Path, options: ExportOptions, progress: Progress
) -> ExportResult | UnreadableFrame:
    COMPILER.finish(progress)
    with Child("The export") as child:
        try:
            return child.call(functools.partial(run_export, project, output, options), progress)
        except UnreadableFrame as error:
            return error
