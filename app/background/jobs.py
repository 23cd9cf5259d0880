"""Runs slow work off the GUI thread, and hands its results back on it."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.base.parallel import usable_cores
from reelmend.core.base.progress import Progress

T = TypeVar("T")
log = logging.getLogger(__name__)

LONGEST_COURTESY = 0.5
"""Seconds that background work stands aside for any one urgent job, which may after all be waiting for it."""
CALM_SECONDS = 0.2
"""Background work resumes this long after urgent work, since in a scrub or a drag more is about to come."""
TURN_SECONDS = 0.25
"""How long a background job keeps its core while others wait, so that all are seen to move."""
LONGEST_WAIT = 2.0
"""A job goes ahead out of turn after this long, since the one before it may be waiting for its result."""
POLL_SECONDS = 0.03
"""How often a job that stands aside looks whether it may go on, or has been cancelled."""


@dataclass(eq=False)
class Job:
    channel: str
    work: Callable[[Progress], Iterable[Any]]
    each: Callable[[Any], object]
    finished: Callable[[], object] | None
    failed: Callable[[str], object] | None
    title: str
    background: bool
    progress: Progress = field(default_factory=Progress)
    started: float = 0.0
    status: tuple[str, int, int] = ("", 0, 0)
    """The last thing its progress reported."""


def spare_cores() -> int:
    """One is left for the GUI thread, which would otherwise queue for a core behind the workers."""
    return max(1, usable_cores() - 1)


def explain(error: BaseException) -> str:
    """The error as one plain sentence. Those we did not foresee go to the log in full."""
    if isinstance(error, ReelmendError):
        log.warning("%s", error)
        return str(error)
    log.error("Unexpected error", exc_info=error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this; close other programs and try again."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return f"Something went wrong inside Reelmend ({type(error).__name__}: {error}). The log has the details."


class _Turns:
    """Lets only as many background jobs run as there are spare cores. More would crowd out the GUI thread."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._line: list[Job] = []
        self._begun: dict[Job, float] = {}

    def take(self, job: Job) -> None:
        """Returns at once within the job's turn; after it, goes to the back of the line and waits."""
        with self._changed:
            if time.monotonic() < self._begun.get(job, -math.inf) + TURN_SECONDS:
                return
            self.leave(job)
            self._line.append(job)
            deadline, running = time.monotonic() + LONGEST_WAIT, spare_cores()
            while job in self._line[running:] and not job.progress.cancelled and time.monotonic() < deadline:
                self._changed.wait(POLL_SECONDS)
            self._begun[job] = time.monotonic()

    def leave(self, job: Job) -> None:
        with self._changed:
            self._line = [each for each in self._line if each is not job]
            self._begun.pop(job, None)
            self._changed.notify_all()


class Jobs(QObject):
    """Each named channel runs one job at a time. A newer job replaces the older, whose results are never delivered.

    `work` runs on a thread of its own and must touch no Qt object; the callbacks run on the GUI thread.
    """

    failed = Signal(str)
    """A job with no `failed` callback of its own went wrong."""
    _posted = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: dict[str, Job] = {}
        self._waiting: dict[str, Job] = {}
        self._threads: dict[str, threading.Thread] = {}
        self._inbox: deque[tuple[Job, Callable[[Job, Any], None], Any]] = deque()
        self._urgent_since, self._urgent_until = math.inf, 0.0
        self._turns, self._closed = _Turns(), False
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def start(
        self,
        channel: str,
        work: Callable[[Progress], T],
        done: Callable[[T], object],
        *,
        failed: Callable[[str], object] | None = None,
        title: str = "",
        background: bool = False,
        patience: float = 0.0,
    ) -> None:
        """Calls `done` with what `work` returns.

        A job with a `title` shows in the status bar, with its progress and a cancel button. `background` work gives
        way to other work whenever it reports progress. With `patience`, an older job that has run for fewer seconds
        than that is left to finish and deliver, so that a stream of requests still gets answers.
        """
        self._queue(Job(channel, lambda progress: [work(progress)], done, None, failed, title, background), patience)

    def stream(
        self,
        channel: str,
        work: Callable[[Progress], Iterable[T]],
        each: Callable[[T], object],
        *,
        finished: Callable[[], object] | None = None,
        failed: Callable[[str], object] | None = None,
        title: str = "",
        background: bool = False,
        patience: float = 0.0,
    ) -> None:
        """Calls `each` with every item that `work` yields, as they come."""
        self._queue(Job(channel, work, each, finished, failed, title, background), patience)

    def cancel(self, *channels: str) -> None:
        for channel in channels:
            self._waiting.pop(channel, None)
            if job := self._running.get(channel):
                job.progress.cancel()

    def cancel_all(self) -> None:
        self.cancel(*self._running)

    def afterwards(self, tidy: Callable[[], object]) -> None:
        """Calls `tidy`, on a thread of its own, once the jobs now running have stopped."""
        threads = list(self._threads.values())

        def wait_and_tidy() -> None:
            for thread in threads:
                thread.join()
            tidy()

        threading.Thread(target=wait_and_tidy, name="reelmend-tidying", daemon=True).start()

    def busy(self, *channels: str) -> bool:
        """Whether any of these channels, or any at all, still has work in hand."""
        return any(channel in self._running for channel in channels) if channels else bool(self._running)

    def running(self) -> list[Job]:
        return [job for job in self._running.values() if not job.progress.cancelled]

    def close(self, seconds: float = 10.0) -> None:
        """Cancels everything and gives it time to clean up."""
        self.cancel_all()
        self._closed = True
        deadline = time.monotonic() + seconds
        for thread in self._threads.values():
            thread.join(max(0.0, deadline - time.monotonic()))
        self._inbox.clear()
        self._running.clear()

    def _queue(self, job: Job, patience: float) -> None:
        if self._closed:
            return
        if older := self._running.get(job.channel):
            if time.monotonic() - older.started >= patience:
                older.progress.cancel()
            self._waiting[job.channel] = job
        else:
            self._launch(job)

    def _launch(self, job: Job) -> None:
        def listen(task: str, done: int, total: int) -> None:
            job.status = task, done, total
            self._give_way(job)

        job.progress, job.started = Progress(listen), time.monotonic()
        self._running[job.channel] = job
        self._note_urgency()
        thread = threading.Thread(target=self._run, args=(job,), name=f"reelmend-{job.channel}", daemon=True)
        try:
            thread.start()
        except RuntimeError:  # no memory for its stack
            self._post(job, self._end, explain(MemoryError()))
        else:
            self._threads[job.channel] = thread

    def _note_urgency(self) -> None:
        urgent = [job.started for job in self._running.values() if not job.background]
        self._urgent_since = min(urgent, default=math.inf)
        self._urgent_until = math.inf if urgent else min(self._urgent_until, time.monotonic() + CALM_SECONDS)

    def _give_way(self, job: Job) -> None:
        begun = time.monotonic()
        while job.background and not job.progress.cancelled:
            if time.monotonic() >= min(self._urgent_until, max(begun, self._urgent_since) + LONGEST_COURTESY):
                self._turns.take(job)
                return
            time.sleep(POLL_SECONDS)

    def _run(self, job: Job) -> None:
        problem = None
        try:
            if job.background:
                self._give_way(job)
                job.progress.check()
            for item in job.work(job.progress):
                self._post(job, self._hand_over, item)
                job.progress.check()
                self._give_way(job)
        except Cancelled:
            job.progress.cancel()
        except BaseException as error:  # a library may exit, or panic in Rust, and the channel must still come free
            if not job.progress.cancelled:
                problem = explain(error)
        self._turns.leave(job)
        self._post(job, self._end, problem)

    def _post(self, job: Job, handle: Callable[[Job, Any], None], value: object) -> None:
        if not self._closed:
            self._inbox.append((job, handle, value))
            self._posted.emit()

    def _deliver(self) -> None:
        if self._inbox:
            job, handle, value = self._inbox.popleft()
            handle(job, value)

    def _hand_over(self, job: Job, item: object) -> None:
        if not job.progress.cancelled:
            job.each(item)

    def _end(self, job: Job, problem: str | None) -> None:
        del self._running[job.channel]
        self._threads.pop(job.channel, None)
        if waiting := self._waiting.pop(job.channel, None):
            self._launch(waiting)
        self._note_urgency()
        if job.progress.cancelled:
            return
        if problem:
            (job.failed or self.failed.emit)(problem)
        elif job.finished:
            job.finished()
