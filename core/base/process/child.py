"""Runs work in another process, where it cannot hold the interpreter lock against the window, or crash it."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NoReturn, Self, TypeVar, cast

from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.base.parallel import share_the_lock_briskly
from reelmend.core.base.process.allocator import keep_freed_memory
from reelmend.core.base.process.crashes import is_crash, record_crashes
from reelmend.core.base.process.places import crash_file
from reelmend.core.base.progress import Progress

T = TypeVar("T")

SERVING = "--serve-as-child"
NICENESS = 5
"""The operator's own work comes first, and the child takes what is left."""
POLL_SECONDS = 0.1
"""How long a cancellation, or the child's death, may go unnoticed."""
TIDYING_SECONDS = 30
"""How long cancelled work may take to clean up after itself."""


class ChildFailed(Exception):
    """An error that nobody foresaw. Its note holds the child's traceback."""


class Child:
    """A process that makes one call at a time. It ends when it is closed, and when its parent dies."""

    def __init__(self, name: str, *, yielding: bool = True) -> None:
        """`name` starts a sentence, as "The export" does. If `yielding`, it and all it starts have a low priority."""
        self._name = name
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | (subprocess.BELOW_NORMAL_PRIORITY_CLASS if yielding else 0)
        self._process = subprocess.Popen(_command(), stdin=subprocess.PIPE, stdout=subprocess.PIPE, creationflags=flags)
        if sys.platform != "win32" and yielding:
            with contextlib.suppress(OSError):  # it has died already
                os.setpriority(os.PRIO_PROCESS, self._process.pid, os.nice(0) + NICENESS)
        assert self._process.stdin and self._process.stdout
        self._requests = self._process.stdin
        self._replies = _listen(self._process.stdout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._requests.close()
        try:
            self._process.wait(TIDYING_SECONDS)
        except subprocess.TimeoutExpired:
            self.kill()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def send(self, work: Callable[[Progress], object]) -> None:
        """Starts work whose result nobody waits for."""
        with contextlib.suppress(OSError):  # a child that has died is noticed by whoever does wait
            _send(self._requests, work)

    def call(self, work: Callable[[Progress], T], progress: Progress) -> T:
        """`work` and its result must pickle. Its reports reach `progress`; if that is cancelled, close the child."""
        self.send(work)
        while True:
            progress.check()
            try:
                reply = self._replies.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if reply is None:
                if is_crash(self._process.wait()):
                    raise ReelmendError(f"{self._name} crashed; {crash_file()} may say where.")
                raise ReelmendError(f"{self._name} was stopped from outside, perhaps because memory ran out.")
            kind, value = pickle.loads(reply)
            if kind == "done":
                return cast(T, value)
            if kind == "failed":
                raise value
            progress.report(*value)


def _command() -> list[str]:
    if getattr(sys, "frozen", False):  # a download has no Python to start, but its command can serve
        return [str(Path(sys.executable).with_stem("reelmend")), SERVING]
    return [sys.executable, "-P", "-m", __name__]  # -P: no file in the working folder passes for a module


def _send(stream: IO[bytes], message: object) -> None:
    data = pickle.dumps(message)
    stream.write(len(data).to_bytes(8) + data)
    stream.flush()


def _listen(stream: IO[bytes], ended: Callable[[], object] = lambda: None) -> queue.SimpleQueue[bytes | None]:
    """The messages as they come, then None."""
    messages = queue.SimpleQueue[bytes | None]()

    def read() -> None:
        with stream:
            while (size := int.from_bytes(stream.read(8))) and len(data := stream.read(size)) == size:
                messages.put(data)
        messages.put(None)
        ended()

    threading.Thread(target=read, name="reelmend-listener", daemon=True).start()
    return messages


def serve() -> NoReturn:
    record_crashes()
    keep_freed_memory()
    share_the_lock_briskly()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in a terminal is for the window to answer
    requests, replies, sending = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), threading.Lock()
    with open(os.devnull, "r+b") as nothing:  # noqa: PTH123  (a library that prints must not garble the replies)
        for stream in 0, 1:
            os.dup2(nothing.fileno(), stream)

    def reply(kind: str, value: Any) -> None:
        with sending, contextlib.suppress(OSError):
            _send(replies, (kind, value))

    progress = Progress(lambda *status: reply("progress", status))
    for request in iter(_listen(requests, progress.cancel).get, None):
        try:
            reply("done", pickle.loads(request)(progress))
        except BaseException as error:
            reply("failed", _portable(error))
    os._exit(0)  # tearing down numba and OpenCV would only take time


def _portable(error: BaseException) -> Exception:
    if isinstance(error, ReelmendError | Cancelled | MemoryError | OSError):
        try:
            return cast(Exception, pickle.loads(pickle.dumps(error)))
        except Exception:  # it holds more than its message
            return ReelmendError(str(error))
    failure = ChildFailed(f"{type(error).__name__}: {error}")
    failure.add_note("".join(traceback.format_exception(error)))
    return failure


if __name__ == "__main__":
    from reelmend.core.base.process import child

    child.serve()
