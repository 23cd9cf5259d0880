"""A real Dask scheduler and worker processes, started from their own commands, on loopback only."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

Process = subprocess.Popen[bytes]
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "stdin": subprocess.DEVNULL}
_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def wait_for(condition: Callable[[], object], seconds: float = 120) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the farm did not get there in time")
        time.sleep(0.05)


class Farm:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._processes: list[Process] = []
        self.workers: list[Process] = []

    def __enter__(self) -> Self:
        from distributed import Client

        card = self._folder / "scheduler.json"
        try:
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", card)
            wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
            self.address = json.loads(card.read_text())["address"]
            self.client = Client(self.address, set_as_default=False, timeout=60)
        except BaseException:
            self._end_processes()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.client.close(timeout=5)
        self._end_processes()

    def add_workers(self, count: int = 1, threads: int = 1, **variables: str) -> None:
        arguments = self.address, "--nthreads", threads, "--no-nanny", "--local-directory", self._folder
        self.workers += [self._start("worker", *arguments, **variables) for _ in range(count)]
        wait_for(lambda: len(self.client.nthreads()) == len(self.workers))

    def kill(self, worker: Process) -> None:
        worker.kill()
        worker.wait()
        self.workers.remove(worker)
        wait_for(lambda: len(self.client.nthreads()) == len(self.workers))

    def _start(self, role: str, *arguments: object, **variables: str) -> Process:
        command = [sys.executable, "-m", "dask", role, *map(str, arguments), *_LOOPBACK]
        self._processes.append(subprocess.Popen(command, cwd=self._folder, env=os.environ | variables, **_QUIET))
        return self._processes[-1]

    def _end_processes(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()
