"""Measures what tells a scratch from scenery."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reelmend.core.arrays import Array
from reelmend.core.scratches.appearance import Appearance, centre_and_sides, cross_sections
from reelmend.core.scratches.following import Trace, Volume
from reelmend.core.scratches.strips import FLOW_CELL, Strips

_BESIDE = np.array([-4, -3, -2, 2, 3, 4])
"""The cells, from a line's own, in which the picture's motion is read."""


class Clues(NamedTuple):
    """Distances are in the grid's pixels. A clue that could not be measured is None."""

    pictures: int
    length: float
    """As a share of the picture's height."""
    coverage: float
    salience: float
    wobble: float
    """How far the measured centres stray from the path."""
    lopsided: float
    """How much the two sides differ, as a share of that and the line's depth together."""
    novelty: float | None
    """The share of its depth that neither neighbouring picture has at the same place in the scene."""
    slip: float | None
    """Its usual movement against the picture beside it, per picture."""
    travel: float | None
    """The usual movement of the picture beside it."""
    shaken: float | None
    """How much of the picture's shake it shares: 1 for scenery."""
    shake: float
    """How much shake there is to judge that by."""
    crosses_cut: bool


def clues_of(trace: Trace, appearance: Appearance, strips: Sequence[Strips], volume: Volume) -> Clues:
    run, count = appearance.run, len(volume.times)
    salience = trace.sign * volume.along(volume.salience, trace.pictures[:, None], trace.paths)[:, run]
    centre, left, right = centre_and_sides(appearance.sections[:, run], appearance.width)
    depth, step = np.abs(centre - (left + right) / 2), np.abs(left - right)
    weights = np.sqrt(trace.weights[:, run]) + 1e-9
    line, picture = _movements(trace, run, strips, volume.times)
    shaken, shake = _shaken(line, picture)
    known = np.isfinite(line)
    return Clues(
        pictures=len(trace.pictures),
        length=(appearance.bottom - appearance.top) / count,
        coverage=appearance.coverage,
        salience=float(salience.clip(0, 6).mean()),
        wobble=float(np.average(np.abs(trace.centres - trace.paths)[:, run].clip(0, 1), weights=weights)),
        lopsided=float(np.mean(step / (step + depth + 1e-3))),
        novelty=_novelty(trace, appearance, strips),
        slip=float(np.median(np.abs(line - picture)[known])) if known.any() else None,
        travel=float(np.median(np.abs(picture[known]))) if known.any() else None,
        shaken=shaken,
        shake=shake,
        crosses_cut=_crosses_cut(trace, strips, salience.clip(0, 4).mean(axis=1)),
    )


def _novelty(trace: Trace, appearance: Appearance, strips: Sequence[Strips]) -> float | None:
    def depth(sections: Array) -> Array:
        centre, left, right = centre_and_sides(sections, appearance.width)
        depth: Array = trace.sign * (centre - (left + right) / 2)
        return depth

    shares = []
    every = -(-len(trace.pictures) // 16)
    for row in range(0, len(trace.pictures), every):
        own, others = depth(appearance.sections[row]), strips[trace.pictures[row]].neighbours
        weights = trace.weights[row] * (own > 0.2)
        if others and weights.any():
            matched = np.max([depth(cross_sections(other, trace.paths[row])) for other in others], axis=0)
            shares.append(np.average(1 - (matched / np.maximum(own, 0.2)).clip(0, 1), weights=weights))
    return float(np.mean(shares)) if shares else None


def _movements(trace: Trace, run: slice, strips: Sequence[Strips], times: Array) -> tuple[Array, Array]:
    """From each picture to the next, how far the line moves sideways, and how far the picture beside it does."""
    line, picture = np.full((2, len(trace.pictures) - 1), np.nan)
    rows = np.arange(len(times))[run, None]
    for row, index in enumerate(trace.pictures[:-1]):
        flow, weights = strips[index].flow, np.sqrt(trace.weights[row] * trace.weights[row + 1])[run]
        if flow is None or weights.sum() < 0.05:
            continue
        cells = (trace.paths[row, run, None] // FLOW_CELL).astype(np.intp) + _BESIDE
        dx, _, detail = flow[rows, cells.clip(0, flow.shape[1] - 1)].reshape(-1, 3).T
        order = np.argsort(dx)
        total = np.cumsum(detail[order].clip(1e-3, 8) ** 2)
        picture[row] = dx[order[np.searchsorted(total, total[-1] / 2)]]
        line[row] = np.average((trace.paths[row + 1] - trace.paths[row])[run], weights=weights)
    return line, picture


def _shaken(line: Array, picture: Array) -> tuple[float | None, float]:
    """Compares jerks and not speeds, since near scenery passes faster than far but all of it shakes alike."""
    line, picture = np.diff(line, 2), np.diff(picture, 2)
    known = np.isfinite(line)
    if np.count_nonzero(known) < 2:
        return None, 0.0
    line, picture = line[known], picture[known]
    apart, alone = np.abs(line - picture).clip(0, 4).mean(), np.abs(line).clip(0, 4).mean()
    return float((alone + 0.02) / (alone + apart + 0.04)), float(np.abs(picture).clip(0, 4).mean())


def _crosses_cut(trace: Trace, strips: Sequence[Strips], salience: Array) -> bool:
    """Whether it goes through a cut in the same place, as plain on one side as on the other."""
    for row, index in enumerate(trace.pictures[2:-1], 2):
        if strips[index].starts_shot:
            before, after = salience[row - 2 : row].min(), salience[row : row + 2].min()
            jump = np.abs(trace.paths[row] - (2 * trace.paths[row - 1] - trace.paths[row - 2])).mean()
            if jump < 1.5 and min(before, after) > max(2.0, 0.6 * max(before, after)):
                return True
    return False
