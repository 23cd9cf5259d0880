"""The engine on a Dask cluster or a crew. Workers read and write the files themselves; only findings travel back."""

import contextlib
import functools
from collections.abc import Sequence

from reelmend.core.base.progress import Progress
from reelmend.core.edits.tracks import BLOCK, Findings, blocks_of
from reelmend.core.export.frames import TASK, write_frames
from reelmend.core.export.job import Job
from reelmend.core.farm.cluster import Cluster, connected
from reelmend.core.farm.crew import Crew
from reelmend.core.farm.places import Places
from reelmend.core.project.file import open_reel
from reelmend.core.project.model import Project, Structure
from reelmend.core.reel import Reel
from reelmend.core.render.held import held_reel
from reelmend.core.render.reach import merged
from reelmend.core.search.structure import joined, measure_structure
from reelmend.core.search.tracks import search_blocks, unsearched_blocks, with_findings

LONGEST_SHARE = 480
"""Frames given to a worker at once. Each share reads a little past its ends; a dead worker's share is done again."""


def shares(ranges: Sequence[range], workers: int, longest: int) -> list[range]:
    """The ranges in parts of nearly equal length, so that all the workers finish together."""
    total = sum(map(len, ranges))
    rounds = max(1, -(-total // (workers * longest)))
    length = max(1, -(-total // (workers * rounds)))
    return [each[start : start + length] for each in ranges for start in range(0, len(each), length)]


def run_on_farm(job: Job, ranges: Sequence[range], scheduler: str, progress: Progress, jobs: int | None = None) -> None:
    """What `write_frames` does for each range. Only a worker on the shared disk can see the job's work folder."""
    places, searched = Places.of(job), bool(job.project.spans_with("scratches", range(job.project.source.frames)))
    with connected(scheduler, job.project, progress, places.needed, begun=searched) as cluster:
        write_shared(cluster, job, ranges, jobs)


def write_shared(workers: Cluster | Crew, job: Job, ranges: Sequence[range], jobs: int | None = None) -> None:
    sizes = {part: len(part) for part in shares(ranges, workers.size, LONGEST_SHARE)}
    workers.map(functools.partial(_write, job, Places.of(job)), sizes, TASK, jobs)


def find_tracks_on_farm(reel: Reel, job: Job, scheduler: str, progress: Progress) -> Project:
    """What `find_tracks` gives for an export. The workers are checked for that export too, before the long search."""
    blocks = unsearched_blocks(reel, job.project, job.frames)
    with connected(scheduler, job.project, progress, Places.of(job).needed) as cluster:
        return search_shared(cluster, job.project, blocks, False, job.options.jobs)


def analyse_on_farm(reel: Reel, project: Project, scheduler: str, progress: Progress, jobs: int | None) -> Project:
    """The project with its tracks, cuts and repeats."""
    blocks = unsearched_blocks(reel, project, None)
    with connected(scheduler, project, progress) as cluster:
        return search_shared(cluster, project, blocks, project.structure is None, jobs)


def search_shared(
    workers: Cluster | Crew, project: Project, blocks: list[int], with_structure: bool, jobs: int | None = None
) -> Project:
    wanted = blocks_of(range(project.source.frames)) if with_structure else blocks
    ranges = merged(range(block, block + 1) for block in wanted)
    work = functools.partial(_search, project, frozenset(blocks), with_structure)
    parts = shares(ranges, workers.size, LONGEST_SHARE // BLOCK)
    sizes = {part: len(_frames_of(part, project)) for part in parts}
    results = workers.map(work, sizes, "Analysing" if with_structure else "Finding scratches", jobs)
    project = with_findings(project, {block: found for part in parts for block, found in results[part][0].items()})
    if not with_structure:
        return project
    return project.model_copy(update={"structure": joined(structure for _, structure in results.values())})


def _write(job: Job, places: Places, frames: range, progress: Progress, jobs: int) -> None:
    reel = open_reel(job.project)
    with contextlib.closing(reel):
        write_frames(reel, places.as_seen_here(job), frames, progress, jobs)


def _search(
    project: Project, wanted: frozenset[int], with_structure: bool, blocks: range, progress: Progress, jobs: int
) -> tuple[dict[int, Findings], Structure]:
    def pass_of(number: int) -> Progress:
        passes = 1 + with_structure
        return Progress(lambda task, done, total: progress.report(task, number * total + done, passes * total))

    reel, structure = open_reel(project), Structure()
    with contextlib.closing(reel):
        findings = dict(search_blocks(reel, project, sorted(wanted.intersection(blocks)), pass_of(0), jobs))
        if with_structure:
            structure = measure_structure(held_reel(reel, project), pass_of(1), frames=_frames_of(blocks, project))
    return findings, structure


def _frames_of(blocks: range, project: Project) -> range:
    return range(project.source.frames)[blocks.start * BLOCK : blocks.stop * BLOCK]
