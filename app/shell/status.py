"""Wires the title and the status bar: what is open, whether it is saved, and what is taking time."""

import time
from collections.abc import Sequence

from PySide6.QtCore import QObject, QTimer

from reelmend.app.background import compiling
from reelmend.app.background.jobs import Job, Jobs
from reelmend.app.common.window_parts import WindowParts
from reelmend.app.viewer.preview import CHANNELS, Preview
from reelmend.core.views.display import describe_layout
from reelmend.widgets.shell.welcome import INVITATION

COMPILING = f"{compiling.TASK}, part {{}} of {{}}. This happens only the first time a method is used."
POLL_MILLISECONDS = 150
"""Progress is read this often, rather than signalled for every frame."""
WORTH_SHOWING = 0.4
"""Seconds that work must take before it is shown."""


class Status(QObject):
    def __init__(self, parts: WindowParts, preview: Preview, runners: Sequence[Jobs]) -> None:
        super().__init__(parts.window)
        self._parts, self._preview, self._runners = parts, preview, runners
        self._shown: tuple[Jobs, Job] | None = None
        self._poll = QTimer(self, interval=POLL_MILLISECONDS)
        self._poll.timeout.connect(self._show_activity)
        self._poll.start()
        parts.status.cancel.clicked.connect(self._cancel)
        parts.session.said.connect(parts.status.say)
        parts.session.opened.connect(self._describe_source)
        parts.session.project_changed.connect(self._show_saved)
        parts.session.saved.connect(self._show_saved)

    def _describe_source(self) -> None:
        info = self._parts.session.reel.source.info
        kind = f"{describe_layout(info.layout)} {info.format.upper()}"
        self._parts.status.source.setText(f"{info.width}×{info.height} {kind}, {float(info.rate):.5g} frames/s")

    def _show_saved(self) -> None:
        session = self._parts.session
        self._parts.window.setWindowTitle(f"{session.name.replace('[*]', '[*][*]')}[*] — Reelmend")
        self._parts.window.setWindowModified(session.modified)
        text = "Unsaved changes" if session.modified else "Saved" if session.path else ""
        self._parts.status.show_saved(text, urgent=session.modified)

    def _show_activity(self) -> None:
        now = time.monotonic()
        slow = [
            (jobs, job)
            for jobs in self._runners
            for job in jobs.running()
            if job.title and now - job.started > WORTH_SHOWING
        ]
        self._shown = min(slow, key=lambda entry: (entry[1].background, -entry[1].started), default=None)
        job = self._shown[1] if self._shown else None
        counts = compiling.COMPILER.status
        if counts:
            self._parts.status.show_activity(compiling.TASK, *counts)
        else:
            self._parts.status.show_activity(*((job.status[0] or job.title, *job.status[1:]) if job else ("", 0, 0)))
        self._explain_wait(COMPILING.format(min(counts[0] + 1, counts[1]), counts[1]) if counts else "")
        self._parts.views.welcome.message.setText(f"{job.title}…" if job else INVITATION)

    def _explain_wait(self, reason: str) -> None:
        viewer = self._parts.views.viewer
        if reason != viewer.canvas.reason:
            viewer.canvas.reason = reason
            viewer.update()

    def _cancel(self) -> None:
        if self._shown:
            jobs, job = self._shown
            jobs.cancel(job.channel)
            if job.channel in CHANNELS:
                self._preview.cancel()
            self._show_activity()
