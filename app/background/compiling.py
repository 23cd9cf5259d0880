"""Has kernels compiled by other processes, on every core. They reach the window through numba's cache on disk.

Compiling here would hold the interpreter lock against the GUI thread, and could use only one core.
"""

import contextlib
import functools
import importlib
import json
import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

from reelmend.core.base.errors import Cancelled
from reelmend.core.base.parallel import usable_cores
from reelmend.core.base.process.child import Child
from reelmend.core.base.progress import Progress

log = logging.getLogger(__name__)

TASK = "Compiling for your computer"
MOST_CHILDREN = 4
"""Each loads its own copy of the compiler, which takes time and memory."""
USUAL_KERNELS = resources.files("reelmend.resources") / "kernels.json"
"""Those of the default methods. Knowing them ahead is what lets them be compiled side by side."""


@dataclass(frozen=True)
class Part:
    """A kernel, for one set of argument types."""

    module: str
    name: str
    signature: str
    types: Any = field(default=None, compare=False)
    """numba's own form of the signature, since it cannot read every one back from text."""

    @classmethod
    def of(cls, dispatcher: Any, types: tuple[Any, ...]) -> "Part":
        return cls(dispatcher.py_func.__module__, dispatcher.py_func.__name__, repr(types), types)

    def compile(self, progress: Progress) -> None:
        dispatcher, types = self._found()
        dispatcher.compile(types)

    def is_compiled(self) -> bool:
        """Whether it loads from the disk, as compiled for this processor from today's source."""
        dispatcher, types = self._found()
        return types in dispatcher.overloads or bool(dispatcher._cache.load_overload(types, dispatcher.targetctx))

    def _found(self) -> tuple[Any, Any]:
        from numba.core.sigutils import normalize_signature

        kernel = getattr(importlib.import_module(self.module), self.name)
        # The cache is keyed by the signature as it is given, and a call gives a tuple of types.
        return kernel._numba_type_.dispatcher, self.types or normalize_signature(self.signature)[0]


def usual_parts() -> list[Part]:
    return [Part(*entry) for entry in json.loads(USUAL_KERNELS.read_bytes())]


def count_compiled(progress: Progress) -> tuple[int, int]:
    """How many of the usual kernels are ready, and how many there are."""
    parts = usual_parts()
    return sum(part.is_compiled() for part in parts), len(parts)


def when_compiling(start: Callable[[Part], object]) -> None:
    """Calls `start` before a kernel is compiled in this process, unless that is as a piece of another. Loads numba."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        depth = 0  # numba compiles on one thread at a time

        def on_start(self, started: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                start(Part.of(started.data["dispatcher"], started.data["args"]))

        def on_end(self, _: object) -> None:
            self.depth -= 1

    event.register("numba:compile", Listener())


class _Missing(Exception):
    """Breaks out of numba before it compiles, so that other threads can load their kernels meanwhile."""


class Compiler:
    """What a child fails to provide is compiled in this process after all, where any error then shows as usual."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: list[Part] = []
        self._in_hand: set[Part] = set()
        self._tried: set[Part] = set()
        self._children = self._waiting = self._done = 0
        self._listening = self._closed = False
        self.failures = 0

    @property
    def status(self) -> tuple[int, int] | None:
        """While any work waits: how many parts are done, and how many there are."""
        return (self._done, self._done + len(self._in_hand) + len(self._queue)) if self._waiting else None

    def call(self, dispatcher: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """For `call_kernels_through`."""
        if not self._listening:
            self._listen()
        while True:
            try:
                return dispatcher(*arguments, **keywords)
            except _Missing as missing:
                self._provide(*missing.args)

    def warm(self, progress: Progress) -> None:
        """Compiles all the usual kernels now."""
        usual = usual_parts()
        with self._changed:
            self._order(usual[0], usual)
        self.finish(progress)

    def finish(self, progress: Progress) -> None:
        """Waits for what is being compiled, which a new process would otherwise compile again."""
        with self._changed:
            while left := len(self._queue) + len(self._in_hand):
                progress.report(TASK, self._done, self._done + left)
                self._changed.wait(0.1)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._queue.clear()
            self._changed.notify_all()

    def _listen(self) -> None:
        def interrupt(part: Part) -> None:
            if part not in self._tried:
                raise _Missing(part)

        with self._changed:
            if not self._listening:
                when_compiling(interrupt)
                self._listening = True

    def _provide(self, part: Part) -> None:
        usual = usual_parts()
        with self._changed:
            if not self._closed:
                self._order(part, usual)
            self._waiting += 1
            self._changed.wait_for(lambda: part in self._tried or self._closed)
            self._waiting -= 1
            if self._closed:
                raise Cancelled

    def _order(self, part: Part, usual: list[Part]) -> None:
        if not self._queue and not self._in_hand:
            self._done = 0
        known = {*self._tried, *self._in_hand, *self._queue}
        if part in usual:
            self._queue += [each for each in usual if each not in known]
        elif part not in known:
            self._queue.insert(0, part)
        files = {each.module for each in (*self._queue, *self._in_hand)}
        while self._children < min(len(files), usable_cores(), MOST_CHILDREN):
            self._children += 1
            threading.Thread(target=self._feed_child, name="reelmend-compiler", daemon=True).start()

    def _feed_child(self) -> None:
        with contextlib.ExitStack() as stack:
            child = None
            while part := self._take():
                try:
                    child = child or stack.enter_context(Child("The compiler"))
                    child.call(functools.partial(Part.compile, part), Progress())
                except Exception as error:
                    log.warning("%s.%s was not compiled apart: %s", part.module, part.name, error)
                    self.failures += 1
                with self._changed:
                    self._in_hand.remove(part)
                    self._tried.add(part)
                    self._done += 1
                    self._changed.notify_all()

    def _take(self) -> Part | None:
        """The next part, or None as the child retires. One file's kernels share helpers, and so their cache files."""
        with self._changed:
            while True:
                busy = {each.module for each in self._in_hand}
                if part := next((each for each in self._queue if each.module not in busy), None):
                    self._queue.remove(part)
                    self._in_hand.add(part)
                    return part
                if not self._queue:
                    self._children -= 1
                    return None
                self._changed.wait()


COMPILER = Compiler()
"""Kernels belong to the process, so all its windows share this."""
