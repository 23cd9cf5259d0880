"""Runs work over frames on our own threads."""

import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

SWITCH_SECONDS = 0.0005
"""The longest that the window's thread, or one back from a short kernel, waits for the interpreter lock."""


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
