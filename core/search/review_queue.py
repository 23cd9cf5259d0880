"""One queue of everything in a reel that waits for the operator's word, and what each verdict does to the project.

The queue holds no state of its own. What is left follows from the project, so it is saved and undone with it.
"""

import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator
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
    open_frames = _flags(project.source.frames, [range(project.source.frames)])
    for first, last in project.review.done:
        open_frames[first : last + 1] = bytes(len(open_frames[first : last + 1]))
    items: list[Item] = [*_flagged(project), *_pending(project, open_frames), *_unsettled(project, doubts)]
    left = (item for item in items if item.frame < len(open_frames) and open_frames[item.frame])
    return sorted(left, key=operator.itemgetter(0), reverse=True)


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
    if line.kind == "gate":
        return line.box.clipped(whole)
    row, half = (line.top + line.bottom) / 2, min((line.bottom - line.top) / 2, whole.height / 10)
    x, reach = line.x_at(row), line.reach
    return Box(round(x - reach), round(row - half), round(x + reach) + 1, round(row + half) + 1).clipped(whole)


def _flags(frames: int, spans: Iterable[range]) -> bytearray:
    flags = bytearray(frames)
    for span in spans:
        flags[span.start : span.stop] = b"\1" * len(span)
    return flags


def _flagged(project: Project) -> Iterator[Flagged]:
    """They weigh more than a whole picture, and so come first."""
    edits, ruins = project.edits, (project.structure and project.structure.ruined) or ()
    seen = {each.frame for each in project.review.passed if each.box is None}
    seen.update(edits.rebuilt, edits.nudges, (stroke.frame for stroke in edits.strokes))
    return (Flagged(1 + ruin.share, ruin.frame, ruin) for ruin in ruins if ruin.frame not in seen)


def _pending(project: Project, open_frames: bytearray) -> Iterator[Pending]:
    """Each is shown in the middle of its longest piece or, if that is done, on its first frame that is not."""
    source = project.source
    enabled = _flags(source.frames, project.spans_with("scratches", range(source.frames)))
    for track in project.edits.tracks.pending():
        line, piece = track.summary, track.longest_piece
        frame = (piece.first + piece.last) // 2
        if open_frames[frame : frame + 1] != b"\1":
            frame = open_frames.find(1, track.first, track.last + 1)
        if frame >= 0 and enabled[frame]:
            pixels = line.lines * (line.bottom - line.top) * min(line.width, source.width / 100)
            yield Pending(
                min(1.0, LEFT_WEIGHT * track.confidence * pixels / source.width / source.height), frame, track
            )


def _unsettled(project: Project, doubts: Iterable[Doubt]) -> Iterator[Doubt]:
    edits, settled, rebuilt = project.edits, _settled(project), set(project.edits.rebuilt)
    for doubt in doubts:
        if doubt.frame in rebuilt or (doubt.frame in settled and _is_among(doubt.box, settled[doubt.frame])):
            continue
        if not (edits.protections and _is_among(doubt.box, edits.protected(doubt.frame))):
            yield doubt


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
