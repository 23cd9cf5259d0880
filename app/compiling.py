"""Notices when kernels are being compiled, so that the window can say why a first preview is slow."""

import time

# Loaded before the window shows: on a worker, loading its libraries would hold the interpreter lock.
from numba.core import event

LINGER_SECONDS = 1.0


class _Watcher(event.Listener):  # type: ignore[misc]
    depth, done, ended = 0, 0, -LINGER_SECONDS

    def on_start(self, _: object) -> None:
        self.depth += 1

    def on_end(self, _: object) -> None:
        self.depth, self.ended = self.depth - 1, time.monotonic()
        self.done += self.depth == 0


_WATCHER = _Watcher()
event.register("numba:compile", _WATCHER)


def compiling() -> int:
    """The number of the kernel being compiled, counted from 1, or 0 if none is."""
    lately = time.monotonic() - _WATCHER.ended < LINGER_SECONDS
    return _WATCHER.done + 1 if _WATCHER.depth else _WATCHER.done * lately
