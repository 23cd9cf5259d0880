"""A project's settings, track decisions and edits as plain data for the report, in the source's own frame numbers."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from reelmend.core.base.settings import Value
from reelmend.core.edits.marks import Protection
from reelmend.core.edits.retouch import Stain
from reelmend.core.project.model import Project
from reelmend.core.steps.catalogue import SECTIONS


def settings_in_force(project: Project, index: int | None) -> dict[str, Value]:
    """Defaults included. None stands for a value that follows the scan; a step that is off shows only that."""
    values: dict[str, Any] = {}
    for name in SECTIONS:
        chosen = project.chosen(name, index)
        own = chosen.settings.model_dump()
        if own.get("enabled", True):
            for role, choice in chosen.choices:
                own |= {role: choice.name} | choice.settings.model_dump()
        else:
            own = {"enabled": False}
        values |= {f"{name}.{key}": value for key, value in own.items()}
    return {key: value if isinstance(value, bool | int | float | None) else str(value) for key, value in values.items()}


def shots(project: Project, numbers: Sequence[int], frames: range, cuts: Sequence[int]) -> list[dict[str, Any]]:
    """The frames, split at each cut and wherever the settings change."""
    changes = (span.start for span in project.spans(frames))
    edges = sorted({frames.start, frames.stop, *(edge for edge in (*cuts, *changes) if edge in frames)})
    usual = settings_in_force(project, None)
    return [
        {
            "first": numbers[first],
            "last": numbers[stop - 1],
            "settings": settings_in_force(project, first) if project.overrides(first) else usual,
        }
        for first, stop in itertools.pairwise(edges)
    ]


def tracks(project: Project, numbers: Sequence[int], frames: range, reviewed: frozenset[str]) -> list[dict[str, Any]]:
    return [
        {
            "first": _number(numbers, track.first),
            "last": _number(numbers, track.last),
            "state": track.state,
            "unattended": track.state == "accepted" and track.pieces[0].packed not in reviewed,
            "group": track.group,
            "kind": track.kind,
            "x": round(track.summary.x, 1),
            "width": round(track.summary.width, 1),
            "confidence": track.confidence,
        }
        for track in project.edits.tracks.tracks
        if track.touches(frames)
    ]


def edits(project: Project, numbers: Sequence[int], frames: range) -> dict[str, Any]:
    made = project.edits

    def renumbered(edit: dict[str, Any]) -> dict[str, Any]:
        return edit | {key: _number(numbers, edit[key]) for key in ("frame", "first", "last") if key in edit}

    def verdicts(by_frame: dict[int, bool]) -> list[dict[str, Any]]:
        return [{"frame": numbers[index], "is": by_frame[index]} for index in sorted(by_frame) if index in frames]

    def lasting(some: Iterable[Protection | Stain]) -> list[dict[str, Any]]:
        here = (each for each in some if each.first < frames.stop and each.last >= frames.start)
        return [renumbered(each.model_dump(mode="json")) for each in here]

    return {
        "marks": [renumbered(mark.model_dump(mode="json")) for mark in made.marks_on(frames)],
        "protections": lasting(made.protections),
        "stains": lasting(made.stains),
        "strokes": [renumbered(stroke.model_dump(mode="json")) for stroke in made.strokes_on(frames)],
        "nudges": [{"frame": numbers[at], "by": list(by)} for at, by in sorted(made.nudges.items()) if at in frames],
        "cuts": verdicts(made.cuts),
        "repeats": verdicts(made.repeats),
        "area": made.area and list(made.area),
    }


def ruined(project: Project, numbers: Sequence[int], frames: range) -> list[dict[str, Any]] | None:
    """None if they were not looked for."""
    if project.structure is None or (found := project.structure.ruined) is None:
        return None
    return [each.model_dump() | {"frame": numbers[each.frame]} for each in found if each.frame in frames]


def review(project: Project, numbers: Sequence[int], frames: range) -> dict[str, Any]:
    done = (range(max(first, frames.start), min(last + 1, frames.stop)) for first, last in project.review.done)
    bookmarks = (each for each in project.review.bookmarks if each.frame in frames)
    return {
        "done": [{"first": numbers[span[0]], "last": numbers[span[-1]]} for span in done if span],
        "bookmarks": [{"frame": numbers[each.frame], "note": each.note} for each in bookmarks],
    }


def _number(numbers: Sequence[int], index: int) -> int:
    """An edit may reach past the end of a source that was swapped for a shorter one."""
    return numbers[min(index, len(numbers) - 1)]
