"""This machine as a small farm. Threads take turns at the interpreter lock, so many cores need several processes."""

import functools
import queue
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import cv2

from reelmend.core.base import networks
from reelmend.core.base.parallel import usable_cores
from reelmend.core.base.process.child import POLL_SECONDS, Child
from reelmend.core.base.progress import Progress
from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES_EACH = 3
"""The most for one process. Its threads then seldom wait for the lock."""
FEWEST_FRAMES = 96
"""For one process. With fewer, its start and the frames that it reads past its ends would take too large a share."""
BYTES_BESIDE_CACHE = 600_000_000
"""What a process needs for its libraries and for the frames in hand, at 2K."""
MEMORY_SHARE = 0.7
"""Of what is free."""


class Crew:
    """Has a cluster's `size` and `map`."""

    def __init__(self, size: int, threads: int, progress: Progress) -> None:
        self.size, self._threads, self._progress = size, threads, progress

    @classmethod
    def hired(cls, reel: Reel, project: Project, frames: int, jobs: int | None, progress: Progress) -> "Crew | None":
        """None if one process will do, or has a GPU to itself. `jobs` is the number of frames at once, in all."""
        cores = min(jobs or usable_cores(), usable_cores())
        size = min(-(-cores // CORES_EACH), frames // FEWEST_FRAMES)
        if size < 2 or isinstance(reel.source.scan, ArraySource) or networks.runner().asked != "cpu":
            return None
        import psutil

        Pipeline(reel, project).reserve(CORES_EACH + 1)
        each = 1.3 * reel.cache.budget + BYTES_BESIDE_CACHE
        size = min(size, int(MEMORY_SHARE * psutil.virtual_memory().available / each))
        return cls(size, jobs // size if jobs else -(-cores // size) + 1, progress) if size > 1 else None

    def map(
        self, work: Callable[[Item, Progress, int], Result], sizes: dict[Item, int], task: str, jobs: int | None
    ) -> dict[Item, Result]:
        """The first failure stops the others, and is raised once they have tidied up."""
        waiting, shares, results = queue.SimpleQueue[Any](), dict.fromkeys(sizes, 0.0), dict[Item, Result]()
        stopping = threading.Event()
        for entry in *sizes, *[None] * self.size:
            waiting.put(entry)

        def serve() -> None:
            def listen(task: str, done: int, total: int) -> None:
                shares[item] = done / max(total, 1)

            with Child("One of the processes that share the work") as child:
                for item in iter(waiting.get, None):
                    errand = functools.partial(_run, work, item, self._threads)
                    results[item] = child.call(errand, Progress(listen, stopping))
                    shares[item] = 1

        with ThreadPoolExecutor(self.size, thread_name_prefix="reelmend-crew") as pool:
            members = [pool.submit(serve) for _ in range(min(self.size, len(sizes)))]
            try:
                while True:
                    ended, working = wait(members, POLL_SECONDS, FIRST_EXCEPTION)
                    for member in ended:
                        member.result()
                    self._progress.report(
                        task, int(sum(sizes[each] * shares[each] for each in sizes)), sum(sizes.values())
                    )
                    if not working:
                        return results
            finally:
                stopping.set()


def _run(work: Callable[[Item, Progress, int], Result], item: Item, threads: int, progress: Progress) -> Result:
    cv2.setNumThreads(1)  # each thread has a frame of its own
    return work(item, progress, threads)
