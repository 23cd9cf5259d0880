"""The operator's corrections to tracks. Each gives what is to take the track's place, which may be nothing."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from reelmend.core.base.errors import ReelmendError
from reelmend.core.edits.lines import WIDEST, Line, Piece
from reelmend.core.edits.tracks import BLOCK, Track


def drawn_track(pieces: Iterable[Piece]) -> Track:
    return Track(pieces=tuple(map(_corrected, sorted(pieces, key=lambda piece: piece.first))), kept=True)


def trimmed(track: Track, first: int, last: int) -> list[Track]:
    """Only frames `first` to `last` of it."""
    touched = track.changed(
        pieces=tuple(p for p in track.pieces if p.last >= first and p.first <= last) or track.pieces
    )
    return _mapped(touched, lambda line: line if first <= line.frame <= last else None)


def split(track: Track, frame: int) -> list[Track]:
    """In two, the second starting at `frame`."""
    return trimmed(track, 0, frame - 1) + trimmed(track, frame, track.last)


def moved(track: Track, dx: float) -> list[Track]:
    return _mapped(track, lambda line: line.moved(dx))


def widened(track: Track, factor: float) -> list[Track]:
    def change(line: Line) -> Line:
        width = max(line.width * factor, 0.5)
        return line._replace(width=width if line.rain or line.matte else min(width, WIDEST))

    return _mapped(track, change)


def spanning(track: Track, top: int | None = None, bottom: int | None = None) -> list[Track]:
    """With a new top row, or a new bottom. A group's lines are cut to it, and never lengthened."""

    def change(line: Line) -> Line | None:
        start, stop = line.top if top is None else top, line.bottom if bottom is None else bottom
        if track.group and not line.rain:
            start, stop = max(start, line.top), min(stop, line.bottom)
        return line.spanning(start, stop) if stop > start else None

    return _mapped(track, change)


def merged(tracks: Sequence[Track]) -> list[Track]:
    """One track. Straight lines are joined where they share frames, and carried across the frames between them."""
    if len({"line" if track.kind == "bundle" else track.kind for track in tracks}) > 1:
        raise ReelmendError("Single lines, groups, rain and gate dirt cannot be merged with each other.")
    state = tracks[0].state if len({track.state for track in tracks}) == 1 else "pending"
    pieces = sorted((piece for track in tracks for piece in track.pieces), key=lambda piece: piece.first)
    if any(piece.kind != "line" for piece in pieces) or tracks[0].group:
        return [Track(pieces=tuple(pieces), state=state, group=tracks[0].group)]
    joined = pieces[:1]
    for piece in pieces[1:]:
        earlier = joined[-1]
        if piece.first <= earlier.last:
            joined[-1] = _overlaid(earlier, piece)
        else:
            joined += [*_bridge(earlier, piece), piece]
    return [Track(pieces=tuple(joined), state=state)]


def _mapped(track: Track, change: Callable[[Line], Line | None]) -> list[Track]:
    pieces = []
    for piece in track.pieces:
        before = piece.lines
        after = list(filter(None, map(change, before)))
        if after == before:
            pieces.append(piece)
        elif changed := piece.holding(after):
            pieces.append(_corrected(changed))
    return [track.changed(pieces=tuple(pieces))] if pieces else []


def _corrected(piece: Piece) -> Piece:
    return piece.model_copy(update={"corrected": True})


def _overlaid(first: Piece, second: Piece) -> Piece:
    lines = {line.frame: line for line in first.lines}
    for line in second.lines:
        longer, shorter = sorted((line, lines.get(line.frame, line)), key=lambda each: each.top - each.bottom)
        whole = longer.spanning(min(longer.top, shorter.top), max(longer.bottom, shorter.bottom))
        if whole.gap_to(shorter) > 2 + whole.width:
            raise ReelmendError("These tracks run side by side on the same frames, so they are not one line.")
        lines[line.frame] = whole
    return _corrected(Piece.of(lines.values(), first.confidence, first.reasons, first.colour))


def _bridge(earlier: Piece, later: Piece) -> list[Piece]:
    frames = range(earlier.last + 1, later.first)
    if not 0 < len(frames) <= BLOCK:
        return []
    start = earlier.on(earlier.last)[0]
    end = later.on(later.first)[0].spanning(start.top, start.bottom)
    paths = np.linspace(start[3:6], end[3:6], len(frames) + 2)[1:-1].tolist()
    lines = [
        start._replace(frame=frame, x_top=x_top, x=x, x_bottom=x_bottom)
        for frame, (x_top, x, x_bottom) in zip(frames, paths, strict=True)
    ]
    return [_corrected(Piece.of(lines, earlier.confidence, earlier.reasons, earlier.colour))]
