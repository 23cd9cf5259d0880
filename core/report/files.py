"""The record of an export, beside it: JSON for programs and one self-contained page for people."""

import glob
import json
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from reelmend.core.base import networks
from reelmend.core.base.progress import Progress
from reelmend.core.export.job import Job
from reelmend.core.export.journal import Ledger
from reelmend.core.media.atomic import move, replacing, writing
from reelmend.core.media.checksum import checksum_of_file
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.source import Source
from reelmend.core.report import decisions
from reelmend.core.report.page import page_of
from reelmend.core.report.tally import Tally, current_records

_OPENING = re.compile(rb'\{"format": "reelmend-report", "version": \d+, "first": (\d+), "last": (\d+),')
_PAGE_MARK = b'<meta name="generator" content="Reelmend'


def is_report(path: Path) -> bool:
    """Whether an export wrote this file."""
    start = _start_of(path)
    return bool(_OPENING.match(start)) or _PAGE_MARK in start


def earlier_reports(job: Job) -> list[Path]:
    """The JSON reports of exports to the same place, oldest first."""
    found = job.output.parent.glob(glob.escape(job.report_path("").name) + "*.json")
    return sorted(filter(is_report, found), key=lambda path: path.stat().st_mtime_ns)


def write_report(
    source: Source,
    job: Job,
    ledger: Ledger,
    tally: Tally,
    mark: str,
    warnings: Sequence[str],
    progress: Progress,
    left_behind: Sequence[str] = (),
) -> Path:
    """Returns the page's path. `mark` is a video source's checksum."""
    report = _contents(source, job, tally, mark, warnings, progress) | {"left_behind": list(left_behind)}
    shown = {(index, crop["step"]) for index, crop in tally.largest}
    with replacing(job.report_path(".json"), job.work_folder) as part:
        with part.open("w", encoding="ascii", newline="\n") as file:
            first, last = source.numbers[job.frames[0]], source.numbers[job.frames[-1]]
            file.write(f'{{"format": "reelmend-report", "version": 1, "first": {first}, "last": {last},\n')
            file.write(json.dumps(report, indent=1)[2:-2] + ',\n "frames": [')
            # One frame a line, as in a journal: that is how a later export learns which files are its own.
            for place, record in enumerate(current_records(job, ledger)):
                if crops := [crop for crop in record.pop("crops", []) if (record["index"], crop["step"]) in shown]:
                    record["crops"] = crops
                file.write(("," if place else "") + "\n" + json.dumps(record))
            file.write("\n]}\n")
        _set_aside(job, first, last)
    with replacing(job.report_path(".html"), job.work_folder) as part:
        part.write_bytes(page_of(report, source, job, tally).encode(errors="replace"))
    return job.report_path(".html")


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
                    move(path, aside)


def _contents(
    source: Source, job: Job, tally: Tally, mark: str, warnings: Sequence[str], progress: Progress
) -> dict[str, Any]:
    info, algorithm = source.info, job.options.checksum
    return {
        "reelmend": version("reelmend"),
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "complete": tally.frames + len(tally.skipped) == len(job.frames),
        "checksum_algorithm": algorithm,
        "device": None if job.options.scheduler else networks.runner().used,
        "source": {
            "path": str(source.path.absolute()),
            "checksum": tally.checksum("source") if isinstance(source.scan, SequenceSource) else mark,
            "format": info.format,
            "frames": info.frames,
            "width": info.width,
            "height": info.height,
            "model": info.layout.model,
            "bits": info.layout.bits,
            "transfer": info.layout.transfer,
            "rate": str(info.rate),
            "timecode": info.timecode,
            "cadence": info.cadence,
        },
        "output": {
            "path": str(job.output),
            "checksum": checksum_of_file(job.output, algorithm, progress.check)
            if job.is_video
            else tally.checksum("output"),
            "format": job.format,
            "frames": job.length if job.is_video else tally.written,
            "rate": str(job.rate),
            "masks": job.masks and str(job.masks),
        },
        "warnings": [*info.warnings, *warnings],
        "flagged": source.flagged_numbers(job.frames),
        "skipped": tally.skipped,
        "rebuilt": tally.rebuilt,
        "ruined": decisions.ruined(job.project, source.numbers, job.frames),
        "changed_share": tally.changed_share,
        "repairs": dict(sorted(tally.repairs.items())),
        "settings": decisions.settings_in_force(job.project, None),
        "shots": decisions.shots(job.project, source.numbers, job.frames, tally.cuts),
        "accept_tracks": job.options.accept_tracks,
        "tracks": decisions.tracks(job.project, source.numbers, job.frames, job.reviewed),
        "edits": decisions.edits(job.project, source.numbers, job.frames),
        "review": decisions.review(job.project, source.numbers, job.frames),
        "largest_repairs": [
            {"number": source.numbers[index], "step": crop["step"], "area": crop["area"], "box": crop["box"]}
            for index, crop in tally.largest
        ],
    }
