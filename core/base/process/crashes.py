"""Leaves a trace of the faults that no `except` sees: those in native code, and on threads that nobody waits for."""

import contextlib
import faulthandler
import logging
import signal
import sys
import threading

from reelmend.core.base.process.places import crash_file

MOST_BYTES = 1_000_000
"""The file starts afresh once it is larger."""


def record_crashes() -> None:
    """Only where the window keeps a log already."""
    threading.excepthook = _log_thread
    with contextlib.suppress(OSError):
        path = crash_file()
        if path.exists() and path.stat().st_size > MOST_BYTES:
            path.write_bytes(b"")
        faulthandler.enable(path.open("ab"))


def is_crash(status: int) -> bool:
    """Whether a process that ended so died of its own fault, and was not killed."""
    if sys.platform == "win32":
        return status == 3 or status >= 0xC0000000  # 3 is the C library's, for `abort` and fatal signals
    return -status in (signal.SIGSEGV, signal.SIGBUS, signal.SIGILL, signal.SIGFPE, signal.SIGABRT)


def _log_thread(failure: threading.ExceptHookArgs) -> None:
    logging.getLogger(__name__).error("Unexpected error in %s", failure.thread, exc_info=failure.exc_value)
