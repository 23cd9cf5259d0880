"""Brings the window back after a fault in native code, which no `except` sees, so that its work is offered at once."""

import contextlib
import functools
import os
import subprocess
import sys
import time

from reelmend.core.base.process.child import POLL_SECONDS, Child
from reelmend.core.base.process.places import crash_file
from reelmend.core.base.progress import Progress

REOPENED = "REELMEND_REOPENED"
"""Set for a window that takes the place of one that crashed."""
RECENT_SECONDS = 60
"""From a crash's trace to the end of its process, which may have a large core to dump."""


class Watchman:
    """A small process that outlives this one. A window that is killed, and so leaves no trace, stays closed."""

    def __init__(self, command: list[str] | None = None) -> None:
        own = [sys.executable] if getattr(sys, "frozen", False) else [sys.executable, "-P", "-m", "reelmend.app.cli"]
        self._command = command or own
        self._child: Child | None = None

    def post(self) -> None:
        if self._child is None:
            with contextlib.suppress(OSError):  # the next start offers the work all the same
                self._child = Child("The watchman", yielding=False)
                self._child.send(functools.partial(_watch, self._command))

    def dismiss(self) -> None:
        if self._child:
            self._child.kill()


def was_reopened() -> bool:
    return bool(os.environ.pop(REOPENED, ""))


def _watch(command: list[str], progress: Progress) -> None:
    while not progress.cancelled:  # as it is when the parent has gone
        time.sleep(2 * POLL_SECONDS)
    trace = crash_file().stat()
    if trace.st_size and time.time() - trace.st_mtime < RECENT_SECONDS:
        subprocess.Popen(command, env=os.environ | {REOPENED: "1"})
