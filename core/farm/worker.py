"""What a Dask worker runs. The scheduler imports this too, so the engine is loaded only when a task starts."""

import asyncio
import functools
import hashlib
import importlib.metadata
import os
import pickle
import time
from pathlib import Path
from typing import Any

import reelmend.resources
from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.base.progress import Progress

_DECIDE_PIXELS = ("reelmend", "numpy", "numba", "opencv-python-headless", "av", "OpenImageIO", "simplejpeg", "rawpy")
_BUILD = (".py", ".onnx")
SECONDS_BETWEEN_REPORTS = 0.5
"""Each passes through the scheduler, which one for every frame would flood."""
_SECONDS_TO_STOP = 30.0
"""A task notices its cancellation between frames, so this allows for a slow one."""
ENGINE = "engine"


@functools.cache
def versions() -> dict[str, str]:
    """What must be the same on every machine for the frames to be. Installs from git can differ under one number."""
    found = {}
    for name in _DECIDE_PIXELS:
        try:
            found[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            found[name] = "none"
    digest = hashlib.sha256()
    for folder in Path(__file__).parents[1], Path(reelmend.resources.__file__).parent:
        for path in sorted((each for each in folder.rglob("*") if each.suffix in _BUILD), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return found | {ENGINE: digest.hexdigest()[:12]}


def check_versions(theirs: dict[str, str], ours: dict[str, str], who: str) -> None:
    for name, version in ours.items():
        if theirs.get(name) != version:
            what = {ENGINE: "Reelmend build", "reelmend": "Reelmend"}.get(name, name)
            raise ReelmendError(
                f"{who} has {what} {theirs.get(name)} and this machine has {version}; install the same on both."
            )


def identity(dask_worker: Any) -> str:
    return str(dask_worker.id)


def run(work: bytes, item: object, checked: str, jobs: int | None, topic: str) -> object:
    """Calls the pickled `work(item, progress, jobs)`, and tells the client how far it is."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    key, due = worker.get_current_task(), 0.0

    def listen(task: str, done: int, total: int) -> None:
        nonlocal due
        # Dask cannot stop a running task: it only marks one that nobody waits for any more.
        state = worker.state.tasks.get(key)
        if state is None or state.state == "cancelled":
            progress.cancel()
        if time.monotonic() >= due:
            due = time.monotonic() + SECONDS_BETWEEN_REPORTS
            worker.log_event(topic, (key, done / max(total, 1)))

    progress = Progress(listen)
    if identity(worker) != checked:
        raise ReelmendError(f"The worker {worker.address} was restarted, and has not been checked.")
    import cv2

    cv2.setNumThreads(1)  # each thread has a frame of its own
    try:
        return pickle.loads(work)(item, progress, jobs or worker.state.nthreads)
    except Cancelled:
        raise Reschedule from None  # in case it is wanted again after all


async def until_stopped(topic: str, dask_worker: Any) -> None:
    """Returns once this worker has let go of a client's cancelled tasks, or has had long enough to."""
    deadline = time.monotonic() + _SECONDS_TO_STOP
    while time.monotonic() < deadline and any(str(task.key).startswith(topic) for task in dask_worker.state.executing):
        await asyncio.sleep(0.05)


async def obstacle(project: bytes, needed: list[list[str]]) -> str | None:
    """Why this machine cannot take part, if it cannot. Opening a long video must not stop the worker's heartbeat."""
    return await asyncio.to_thread(_obstacle, project, needed)


def _obstacle(project: bytes, needed: list[list[str]]) -> str | None:
    from reelmend.core.project.file import open_reel

    try:
        open_reel(pickle.loads(project)).close()
    except ReelmendError as error:
        return f"cannot see the source ({str(error).rstrip('.')})"
    return next((f"cannot see {paths[0]}" for paths in needed if not any(map(os.path.lexists, paths))), None)
