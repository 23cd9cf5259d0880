"""Searches a reel for line tracks and gate dirt, block by block."""

import functools
import hashlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

from reelmend.core.base.progress import Progress
from reelmend.core.base.settings import Choice
from reelmend.core.edits.tracks import BLOCK, Findings, Track, blocks_of
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.held import hold_key
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.render.reach import frames_read
from reelmend.core.search.gate.search import find_gate_dirt, without_hairs
from reelmend.core.search.strip_reader import OVERLAP, StripReader, widened
from reelmend.core.steps.scratches.detectors.auto import Inspected, inspect
from reelmend.core.steps.scratches.detectors.strips import Grid, Strips, measure
from reelmend.core.steps.scratches.settings import ScratchesSettings
from reelmend.core.steps.scratches.step import SCRATCHES

TASK = "Finding scratches"
_NEWER_SETTINGS = "gate", "slant"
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
    reader = StripReader(Pipeline(reel, project, progress), jobs)
    pipeline = reader.pipeline
    starts = list(itertools.accumulate((len(_frames_of(block, reel)) for block in blocks), initial=0))

    def report(done: int) -> None:
        pipeline.progress.report(TASK, done, starts[-1])

    def read(place: int) -> list[Callable[[], list[Track]]]:
        own, judgements = _frames_of(blocks[place], reel), list[Callable[[], list[Track]]]()

        def reached(frame: int) -> None:
            report(starts[place] + min(max(frame - own.start, 0), len(own) - 1))

        for frames, settings, detector in _stretches(pipeline, blocks[place]):
            # A paper's detector gets no more of a picture than the paper gives it.
            how = inspect if detector.name == SCRATCHES.roles["detector"].default else measure
            runs = reader.read(widened(frames, OVERLAP, len(reel)), settings, reached, how)
            judgements += (functools.partial(_judged, pipeline, *run, frames, settings, detector) for run in runs)
        return judgements

    # Judging a block keeps one core busy, so the next is read meanwhile.
    with ThreadPoolExecutor(1, thread_name_prefix="reelmend-search") as ahead:
        coming = ahead.submit(read, 0)
        for place, block in enumerate(blocks):
            judgements, last = coming.result(), place + 1 == len(blocks)
            coming = coming if last else ahead.submit(read, place + 1)
            tracks = tuple(track for judge in judgements for track in judge())
            if last:
                report(starts[-1])
            yield block, Findings(_digest(pipeline, block), tracks)


def _judged(
    pipeline: Pipeline, strips: list[Strips], grid: Grid, frames: range, settings: ScratchesSettings, detector: Choice
) -> list[Track]:
    lines: list[Track] = detector(strips, grid, frames, settings, pipeline.progress)
    if settings.gate and (pictures := [each for each in strips if isinstance(each, Inspected)]):
        marks = find_gate_dirt(pipeline, pictures, grid, frames, lines, settings.offer)
        return without_hairs(lines, marks) + marks
    return lines


def with_findings(project: Project, findings: Mapping[int, Findings]) -> Project:
    return project.with_edits(tracks=project.edits.tracks.with_findings(findings)) if findings else project


def _stretches(pipeline: Pipeline, block: int) -> list[tuple[range, ScratchesSettings, Choice]]:
    """The parts of a block in which the step is on, each with the settings and detector that hold throughout it."""
    stretches: list[tuple[range, ScratchesSettings, Choice]] = []
    for span in pipeline.project.spans(_frames_of(block, pipeline.reel)):
        chosen = pipeline.chosen("scratches", span.start)
        how = chosen.settings, chosen["detector"]
        start = stretches.pop()[0].start if stretches and stretches[-1][1:] == how else span.start
        stretches.append((range(start, span.stop), *how))
    return [stretch for stretch in stretches if stretch[1].enabled]


def _digest(pipeline: Pipeline, block: int) -> str:
    """Of everything in the project that the search of a block depends on."""
    edits, link = pipeline.project.edits, pipeline.project.source
    read = widened(_frames_of(block, pipeline.reel), 2 * OVERLAP, len(pipeline.reel))
    motions = {repr(pipeline.chosen("motion", span.start)) for span in pipeline.project.spans(read)}
    corrections = [sorted(item for item in each.items() if item[0] in read) for each in (edits.cuts, edits.repeats)]
    source = sorted(item for item in pipeline.project.settings.items() if item[0] in _DECIDE_LEVELS)
    scan = link.width, link.height, link.first_number, read
    # The default detector goes unnamed, as in the projects saved before there was a choice.
    stretches = [
        each[:2] if each[2].name == SCRATCHES.roles["detector"].default else each
        for each in _stretches(pipeline, block)
    ]
    state: tuple[object, ...] = stretches, sorted(motions), corrections, edits.area, source, scan
    if held := hold_key(pipeline.project):
        state = (*state, held[:2], pipeline.chosen("reframe", read.start).settings.crop)
    # Newer settings go unnamed at their defaults too, so that a saved search and its tracks stand.
    text = repr(state)
    for name in _NEWER_SETTINGS:
        text = text.replace(f", {name}={getattr(ScratchesSettings(), name)!r},", ",")
    return hashlib.blake2b(text.encode(), digest_size=6).hexdigest()


def _frames_of(block: int, reel: Reel) -> range:
    return range(block * BLOCK, min((block + 1) * BLOCK, len(reel)))
