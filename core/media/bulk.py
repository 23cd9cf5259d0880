"""Writes large files past the system's cache, where the disk is fast enough for that to pay.

An export never reads its frames back, and filling fresh cache pages can cost a sixth of its processor time.
"""

import errno
import os
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.checksum import Bytes

SMALLEST = 2 << 20
"""Bytes. A smaller file fills too few cache pages to be worth waiting for the disk."""
CHUNK = 4 << 20
"""Bytes in one write: enough to keep a fast disk busy, and little to hold for each thread."""
ALIGNMENT = 4096
"""Bytes. Direct writes must start and end on the disk's blocks, and this is a multiple of the usual sizes."""
SLOWEST = 200e6
"""Bytes a second. A slower disk is better left to work in the background, from the cache."""
SLOW_RUN = 6
"""Files in a row that must be slow before the cache is used again, so that one stall does not decide."""


class BulkWriter:
    """For the files of one export. Any thread may use it."""

    def __init__(self) -> None:
        self._direct = hasattr(os, "O_DIRECT")
        self._slow: deque[bool] = deque([False], maxlen=SLOW_RUN)

    def write(self, path: Path, contents: Sequence[Bytes]) -> None:
        parts = [np.frombuffer(each, np.uint8) for each in contents]
        size = sum(map(len, parts))
        if self._direct and size >= SMALLEST and not all(self._slow.copy()):
            start = time.perf_counter()
            try:
                _write_directly(path, parts, size)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                    raise
                self._direct = False  # not on this file system
            else:
                self._slow.append(size < SLOWEST * (time.perf_counter() - start))
                return
        with path.open("wb") as file:
            file.writelines(part.data for part in parts)


def _write_directly(path: Path, parts: list[Array], size: int) -> None:
    """The system takes only whole blocks from aligned memory, so the bytes pass through a buffer."""
    spare = np.empty(CHUNK + ALIGNMENT, np.uint8)
    buffer, filled = spare[-spare.ctypes.data % ALIGNMENT :][:CHUNK], 0
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_DIRECT", 0), 0o666)
    try:
        for part in parts:
            while len(part):
                count = min(len(part), CHUNK - filled)
                buffer[filled : filled + count], part = part[:count], part[count:]
                filled = (filled + count) % CHUNK
                if not filled:
                    _write_all(descriptor, buffer)
        blocks = buffer[: filled + -filled % ALIGNMENT]
        blocks[filled:] = 0
        _write_all(descriptor, blocks)
        os.ftruncate(descriptor, size)
    finally:
        os.close(descriptor)


def _write_all(descriptor: int, blocks: Array) -> None:
    while len(blocks):
        blocks = blocks[os.write(descriptor, blocks.data) :]
