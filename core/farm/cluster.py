"""A connection to a Dask cluster whose workers have been checked, and which spreads work over them."""

import asyncio
import contextlib
import functools
import itertools
import logging
import pickle
import secrets
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.farm import worker as farm_worker
from reelmend.core.farm.places import Spellings
from reelmend.core.farm.roster import POLL_SECONDS, Roster, Worker
from reelmend.core.project.model import Project

Item = TypeVar("Item")
Result = TypeVar("Result")

SECONDS_TO_CONNECT = 10.0
"""Long for a local network, and short enough that a mistyped address is soon reported."""
_MOST_DEATHS = 3
"""On one item, before the item is taken for the cause."""
_USUAL_PORT = 8786
_CHECKING = "Checking the farm"


@contextlib.contextmanager
def connected(
    address: str, project: Project, progress: Progress, needed: Sequence[Spellings] = (), *, begun: bool = False
) -> Iterator["Cluster"]:
    """Raises `ReelmendError` unless every worker has our versions, and sees the source, mattes and `needed` places.

    If the run has `begun`, they were all checked earlier, so an unfit one joined late and is only passed over.
    """
    try:
        from distributed.client import Client, ClosedClientError
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise ReelmendError("Working on a farm needs Dask; install Reelmend by pip, with its [farm] extra.") from None
    progress.report(_CHECKING, 0, 1)
    address = address.strip().rstrip("/")
    if not address:
        raise ReelmendError("The scheduler's address is empty; it looks like tcp://host:8786.")
    if ":" not in address.rpartition("://")[2]:
        address = f"{address}:{_USUAL_PORT}"
    with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs an event loop
        thread.submit(asyncio.run, _greet(address)).result()
    _hush()
    try:
        with Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False) as client:  # type: ignore[no-untyped-call]
            yield Cluster(client, Roster(client, address, project, needed, progress, begun), progress)
    except (CancelledError, CommClosedError, ClosedClientError, TimeoutError):
        raise ReelmendError(f"The connection to the Dask scheduler at {address} was lost.") from None


async def _greet(address: str) -> None:
    """Asks who is there. A `Client` made on a wrong address hangs as it is thrown away, and prints a traceback."""
    from distributed.comm.core import connect
    from distributed.security import Security

    try:
        secure = Security().get_connection_args("client")  # type: ignore[no-untyped-call]
        line = await connect(address, SECONDS_TO_CONNECT, **secure)  # type: ignore[no-untyped-call]
        try:
            await line.write({"op": "identity"})
            answer = await asyncio.wait_for(line.read(), SECONDS_TO_CONNECT)
        finally:
            line.abort()
    except ValueError:
        raise ReelmendError(f"{address} is not a scheduler's address, which looks like tcp://host:8786.") from None
    except (OSError, TypeError, RuntimeError):
        hint = "; check Dask's TLS settings too" if address.startswith("tls") else ""
        raise ReelmendError(f"The Dask scheduler at {address} could not be reached{hint}.") from None
    if answer.get("type") != "Scheduler":
        raise ReelmendError(f"What answers at {address} is not a Dask scheduler; it may be a worker.")


@functools.cache
def _hush() -> None:
    """Dask prints a table for any difference in versions, and tracebacks for a lost connection; we say one sentence."""

    def is_news(record: logging.LogRecord) -> bool:
        cancelled = record.exc_info and record.exc_info[0] is asyncio.CancelledError
        return not cancelled and record.funcName != "_reconnect"

    warnings.filterwarnings("ignore", "Mismatched versions found", module=r"distributed\.")
    logging.getLogger("distributed.client").addFilter(is_news)


class Cluster:
    """A worker gets one item at a time and puts all its threads on it, so it needs the memory of one local run."""

    def __init__(self, client: Any, roster: Roster, progress: Progress) -> None:
        self._client, self._roster, self._progress = client, roster, progress
        self.size = len(roster.usable())
        progress.report(_CHECKING, 1, 1)

    def map(
        self, work: Callable[[Item, Progress, int], Result], sizes: dict[Item, int], task: str, jobs: int | None
    ) -> dict[Item, Result]:
        """`work(item, progress, threads)` for each item. `sizes` gives the frames in each, for the progress shown."""
        client, topic = self._client, f"reelmend-{secrets.token_hex(8)}"
        # As a task of its own, the project is sent once, and outlives any worker that held it.
        shared = client.submit(bytes, pickle.dumps(work), key=f"{topic}-project")
        shares: dict[str, float] = {}
        client.subscribe_topic(topic, lambda event: shares.update([event[1]]))
        waiting, total, finished = deque(sizes), sum(sizes.values()), 0
        keys = (f"{topic}-{number}" for number in itertools.count())
        running: dict[Any, tuple[Worker, Item]] = {}
        results: dict[Item, Result] = {}
        deaths: Counter[Item] = Counter()

        def take_back(future: Any) -> None:
            _, item = running.pop(future)
            future.cancel()
            deaths[item] += 1
            if deaths[item] > _MOST_DEATHS:
                raise ReelmendError("Several workers died on the same frames; they may need more memory.")
            waiting.appendleft(item)

        try:
            while waiting or running:
                usable = self._roster.usable()
                for future in [future for future, (worker, _) in running.items() if worker not in usable]:
                    take_back(future)
                busy = {worker for worker, _ in running.values()}
                for worker in [worker for worker in usable if worker not in busy][: len(waiting)]:
                    item = waiting.popleft()
                    # Tied to this worker: left to Dask, a dead one's item could go to one that is unfit or busy.
                    call = farm_worker.run, shared, item, worker.identity, jobs, topic
                    running[client.submit(*call, key=next(keys), workers=[worker.address])] = worker, item
                for future in self._finished(list(running)):
                    worker, item = running[future]
                    if future.status == "error" and not self._roster.is_still_there(worker):
                        take_back(future)
                        continue
                    with contextlib.suppress(TimeoutError):  # its worker died with the result
                        results[item] = future.result(SECONDS_TO_CONNECT)
                        finished += sizes[running.pop(future)[1]]
                begun = sum(shares.get(future.key, 0) * sizes[item] for future, (_, item) in running.items())
                self._progress.report(task, finished + int(begun), total)
        finally:
            if running and client.status == "running":  # nothing may go on being written after we return
                client.cancel(list(running))
                client.run(farm_worker.until_stopped, topic, on_error="ignore")
        return results

    def _finished(self, futures: list[Any]) -> list[Any]:
        deadline = time.monotonic() + POLL_SECONDS
        while not (done := [future for future in futures if future.done()]) and time.monotonic() < deadline:
            time.sleep(0.01)
        return done
