"""How slow work reports its progress and learns that it is no longer wanted."""

import threading
from collections.abc import Callable

from reelmend.core.base.errors import Cancelled

Listener = Callable[[str, int, int], None]
"""Called from worker threads with what is being done, how many parts are done, and how many there are."""


class Progress:
    """Passed to slow work. Any thread may cancel it; the work then raises `Cancelled` at its next check."""

    def __init__(self, listener: Listener | None = None, cancelled: threading.Event | None = None) -> None:
        self._listener = listener
        self._cancelled = cancelled or threading.Event()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def cancel(self) -> None:
        self._cancelled.set()

    def check(self) -> None:
        if self.cancelled:
            raise Cancelled

    def report(self, task: str, done: int, total: int) -> None:
        self.check()
        if self._listener:
            self._listener(task, done, total)

    def muted(self) -> "Progress":
        """For a part of this work: cancelled with it, but not heard."""
        return Progress(None, self._cancelled)
