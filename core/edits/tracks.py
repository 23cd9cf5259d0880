"""Line tracks and the operator's decisions about them.

The reel is searched in fixed blocks of frames, so what is found on a frame never depends on the range asked for.
A track that the operator has touched is theirs: a new search leaves it alone and drops what it finds in its place.
"""

import functools
import hashlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt

from reelmend.core.base.settings import Model
from reelmend.core.edits.lines import Kind, Line, Piece

State = Literal["pending", "accepted", "rejected"]

BLOCK = 48
"""Frames in a block. Saved projects count in these."""
CONFIDENT = 0.8
"""The confidence from which `--accept-tracks confident` repairs a line."""
LONGEST_GAP = 4
"""Frames for which a scratch may go unseen, behind a dark or busy stretch, and still be one track."""


def blocks_of(frames: range) -> range:
    return range(frames[0] // BLOCK, frames[-1] // BLOCK + 1) if frames else range(0)


class Summary(NamedTuple):
    """Means over a track's lines."""

    lines: int
    confidence: float
    top: float
    bottom: float
    x: float
    width: float
    contrast: float
    spread: float


class Track(Model):
    """One scratch, bundle or piece of gate dirt through time or, as a group, many short-lived lines judged together."""

    pieces: tuple[Piece, ...] = Field(min_length=1)
    state: State = "pending"
    group: bool = False
    kept: bool = False
    """Whether the operator has drawn, corrected or judged it."""

    @property
    def first(self) -> int:
        return min(piece.first for piece in self.pieces)

    @property
    def last(self) -> int:
        return max(piece.last for piece in self.pieces)

    @property
    def rain(self) -> bool:
        return bool(self.pieces[0].table[0, -1])

    @property
    def kind(self) -> Kind | Literal["group"]:
        return "group" if self.group and not self.rain else self.longest_piece.kind

    @property
    def summary(self) -> Summary:
        return self._summary

    @property
    def confidence(self) -> float:
        return self._summary.confidence

    @property
    def longest_piece(self) -> Piece:
        """The piece whose reasons and colour speak for the track."""
        return max(self.pieces, key=lambda piece: piece.last - piece.first)

    def on(self, frame: int) -> list[Line]:
        return [line for piece in self.pieces for line in piece.on(frame)]

    def touches(self, frames: range) -> bool:
        return any(piece.first < frames.stop and piece.last >= frames.start for piece in self.pieces)

    def changed(self, **changes: Any) -> "Track":
        return Track(**{name: getattr(self, name) for name in Track.model_fields} | changes)

    def decided(self, state: State) -> "Track":
        return self.changed(state=state, kept=True)

    @functools.cached_property
    def _summary(self) -> Summary:
        tables = [piece.table for piece in self.pieces]
        counts = [len(table) for table in tables]
        _, top, bottom, _, x, _, width, contrast, _ = np.concatenate(tables).mean(axis=0).tolist()
        confidence = float(np.average([piece.confidence for piece in self.pieces], weights=counts))
        spread = float(np.concatenate([piece.spreads for piece in self.pieces]).mean())
        return Summary(sum(counts), round(confidence, 3), top, bottom, x, width, contrast, spread)


class Findings(NamedTuple):
    """What the search of one block found."""

    digest: str
    """Of the settings and edits that the search depended on."""
    tracks: tuple[Track, ...]


class TrackBook(Model):
    """The tracks found in a reel, and what the operator made of them."""

    tracks: tuple[Track, ...] = ()
    searched: dict[NonNegativeInt, str] = {}
    """For each block that has been searched, the digest of what the search depended on."""
    dismissed: tuple[Piece, ...] = ()
    """Where corrected tracks used to run, so that a new search does not offer the same lines again."""

    @property
    def any_accepted(self) -> bool:
        return any(track.state == "accepted" for track in self.tracks)

    def on(self, frame: int) -> list[tuple[Track, Line]]:
        """Every line on a frame, whatever its state."""
        return [(track, line) for track, piece in self._by_block.get(frame // BLOCK, ()) for line in piece.on(frame)]

    def accepted(self, frame: int) -> tuple[Line, ...]:
        """The lines to repair on a frame, in an order that does not depend on how they came to be accepted."""
        pieces = (piece for track, piece in self._by_block.get(frame // BLOCK, ()) if track.state == "accepted")
        return tuple(sorted({line for piece in pieces for line in piece.on(frame)}))

    def pending(self, frames: range | None = None) -> list[Track]:
        return [each for each in self.tracks if each.state == "pending" and (frames is None or each.touches(frames))]

    def fingerprint(self, frame: int | None = None) -> Hashable:
        """Changes whenever the lines to repair on that frame, or on any frame, do."""
        return self._digest if frame is None else self.accepted(frame)

    def decisions(self) -> str:
        """Changes with whatever the operator does to any track, and with nothing that a search finds."""
        kept = sorted((each.state, piece.content) for each in self.tracks if each.kept for piece in each.pieces)
        state = self._digest, kept, sorted(piece.content for piece in self.dismissed)
        return hashlib.blake2b(repr(state).encode(), digest_size=16).hexdigest()

    def replacing(self, old: Iterable[Track], new: Iterable[Track]) -> "TrackBook":
        """The operator's change: these tracks in place of those."""
        old, new = list(old), [track.changed(kept=True) for track in new]
        gone, surviving = set(old), {piece for track in new for piece in track.pieces}
        left_behind = [piece for track in old for piece in track.pieces if not piece.corrected]
        left_behind = [piece for piece in left_behind if piece not in surviving]
        return TrackBook(
            tracks=_in_order([*(track for track in self.tracks if track not in gone), *new]),
            searched=self.searched,
            dismissed=(*self.dismissed, *left_behind),
        )

    def adding(self, drawn: Track) -> "TrackBook":
        """With a track that the operator drew, which takes the place of any finds along it."""
        tracks = [drawn.changed(kept=True)]
        for track in self.tracks:
            if track.kept or not track.touches(range(drawn.first, drawn.last + 1)):
                tracks.append(track)
            elif left := tuple(filter(None, (_unclaimed(piece, track.group, drawn.pieces) for piece in track.pieces))):
                tracks.append(track.changed(pieces=left))
        return TrackBook(tracks=_in_order(tracks), searched=self.searched, dismissed=self.dismissed)

    def deciding(self, tracks: Iterable[Track], state: State) -> "TrackBook":
        tracks = list(tracks)
        return self.replacing(tracks, [track.decided(state) for track in tracks])

    def accepting(self, confidence: float) -> "TrackBook":
        """Accepts what is pending and at least this sure. Each piece is judged alone, as a range export must."""
        tracks = []
        for track in self.tracks:
            sure = tuple(piece for piece in track.pieces if piece.confidence >= confidence)
            if track.state != "pending" or not sure:
                tracks.append(track)
                continue
            tracks.append(track.changed(pieces=sure, state="accepted", kept=True))
            if doubtful := tuple(piece for piece in track.pieces if piece.confidence < confidence):
                tracks.append(track.changed(pieces=doubtful))
        return TrackBook(tracks=_in_order(tracks), searched=self.searched, dismissed=self.dismissed)

    def with_findings(self, findings: Mapping[int, Findings]) -> "TrackBook":
        """Takes in the search of these blocks, in place of any earlier one."""
        nearby = {block + step for block in findings for step in (-1, 0, 1)}
        untouched, loose = [], []
        for track in self.tracks:
            if track.kept or not any(piece.first // BLOCK in nearby for piece in track.pieces):
                untouched.append(track)
            else:
                loose += [(piece, track.group) for piece in track.pieces if piece.first // BLOCK not in findings]
        taken = defaultdict(list)
        for piece in (*self.dismissed, *(piece for track in self.tracks if track.kept for piece in track.pieces)):
            for block in blocks_of(range(piece.first, piece.last + 1)):
                taken[block].append(piece)
        for block, found in findings.items():
            for track in found.tracks:
                fresh = (_unclaimed(piece, track.group, taken[block]) for piece in track.pieces)
                loose += [(piece, track.group) for piece in fresh if piece]
        searched = self.searched | {block: found.digest for block, found in findings.items()}
        return TrackBook(
            tracks=_in_order([*untouched, *_joined(loose)]),
            searched=dict(sorted(searched.items())),
            dismissed=self.dismissed,
        )

    @functools.cached_property
    def _by_block(self) -> dict[int, list[tuple[Track, Piece]]]:
        index = defaultdict(list)
        for track in self.tracks:
            for piece in track.pieces:
                for block in blocks_of(range(piece.first, piece.last + 1)):
                    index[block].append((track, piece))
        return dict(index)

    @functools.cached_property
    def _digest(self) -> str:
        packed = sorted(piece.content for track in self.tracks if track.state == "accepted" for piece in track.pieces)
        return hashlib.blake2b(" ".join(packed).encode(), digest_size=16).hexdigest()


def carries_on(earlier: Piece, later: Piece) -> bool:
    """Whether the later piece takes up a single line where the earlier leaves off."""
    return earlier.last < later.first and _misfit(earlier, later, False) <= 1


def _in_order(tracks: Iterable[Track]) -> tuple[Track, ...]:
    return tuple(sorted(tracks, key=lambda track: (track.first, track.pieces[0].packed)))


def _unclaimed(piece: Piece, group: bool, taken: Sequence[Piece]) -> Piece | None:
    """What is left of a find once the lines that the operator has dealt with are taken out."""
    taken = [other for other in taken if other.first <= piece.last and other.last >= piece.first]
    if not taken:
        return piece
    known = defaultdict(list)
    for other in taken:
        for line in other.lines:
            known[line.frame].append(line)
    lines = piece.lines
    fresh = [
        line
        for line in lines
        if not any(line.gap_to(other) <= 1 + max(line.width, other.width) / 2 for other in known[line.frame])
    ]
    # A few frames more of a judged track are not worth asking about again.
    return None if not group and len(fresh) < min(LONGEST_GAP, len(lines) / 2) else piece.holding(fresh)


def _joined(pieces: Iterable[tuple[Piece, bool]]) -> list[Track]:
    """Chains the pieces that carry on from one block into the next."""
    chains: list[tuple[list[Piece], bool]] = []
    open_chains: list[tuple[list[Piece], bool]] = []
    for piece, group in sorted(pieces, key=lambda entry: (entry[0].first, entry[0].packed)):
        block = piece.first // BLOCK
        open_chains = [chain for chain in open_chains if chain[0][-1].last // BLOCK >= block - 1]
        earlier = [chain for chain, kind in open_chains if kind == group and chain[-1].last < piece.first]
        misfits = [_misfit(chain[-1], piece, group) for chain in earlier]
        if misfits and min(misfits) <= 1:
            earlier[int(np.argmin(misfits))].append(piece)
        else:
            chains.append(([piece], group))
            open_chains.append(chains[-1])
    return [Track(pieces=tuple(chain), group=group) for chain, group in chains]


def _misfit(earlier: Piece, later: Piece, group: bool) -> float:
    """At most 1 if the later piece carries on from the earlier."""
    if later.first - earlier.last > (BLOCK // 2 if group else LONGEST_GAP + 1):
        return np.inf
    ends, starts = earlier.on(earlier.last), later.on(later.first)
    if group:
        alike = ends[0].rain == starts[0].rain and (earlier.confidence >= CONFIDENT) == (later.confidence >= CONFIDENT)
        return 0 if alike else np.inf
    return min(leap(end, start) for end in ends for start in starts)


def leap(end: Line, start: Line) -> float:
    """At most 1 if a line could be the same as one on a slightly earlier frame."""
    if end.contrast * start.contrast < 0:
        return np.inf
    gap, width = end.gap_to(start), max(end.width, start.width)
    if end.matte:
        return gap / (2 + width / 4)
    if end.course and start.course and end.bottom > start.top:
        # The film runs on from the foot of one picture into the head of the next, and a leaning scratch with it.
        gap = min(gap, max(abs(end.x_bottom - start.x_top) - end.course[-1].spread - start.course[0].spread, 0) + width)
    return gap / (4 + 2 * width)
