"""Finds the straight lines in the strips of consecutive pictures."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from reelmend.core.base.progress import Progress
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.tracks import CONFIDENT, Track, carries_on
from reelmend.core.steps.scratches.detectors.appearance import Appearance, appearance_of, coloured, lines_of
from reelmend.core.steps.scratches.detectors.chains import Chain, best_near, find_chains
from reelmend.core.steps.scratches.detectors.clues import Clues, clues_of, parted
from reelmend.core.steps.scratches.detectors.confidence import judged
from reelmend.core.steps.scratches.detectors.following import LEAST_SIGHTING, Trace, follow, fused
from reelmend.core.steps.scratches.detectors.strips import FEWEST_STRIPS, Grid, Strips, residue
from reelmend.core.steps.scratches.detectors.volume import Volume
from reelmend.core.steps.scratches.settings import ScratchesSettings

SHORT_LIVED = 6
"""Lines that last fewer pictures are reviewed as a group."""
SUMMED_PICTURES = 7


class Candidate(NamedTuple):
    trace: Trace
    appearance: Appearance
    clues: Clues


class Found(NamedTuple):
    piece: Piece
    pictures: int
    """On how many it was judged."""


def listed(found: Iterable[Found], searched: int, frames: range, offer: float) -> list[Track]:
    """What was found on so many pictures, cut to `frames`, with the short-lived lines in groups."""
    lasting, brief = list[Piece](), list[Piece]()
    for piece, pictures in found:
        if within := piece.holding(line for line in piece.lines if line.frame in frames):
            (brief if pictures < min(SHORT_LIVED, searched) else lasting).append(within)
    attached = [piece for piece in brief if any(carries_on(piece, each) or carries_on(each, piece) for each in lasting)]
    tracks = [Track(pieces=(piece,)) for piece in lasting + attached]
    # A brief line is on screen too short a time to be worth a look unless it is fairly likely.
    brief = [piece for piece in brief if piece not in attached and piece.confidence >= stricter(offer)]
    for sure in (True, False):
        if alike := [piece for piece in brief if (piece.confidence >= CONFIDENT) == sure]:
            tracks.append(_grouped(alike))
    return tracks


def stricter(offer: float) -> float:
    return min(3 * offer, 0.5)


def candidates(volume: Volume, grid: Grid, settings: ScratchesSettings, progress: Progress) -> list[Candidate]:
    """Every line that can be followed, scenery too: first those seen on one picture, then those seen in sums."""
    found: list[tuple[Trace, Appearance]] = []

    def pursue(through: Volume, seeds: list[tuple[int, Chain]], fewest_pictures: int) -> None:
        for picture, seed in seeds:
            if through.is_claimed(picture, seed):
                continue
            progress.check()
            trace, place = follow(through, picture, seed), len(found)
            # A seed where an earlier trace went astray leads back onto that trace, and mends it.
            owners = volume.along(volume.claimed, trace.pictures[:, None], trace.paths)[:, seed.first : seed.stop]
            owner = int(np.bincount(owners.ravel(), minlength=2)[1:].argmax())
            if owners.any() and through is volume and (mended := fused(found[owner][0], trace)):
                trace, place = mended, owner
            if len(trace.pictures) >= fewest_pictures:
                appearance = appearance_of(trace, volume)
                found[place : place + 1] = [(trace, appearance)]
                run = slice(min(seed.first, appearance.run.start), max(seed.stop, appearance.run.stop))
                volume.claim(trace.pictures, trace.paths, run, round(appearance.width + 1), place + 1)

    steepest, count = math.ceil(math.tan(math.radians(settings.lean)) * grid.box.height), len(volume.strips)
    pursue(volume, _seeds(volume, range(count), steepest, settings.S), 1)
    if count >= SUMMED_PICTURES:
        summed, starts = volume.summed(SUMMED_PICTURES), range(SUMMED_PICTURES // 2, count, SUMMED_PICTURES // 2 + 1)
        pursue(summed, _seeds(summed, starts, steepest // 4, math.inf), SUMMED_PICTURES)
    parts = []
    for trace, appearance in found:
        for part in parted(trace, appearance.run, volume):
            parts.append(
                (part, appearance if len(part.pictures) == len(trace.pictures) else appearance_of(part, volume))
            )
    return [
        Candidate(trace, appearance, clues_of(trace, appearance, volume))
        for trace, appearance in parts
        if abs(appearance.contrast) >= settings.S / 8 and np.ptp(trace.paths, axis=1).mean() <= 1.1 * steepest + 2
    ]


def trace_drawn(strips: Sequence[Strips], grid: Grid, drawn: Line) -> Piece | None:
    """Follows the line nearest to a drawn one, which keeps its ends. None if there is no line there."""
    volume = Volume.of(strips, grid)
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
    if (seed := max(chains)).score < LEAST_SIGHTING:
        return None
    trace = follow(volume, start, seed)
    appearance, colour = coloured(appearance_of(trace, volume), volume)
    lines = lines_of(trace, appearance, strips, grid)
    lines = [line.spanning(min(line.top, drawn.top), max(line.bottom, drawn.bottom)) for line in lines]
    return Piece.of(lines, 1, ["Drawn by you"], colour)


def offered(found: list[Candidate], volume: Volume, grid: Grid, least: float) -> Iterator[Found]:
    """From the likeliest down, each line where no likelier one runs."""
    waiting = [(*judged(each.clues), each) for each in found]
    taken: dict[int, list[Line]] = defaultdict(list)
    while waiting := sorted((entry for entry in waiting if entry[0] >= least), key=lambda entry: -entry[0]):
        confidence, reasons, (trace, appearance, clues) = waiting.pop(0)
        appearance, colour = coloured(appearance, volume)
        lines = lines_of(trace, appearance, volume.strips, grid)
        lines = [line for line in lines if not _repeats(line, taken[line.frame])]
        frames = {line.frame for line in lines}
        own = np.flatnonzero([volume.strips[index].copies.start in frames for index in trace.pictures])
        if 2 * len(own) > len(trace.pictures):
            for line in lines:
                taken[line.frame].append(line)
            yield Found(Piece.of(lines, confidence, reasons, colour), clues.pictures)
        elif len(own):
            # A trace may start on passing scenery and run onto a scratch, whose clues must not speak for the rest.
            for part in map(trace.part, np.split(own, np.flatnonzero(np.diff(own) > 1) + 1)):
                appearance = appearance_of(part, volume)
                clues = clues_of(part, appearance, volume)
                alone, reasons = judged(clues)
                waiting.append((min(alone, confidence), reasons, Candidate(part, appearance, clues)))


def _seeds(volume: Volume, pictures: range, steepest: int, contrast: float) -> list[tuple[int, Chain]]:
    """Joyeux's chains, with four strips over his threshold, and fainter ones that are the more significant."""
    least = 4 + 0.2 * len(volume.times)
    seeds = []
    for picture in pictures:
        for chain in find_chains(volume.salience[picture], steepest, least):
            long_enough = chain.stop - chain.first >= FEWEST_STRIPS
            if long_enough and (chain.score >= 1.25 * least or _passes_filter(volume, picture, chain, contrast)):
                seeds.append((picture, chain))
    return sorted(seeds, key=lambda seed: -seed[1].score)


def _passes_filter(volume: Volume, picture: int, chain: Chain, contrast: float) -> bool:
    columns = np.rint(chain.x + chain.slope * volume.times).astype(np.intp)[:, None] + np.arange(-8, 9)
    around = np.take_along_axis(volume.levels[picture], columns.clip(0, volume.levels.shape[2] - 1), axis=1)
    heights = residue(around[chain.first : chain.stop], chain.sign)[:, 8]
    return bool(np.count_nonzero(heights >= contrast) >= FEWEST_STRIPS)


def _repeats(line: Line, others: list[Line]) -> bool:
    """Whether most of a line runs along one that is already offered, and that is more than its faint flank."""
    return any(
        2 * (min(line.bottom, other.bottom) - max(line.top, other.top)) > line.bottom - line.top
        and line.gap_to(other) < 0.6 * (line.width + other.width)
        and (line.contrast * other.contrast > 0 or 2 * abs(other.contrast) > abs(line.contrast))
        for other in others
    )


def _grouped(pieces: list[Piece]) -> Track:
    lines = [line for piece in pieces for line in piece.lines]
    confidence = float(np.mean([piece.confidence for piece in pieces]))
    typical = min(pieces, key=lambda piece: abs(piece.confidence - confidence))
    reasons = [f"Lines that each last under {SHORT_LIVED} pictures", *typical.reasons]
    return Track(pieces=(Piece.of(lines, confidence, reasons),), group=True)
