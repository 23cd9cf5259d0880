"""The line tracks that wait for review, and accepting them unattended."""

from typing import Literal

from reelmend.core.base.errors import ReelmendError
from reelmend.core.edits.tracks import CONFIDENT
from reelmend.core.project.model import Project

Acceptance = Literal["none", "confident", "all"]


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
