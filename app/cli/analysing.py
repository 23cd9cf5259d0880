"""`reelmend analyse`: a project prepared for review."""

import os
from pathlib import Path

from reelmend.app.cli.terminal import counted, say, working
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.source import listed
from reelmend.core.project.file import SUFFIX, check_saveable, is_project, save_project
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.search.acceptance import pending_tracks
from reelmend.core.tasks.analyse import analyse, shots_of


def target_for(source: Path, target: Path | None, *, overwrite: bool) -> Path:
    """A project may be brought up to date in place; any other holds work that would be lost."""
    if is_project(source) and (target is None or os.path.realpath(target) == os.path.realpath(source)):
        return source
    if target is None:
        raise ReelmendError(f"Name the project to write as well, such as reel{SUFFIX}.")
    if target.is_file() and is_project(target) and not overwrite:
        raise ReelmendError(f"{target} exists; analyse that project itself to keep its edits, or add --overwrite.")
    return target


def analyse_into(target: Path, reel: Reel, project: Project, jobs: int | None, scheduler: str | None) -> None:
    check_saveable(target)
    for warning in reel.source.info.warnings:
        say(warning)
    with working() as progress:
        project = analyse(reel, project, progress, jobs, scheduler)
    save_project(project, target)
    shots, tracks = counted(len(shots_of(project)), "shot"), counted(pending_tracks(project), "line track")
    say(f"Saved {target}: {shots}, {tracks} to review.")
    if ruined := [each.frame for each in (project.structure and project.structure.ruined) or ()]:
        say(f"Ruined, and not rebuilt unless you ask with --rebuild: {listed(reel.source.numbers, ruined)}.")
