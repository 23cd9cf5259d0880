"""Which of a cluster's workers are fit for a project, as they come, go and are mended."""

import importlib.metadata
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, NamedTuple

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.edits.model import Edits
from reelmend.core.farm import worker as farm_worker
from reelmend.core.farm.places import Spellings
from reelmend.core.project.model import Project

SECONDS_FOR_FIRST_WORKER = 10.0
"""Lets workers that were started together with the scheduler announce themselves."""
SECONDS_WITHOUT_WORKERS = 600.0
"""Once work has begun: time for a lost machine to restart, before a long export is given up."""
SECONDS_BETWEEN_CHECKS = 10.0
"""Of a worker that failed. A check opens the source, so it is not repeated at every poll."""
POLL_SECONDS = 0.25
"""How long progress and a cancellation may wait."""


class Worker(NamedTuple):
    address: str
    identity: str
    """That of the process that was checked. Another may come back at the same address."""


class Roster:
    def __init__(
        self, client: Any, address: str, project: Project, needed: Sequence[Spellings], progress: Progress, begun: bool
    ) -> None:
        """Until a run has `begun`, any unfit worker is an error."""
        self._client, self._address, self._progress = client, address, progress
        self._project = pickle.dumps(project.model_copy(update={"edits": Edits()}))
        # A pattern names no file, so its folder stands for it.
        mattes = ((next(filter(Path.exists, (path, *path.parents)), path),) for path in project.companions())
        self._needed = [list(map(str, paths)) for paths in (*needed, *mattes)]
        self._fit: dict[str, Worker] = {}
        self._failed: dict[str, tuple[float, str]] = {}
        """When each is due for another check, and why it failed the last."""
        if not begun:
            present = self._awaited(self._addresses, SECONDS_FOR_FIRST_WORKER)
            self._check_installed()
            self._check(present)

    def usable(self) -> list[Worker]:
        """Waits until there is one. An unfit worker is passed over, and checked again from time to time."""
        return [self._fit[address] for address in self._awaited(self._fit_addresses, SECONDS_WITHOUT_WORKERS)]

    def is_still_there(self, worker: Worker) -> bool:
        """Asks the worker itself. If another has taken its place, that one is checked afresh."""
        try:
            answers = self._client.run(farm_worker.identity, workers=[worker.address], on_error="return")
        except Exception:  # another version may not even understand the question
            answers = {}
        if answers.get(worker.address) != worker.identity:
            self._fit.pop(worker.address, None)
        return worker.address in self._fit

    def _addresses(self) -> list[str]:
        if self._client.status != "running":
            raise CancelledError
        return list(self._client.nthreads())

    def _fit_addresses(self) -> list[str]:
        present = self._addresses()
        self._fit = {address: self._fit[address] for address in present if address in self._fit}
        self._failed = {address: self._failed[address] for address in present if address in self._failed}
        for address in present:
            if address not in self._fit and time.monotonic() >= self._failed.get(address, (0, ""))[0]:
                try:
                    self._check([address])
                except (ReelmendError, OSError) as error:
                    self._failed[address] = time.monotonic() + SECONDS_BETWEEN_CHECKS, str(error)
        return list(self._fit)

    def _awaited(self, addresses: Callable[[], list[str]], patience: float) -> list[str]:
        deadline = time.monotonic() + patience
        while not (found := addresses()):
            if time.monotonic() > deadline:
                none = f"The Dask scheduler has no workers; start some with `dask worker {self._address}`."
                raise ReelmendError(next((why for _, why in self._failed.values()), none))
            self._progress.report("Waiting for workers", 0, 1)
            time.sleep(POLL_SECONDS)
        return found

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
        checked = {worker: Worker(worker, identity) for worker, identity in answers(farm_worker.identity)}
        for worker, obstacle in answers(farm_worker.obstacle, self._project, self._needed):
            if obstacle:
                raise ReelmendError(f"The worker {worker} {obstacle}; every machine needs the files at the same path.")
        self._fit |= checked
