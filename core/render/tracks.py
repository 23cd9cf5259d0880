"""Searches a reel for line tracks, block by block, and accepts them unattended."""

import contextlib
import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Literal

from reelmend.core.edits.corrections import drawn_track
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.tracks import BLOCK, CONFIDENT, Findings, Track, blocks_of
from reelmend.core.errors import ReelmendError
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.parallel import in_order, usual_jobs
from reelmend.core.progress import Progress
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.render.reach import frames_read
from reelmend.core.scratches.settings import ScratchesSettings
from reelmend.core.scratches.strips import Grid, Strips, measure

Acceptance = Literal["none", "confident", "all"]

OVERLAP = 8
"""Frames read past each end of a block, so that a line near its edge is judged on enough pictures."""
TASK = "Finding scratches"
_DECIDE_LEVELS = "source.transfer", "source.range", "source.matrix"


def find_tracks(
    reel: Reel, project: Project, frames: range | None = None, progress: Progress | None = None, jobs: int | None = None
) -> Project:
    """The project with every track that bears on these frames. Blocks already searched this way are not read again."""
    blocks = unsearched_blocks(reel, project, frames)
    return with_findings(project, dict(search_blocks(reel, project, blocks, progress, jobs)))


def unsearched_blocks(reel: Reel, project: Project, frames: range | None = None) -> list[int]:
    """The blocks that must be searched before these frames are rendered."""
    spans = [range(len(reel))]
    if frames is not None and project.spans_with("scratches", spans[0]):
        spans = frames_read(Pipeline(reel, project), frames)
    return list(wanted_digests(reel, project, sorted({block for span in spans for block in blocks_of(span)})))


def wanted_digests(reel: Reel, project: Project, blocks: Iterable[int]) -> dict[int, str]:
    """For those of these blocks that are still to be searched, the digest their findings must have. Reads nothing."""
    pipeline, searched = Pipeline(reel, project), project.edits.tracks.searched
    digests = {block: _digest(pipeline, block) for block in blocks if _stretches(pipeline, block)}
    return {block: digest for block, digest in digests.items() if searched.get(block) != digest}


def search_blocks(
    reel: Reel, project: Project, blocks: list[int], progress: Progress | None = None, jobs: int | None = None
) -> Iterator[tuple[int, Findings]]:
    """Each block with what is found in it, which depends on neither the other blocks nor the threads."""
    if not blocks:
        return
    from reelmend.core.scratches.search import search  # loads numba

    reader = _StripReader(Pipeline(reel, project, progress), jobs)
    pipeline = reader.pipeline
    done, total = 0, sum(len(_frames_of(block, reel)) for block in blocks)
    for block in blocks:
        tracks: list[Track] = []
        own = _frames_of(block, reel)

        def report(frame: int, done: int = done, own: range = own) -> None:
            pipeline.progress.report(TASK, done + min(max(frame - own.start, 0), len(own) - 1), total)

        for frames, settings in _stretches(pipeline, block):
            for strips, grid in reader.read(_widened(frames, OVERLAP, len(reel)), settings, report):
                tracks += search(strips, grid, frames, settings, pipeline.progress)
        done += len(own)
        pipeline.progress.report(TASK, done, total)
        yield block, Findings(_digest(pipeline, block), tuple(tracks))


def with_findings(project: Project, findings: Mapping[int, Findings]) -> Project:
    return project.with_edits(tracks=project.edits.tracks.with_findings(findings)) if findings else project


def accept_tracks(project: Project, which: Acceptance) -> Project:
    """Accepts none, the confident ones or all of the tracks that wait for review. Rejected tracks stay rejected."""
    if which not in ("none", "confident", "all"):
        raise ReelmendError(f"The tracks to accept must be none, confident or all, not {which!r}.")
    if which == "none":
        return project
    return project.with_edits(tracks=project.edits.tracks.accepting(CONFIDENT if which == "confident" else 0))


def pending_tracks(project: Project, frames: range | None = None) -> int:
    """How many of the tracks found on these frames wait for review, where the step is on."""
    frames = range(project.source.frames) if frames is None else frames
    enabled = project.spans_with("scratches", frames)
    return sum(any(map(track.touches, enabled)) for track in project.edits.tracks.pending(frames))


def track_drawn(reel: Reel, project: Project, drawn: Line, progress: Progress | None = None) -> Track:
    """Follows a line that the operator drew, for as long as it can be seen. If it cannot, it stays as drawn."""
    from reelmend.core.scratches.search import trace_drawn  # loads numba

    reader = _StripReader(Pipeline(reel, project, progress), None)
    settings = project.chosen("scratches", drawn.frame).settings

    def traced(start: Line, frames: range) -> Piece | None:
        def report(frame: int) -> None:
            reader.pipeline.progress.report("Following the line", max(frame - frames.start, 0), len(frames))

        for strips, grid in reader.read(frames, settings, report):
            if strips[0].copies.start <= start.frame < strips[-1].copies.stop:
                return trace_drawn(strips, grid, start)
        return None

    middle = traced(drawn, _widened(range(drawn.frame, drawn.frame + 1), BLOCK // 2, len(reel)))
    if middle is None:
        lines = [drawn._replace(frame=frame) for frame in reader.pipeline.timeline.copies(drawn.frame)]
        return drawn_track([Piece.of(lines, 1, ["Drawn by you; no line could be followed from it"])])
    pieces = [middle]
    for forwards in (True, False):
        piece: Piece | None = middle
        while piece and piece.last - piece.first >= OVERLAP:
            end = piece.last if forwards else piece.first
            onwards = range(end, min(end + BLOCK, len(reel))) if forwards else range(max(end - BLOCK, 0), end + 1)
            if piece := traced(piece.on(end)[0], onwards):
                piece = piece.holding(line for line in piece.lines if line.frame in onwards and line.frame != end)
                pieces += [piece] if piece else []
    return drawn_track(pieces)


class _StripReader:
    """Measures runs of frames on several threads, and keeps the last run since the next overlaps it."""

    def __init__(self, pipeline: Pipeline, jobs: int | None) -> None:
        self.pipeline, self._jobs = pipeline, jobs or usual_jobs()
        self._known: dict[tuple[int, int], tuple[Strips, Grid] | None] = {}
        pipeline.reel.hold(2 * self._jobs + 4)

    def read(
        self, frames: range, settings: ScratchesSettings, report: Callable[[int], None]
    ) -> Iterator[tuple[list[Strips], Grid]]:
        """The strips of each picture, in unbroken runs: an unreadable frame ends one."""

        def measured(frame: int) -> tuple[Strips, Grid] | None:
            if (frame, settings.H) in self._known and frame != frames.start:
                return self._known[frame, settings.H]
            first = self.pipeline.timeline.copies(frame).start
            if first == frame or frame == frames.start:
                with contextlib.suppress(UnreadableFrame):
                    grid = Grid.over(self.pipeline.reel.picture(first), self.pipeline.area, settings.H)
                    if grid.searchable:
                        return measure(self.pipeline.context("scratches", first), grid), grid
            return None

        known = {}
        with contextlib.closing(in_order(measured, frames, self._jobs)) as results:
            for frame, result in zip(frames, results, strict=True):
                known[frame, settings.H] = result
                report(frame)
        runs: list[tuple[list[Strips], Grid]] = []
        for strips, grid in filter(None, known.values()):
            if not runs or runs[-1][0][-1].copies.stop != strips.copies.start:
                runs.append(([], grid))
            runs[-1][0].append(strips)
        # The first frame may be a repeat, which stands for its picture only when it leads a run.
        del known[frames.start, settings.H]
        self._known = known
        return iter(runs)


def _stretches(pipeline: Pipeline, block: int) -> list[tuple[range, ScratchesSettings]]:
    """The parts of a block in which the step is on, each with the settings that hold throughout it."""
    stretches: list[tuple[range, ScratchesSettings]] = []
    for span in pipeline.project.spans(_frames_of(block, pipeline.reel)):
        settings = pipeline.chosen("scratches", span.start).settings
        start = stretches.pop()[0].start if stretches and stretches[-1][1] == settings else span.start
        stretches.append((range(start, span.stop), settings))
    return [(frames, settings) for frames, settings in stretches if settings.enabled]


def _digest(pipeline: Pipeline, block: int) -> str:
    """Of everything in the project that the search of a block depends on."""
    edits, read = pipeline.project.edits, _widened(range(block * BLOCK, (block + 1) * BLOCK), 2 * OVERLAP, 2**62)
    motions = {repr(pipeline.chosen("motion", span.start)) for span in pipeline.project.spans(read)}
    corrections = [sorted(item for item in each.items() if item[0] in read) for each in (edits.cuts, edits.repeats)]
    source = sorted(item for item in pipeline.project.settings.items() if item[0] in _DECIDE_LEVELS)
    state = _stretches(pipeline, block), sorted(motions), corrections, edits.area, source
    return hashlib.blake2b(repr(state).encode(), digest_size=6).hexdigest()


def _frames_of(block: int, reel: Reel) -> range:
    return range(block * BLOCK, min((block + 1) * BLOCK, len(reel)))


def _widened(frames: range, margin: int, count: int) -> range:
    return range(max(frames.start - margin, 0), min(frames.stop + margin, count))
