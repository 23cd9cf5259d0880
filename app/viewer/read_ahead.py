"""Renders the frames ahead of the playhead and keeps them, at screen size, for playback."""

import dataclasses
import functools
import itertools
from collections import ChainMap
from collections.abc import Iterator
from typing import Any

from PySide6.QtCore import QObject, Signal

from reelmend.app.background.cache_budget import cache_bytes
from reelmend.app.session.session import Session
from reelmend.app.session.user_folders import cache_folder
from reelmend.app.viewer.disk_stills import DiskStills
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.parallel import in_order, usable_cores
from reelmend.core.base.progress import Progress
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.views.still import Still, Viewing, original_still, restored_still

BATCH = 16
"""Frames in one job: enough for every core, and few enough that the next job follows the playhead."""
MOST_WHILE_IDLE = 240
"""Frames: ten seconds of film, so that playback starts at once and an idle window comes to rest."""
IDLE_BYTES_PER_PIXEL = 40
"""Reading ahead while idle stops before it would push the current frame's motion out of the reel's cache."""
SPECIAL_BYTES, STILL_BYTES = 13, 9
"""For a pixel: four in each image and one in the label map, with and without the third image."""
MOST_KEPT, FEWEST_KEPT = 2000, 4
"""Stills, whatever their size: each costs more than its pixels, and playback needs a few."""


class ReadAhead(QObject):
    arrived = Signal(Still)
    cleared = Signal()
    stopped = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.viewing = Viewing()
        self.stills: dict[int, Still] = {}
        self._on_disk = DiskStills(cache_folder())
        self.rendered = ChainMap[int, Any](self.stills, self._on_disk.places)
        """Its keys are the frames that can be played without rendering them."""
        self.stride = 0
        """How many frames playback moves at a time; negative backwards, and 0 when stopped."""
        self.span: range | None = None
        """The frames that playback goes round in."""
        self._scans_only = self.aside = False
        self._batch: list[int] = []

    @property
    def playing(self) -> bool:
        return self.stride != 0

    def play(self, stride: int, span: range, *, scans_only: bool) -> None:
        self.stride, self.span, self._scans_only = stride, span, scans_only
        self.pause()
        self.fill()

    def stop(self) -> None:
        self.stride, self.span, self._scans_only = 0, None, False
        self.pause()
        self.stopped.emit()

    def pause(self) -> None:
        self._session.jobs.cancel("ahead")
        self._batch = []

    def stand_aside(self, aside: bool) -> None:
        """While an export wants the processor, frames are read ahead only to be played."""
        self.aside = aside
        if not self.playing:
            self.pause()
        self.fill()

    def clear(self, viewing: Viewing) -> None:
        self.viewing = viewing
        self.pause()
        self.stills.clear()
        spent, self._on_disk = self._on_disk, DiskStills(cache_folder())
        self.rendered.maps[1] = self._on_disk.places
        if spent.used:
            self._session.jobs.afterwards(spent.close)
        self.cleared.emit()

    def is_ready(self, index: int) -> bool:
        still = self.stills.get(index)
        return still is not None and (self._scans_only or still.restored is not None or bool(still.problem))

    def keep(self, still: Still) -> None:
        self.stills[still.index] = still
        if len(self.stills) > self._capacity():
            spare = self.stills.keys() - self._coming()
            del self.stills[max(spare, key=lambda index: abs(index - self._session.frame))]
        self.arrived.emit(still)

    def fill(self) -> None:
        session = self._session
        if self.aside and not self.playing:
            return
        wanted = list(itertools.islice((index for index in self._coming() if not self.is_ready(index)), BATCH))
        if not wanted or wanted[0] in self._batch:
            return
        self._batch = wanted
        jobs = usable_cores() if self.playing else 1
        disk = self._on_disk if len(session.reel) >= self._capacity() else None
        how = self.viewing, jobs, self._scans_only, disk
        work = functools.partial(_stills, session.reel, session.project, wanted, *how)
        session.jobs.stream("ahead", work, self.keep, finished=self._next_batch, background=not self.playing)

    def _next_batch(self) -> None:
        self._batch = []
        self.fill()

    def _coming(self) -> Iterator[int]:
        session, stride = self._session, self.stride or 1
        info, span = session.reel.source.info, self.span or range(len(session.reel))
        count = min(self._capacity() - 1, -(-len(span) // abs(stride)))
        if not self.playing:
            count = min(count, MOST_WHILE_IDLE, cache_bytes() // (IDLE_BYTES_PER_PIXEL * info.width * info.height))
        return (span[(session.frame - span.start + step * stride) % len(span)] for step in range(count))

    def _capacity(self) -> int:
        info, viewing = self._session.reel.source.info, self.viewing
        pixel_bytes = SPECIAL_BYTES if viewing.special else STILL_BYTES
        return min(
            MOST_KEPT,
            max(FEWEST_KEPT, cache_bytes() // 2 * viewing.shrink**2 // (pixel_bytes * info.width * info.height)),
        )


def _stills(
    reel: Reel,
    project: Project,
    indexes: list[int],
    viewing: Viewing,
    jobs: int,
    scans_only: bool,
    disk: DiskStills | None,
    progress: Progress,
) -> Iterator[Still]:
    pipeline = Pipeline(reel, project, progress.muted())
    pipeline.reserve(jobs)

    def make(index: int) -> Still:
        if scans_only:
            return original_still(reel, index, viewing)
        if disk and (kept := disk.get(index)):
            return kept
        try:
            still = restored_still(pipeline, pipeline.render(index, keep=False), viewing)
        except ReelmendError as error:
            return dataclasses.replace(original_still(reel, index, viewing), problem=str(error))
        if disk:
            disk.put(still)
        return still

    return in_order(make, indexes, jobs) if jobs > 1 else map(make, indexes)
