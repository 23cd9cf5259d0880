"""Restores a run of frames on worker threads and writes them: the part of an export that any machine can do."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from reelmend.core.base.parallel import in_order, usual_jobs
from reelmend.core.base.progress import Progress
from reelmend.core.export.changes import CropPicker, changed_share
from reelmend.core.export.job import Job
from reelmend.core.export.journal import Journal, Record
from reelmend.core.export.resume import refuse_existing
from reelmend.core.media import fields
from reelmend.core.media.atomic import move, part_in, writing
from reelmend.core.media.bulk import BulkWriter
from reelmend.core.media.checksum import Bytes, checksum_of, checksum_of_file
from reelmend.core.media.frame import Frame
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.source import Source, UnreadableFrame
from reelmend.core.media.stills import png
from reelmend.core.media.stills.formats import encode_still
from reelmend.core.media.stills.header import Header
from reelmend.core.media.timing import timecode_after
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline, Rendered
from reelmend.core.render.prefetch import lead
from reelmend.core.render.reshaping import without_file

TASK = "Restoring"


@dataclass(frozen=True)
class Stream:
    """For output that takes its frames in order, as a video does."""

    prepare: Callable[[Frame], Any]
    """Called on the worker threads."""
    take: Callable[[Any], None]
    """Called in order with what `prepare` made, or with None for a frame that was skipped."""


@dataclass
class _Made:
    record: Record
    files: list[tuple[Path, Path]] = field(default_factory=list)
    """Each written under the first name, and waiting for the second."""
    prepared: Any = None


def write_frames(
    reel: Reel,
    job: Job,
    frames: range,
    progress: Progress | None = None,
    jobs: int | None = None,
    *,
    stream: Stream | None = None,
    tally: tuple[int, int] | None = None,
) -> None:
    """Writes those frames of a job, with their masks and records. They appear in order, each whole.

    Running it again on the same frames, even at the same time, does no harm.
    `tally` is how many frames were done before these, and how many there are in all.
    """
    progress = progress or Progress()
    pipeline = Pipeline(reel, job.project, progress)
    pipeline.reserve(jobs or usual_jobs())
    maker = _Maker(pipeline, job, stream, frames.stop)
    with writing(job.output):
        journal = Journal(job.work_folder)
    before, total = tally or (0, len(frames))
    with journal, contextlib.closing(in_order(maker.make, frames, jobs)) as results:
        for done, made in enumerate(results, before + 1):
            if stream:
                stream.take(made.prepared)
            for part, path in made.files if not job.options.overwrite else ():
                # Somebody may have put a file there since the export began. A frame made twice is no loss.
                if path.exists() and path.stat().st_size and checksum_of_file(part) != checksum_of_file(path):
                    refuse_existing(path)
            with writing(job.output):
                journal.add(made.record)
            for part, path in made.files:
                with writing(path):
                    move(part, path)
            progress.report(TASK, done, total)


def facts_of(source: Source, index: int, frame: Frame) -> Header:
    """What a file in another format should say about that frame."""
    info, own = source.info, frame.header if isinstance(frame.header, Header) else Header(format="")
    timecode = own.timecode or (info.timecode and timecode_after(info.timecode, index, info.rate))
    return Header(format="", rate=info.rate, pixel_aspect=info.pixel_aspect, timecode=timecode, profile=own.profile)


def _is_retimed(source: Source, job: Job) -> bool:
    """Whether the rate and the timecodes in the source's own files no longer hold."""
    return source.info.speed != 1 or job.repeats != 1 or len(source) != len(source.scan)


class _Maker:
    def __init__(self, pipeline: Pipeline, job: Job, stream: Stream | None, stop: int) -> None:
        self._pipeline, self._job, self._stream, self._stop = pipeline, job, stream, stop
        self._source = pipeline.scan.source
        self._crops, self._writer = CropPicker(), BulkWriter()
        self._workshops = dict(job.workshops)

    def make(self, index: int) -> _Made:
        source, job = self._source, self._job
        self._pipeline.progress.check()
        made = _Made(Record(index=index, number=source.numbers[index], recipe=job.recipe))
        try:
            self._pipeline.reel.picture(index)
        except UnreadableFrame as error:
            if job.options.bad_frames == "stop":
                raise
            made.record["skipped"] = str(error)
            return made
        lead(self._pipeline, index, self._stop)
        rendered = self._pipeline.render(index, keep=False)
        self._describe(rendered, made.record)
        frame = rendered.restored.frame
        touched = frame is not rendered.original.frame or not source.is_as_scanned(index)
        for copy, path in enumerate(job.frame_paths(source, index)):
            with writing(path):
                part = part_in(self._workshops[path.parent])
                contents = self._encoded(frame, index, job.places(index)[copy], part, touched)
            checksum = self._write(contents, part, path, made)
            if copy:
                made.record.setdefault("copies", {})[path.name] = checksum
            else:
                made.record["output"], made.record["output_checksum"] = path.name, checksum
        for path in job.mask_paths(source, index):
            mask = png.compressed(rendered.mask().view(np.uint8) * np.uint8(255))
            made.record["mask_checksum"] = self._write([mask], part_in(self._workshops[path.parent]), path, made)
        if self._stream:
            made.prepared = self._stream.prepare(frame)
        return made

    def _encoded(self, frame: Frame, index: int, place: int, scratch: Path, touched: bool) -> list[Bytes]:
        source, job = self._source, self._job
        if frame.chroma is not None and source.in_fields(index):
            frame = fields.converted_apart(frame, frame.layout)
        facts, retimed = facts_of(source, index, frame), _is_retimed(source, job)
        if job.shape:
            frame, facts = without_file(frame), replace(facts, pixel_aspect=job.shape.pixel_aspect)
        if retimed:
            facts = replace(facts, rate=job.rate, timecode=job.timecode(source, place))
        if job.turn:
            frame = job.turn(frame)
            facts = replace(facts, pixel_aspect=1 / facts.pixel_aspect) if job.turn.transposes else facts
        # A missing frame that was rebuilt has its neighbour's header.
        retimed |= index in job.project.edits.rebuilt and bool(facts.timecode)
        retimed |= job.project.settings.get("source.rate") is not None
        return encode_still(frame, job.format, facts, scratch, touched=touched, retimed=retimed)

    def _describe(self, rendered: Rendered, record: Record) -> None:
        index, algorithm = rendered.index, self._job.options.checksum
        if isinstance(scan := self._source.scan, SequenceSource):
            header, origin = rendered.original.frame.header, self._source.origins[index]
            known = header.checksum if isinstance(header, Header) and self._source.is_as_scanned(index) else None
            record["source"] = scan.names[origin]
            record["source_checksum"] = (algorithm == "xxh128" and known) or scan.checksum(origin, algorithm)
        record["changed_share"] = round(changed_share(rendered), 9)
        record["repairs"] = {step: len(each.repaired) for step, each in rendered.outcomes.items() if each.repaired}
        # With no step on, looking for cuts would be most of the work.
        if (rendered.outcomes or self._job.project.structure) and self._pipeline.timeline.is_cut(index):
            record["starts_shot"] = True
        if rendered.hold.guide not in (None, "perforation"):
            record["placed_by"] = str(rendered.hold.guide)
        if crops := self._crops.crops(rendered):
            record["crops"] = crops

    def _write(self, contents: list[Bytes], part: Path, path: Path, made: _Made) -> str:
        with writing(path):
            self._writer.write(part, contents)
        made.files.append((part, path))
        return checksum_of(contents, self._job.options.checksum)
