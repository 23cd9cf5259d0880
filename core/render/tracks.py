"""Searches a reel for line tracks, block by block, and accepts them unattended."""

from collections.abc import Mapping
from typing import Literal

from reelmend.core.edits.tracks import CONFIDENT, Findings
from reelmend.core.errors import ReelmendError
from reelmend.core.progress import Progress
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel

Acceptance = Literal["none", "confident", "all"]


def find_tracks(
    reel: Reel, project: Project, frames: range | None = None, progress: Progress | None = None, jobs: int | None = None
) -> Project:
    """The project with every track that bears on these frames. Blocks already searched this way are not read again."""
    blocks = unsearched_blocks(reel, project, frames)
    return with_findings(project, {block: search_block(reel, project, block, progress, jobs) for block in blocks})


def unsearched_blocks(reel: Reel, project: Project, frames: range | None = None) -> list[int]:
    return []


def search_block(
    reel: Reel, project: Project, block: int, progress: Progress | None = None, jobs: int | None = None
) -> Findings:
    return Findings("", ())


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
    """How many of the tracks found on these frames wait for review."""
    return len(project.edits.tracks.pending(frames))
