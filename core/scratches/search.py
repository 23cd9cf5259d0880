"""Finds the tracks in the strips of consecutive pictures."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.arrays import Array
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.tracks import CONFIDENT, Track, carries_on
from reelmend.core.progress import Progress
from reelmend.core.scratches.appearance import Appearance, appearance_of, coloured, lines_of
from reelmend.core.scratches.chains import Chain, best_near, find_chains
from reelmend.core.scratches.clues import Clues, clues_of
from reelmend.core.scratches.confidence import judged
from reelmend.core.scratches.following import Trace, Volume, follow
from reelmend.core.scratches.rain import find_rain
from reelmend.core.scratches.settings import ScratchesSettings
from reelmend.core.scratches.strips import FEWEST_STRIPS, Grid, Strips, residue

SHORT_LIVED = 6
"""Lines that last fewer pictures are reviewed as a group."""
SUMMED_PICTURES = 7


class Candidate(NamedTuple):
    trace: Trace
    appearance: Appearance
    clues: Clues


def search(
    strips: Sequence[Strips], grid: Grid, frames: range, settings: ScratchesSettings, progress: Progress
) -> list[Track]:
    """The tracks worth offering, cut to `frames`. Strips from before and after those frames help to judge them."""
    judgements = [(*judged(each.clues), each) for each in candidates(strips, grid, settings, progress)]
    offered: dict[int, list[Line]] = defaultdict(list)
    lasting, brief = list[Piece](), list[Piece]()
    for confidence, reasons, (trace, appearance, clues) in sorted(judgements, key=lambda entry: -entry[0]):
        if confidence < settings.offer:
            break
        appearance, colour = coloured(trace, appearance, strips)
        lines = lines_of(trace, appearance, strips, grid)
        lines = [line for line in lines if line.frame in frames and not _repeats(line, offered[line.frame])]
        if not lines:
            continue
        for line in lines:
            offered[line.frame].append(line)
        piece = Piece.of(lines, confidence, reasons, colour)
        (brief if clues.pictures < min(SHORT_LIVED, len(strips)) else lasting).append(piece)
    attached = [piece for piece in brief if any(carries_on(piece, each) or carries_on(each, piece) for each in lasting)]
    tracks = [Track(pieces=(piece,)) for piece in lasting + attached]
    for sure in (True, False):
        if alike := [piece for piece in brief if piece not in attached and (piece.confidence >= CONFIDENT) == sure]:
            tracks.append(_grouped(alike))
    starts = [index for index, each in enumerate(strips) if each.starts_shot and index]
    for first, stop in itertools.pairwise([0, *starts, len(strips)]):
        if (rain := find_rain(strips[first:stop], grid, frames)) and rain.confidence >= settings.offer:
            tracks.append(Track(pieces=(rain,), group=True))
    return tracks


def candidates(
    strips: Sequence[Strips], grid: Grid, settings: ScratchesSettings, progress: Progress
) -> Iterator[Candidate]:
    """Every line that can be followed, scenery too: first those seen on one picture, then those seen in sums."""
    volume = _volume(strips, grid)
    steepest = math.ceil(math.tan(math.radians(settings.lean)) * grid.box.height)
    yield from _followed(volume, _seeds(volume, range(len(strips)), steepest, settings.S), strips, settings, progress)
    if len(strips) >= SUMMED_PICTURES:
        summed = _summed(volume)
        starts = range(SUMMED_PICTURES // 2, len(strips), SUMMED_PICTURES // 2 + 1)
        seeds = _seeds(summed, starts, steepest // 4, math.inf)
        for candidate in _followed(summed, seeds, strips, settings, progress, volume):
            if candidate.clues.pictures >= SUMMED_PICTURES:
                yield candidate


def trace_drawn(strips: Sequence[Strips], grid: Grid, drawn: Line) -> Piece | None:
    """Follows the line nearest to a drawn one, which keeps its ends. None if there is no line there."""
    volume = _volume(strips, grid)
    start = next(index for index, each in enumerate(strips) if drawn.frame in each.copies)
    edges = grid.source_y(np.arange(grid.strips + 1))
    first = int(np.clip(np.searchsorted(edges, drawn.top, "right") - 1, 0, grid.strips - 1))
    stop = int(np.clip(np.searchsorted(edges, drawn.bottom), first + 1, grid.strips))
    top, bottom = grid.column(drawn.centres(edges[[0, -1]])).tolist()
    chains = []
    for sign in (-1, 1):
        score, x, slope = best_near(
            volume.salience[start], sign, first, stop, (top + bottom) / 2, bottom - top, 2.5, 4.0
        )
        chains.append(Chain(score, sign, x, slope, first, stop))
    if (seed := max(chains)).score <= 0:
        return None
    trace = follow(volume, start, seed)
    appearance, colour = coloured(trace, appearance_of(trace, strips), strips)
    lines = lines_of(trace, appearance, strips, grid)
    lines = [line.spanning(min(line.top, drawn.top), max(line.bottom, drawn.bottom)) for line in lines]
    return Piece.of(lines, 1, ["Drawn by you"], colour)


def _volume(strips: Sequence[Strips], grid: Grid) -> Volume:
    levels, salience = np.array([each.levels for each in strips]), np.array([each.salience for each in strips])
    return Volume(levels, salience, np.zeros(levels.shape, np.int8), grid.times)


def _summed(volume: Volume) -> Volume:
    """Averaged over time, without the lines found so far. Grain falls away, and a steady faint line stands out."""

    def mean(array: Array) -> Array:
        return cv2.blur(array.reshape(len(array), -1), (1, SUMMED_PICTURES)).reshape(array.shape)

    unclaimed = np.where(volume.claimed == 0, volume.salience.clip(-3, 3), np.float32(0))
    return dataclasses.replace(volume, levels=mean(volume.levels), salience=mean(unclaimed) * np.float32(2))


def _seeds(volume: Volume, pictures: range, steepest: int, contrast: float) -> list[tuple[int, Chain]]:
    """Joyeux's chains, with four strips over his threshold, and fainter ones that are the more significant."""
    least = 4 + 0.2 * len(volume.times)
    seeds = []
    for picture in pictures:
        heights = {sign: residue(volume.levels[picture], sign)[None] for sign in (-1, 1)}
        for chain in find_chains(volume.salience[picture], steepest, least):
            along = volume.along(heights[chain.sign], 0, chain.x + chain.slope * volume.times)[chain.first : chain.stop]
            strong = np.count_nonzero(along >= contrast) >= FEWEST_STRIPS
            if len(along) >= FEWEST_STRIPS and (strong or chain.score >= 1.25 * least):
                seeds.append((picture, chain))
    return sorted(seeds, key=lambda seed: -seed[1].score)


def _followed(
    volume: Volume,
    seeds: list[tuple[int, Chain]],
    strips: Sequence[Strips],
    settings: ScratchesSettings,
    progress: Progress,
    plain: Volume | None = None,
) -> Iterator[Candidate]:
    for picture, seed in seeds:
        if volume.is_claimed(picture, seed):
            continue
        progress.check()
        trace = follow(volume, picture, seed)
        appearance = appearance_of(trace, strips)
        first, stop = min(seed.first, appearance.run.start), max(seed.stop, appearance.run.stop)
        volume.claim(trace, first, stop, round(appearance.width + 1))
        if abs(appearance.contrast) >= settings.S / 8:
            yield Candidate(trace, appearance, clues_of(trace, appearance, strips, plain or volume))


def _repeats(line: Line, others: list[Line]) -> bool:
    """Whether most of a line runs along one that is already offered."""
    return any(
        2 * (min(line.bottom, other.bottom) - max(line.top, other.top)) > line.bottom - line.top
        and line.gap_to(other) < 0.6 * (line.width + other.width)
        for other in others
    )


def _grouped(pieces: list[Piece]) -> Track:
    lines = [line for piece in pieces for line in piece.lines]
    confidence = float(np.mean([piece.confidence for piece in pieces]))
    typical = min(pieces, key=lambda piece: abs(piece.confidence - confidence))
    reasons = [f"Lines that each last under {SHORT_LIVED} pictures", *typical.reasons]
    return Track(pieces=(Piece.of(lines, confidence, reasons),), group=True)
