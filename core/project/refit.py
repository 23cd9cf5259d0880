"""Moves a project onto other frames of the same film, as when pull-down is taken out or put back."""

import bisect
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from reelmend.core.edits.lines import Piece
from reelmend.core.edits.marks import Mark, Protection
from reelmend.core.edits.retouch import Stain, Stroke
from reelmend.core.edits.tracks import BLOCK, TrackBook
from reelmend.core.project.model import Project, ShotSettings
from reelmend.core.project.review import Bookmark, Passed, Review

Lasting = TypeVar("Lasting", Protection, Stain)
Placed = TypeVar("Placed", Mark, Stroke, Bookmark, Passed)


def refitted(project: Project, old: Sequence[int], new: Sequence[int]) -> Project:
    """`old` and `new` give the `origins` of the frames that it was made on, and of those that it is to fit.

    The operator's work goes with its pictures. What was only measured is dropped, to be measured again.
    """
    shows = (np.searchsorted(old, new, "right") - 1).clip(0)

    def nearest(frame: int) -> int:
        origin = old[min(frame, len(old) - 1)]
        exact = bisect.bisect_left(new, origin)
        return exact if exact < len(new) and new[exact] == origin else max(exact - 1, 0)

    def span(first: int, last: int) -> range:
        return range(int(np.searchsorted(shows, first)), int(np.searchsorted(shows, last, "right")))

    def placed(some: Iterable[Placed]) -> tuple[Placed, ...]:
        return tuple(each.model_copy(update={"frame": nearest(each.frame)}) for each in some)

    def lasting(each: Lasting) -> Lasting:
        frames = span(each.first, each.last) or range(nearest(each.first), nearest(each.first) + 1)
        places = (shows[frames.start : frames.stop] - each.first).clip(0, len(each.path) - 1)
        path = tuple(each.path[place] for place in places) if each.path else ()
        return each.model_copy(update={"first": frames[0], "last": frames[-1], "path": path})

    def pieces(some: Iterable[Piece]) -> Iterator[Piece]:
        for piece in some:
            lines = (line._replace(frame=at) for at in span(piece.first, piece.last) for line in piece.on(shows[at]))
            for _, block in itertools.groupby(lines, lambda line: line.frame // BLOCK):
                moved = Piece.of(block, piece.confidence, piece.reasons, piece.colour)
                yield moved.model_copy(update={"corrected": piece.corrected})

    edits, book = project.edits, project.edits.tracks
    kept = ((track, tuple(pieces(track.pieces))) for track in book.tracks if track.kept or track.state != "pending")
    spans = ((span(shot.first, shot.last), shot.settings) for shot in project.shots)
    shots = tuple(ShotSettings(first=frames[0], last=frames[-1], settings=values) for frames, values in spans if frames)
    done = tuple((frames[0], frames[-1]) for ends in project.review.done if (frames := span(*ends)))
    review = Review(done=done, bookmarks=placed(project.review.bookmarks), passed=placed(project.review.passed))
    return project.model_copy(update={"shots": shots, "structure": None, "review": review}).with_edits(
        cuts={span(frame, frame).start: is_cut for frame, is_cut in edits.cuts.items()},
        repeats={moved[0]: said for frame, said in edits.repeats.items() if (moved := span(frame, frame))},
        marks=placed(edits.marks),
        strokes=placed(edits.strokes),
        stains=tuple(map(lasting, edits.stains)),
        rebuilt=tuple(map(nearest, edits.rebuilt)),
        nudges={nearest(frame): move for frame, move in edits.nudges.items()},
        protections=tuple(map(lasting, edits.protections)),
        tracks=TrackBook(
            tracks=tuple(track.changed(pieces=moved) for track, moved in kept if moved),
            dismissed=tuple(pieces(book.dismissed)),
        ),
    )
