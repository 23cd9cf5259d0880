"""Restores a reel into a sequence or a video, from the checks before it to the report after it."""

import contextlib
import dataclasses
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.export import resume, safety, space
from reelmend.core.export.frames import write_frames
from reelmend.core.export.job import Job, plan
from reelmend.core.export.journal import Ledger, journals_in
from reelmend.core.export.losses import losses, lost_samples
from reelmend.core.export.options import ExportOptions, ExportResult
from reelmend.core.export.shaping import reframing_notes
from reelmend.core.farm.crew import Crew
from reelmend.core.media.atomic import PART_SUFFIX, cause_of, workshop_for, writing
from reelmend.core.media.frame import Frame
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.source import Source, UnreadableFrame
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.render.rebuilt import with_rebuilt_frames
from reelmend.core.render.reshaping import blank_like, without_file
from reelmend.core.report.files import earlier_reports, is_report, write_report
from reelmend.core.report.tally import Tally, current_records
from reelmend.core.search.acceptance import accept_tracks, pending_tracks
from reelmend.core.steps.reframe.framing import Shape
from reelmend.core.tasks.analyse import searched


def export(
    reel: Reel,
    project: Project,
    output: str | os.PathLike[str],
    options: ExportOptions | None = None,
    progress: Progress | None = None,
) -> ExportResult:
    """Writes the restored frames to a folder, or to a video if `output` ends in .mkv, .mov or .mp4.

    A report goes beside the output. If a sequence is interrupted, the same call takes it up where it stopped.
    Raises `ReelmendError` for what the user can put right, and `Cancelled` if `progress` is.
    """
    with _explained(output):
        job = plan(reel.source, project, output, options or ExportOptions())
        safety.check_places(reel.source, job)
        with safety.sole_writer(job):
            try:
                return _run(reel, job, progress or Progress())
            finally:
                _sweep(job)


def _run(reel: Reel, job: Job, progress: Progress) -> ExportResult:
    source, options = reel.source, job.options
    reel.forget_unreadable()
    _sweep(job)
    # To overwrite is to start afresh, but for what an unfinished run has made.
    reports = [] if options.overwrite else earlier_reports(job)

    def ledger() -> Ledger:
        return Ledger([*reports, *journals_in(job.work_folder)], job.frames, job.recipe)

    if not options.overwrite:
        _refuse_replacing(source, job, ledger())
    pipeline = Pipeline(reel, job.project, progress)
    if (shape := pipeline.framer.shape) != Shape.of(source.info):
        job = dataclasses.replace(job, shape=shape)
    sample = _sample(source, job)
    job = _with_folders(job)
    if not reports and not journals_in(job.work_folder):
        safety.check_space(space.needs(source, job, sample, [job.frames]))  # before the long search for tracks
    mark = resume.source_mark(source, job, progress)
    job = _with_tracks(reel, dataclasses.replace(job, recipe=resume.recipe_of(job, mark)), progress)
    ranges = resume.remaining(source, job, ledger(), progress)
    if reports or journals_in(job.work_folder):
        safety.check_space(space.needs(source, job, sample, ranges))

    warnings = list(losses(source, job, sample))
    left_behind = list(lost_samples(job, sample))
    del sample  # at 4K it is worth not keeping
    try:
        notes, lost = _write(reel, job, ranges, progress)
    except UnreadableFrame as error:
        if not job.is_video and (tally := Tally(job, records := ledger())).frames:
            write_report(source, job, records, tally, mark, [*warnings, f"The export stopped: {error}"], progress)
        raise
    warnings, left_behind = warnings + notes, left_behind + lost
    if left_behind:
        warnings.append(f"Left behind in {job.output.name}: {'; '.join(left_behind)}.")
    if job.compare:
        from reelmend.core.export.movie import write_comparison

        write_comparison(source, job, progress)
    tally = Tally(job, records := ledger())
    if tally.frames + len(tally.skipped) < len(job.frames):
        raise ReelmendError(f"Some frames did not reach {job.output}; check that every worker sees that same folder.")
    warnings += reframing_notes(pipeline, current_records(job, records))
    if tally.skipped:
        warnings.append(f"{len(tally.skipped):,} of the frames could not be read, first: {tally.skipped[0]}")
    page = write_report(source, job, records, tally, mark, warnings, progress, left_behind)
    for journal in set(journals_in(job.work_folder)) - records.reaching_beyond:
        journal.unlink()
    return ExportResult(
        output=job.output,
        frames=job.length if job.is_video else tally.written,
        resumed=len(job.frames) - sum(map(len, ranges)),
        repairs=tally.repairs.total(),
        changed_share=tally.changed_share,
        pending_tracks=pending_tracks(job.project, job.frames),
        report=page,
        left_behind=tuple(left_behind),
        warnings=tuple(warnings),
    )


def _write(reel: Reel, job: Job, ranges: Sequence[range], progress: Progress) -> tuple[list[str], list[str]]:
    """Returns warnings, and what was left behind."""
    source = reel.source
    if job.is_video:
        from reelmend.core.export.movie import write_video  # PyAV is slow to load

        return write_video(reel, job, _sample(source, job), progress)
    if job.options.scheduler and ranges:
        from reelmend.core.farm.dispatch import run_on_farm

        run_on_farm(job, list(ranges), job.options.scheduler, progress, job.options.jobs)
    elif crew := Crew.hired(reel, job.project, sum(map(len, ranges)), job.options.jobs, progress):
        from reelmend.core.farm.dispatch import write_shared

        write_shared(crew, job, ranges)
    else:
        done = len(job.frames) - sum(map(len, ranges))
        for frames in ranges:
            write_frames(reel, job, frames, progress, job.options.jobs, tally=(done, len(job.frames)))
            done += len(frames)
    if isinstance(source.scan, SequenceSource) and not (source.info.sound or source.info.field_order):
        return [], []
    from reelmend.core.export.left_behind import from_frames

    return [], from_frames(source, job)


def _refuse_replacing(source: Source, job: Job, ledger: Ledger) -> None:
    resume.refuse_strangers(source, job, ledger)
    reports = (path for path in map(job.report_path, (".json", ".html")) if not is_report(path))
    for path in (*([job.output] if job.is_video else []), *filter(None, [job.compare]), *reports):
        resume.refuse_existing(path)


def _sample(source: Source, job: Job) -> Frame:
    """The first frame of the job that can be read, in the output's shape."""
    frame = _first_readable(source, job)
    return without_file(blank_like(frame, job.shape)) if job.shape else frame


def _first_readable(source: Source, job: Job) -> Frame:
    errors: list[UnreadableFrame] = []
    for index in job.frames:
        try:
            return source.read(index)
        except UnreadableFrame as error:
            errors = errors or [error]
            if index in job.project.edits.rebuilt:
                return with_rebuilt_frames(Reel(source), job.project.edits).picture(index).frame
            if job.options.bad_frames == "stop":
                break
    raise errors[0]


def _with_folders(job: Job) -> Job:
    """Makes the folders. Frames are written in the work folder if they can move from there in one step."""
    workshops = []
    for folder in filter(None, (job.folder, job.masks)):
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            workshops.append((folder, workshop_for(folder, job.work_folder)))
    if job.compare:
        with writing(job.compare):
            job.compare.parent.mkdir(parents=True, exist_ok=True)
    return dataclasses.replace(job, workshops=tuple(workshops))


def _with_tracks(reel: Reel, job: Job, progress: Progress) -> Job:
    # Frames with the step off still read their neighbours, in which it may be on.
    if not job.project.spans_with("scratches", range(len(reel))):
        return job
    if job.options.scheduler:
        from reelmend.core.farm.dispatch import find_tracks_on_farm

        project = find_tracks_on_farm(reel, job, job.options.scheduler, progress)
    else:
        project = searched(reel, job.project, job.frames, progress, job.options.jobs)
    return dataclasses.replace(job, project=accept_tracks(project, job.options.accept_tracks))


def _sweep(job: Job) -> None:
    """Removes unfinished files, this run's or a killed one's, and journals with nothing in them."""
    folders = job.work_folder, None if job.single_file else job.output, job.masks
    with contextlib.suppress(OSError):
        parts = (path for folder in folders if folder for path in folder.glob(f".*{PART_SUFFIX}"))
        empty = (path for path in journals_in(job.work_folder) if not path.stat().st_size)
        spent = journals_in(job.work_folder) if job.is_video and not job.masks else empty
        for path in itertools.chain(parts, spent):
            path.unlink(missing_ok=True)


@contextlib.contextmanager
def _explained(output: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except (MemoryError, cv2.error) as error:
        if isinstance(error, cv2.error) and error.code != cv2.Error.StsNoMem:
            raise
        raise ReelmendError(f"There is not enough memory to export {output}; try fewer jobs (--jobs 1).") from error
    except OSError as error:
        place = Path(os.fsdecode(error.filename)) if error.filename else output
        raise ReelmendError(f"The export stopped at {place}: {cause_of(error)}.") from error
