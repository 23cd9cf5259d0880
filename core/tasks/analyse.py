"""The whole-reel measurements that an operator would otherwise wait for: shots, ruined frames and line tracks."""

import itertools

from reelmend.core.base.progress import Progress
from reelmend.core.edits.tracks import BLOCK
from reelmend.core.farm.crew import Crew
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.held import held_reel
from reelmend.core.search.ruins import with_ruins
from reelmend.core.search.structure import measure_structure
from reelmend.core.search.tracks import find_tracks, unsearched_blocks


def analyse(
    reel: Reel,
    project: Project,
    progress: Progress | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Project:
    """The project with whatever it lacked of these. The operator's decisions stand."""
    progress = progress or Progress()
    if scheduler is not None:
        from reelmend.core.farm.dispatch import analyse_on_farm

        return with_ruins(reel, analyse_on_farm(reel, project, scheduler, progress, jobs), progress)
    structure = project.structure or measure_structure(held_reel(reel, project), progress)
    project = project.model_copy(update={"structure": structure})
    return searched(reel, with_ruins(reel, project, progress), None, progress, jobs)


def searched(reel: Reel, project: Project, frames: range | None, progress: Progress, jobs: int | None) -> Project:
    """As `find_tracks`, in several processes where there are cores for them."""
    blocks = unsearched_blocks(reel, project, frames)
    if crew := Crew.hired(reel, project, BLOCK * len(blocks), jobs, progress):
        from reelmend.core.farm.dispatch import search_shared

        return search_shared(crew, project, blocks, False)
    return find_tracks(reel, project, frames, progress, jobs)


def shots_of(project: Project) -> list[range]:
    """The shots of an analysed project, under the operator's corrections."""
    assert project.structure is not None
    frames = project.source.frames
    cuts = dict.fromkeys(project.structure.cuts, True) | project.edits.cuts
    edges = [0, *sorted(index for index, cut in cuts.items() if cut and 0 < index < frames), frames]
    return list(itertools.starmap(range, itertools.pairwise(edges)))
