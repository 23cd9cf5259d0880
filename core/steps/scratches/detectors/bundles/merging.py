"""Makes one list of the straight lines and the bundles, in which each scratch is offered once."""

from collections import defaultdict

import numpy as np

from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.tracks import CONFIDENT
from reelmend.core.steps.scratches.detectors.search import Found

MOSTLY = 0.6
LIKELY = 0.5
"""The confidence from which a strand is taken to be part of a sure bundle beside it."""
NEIGHBOURLY = 4
"""In widths of a strand: bundles that mostly run this close are reviewed as one."""


def merged(straight: list[Found], bundles: list[Found], height: int) -> list[Found]:
    """A straight line stands for a bundle that holds nothing else, being measured more finely. Or it joins it."""
    lines_of = {each: _by_frame(each.piece) for each in straight}
    offered: list[Found] = []
    for bundle in sorted(bundles, key=lambda each: (-each.piece.confidence, -each.pictures)):
        own = _by_frame(bundle.piece)
        inside = [each for each, lines in lines_of.items() if _share(lines, own, 1) >= MOSTLY]
        alone = [each for each in lines_of if _explains(lines_of[each], own, height)]
        if any(each.piece.confidence >= min(bundle.piece.confidence, CONFIDENT) for each in alone):
            continue
        # A line that is surely a scratch speaks for the strands beside it, but only on the frames that it lasts.
        speaker = max(
            [bundle, *(each for each in inside if _share(own, lines_of[each], 1) >= MOSTLY)],
            key=lambda each: each.piece.confidence,
        ).piece
        for each in inside:
            if speaker.confidence >= min(each.piece.confidence, CONFIDENT):
                _absorb(own, lines_of.pop(each), speaker.confidence >= CONFIDENT > each.piece.confidence)
        lines = [line for on_frame in own.values() for line in on_frame]
        piece = Piece.of(lines, speaker.confidence, speaker.reasons, bundle.piece.colour)
        _add(offered, Found(piece, bundle.pictures))
    return [*lines_of, *offered]


def _by_frame(piece: Piece) -> dict[int, list[Line]]:
    lines = defaultdict(list)
    for line in piece.lines:
        lines[line.frame].append(line)
    return dict(lines)


def _share(lines: dict[int, list[Line]], others: dict[int, list[Line]], widths: float) -> float:
    """Of its frames, on which it runs within so many widths of the others."""
    near = [
        any(_beside(line, other, widths) for line in lines[frame] for other in others[frame])
        for frame in lines.keys() & others.keys()
    ]
    return sum(near) / len(lines)


def _beside(line: Line, other: Line, widths: float) -> bool:
    within = widths * max(line.width, other.width)
    # The first test is only quicker.
    return abs(line.x - other.x) < 8 * (line.reach + other.reach + within) and line.gap_to(other) <= within


def _explains(straight: dict[int, list[Line]], bundle: dict[int, list[Line]], height: int) -> bool:
    def covers(line: Line, curve: Line) -> bool:
        rows = np.linspace(curve.top, curve.bottom - 1, 25)
        rows = rows[curve.depths(rows) > max(0.3 * abs(curve.contrast), 1)]
        strays = np.abs(curve.centres(rows) - line.centres(rows)) + curve.spreads(rows) > 0.6 * line.reach
        beyond = (rows < line.top - height / 16) | (rows > line.bottom + height / 16)
        return bool(np.count_nonzero(strays | beyond) <= len(rows) // 4)

    shared = straight.keys() & bundle.keys()
    if len(shared) < 0.8 * len(bundle) or not any(_beside(straight[at][0], bundle[at][0], 1) for at in shared):
        return False
    return sum(covers(straight[frame][0], bundle[frame][0]) for frame in shared) >= MOSTLY * len(bundle)


def _absorb(bundle: dict[int, list[Line]], straight: dict[int, list[Line]], doubted: bool) -> None:
    """Lengthens the bundle to the line's ends, and lets the line stand in where the bundle was not seen."""
    for frame, (line, *_) in straight.items():
        curves = bundle.get(frame, [])
        if curves and _beside(line, curves[0], 1):
            if curves[0].course and not doubted and (line.top < curves[0].top or line.bottom > curves[0].bottom):
                curves[0] = _lengthened(curves[0], line)
        elif not doubted:
            bundle.setdefault(frame, []).append(line)


def _lengthened(curve: Line, line: Line) -> Line:
    rows = np.linspace(min(curve.top, line.top), max(curve.bottom, line.bottom), 37)
    centres = np.where((rows < curve.top) | (rows > curve.bottom), line.centres(rows), curve.centres(rows))
    return Line.through(
        curve.frame, rows, centres, curve.spreads(rows), curve.depths(rows), curve.width, curve.contrast
    )


def _add(offered: list[Found], new: Found) -> None:
    lines, sure = _by_frame(new.piece), new.piece.confidence >= CONFIDENT
    for place, (piece, pictures) in enumerate(offered):
        alike = (piece.confidence >= CONFIDENT) == sure or new.piece.confidence >= LIKELY
        if alike and _share(lines, _by_frame(piece), NEIGHBOURLY) >= MOSTLY:
            both = Piece.of([*piece.lines, *new.piece.lines], piece.confidence, piece.reasons, piece.colour)
            offered[place] = Found(both, max(pictures, new.pictures))
            return
    offered.append(new)
