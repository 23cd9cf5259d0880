"""One queue of everything in a reel that waits for the operator's word, and what each verdict does to the project.

The queue holds no state of its own. What is left follows from the project, so it is saved and undone with it.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple

from reelmend.core.base.geometry import Box
from reelmend.core.edits.marks import Mark
from reelmend.core.edits.retouch import Stroke
from reelmend.core.edits.tracks import Track
from reelmend.core.project.model import Project
from reelmend.core.project.review import Ruin
from reelmend.core.search.doubts import LEFT_WEIGHT, Doubt


class Flagged(NamedTuple):
    weight: float
    frame: int
    ruin: Ruin


class Pending(NamedTuple):
    weight: float
    frame: int
    track: Track


Item = Doubt | Flagged | Pending


def waiting(project: Project, doubts: Iterable[Doubt]) -> list[Item]:
    """Worst first, without what has been judged or lies in a shot that is done."""
    edits, review, source = project.edits, project.review, project.source
    done = bytearray(source.frames)
    for first, last in review.done:
        done[first : last + 1] = b"\1" * len(done[first : last + 1])
    settled, seen = _settled(project), {each.frame for each in review.passed if each.box is None} | set(edits.rebuilt)
    items: list[Item] = [
        Flagged(1 + ruin.share, ruin.frame, ruin)
        for ruin in (project.structure and project.structure.ruined) or ()
        if ruin.frame not in seen and not edits.strokes_on(range(ruin.frame, ruin.frame + 1))
    ]
    for track in edits.tracks.pending():
        line, middle = track.summary, (track.longest_piece.first + track.longest_piece.last) // 2
        pixels = line.lines * (line.bottom - line.top) * min(line.width, source.width / 100)
        frames = done[track.first : track.last + 1]
        if not all(frames) and middle < source.frames and project.chosen("scratches", middle).settings.enabled:
            weight = min(1.0, LEFT_WEIGHT * track.confidence * pixels / (source.width * source.height))
            items.append(Pending(weight, track.first + frames.index(0) if done[middle] else middle, track))
    rebuilt = set(edits.rebuilt)
    items += [
        doubt
        for doubt in doubts
        if doubt.frame not in rebuilt and not (doubt.frame in settled and _is_among(doubt.box, settled[doubt.frame]))
        if not (edits.protections and _is_among(doubt.box, edits.protected(doubt.frame)))
    ]
    return sorted((item for item in items if done[item.frame : item.frame + 1] == b"\0"), key=lambda item: -item[0])


def judged(project: Project, item: Item, verdict: Literal["repair", "leave"]) -> Project:
    """Raises `ReelmendError` if it would rebuild too many frames in a row."""
    edits, review, repair = project.edits, project.review, verdict == "repair"
    if isinstance(item, Pending):
        return project.with_edits(tracks=edits.tracks.deciding([item.track], "accepted" if repair else "rejected"))
    if isinstance(item, Flagged):
        return project.with_rebuilt([item.frame]) if repair else project.with_review(review.with_passed(item.frame))
    if repair == (item.kind == "repair"):
        return project.with_review(review.with_passed(item.frame, item.box))
    mark = Mark(frame=item.frame, action="fix" if repair else "reject", shape="outline", points=item.outline)
    return project.with_edits(marks=(*edits.marks, mark))


def place_of(item: Item, project: Project) -> Box:
    """What the operator is to look at."""
    whole = Box(0, 0, project.source.width, project.source.height)
    if isinstance(item, Doubt):
        return item.box
    lines = item.track.on(item.frame) if isinstance(item, Pending) else []
    if not lines or lines[0].rain:
        return whole
    line = max(lines, key=lambda each: each.bottom - each.top)
    row, half = (line.top + line.bottom) / 2, min((line.bottom - line.top) / 2, whole.height / 10)
    x, reach = line.x_at(row), line.width / 2 + 2
    return Box(round(x - reach), round(row - half), round(x + reach) + 1, round(row + half) + 1).clipped(whole)


def _settled(project: Project) -> dict[int, list[Box]]:
    """For each frame, the places that the operator has dealt with in any way."""
    edits, boxes = project.edits, defaultdict(list)
    for passed in project.review.passed:
        if passed.box:
            boxes[passed.frame].append(passed.box)
    shapes: list[Mark | Stroke] = [*edits.marks, *edits.strokes]
    for drawn in shapes:
        across, down = zip(*drawn.points, strict=True)
        corners = int(min(across)), int(min(down)), int(max(across)) + 1, int(max(down)) + 1
        boxes[drawn.frame].append(Box(*corners).grown(round(drawn.radius)))
    return boxes


def _is_among(box: Box, others: Iterable[Box]) -> bool:
    shared = (box.clipped(other) for other in others)
    return any(2 * each.width * each.height > box.width * box.height for each in shared)
