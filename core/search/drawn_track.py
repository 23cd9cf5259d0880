"""Makes a track of a line that the operator drew on one frame."""

import contextlib
import functools
from collections.abc import Iterator, Sequence

import numpy as np

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.base.progress import Progress
from reelmend.core.edits.corrections import drawn_track
from reelmend.core.edits.lines import KNOTS, Line, Piece
from reelmend.core.edits.tracks import BLOCK, Track
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.strip_reader import OVERLAP, StripReader, widened
from reelmend.core.steps.scratches.detectors.bundles.linking import bridged, carried_on
from reelmend.core.steps.scratches.detectors.bundles.sightings import sighting_after, sighting_along
from reelmend.core.steps.scratches.detectors.following import LONGEST_GAP
from reelmend.core.steps.scratches.detectors.search import trace_drawn
from reelmend.core.steps.scratches.detectors.strips import Grid

TASK = "Following the line"
SHORTEST = 8
"""Rows. A shorter drag is a slipped click."""
STEEPEST = 3
"""Rows for each column, at the least."""
WIDTHS_ACROSS = 400
"""A drawn line is first taken to be this many times narrower than the picture, like a usual scratch."""
STRAIGHT = 0.6
"""In widths: a line that strays no further from straight is followed as such, which is finer and finds fainter ones."""


def line_through(frame: int, points: Sequence[tuple[float, float]], whole: Box) -> Line:
    """From a drag or a few clicks, in any order."""
    xs, rows = np.array(sorted(points, key=lambda point: point[1])).T
    top, bottom = max(round(rows[0]), whole.top), min(round(rows[-1]), whole.bottom)
    if bottom - top < max(SHORTEST, STEEPEST * abs(xs[-1] - xs[0])):
        raise ReelmendError("Drag down along the scratch; lines far from vertical are for the Fix brush.")
    width = max(2.0, whole.width / WIDTHS_ACROSS)
    line = Line.through(frame, rows, xs, np.zeros(len(rows)), np.ones(len(rows)), width, -1).spanning(top, bottom)
    return _straightened(line) or line


def track_drawn(reel: Reel, project: Project, drawn: Line, progress: Progress | None = None) -> Track:
    """Follows a line that the operator drew, for as long as it can be seen. If it cannot, it stays as drawn."""
    pipeline = Pipeline(reel, project, progress)
    grid = Grid.over(
        pipeline.reel.picture(drawn.frame), pipeline.area, project.chosen("scratches", drawn.frame).settings.H
    )
    seen = None
    if grid.searchable:
        seen = pipeline.examine("scratches", drawn.frame, functools.partial(sighting_along, grid=grid, drawn=drawn))
    straight = _straightened(seen.line if seen else drawn)
    pieces = _straight_pieces(pipeline, straight.spanning(drawn.top, drawn.bottom)) if straight else []
    if not pieces and seen:
        lines = {drawn.frame: seen.line, **dict(_curves_from(pipeline, grid, seen.line, 1))}
        lines |= _curves_from(pipeline, grid, seen.line, -1)
        whole = bridged({frame: carried_on(line, grid.area) for frame, line in lines.items()})
        for block in sorted({frame // BLOCK for frame in whole}):
            within = [line._replace(frame=frame) for frame, line in whole.items() if frame // BLOCK == block]
            pieces.append(Piece.of(within, 1, ["Drawn by you"], seen.colour))
    if not pieces:
        lines_drawn = [drawn._replace(frame=frame) for frame in pipeline.timeline.copies(drawn.frame)]
        pieces = [Piece.of(lines_drawn, 1, ["Drawn by you; no line could be followed from it"])]
    return drawn_track(pieces)


def _straightened(line: Line) -> Line | None:
    """None if it is too bent or too broad for that."""
    if not line.course:
        return line
    rows = np.linspace(line.top, line.bottom, KNOTS) - 0.5
    fitted = np.polyval(np.polyfit(rows, line.centres(rows), 1), rows)
    if np.quantile(np.abs(line.centres(rows) - fitted) + line.spreads(rows), 0.85) > STRAIGHT * line.width:
        return None
    x_top, x, x_bottom = fitted[[0, KNOTS // 2, -1]].tolist()
    return line._replace(x_top=x_top, x=x, x_bottom=x_bottom, course=())


def _curves_from(pipeline: Pipeline, grid: Grid, start: Line, step: int) -> Iterator[tuple[int, Line]]:
    """The curve on each later frame, or each earlier, until it has gone."""
    frames = range(start.frame + step, len(pipeline.reel) if step > 0 else -1, step)
    last, missed = start, 0
    for done, frame in enumerate(frames):
        pipeline.progress.report(TASK, done, len(frames))
        if frame in pipeline.timeline.copies(frame - step):
            yield from [] if missed else [(frame, last)]
            continue
        seen = None
        with contextlib.suppress(UnreadableFrame):
            seen = pipeline.examine(
                "scratches", frame, functools.partial(sighting_after, grid=grid, last=last, step=step)
            )
        last, missed = (seen.line, 0) if seen else (last, missed + 1)
        if missed > LONGEST_GAP:
            return
        if seen:
            yield frame, last


def _straight_pieces(pipeline: Pipeline, drawn: Line) -> list[Piece]:
    reader, count = StripReader(pipeline), len(pipeline.reel)
    settings = pipeline.chosen("scratches", drawn.frame).settings

    def traced(start: Line, frames: range) -> Piece | None:
        def report(frame: int) -> None:
            pipeline.progress.report(TASK, max(frame - frames.start, 0), len(frames))

        for strips, grid in reader.read(frames, settings, report):
            if strips[0].copies.start <= start.frame < strips[-1].copies.stop:
                return trace_drawn(strips, grid, start)
        return None

    middle = traced(drawn, widened(range(drawn.frame, drawn.frame + 1), BLOCK // 2, count))
    pieces = [middle] if middle else []
    for forwards in (True, False):
        piece = middle
        while piece and piece.last - piece.first >= OVERLAP:
            end = piece.last if forwards else piece.first
            onwards = range(end, min(end + BLOCK, count)) if forwards else range(max(end - BLOCK, 0), end + 1)
            if piece := traced(piece.on(end)[0], onwards):
                piece = piece.holding(line for line in piece.lines if line.frame in onwards and line.frame != end)
                pieces += [piece] if piece else []
    return pieces
