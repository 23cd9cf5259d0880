"""The process around a command: messages and progress on stderr, Ctrl-C, and a quick start."""

import contextlib
import gc
import signal
import sys
import threading
import time
from collections.abc import Iterator

from reelmend.core.base.progress import Listener, Progress

SECONDS_BETWEEN_LOG_LINES = 10.0
"""Where there is no terminal: often enough to show life, and seldom enough for a log of hours."""


def say(sentence: str) -> None:
    """File names can hold control characters, which must not steer the terminal or break the line."""
    print("".join(c if c.isprintable() else repr(c)[1:-1] for c in sentence), file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


@contextlib.contextmanager
def loading_engine() -> Iterator[None]:
    """Modules live as long as the process, so the collector need not look at them, now or later."""
    first_time = "reelmend.core.steps.catalogue" not in sys.modules
    gc.disable()
    try:
        yield
    finally:
        if first_time:
            gc.freeze()
        gc.enable()


@contextlib.contextmanager
def working() -> Iterator[Progress]:
    """Shows the progress of the work inside, and lets Ctrl-C cancel it between frames."""
    import cv2

    threads = cv2.getNumThreads()
    cv2.setNumThreads(1)  # each core has a frame of its own
    try:
        with _bars() if sys.stderr.isatty() else contextlib.nullcontext(_LogLines()) as listener:
            progress = Progress(listener)
            with _cancelled_by_signals(progress):
                yield progress
    finally:
        cv2.setNumThreads(threads)


@contextlib.contextmanager
def _cancelled_by_signals(progress: Progress) -> Iterator[None]:
    def stop(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second one ends the process; files appear whole, so that is safe
        progress.cancel()

    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if on_main_thread and signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def _bars() -> Iterator[Listener]:
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(elapsed_when_finished=True),
    )
    tasks: dict[str, bars.TaskID] = {}
    lock = threading.Lock()
    with bars.Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False) as shown:

        def listen(task: str, done: int, total: int) -> None:
            with lock:
                if task not in tasks:
                    tasks[task] = shown.add_task(task, total=total, completed=done)
                shown.update(tasks[task], completed=done, total=total)

        yield listen


class _LogLines:
    """Progress for a log file: a line now and then."""

    def __init__(self) -> None:
        self._last = time.monotonic()
        self._begun: set[str] = set()

    def __call__(self, task: str, done: int, total: int) -> None:
        if (now := time.monotonic()) - self._last >= SECONDS_BETWEEN_LOG_LINES or task not in self._begun:
            self._last = now
            self._begun.add(task)
            say(f"{task}: {done} of {total}")
