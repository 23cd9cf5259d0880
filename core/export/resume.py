"""Decides which frames an export still has to make, and refuses to replace files that are not its own."""

import json
import os
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.parallel import in_order
from reelmend.core.base.progress import Progress
from reelmend.core.export.job import Job
from reelmend.core.export.journal import Ledger, Record
from reelmend.core.export.safety import files_named_by
from reelmend.core.media.checksum import checksum_of, checksum_of_file
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.source import Source

_State = Literal["done", "to do", "source changed"]


def source_mark(source: Source, job: Job, progress: Progress) -> str:
    """Changes with the source. For a video it is the file's checksum.

    A frame depends on its neighbours and on samples of the whole reel, so every file of a sequence counts.
    """
    if isinstance(source.scan, SequenceSource):
        return checksum_of(map(_stamp, source.files()))
    for path in source.files():
        return checksum_of_file(path, job.options.checksum, progress.check)
    return checksum_of((source.read(index).samples for index in range(len(source))), job.options.checksum)


def recipe_of(job: Job, mark: str) -> str:
    """For the job as it was asked for. The tracks that it goes on to find follow from this, and vary with its range."""
    project, book, acceptance = job.project, job.project.edits.tracks, job.options.accept_tracks
    unattended = acceptance != "none" and project.spans_with("scratches", range(project.source.frames))
    parts = [
        version("reelmend"),
        job.format,
        str(job.repeats),
        job.options.checksum,
        mark,
        project.settings,
        [(shot.first, shot.last, shot.settings) for shot in project.shots],
        project.edits.model_dump(mode="json", exclude={"tracks"}),
        (acceptance, book.decisions()) if unattended else book.fingerprint(),
        [checksum_of(map(_stamp, files_named_by(path))) for path in project.companions()],
    ]
    return checksum_of([json.dumps(parts, sort_keys=True).encode()])[:16]


def refuse_existing(path: Path, why: str = "already exists") -> None:
    if os.path.lexists(path):
        raise ReelmendError(f"{path} {why}; choose another place, or allow overwriting (--overwrite).")


def refuse_strangers(source: Source, job: Job, ledger: Ledger) -> None:
    """The quick part of `remaining`, for before the search for tracks."""
    for index, record in ledger:
        for path, checksum in _files(source, job, index, record):
            if checksum is None:
                refuse_existing(path)


def remaining(source: Source, job: Job, ledger: Ledger, progress: Progress) -> list[range]:
    """The frames to make. One counts as done only if its file and its source still have the recorded checksums."""

    def state(entry: tuple[int, Record | None]) -> _State:
        return _state(source, job, *entry)

    if not any(record for _, record in ledger):
        return [job.frames]
    ranges: list[range] = []
    for index, found in zip(job.frames, in_order(state, ledger, job.options.jobs), strict=True):
        progress.report("Checking earlier frames", index - job.frames.start + 1, len(job.frames))
        if found == "source changed":
            return [job.frames]
        if found == "to do" or job.is_video:
            start = ranges.pop().start if ranges and ranges[-1].stop == index else index
            ranges.append(range(start, index + 1))
    return ranges


def _state(source: Source, job: Job, index: int, record: Record | None) -> _State:
    def refuse(path: Path, why: str) -> None:
        if not job.options.overwrite:
            refuse_existing(path, why)

    algorithm, files = job.options.checksum, list(_files(source, job, index, record))
    if record is None or record["recipe"] != job.recipe or "skipped" in record:
        for path, checksum in files:
            refuse(
                path,
                "was made with other settings, or from a source that has changed" if checksum else "already exists",
            )
        return "to do"
    state: _State = "done"
    for path, checksum in files:
        if not path.is_file() or (checksum and not path.stat().st_size):  # a power cut can leave a file empty
            state = "to do"
        elif checksum_of_file(path, algorithm) != checksum:
            refuse(path, "has been changed since it was exported" if checksum else "already exists")
            state = "to do"
    scan, origin = source.scan, source.origins[index]
    if isinstance(scan, SequenceSource) and scan.checksum(origin, algorithm) != record.get("source_checksum"):
        for path, _ in files:
            refuse(path, f"was made from a {scan.names[origin]} that has since changed")
        return "source changed"
    return state


def _files(source: Source, job: Job, index: int, record: Record | None) -> Iterator[tuple[Path, str | None]]:
    """The files of a frame, each with the checksum on record for it."""
    known = {record.get("output", ""): record.get("output_checksum"), **record.get("copies", {})} if record else {}
    for path in job.frame_paths(source, index):
        yield path, known.get(path.name)
    for path in job.mask_paths(source, index):
        yield path, record.get("mask_checksum") if record else None


def _stamp(path: Path) -> bytes:
    try:
        status = path.stat()
    except OSError:
        return b"missing"
    return os.fsencode(f"{path.name}/{status.st_size}/{status.st_mtime_ns}/")
