"""Adds up the records of an export's frames."""

import heapq
import os
from collections import Counter
from collections.abc import Iterator

from reelmend.core.export.changes import CROPS_SHOWN
from reelmend.core.export.job import Job
from reelmend.core.export.journal import Crop, Ledger, Record
from reelmend.core.media.checksum import hasher
from reelmend.core.render.rebuilt import REBUILT

_PLOT_BARS = 600
"""About as many as the page can show apart. A longer reel shares each among several frames."""


def current_records(job: Job, ledger: Ledger) -> Iterator[Record]:
    return (record for _, record in ledger if record and record["recipe"] == job.recipe)


class Tally:
    """What the frames' records add up to, in memory that does not grow with their number."""

    def __init__(self, job: Job, ledger: Ledger) -> None:
        self.frames = 0
        self.written = 0
        """Those frames and their repeats."""
        self.repairs: Counter[str] = Counter()
        self.cuts: list[int] = []
        self.skipped: list[str] = []
        self.rebuilt: list[int] = []
        """By their numbers."""
        self.bars = [0.0] * min(len(job.frames), _PLOT_BARS)
        """The largest changed share in each stretch of frames."""
        self._changed = 0.0
        self._crops: dict[str, list[tuple[int, int, Crop]]] = {step: [] for step in CROPS_SHOWN}
        self._lists = {side: hasher(job.options.checksum) for side in ("source", "output")}
        for record in current_records(job, ledger):
            if "skipped" in record:
                self.skipped.append(record["skipped"])
            else:
                self._add(record, (record["index"] - job.frames.start) * len(self.bars) // len(job.frames))

    @property
    def changed_share(self) -> float:
        return self._changed / max(self.frames, 1)

    @property
    def largest(self) -> list[tuple[int, Crop]]:
        return [(-rank, crop) for heap in self._crops.values() for _, rank, crop in sorted(heap, reverse=True)]

    def checksum(self, side: str) -> str:
        """Of the lines that a checksum program prints for that side's files, in frame order."""
        return str(self._lists[side].hexdigest())

    def _add(self, record: Record, bar: int) -> None:
        self.frames += 1
        self.written += 1 + len(record.get("copies", ()))
        self.repairs.update(record["repairs"])
        self._changed += record["changed_share"]
        self.bars[bar] = max(self.bars[bar], record["changed_share"])
        if REBUILT in record["repairs"]:
            self.rebuilt.append(record["number"])
        if record.get("starts_shot"):
            self.cuts.append(record["index"])
        for side, state in self._lists.items():
            state.update(os.fsencode(f"{record.get(side + '_checksum')}  {record.get(side)}\n"))
        for name, checksum in record.get("copies", {}).items():
            self._lists["output"].update(os.fsencode(f"{checksum}  {name}\n"))
        for crop in record.get("crops", ()):
            heap = self._crops[crop["step"]]
            heapq.heappush(heap, (crop["area"], -record["index"], crop))
            if len(heap) > CROPS_SHOWN[crop["step"]]:
                heapq.heappop(heap)
