"""Notices when kernels are being compiled, so that the window can say why a first preview is slow."""

import time

# Loaded before the window shows: on a worker, loading its libraries would hold the interpreter lock.
from numba.core import event

LINGER_SECONDS = 1.0


class _Watcher(event.Listener):  # type: ignore[misc]
    depth, ended = 0, -LINGER_SECONDS

    def on_start(self, _: object) -> None:
        self.depth += 1

    def on_end(self, _: object) -> None:
        self.depth, self.ended = self.depth - 1, time.monotonic()


_WATCHER = _Watcher()
event.register("numba:compile", _WATCHER)


def is_compiling() -> bool:
    return _WATCHER.depth > 0 or time.monotonic() - _WATCHER.ended < LINGER_SECONDS
