"""The record of an export, beside it: JSON for programs and one self-contained page for people."""

import functools
import glob
import heapq
import json
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from importlib import resources
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reelmend.core.media.atomic import replacing, writing
from reelmend.core.media.checksum import checksum_of_file, hasher
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.source import Source
from reelmend.core.progress import Progress
from reelmend.core.render import decisions
from reelmend.core.render.changes import CROPS_SHOWN
from reelmend.core.render.job import Job
from reelmend.core.render.journal import Crop, Ledger, Record

if TYPE_CHECKING:
    from jinja2 import Template

_OPENING = re.compile(rb'\{"format": "reelmend-report", "version": \d+, "first": (\d+), "last": (\d+),')
_PAGE_MARK = b'<meta name="generator" content="Reelmend'
_PLOT_BARS = 600
_MOST_ROWS = 400


class Tally:
    """What the frames' records add up to, in memory that does not grow with their number."""

    def __init__(self, job: Job, ledger: Ledger) -> None:
        self.frames = 0
        self.repairs: Counter[str] = Counter()
        self.cuts: list[int] = []
        self.skipped: list[str] = []
        self.bars = [0.0] * min(len(job.frames), _PLOT_BARS)
        """The largest changed share in each stretch of frames."""
        self._changed = 0.0
        self._crops: dict[str, list[tuple[int, int, Crop]]] = {step: [] for step in CROPS_SHOWN}
        self._lists = {side: hasher(job.options.checksum) for side in ("source", "output")}
        for record in _current(job, ledger):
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
        self.repairs.update(record["repairs"])
        self._changed += record["changed_share"]
        self.bars[bar] = max(self.bars[bar], record["changed_share"])
        if record.get("starts_shot"):
            self.cuts.append(record["index"])
        for side, state in self._lists.items():
            state.update(os.fsencode(f"{record.get(side + '_checksum')}  {record.get(side)}\n"))
        for crop in record.get("crops", ()):
            heap = self._crops[crop["step"]]
            heapq.heappush(heap, (crop["area"], -record["index"], crop))
            if len(heap) > CROPS_SHOWN[crop["step"]]:
                heapq.heappop(heap)


def is_report(path: Path) -> bool:
    """Whether an export wrote this file."""
    start = _start_of(path)
    return bool(_OPENING.match(start)) or _PAGE_MARK in start


def earlier_reports(job: Job) -> list[Path]:
    """The JSON reports of exports to the same place, oldest first."""
    found = job.output.parent.glob(glob.escape(job.report_path("").name) + "*.json")
    return sorted(filter(is_report, found), key=lambda path: path.stat().st_mtime_ns)


def write_report(
    source: Source, job: Job, ledger: Ledger, tally: Tally, mark: str, warnings: Sequence[str], progress: Progress
) -> Path:
    """Returns the page's path. `mark` is a video source's checksum."""
    report = _contents(source, job, tally, mark, warnings, progress)
    shown = {(index, crop["step"]) for index, crop in tally.largest}
    with replacing(job.report_path(".json"), job.work_folder) as part:
        with part.open("w", encoding="ascii", newline="\n") as file:
            first, last = source.numbers[job.frames[0]], source.numbers[job.frames[-1]]
            file.write(f'{{"format": "reelmend-report", "version": 1, "first": {first}, "last": {last},\n')
            file.write(json.dumps(report, indent=1)[2:-2] + ',\n "frames": [')
            # One frame a line, as in a journal: that is how a later export learns which files are its own.
            for place, record in enumerate(_current(job, ledger)):
                if crops := [crop for crop in record.pop("crops", []) if (record["index"], crop["step"]) in shown]:
                    record["crops"] = crops
                file.write(("," if place else "") + "\n" + json.dumps(record))
            file.write("\n]}\n")
        _set_aside(job, first, last)
    with replacing(job.report_path(".html"), job.work_folder) as part:
        part.write_bytes(_page(report, source, job, tally).encode(errors="replace"))
    return job.report_path(".html")


def _current(job: Job, ledger: Ledger) -> Iterator[Record]:
    return (record for _, record in ledger if record and record["recipe"] == job.recipe)


def _start_of(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(256)


def _set_aside(job: Job, first: int, last: int) -> None:
    """An earlier report that tells of other frames in the folder too stays, under the name of its range."""
    old = _OPENING.match(_start_of(job.report_path(".json")))
    if old and not job.single_file and not first <= int(old[1]) <= int(old[2]) <= last:
        for suffix in (".html", ".json"):
            path, aside = job.report_path(suffix), job.report_path(f".{int(old[1])}-{int(old[2])}{suffix}")
            if is_report(path) and (is_report(aside) or not aside.exists()):
                with writing(aside):
                    path.replace(aside)


def _contents(
    source: Source, job: Job, tally: Tally, mark: str, warnings: Sequence[str], progress: Progress
) -> dict[str, Any]:
    info, algorithm = source.info, job.options.checksum
    return {
        "reelmend": version("reelmend"),
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "complete": tally.frames + len(tally.skipped) == len(job.frames),
        "checksum_algorithm": algorithm,
        "source": {
            "path": str(source.path.absolute()),
            "checksum": tally.checksum("source") if isinstance(source, SequenceSource) else mark,
            "format": info.format,
            "frames": info.frames,
            "width": info.width,
            "height": info.height,
            "model": info.layout.model,
            "bits": info.layout.bits,
            "transfer": info.layout.transfer,
            "rate": str(info.rate),
            "timecode": info.timecode,
        },
        "output": {
            "path": str(job.output),
            "checksum": checksum_of_file(job.output, algorithm, progress.check)
            if job.is_video
            else tally.checksum("output"),
            "format": job.format,
            "frames": tally.frames + job.is_video * len(tally.skipped),
            "masks": job.masks and str(job.masks),
        },
        "warnings": [*info.warnings, *warnings],
        "skipped": tally.skipped,
        "changed_share": tally.changed_share,
        "repairs": dict(sorted(tally.repairs.items())),
        "settings": decisions.settings_in_force(job.project, None),
        "shots": decisions.shots(job.project, source.numbers, job.frames, tally.cuts),
        "accept_tracks": job.options.accept_tracks,
        "tracks": decisions.tracks(job.project, source.numbers, job.frames, job.reviewed),
        "edits": decisions.edits(job.project, source.numbers, job.frames),
        "largest_repairs": [
            {"number": source.numbers[index], "step": crop["step"], "area": crop["area"], "box": crop["box"]}
            for index, crop in tally.largest
        ],
    }


@functools.cache
def _template() -> "Template":
    import jinja2

    text = resources.files("reelmend.resources").joinpath("report", "page.html.j2").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True).from_string(text)


def _page(report: dict[str, Any], source: Source, job: Job, tally: Tally) -> str:
    peak = 100 * max(tally.bars)
    top = next((step for power in range(-3, 3) for base in (1, 2, 5) if (step := base * 10.0**power) >= peak), 100)
    start, count = job.frames.start, len(job.frames)
    ticks = sorted({round(quarter * (count - 1) / 4) for quarter in range(5)})
    return _template().render(
        report=report,
        name=job.output.name,
        json_name=job.report_path(".json").name,
        span=(source.numbers[start], source.numbers[job.frames[-1]]),
        bars=[100 * bar / top for bar in tally.bars],
        frames_per_bar=count / len(tally.bars),
        top=top,
        peak=peak,
        ticks=[((tick + 0.5) / count, source.numbers[start + tick]) for tick in ticks],
        cuts=[(cut - start) / count for cut in tally.cuts if cut > start][:_MOST_ROWS],
        crops=[(source.numbers[index], crop) for index, crop in tally.largest],
        most_rows=_MOST_ROWS,
    )
