"""Files that appear whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from reelmend.core.base.errors import ReelmendError

PART_SUFFIX = ".reelmend-part"
BUSY_SECONDS = 3.0 if sys.platform == "win32" else 0.0
"""Windows moves no file that is open, and virus scanners, indexers and thumbnails open every new one for a moment."""


def cause_of(error: OSError) -> str:
    """An operating system's error, as the end of a sentence."""
    if error.errno in (errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC)):
        return "the disk is full"
    if error.errno == errno.EFBIG:
        return "it would pass the limit on file size"
    text = (error.strerror or str(error)).rstrip(".")
    return text[:1].lower() + text[1:]


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure to write into a sentence that names this file."""
    try:
        yield
    except OSError as error:
        raise ReelmendError(f"{path} could not be written: {cause_of(error)}.") from error


def part_in(folder: Path) -> Path:
    """A fresh name for a file that is still being written."""
    return folder / f".{secrets.token_hex(8)}{PART_SUFFIX}"


def move(file: Path, to: Path) -> Path:
    """In one step, in place of any file that is there."""
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            return file.replace(to)
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.02)


def workshop_for(folder: Path, wanted: Path) -> Path:
    """Where to write files for a folder: in `wanted` if they can move from there in one step, else in itself."""
    probe = part_in(wanted)
    probe.touch()
    try:
        move(probe, part_in(folder)).unlink()
    except OSError:
        probe.unlink(missing_ok=True)
        return folder
    return wanted


@contextlib.contextmanager
def replacing(path: Path, workshop: Path | None = None) -> Iterator[Path]:
    """Yields a path to write to. If all goes well that file reaches the disk and takes the place of `path`.

    It is made in `workshop`, a folder on the same file system, or else beside `path`.
    """
    part = part_in(workshop or path.parent)
    try:
        with writing(path):
            yield part
            with part.open("rb+") as file:
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):
                shutil.copymode(path, part)
            move(part, path)
    finally:
        with contextlib.suppress(OSError):
            part.unlink()


def write_atomically(path: Path, data: bytes) -> None:
    """After a crash or a full disk the file is as it was, or as it should be. A link to it stays a link."""
    with replacing(Path(os.path.realpath(path))) as part:
        part.write_bytes(data)
