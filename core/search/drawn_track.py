"""Makes a track of a line that the operator drew on one frame."""

from reelmend.core.base.progress import Progress
from reelmend.core.edits.corrections import drawn_track
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.tracks import BLOCK, Track
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.strip_reader import OVERLAP, StripReader, widened
from reelmend.core.steps.scratches.detectors.search import trace_drawn


def track_drawn(reel: Reel, project: Project, drawn: Line, progress: Progress | None = None) -> Track:
    """Follows a line that the operator drew, for as long as it can be seen. If it cannot, it stays as drawn."""
    reader = StripReader(Pipeline(reel, project, progress))
    settings = project.chosen("scratches", drawn.frame).settings

    def traced(start: Line, frames: range) -> Piece | None:
        def report(frame: int) -> None:
            reader.pipeline.progress.report("Following the line", max(frame - frames.start, 0), len(frames))

        for strips, grid in reader.read(frames, settings, report):
            if strips[0].copies.start <= start.frame < strips[-1].copies.stop:
                return trace_drawn(strips, grid, start)
        return None

    middle = traced(drawn, widened(range(drawn.frame, drawn.frame + 1), BLOCK // 2, len(reel)))
    if middle is None:
        lines = [drawn._replace(frame=frame) for frame in reader.pipeline.timeline.copies(drawn.frame)]
        return drawn_track([Piece.of(lines, 1, ["Drawn by you; no line could be followed from it"])])
    pieces = [middle]
    for forwards in (True, False):
        piece: Piece | None = middle
        while piece and piece.last - piece.first >= OVERLAP:
            end = piece.last if forwards else piece.first
            onwards = range(end, min(end + BLOCK, len(reel))) if forwards else range(max(end - BLOCK, 0), end + 1)
            if piece := traced(piece.on(end)[0], onwards):
                piece = piece.holding(line for line in piece.lines if line.frame in onwards and line.frame != end)
                pieces += [piece] if piece else []
    return drawn_track(pieces)
