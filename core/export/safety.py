"""What is checked before anything is written: the source, other exports, and space."""

import contextlib
import itertools
import os
import shutil
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from reelmend.core.base.errors import ReelmendError
from reelmend.core.export.job import Job
from reelmend.core.media.atomic import writing
from reelmend.core.media.listing import is_still
from reelmend.core.media.opening import open_source
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.source import Source


def files_named_by(path: Path) -> Iterator[Path]:
    """A setting such as a matte may name a whole sequence, by its folder, a pattern or one of its frames."""
    if is_still(path.name) or not path.is_file():
        with contextlib.suppress(ReelmendError), open_source(path) as sequence:
            return sequence.files()
    return iter([path])


class SourceGuard:
    """Knows the source's files, its sound and its mattes by what they are on the disk, whatever their spelling."""

    def __init__(self, source: Source, companions: Iterable[Path] = ()) -> None:
        self._source = source.scan
        paths = itertools.chain(source.files(), filter(None, [source.info.sound]), *map(files_named_by, companions))
        self._files = np.sort(np.fromiter(filter(None, map(_identity, paths)), np.int64))

    def refuse_file(self, path: Path) -> None:
        identity = _identity(path)
        if identity and identity in self._files[np.searchsorted(self._files, identity) :][:1]:
            raise ReelmendError(f"{path} is part of the source, which is never written to; choose another place.")

    def refuse_folder(self, folder: Path) -> None:
        if isinstance(self._source, SequenceSource) and _same(folder, self._source.folder):
            raise ReelmendError(f"{folder} is the source's own folder, which is never written to; choose another.")


def check_places(source: Source, job: Job) -> None:
    """Raises unless the job's files and folders are apart from the source and from each other."""
    guard = SourceGuard(source, job.project.companions())
    folders = [*([] if job.single_file else [job.output]), *filter(None, [job.masks])]
    files = [*([job.output] if job.single_file else []), *filter(None, [job.compare])]
    for folder in folders:
        guard.refuse_folder(folder)
        guard.refuse_file(folder)
        if folder.exists() and not folder.is_dir():
            raise ReelmendError(f"{folder} is a file, not a folder.")
    for file in (*files, job.report_path(".json"), job.report_path(".html")):
        guard.refuse_file(file)
        if file.is_dir():
            raise ReelmendError(f"{file} is a folder, not a file.")
    for other, what in ((job.masks, "masks need a folder"), (job.compare, "before and after video needs a name")):
        if other and _same(other, job.output):
            raise ReelmendError(f"The {what} other than the output's, {job.output}.")
    if any(path.exists() for path in (job.output, job.masks) if path):
        for index in job.frames:
            for path in (*job.frame_paths(source, index), *job.mask_paths(source, index)):
                guard.refuse_file(path)


def check_space(needs: Iterable[tuple[Path, int]]) -> None:
    """Raises unless the disks of these folders have room for that many bytes."""
    totals: Counter[int] = Counter()
    for folder, size in needs:
        disk = folder.stat().st_dev
        totals[disk] += size
        usage = shutil.disk_usage(folder)
        # Some network file systems report no size at all.
        if usage.total and totals[disk] > usage.free:
            raise ReelmendError(
                f"There is not enough space in {folder}: the export needs about {_size(totals[disk])},"
                f" and {_size(usage.free)} is free."
            )


@contextlib.contextmanager
def sole_writer(job: Job) -> Iterator[None]:
    """Makes the work folder and keeps other exports out of it. The lock dies with the process."""
    lock = job.work_folder / "lock"
    with writing(job.output.parent):
        job.work_folder.mkdir(parents=True, exist_ok=True)
        file = lock.open("ab")
    with file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError) as error:
            raise ReelmendError(f"Another export is writing to {job.output}; wait for it, or stop it.") from error
        except OSError:
            pass  # this file system has no locks
        try:
            yield
        finally:
            file.close()
            with contextlib.suppress(OSError):
                lock.unlink()
                job.work_folder.rmdir()


def _identity(path: Path) -> int | None:
    try:
        status = path.stat()
    except OSError:
        return None
    # Some network drives number every file 0.
    return hash((status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path).casefold()) or 1


def _same(first: Path, second: Path) -> bool:
    if first.exists() or second.exists():
        return _identity(first) == _identity(second)
    return os.path.realpath(first).casefold() == os.path.realpath(second).casefold()


def _size(count: int) -> str:
    unit, name = next(pair for pair in ((10**9, "GB"), (10**6, "MB"), (0, "kB")) if count >= pair[0])
    return f"{count / (unit or 1000):,.1f} {name}"
