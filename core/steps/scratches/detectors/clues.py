"""Measures what tells a scratch from scenery."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.scratches.detectors.appearance import Appearance, centre_and_sides
from reelmend.core.steps.scratches.detectors.chains import best_run
from reelmend.core.steps.scratches.detectors.following import Trace
from reelmend.core.steps.scratches.detectors.strips import FLOW_CELL, Strips
from reelmend.core.steps.scratches.detectors.volume import Volume

_BESIDE = np.array([-5, -4, -3, -2, 2, 3, 4, 5])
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
    at_edge: bool


def clues_of(trace: Trace, appearance: Appearance, volume: Volume) -> Clues:
    run, count = appearance.run, len(volume.times)
    salience = trace.sign * volume.along(volume.salience, trace.pictures[:, None], trace.paths)[:, run]
    depth, step = np.abs(appearance.depth[:, run]), appearance.step[:, run]
    weights = np.sqrt(trace.weights[:, run]) + 1e-9
    line, beside = _movements(trace, run, volume)
    shaken, shake = _shaken(line, *beside)
    if trace.blur > 1 and len(line):  # its path cannot show a shake
        shaken, beside = None, cv2.blur(beside, (trace.blur, 1))
    slip, travel = _slip(line, beside)
    middle = float(trace.paths[:, run].mean())
    return Clues(
        pictures=len(trace.pictures),
        length=(run.stop - run.start) / count,
        coverage=appearance.coverage,
        salience=float(salience.clip(0, 6).mean()),
        wobble=float(np.average(np.abs(trace.centres - trace.paths)[:, run].clip(0, 1), weights=weights)),
        lopsided=float(np.mean(step / (step + depth + 1e-3))),
        novelty=_novelty(appearance, volume),
        slip=slip,
        travel=travel,
        shaken=shaken,
        shake=shake,
        at_edge=bool(min(middle, volume.levels.shape[2] - 1 - middle) < 3 + appearance.width),
        crosses_cut=_crosses_cut(trace, volume.strips, salience.clip(0, 4).mean(axis=1)),
    )


def parted(trace: Trace, run: slice, volume: Volume) -> list[Trace]:
    """The trace, or its parts if it slips against the picture for a while and rides with it before or after.

    That happens when a pole passes the place where a scratch begins or ends, and each part must be judged alone.
    """
    line, beside = _movements(trace, run, volume)
    if len(line) < 4 or trace.blur > 1:
        return [trace]
    misfit = (np.abs(beside - line) / (0.25 + 0.08 * np.abs(beside))).min(axis=0)
    travel = np.abs(beside).min(axis=0)
    votes = np.where(misfit > 2.5, 1.0, np.where((misfit < 1) & (travel > 0.7), -np.minimum(travel / 1.5, 3), 0.0))
    first, stop = best_run(votes)
    if votes[first:stop].sum() < 4:
        return [trace]
    # The step at which it changes over has one picture of each.
    edges = [first + 1] * bool(votes[:first].sum() <= -3) + [stop] * bool(votes[stop:].sum() <= -3)
    return [trace.part(slice(*ends)) for ends in itertools.pairwise([0, *edges, len(trace.pictures)])]


def _novelty(appearance: Appearance, volume: Volume) -> float | None:
    sample, own = appearance.sample, appearance.depth
    compared = np.array([[bool(volume.strips[index].neighbours)] for index in sample.pictures])
    weights = sample.weights * (own > 0.2) * compared
    if not weights.any():
        return None
    sides = [centre_and_sides(levels, sample, appearance.width) for levels in volume.neighbours]
    matched = np.maximum(*(sample.sign * (centre - (left + right) / 2) for centre, left, right in sides))
    return float(np.average(1 - (matched / np.maximum(own, 0.2)).clip(0, 1), weights=weights))


def _movements(trace: Trace, run: slice, volume: Volume) -> tuple[Array, Array]:
    """From each picture to the next, how far the line moves sideways, and how far the picture on each side does."""
    if len(trace.pictures) < 2:
        return np.empty(0), np.empty((2, 0))
    every = slice(run.start, run.stop, 1 + (run.stop - run.start) // 24)
    cells = (trace.paths[:-1, every, None] // FLOW_CELL).astype(np.intp) + _BESIDE
    rows = np.arange(len(volume.times))[every, None]
    beside = volume.flow[trace.pictures[:-1, None, None], rows, cells.clip(0, volume.flow.shape[2] - 1)]
    picture = np.array([_typical_flow(part) for part in np.split(beside, 2, axis=2)])
    weights = np.sqrt(trace.weights[1:, run] * trace.weights[:-1, run])
    seen = weights.sum(axis=1)
    line = (np.diff(trace.paths[:, run], axis=0) * weights).sum(axis=1) / np.maximum(seen, 0.05)
    return np.where((seen >= 0.05) & (beside[:, 0, 0, 1] > 0), line, np.nan), picture


def _typical_flow(cells: Array) -> Array:
    """For each picture, the median of the flow in these cells, weighted by the detail it was measured on."""
    dx, detail = cells.reshape(len(cells), -1, 2).transpose(2, 0, 1)
    order, steps = np.argsort(dx, axis=1), np.arange(len(dx))
    total = detail[steps[:, None], order].cumsum(axis=1)
    return np.asarray(dx[steps, order[steps, (total < total[:, -1:] / 2).sum(axis=1)]])


def _slip(line: Array, beside: Array) -> tuple[float | None, float | None]:
    """Against the side that it follows more closely, since an object's edge moves with one side only."""
    known = np.isfinite(line)
    if not known.any():
        return None, None
    slips, travels = np.median(np.abs([beside - line, beside])[..., known], axis=2)
    return float(slips.min()), float(travels[slips.argmin()])


def _shaken(line: Array, left: Array, right: Array) -> tuple[float | None, float]:
    """Compares jerks and not speeds, since near scenery passes faster than far but all of it shakes alike."""
    line, left, right = np.diff([line, left, right], 2)
    # What only one side shows is an error in the flow.
    picture = np.where(left * right > 0, np.where(np.abs(left) < np.abs(right), left, right), 0)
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
