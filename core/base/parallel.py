"""Runs work over frames on our own threads."""

import contextlib
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

SWITCH_SECONDS = 0.0005
"""The longest that the window's thread, or one back from a short kernel, waits for the interpreter lock."""
MOST_HANDS = 4
"""Threads on the parts of one frame. More would only wait for the lock."""
_waited_for = threading.local()


def share_the_lock_briskly() -> None:
    sys.setswitchinterval(SWITCH_SECONDS)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usual_jobs() -> int:
    """Neighbouring frames wait for results they share, so a spare thread keeps every core busy."""
    return usable_cores() + 1


def in_order(
    work: Callable[[Item], Result], items: Iterable[Item], jobs: int | None = None
) -> Generator[Result, None, None]:
    """Yields `work(item)` for each item in turn, holding only a few results however many items there are."""
    jobs = jobs or usual_jobs()
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(jobs, thread_name_prefix="reelmend")
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > jobs + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def all_hands() -> Iterator[None]:
    """For this thread, while somebody waits for its one frame: `in_parts` then uses the other cores."""
    _waited_for.hands = min(usable_cores(), MOST_HANDS)
    try:
        yield
    finally:
        _waited_for.hands = 1


def in_parts(work: Callable[[Item], Result], parts: Sequence[Item]) -> list[Result]:
    """`work(part)` for each part of a frame. In an export every core has a frame of its own, and they go in turn."""
    hands = min(getattr(_waited_for, "hands", 1), len(parts))
    if hands < 2:
        return list(map(work, parts))
    with ThreadPoolExecutor(hands, thread_name_prefix="reelmend-hand") as pool:
        return list(pool.map(work, parts))
