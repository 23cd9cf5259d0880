"""A connection to a Dask cluster whose workers have been checked, and which spreads work over them."""

import asyncio
import contextlib
import functools
import importlib.metadata
import logging
import pickle
import secrets
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.edits.model import Edits
from reelmend.core.farm import worker as farm_worker
from reelmend.core.project.model import Project

Item = TypeVar("Item")
Result = TypeVar("Result")

SECONDS_TO_CONNECT = 10.0
"""Long for a local network, and short enough that a mistyped address is soon reported."""
SECONDS_FOR_FIRST_WORKER = 10.0
"""Lets workers that were started together with the scheduler announce themselves."""
SECONDS_WITHOUT_WORKERS = 600.0
"""Once work has begun: time for a lost machine to restart, before a long export is given up."""
_POLL_SECONDS = 0.25
"""How long progress and a cancellation may wait."""
_USUAL_PORT = 8786
_CHECKING = "Checking the farm"


@contextlib.contextmanager
def connected(address: str, project: Project, progress: Progress, needed: Sequence[Path] = ()) -> Iterator["Cluster"]:
    """Raises `ReelmendError` unless every worker has our versions, and sees the source, mattes and `needed` paths."""
    try:
        from distributed.client import Client, ClosedClientError
        from distributed.comm.core import CommClosedError
        from distributed.scheduler import KilledWorker
    except ImportError:
        raise ReelmendError("Working on a farm needs Dask; install Reelmend with its [farm] extra.") from None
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
            yield Cluster(client, address, project, needed, progress)
    except (CancelledError, CommClosedError, ClosedClientError, TimeoutError):
        raise ReelmendError(f"The connection to the Dask scheduler at {address} was lost.") from None
    except KilledWorker:
        raise ReelmendError("Several workers died on the same frames; they may need more memory.") from None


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

    def __init__(self, client: Any, address: str, project: Project, needed: Sequence[Path], progress: Progress) -> None:
        self._client, self._address, self._progress = client, address, progress
        self._project = pickle.dumps(project.model_copy(update={"edits": Edits()}))
        # A pattern names no file, so its folder stands for it.
        mattes = (next(filter(Path.exists, (path, *path.parents)), path) for path in project.companions())
        self._needed = [str(path) for path in (*needed, *mattes)]
        self._fit: dict[str, bool] = {}
        self.size = len(self._present(SECONDS_FOR_FIRST_WORKER))
        self._check_installed()
        self._check(list(client.nthreads()))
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
        waiting, total, finished = deque(enumerate(sizes)), sum(sizes.values()), 0
        running: dict[Any, tuple[str, Item]] = {}
        results: dict[Item, Result] = {}
        try:
            while waiting or running:
                busy = {worker for worker, _ in running.values()}
                for worker in [worker for worker in self._usable() if worker not in busy][: len(waiting)]:
                    number, item = waiting.popleft()
                    call = farm_worker.run, shared, item, farm_worker.versions(), jobs, topic
                    # If this worker dies, Dask gives its item to another.
                    future = client.submit(*call, key=f"{topic}-{number}", workers=[worker], allow_other_workers=True)
                    running[future] = worker, item
                for future in self._finished(list(running)):
                    with contextlib.suppress(TimeoutError):  # its worker died with the result, which is made again
                        results[running[future][1]] = future.result(SECONDS_TO_CONNECT)
                        finished += sizes[running.pop(future)[1]]
                begun = sum(shares.get(future.key, 0) * sizes[item] for future, (_, item) in running.items())
                self._progress.report(task, finished + int(begun), total)
        finally:
            if running and client.status == "running":  # nothing may go on being written after we return
                client.cancel(list(running))
                client.run(farm_worker.until_stopped, topic, on_error="ignore")
        return results

    def _finished(self, futures: list[Any]) -> list[Any]:
        deadline = time.monotonic() + _POLL_SECONDS
        while not (done := [future for future in futures if future.done()]) and time.monotonic() < deadline:
            time.sleep(0.01)
        return done

    def _usable(self) -> list[str]:
        """A worker that joins later is checked too, but an unfit one is only passed over."""

        def fit(worker: str) -> bool:
            if worker not in self._fit:
                self._fit[worker] = False
                with contextlib.suppress(ReelmendError, OSError):
                    self._check([worker])
            return self._fit[worker]

        return self._present(SECONDS_WITHOUT_WORKERS, fit)

    def _present(self, patience: float, fit: Callable[[str], bool] = bool) -> list[str]:
        deadline = time.monotonic() + patience
        while True:
            if self._client.status != "running":
                raise CancelledError
            if workers := list(filter(fit, self._client.nthreads())):
                return workers
            if time.monotonic() > deadline:
                raise ReelmendError(
                    f"The Dask scheduler has no workers; start some with `dask worker {self._address}`."
                )
            self._progress.report("Waiting for workers", 0, 1)
            time.sleep(_POLL_SECONDS)

    def _check_installed(self) -> None:
        """The scheduler unpacks each task, and so has to know the function that it names."""
        try:
            self._client.run_on_scheduler(importlib.metadata.version, "reelmend")
        except ImportError:
            raise ReelmendError(f"Reelmend is not installed where the scheduler {self._address} runs.") from None

    def _check(self, workers: list[str]) -> None:
        def answers(function: Callable[..., Any], *arguments: object) -> Iterator[tuple[str, Any]]:
            for worker, answer in self._client.run(function, *arguments, workers=workers, on_error="return").items():
                if isinstance(answer, importlib.metadata.PackageNotFoundError):
                    raise ReelmendError(f"Reelmend is not installed on the worker {worker}.")
                if isinstance(answer, Exception):
                    raise ReelmendError(f"The worker {worker} could not be checked ({answer!r}).")
                yield worker, answer

        ours = farm_worker.versions()
        # The first question uses nothing of ours, since another version may lack it.
        for worker, version in answers(importlib.metadata.version, "reelmend"):
            farm_worker.check_versions(ours | {"reelmend": version}, ours, f"The worker {worker}")
        for worker, theirs in answers(farm_worker.versions):
            farm_worker.check_versions(theirs, ours, f"The worker {worker}")
        for worker, obstacle in answers(farm_worker.obstacle, self._project, self._needed):
            if obstacle:
                raise ReelmendError(f"The worker {worker} {obstacle}; every machine needs the files at the same path.")
        self._fit |= dict.fromkeys(workers, True)
