"""Keeps rendered stills on disk, so that a shot too long for memory plays at full rate the second time."""

import contextlib
import logging
import pickle
import shutil
import tempfile
import threading
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from reelmend.core.media.atomic import cause_of
from reelmend.core.views.still import Still

MOST_BYTES, ONE_PART_IN = 16 * 1024**3, 4
"""The budget: this many bytes, or that part of the disk's free space if it is less."""
LARGE = 64 * 1024
"""Bytes. Larger arrays go to and from the file as they are, without the interpreter lock."""

log = logging.getLogger(__name__)


class _Place(NamedTuple):
    start: int
    sizes: tuple[int, ...]

    @property
    def stop(self) -> int:
        return self.start + sum(self.sizes)


class DiskStills:
    """One nameless file, which the system removes however the program ends. When it is full, the oldest make room.

    Any thread may use it. A disk that fails only loses the stills, which are then rendered again.
    """

    def __init__(self, folder: Path, most_bytes: int = MOST_BYTES) -> None:
        self._folder, self._budget = folder, most_bytes
        self._file: IO[bytes] | None = None
        self.places: dict[int, _Place] = {}
        self._end, self._closed, self._lock = 0, False, threading.Lock()

    @property
    def used(self) -> bool:
        return self._file is not None

    def put(self, still: Still) -> None:
        large: list[memoryview] = []

        def stays_inside(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < LARGE:
                return True
            large.append(buffer.raw())
            return False

        parts = [memoryview(pickle.dumps(still, 5, buffer_callback=stays_inside)), *large]
        with self._lock:
            if not self._closed:
                try:
                    self._write(still.index, parts)
                except OSError as error:
                    log.warning("Frames for playback cannot be kept in %s: %s.", self._folder, cause_of(error))
                    self._let_go()

    def get(self, index: int) -> Still | None:
        with self._lock:
            if (place := self.places.get(index)) is None or self._file is None:
                return None
            parts = [np.empty(size, np.uint8).data for size in place.sizes]
            try:
                self._file.seek(place.start)
                whole = all(self._file.readinto(part) == part.nbytes for part in parts)  # type: ignore[attr-defined]
            except OSError:
                whole = False
        still: Still | None = pickle.loads(parts[0], buffers=parts[1:]) if whole else None
        return still

    def close(self) -> None:
        """It may wait for the disk."""
        with self._lock:
            self._let_go()

    def _write(self, index: int, parts: list[memoryview]) -> None:
        if self._file is None:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._budget = min(self._budget, shutil.disk_usage(self._folder).free // ONE_PART_IN)
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115  (it lasts until `close`)
        place = _Place(self._end, tuple(part.nbytes for part in parts))
        place = place if place.stop <= self._budget else place._replace(start=0)
        if place.stop > self._budget:
            return
        for other, taken in list(self.places.items()):
            if taken.start < place.stop and place.start < taken.stop:
                del self.places[other]
        self._file.seek(place.start)
        self._file.writelines(parts)
        self.places[index], self._end = place, place.stop

    def _let_go(self) -> None:
        self._closed = True
        self.places.clear()
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()
