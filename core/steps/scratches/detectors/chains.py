"""Chains of evidence down the strips of one picture.

A chain is straight: `x` is its column half way down, and `slope` the columns it crosses from top to bottom.
"""

from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane, kernel

FULL_EVIDENCE = 4.0
"""No strip counts for more salience than this, so that length tells and not one bright detail."""
CHANCE = 1.3
"""The salience that a strip must exceed to speak for a line."""


class Chain(NamedTuple):
    score: float
    sign: int
    x: float
    slope: float
    first: int
    stop: int
    """It runs from strip `first` to just before `stop`."""


def evidence(salience: Plane, sign: int) -> Plane:
    votes: Plane = np.clip(salience * np.float32(sign), 0, FULL_EVIDENCE) - np.float32(CHANCE)
    return votes


def find_chains(salience: Plane, steepest: int, least_score: float) -> list[Chain]:
    """The best chain through each column where one stands out, of either polarity."""
    strips = len(salience)
    times = (np.arange(strips) + 0.5) / strips - 0.5
    slopes = np.array(sorted(range(-steepest, steepest + 1), key=abs))
    shifts = np.rint(slopes[:, None] * times).astype(np.int64) + steepest
    chains = []
    for sign in (-1, 1):
        votes = np.pad(evidence(salience, sign), ((0, 0), (steepest, steepest)), constant_values=-CHANCE)
        scores = _best_runs(votes, shifts, salience.shape[1])
        best = scores.max(axis=0)
        peaks = (best >= least_score) & (best == cv2.dilate(best[None], np.ones((1, 5), np.uint8))[0])
        for x in np.flatnonzero(peaks).tolist():
            slope = int(scores[:, x].argmax())
            first, stop = best_run(votes[np.arange(strips), x + shifts[slope]].astype(np.float64))
            chains.append(Chain(float(best[x]), sign, float(x), float(slopes[slope]), first, stop))
    return chains


@kernel
def best_run(votes: Array) -> tuple[int, int]:
    """The start and stop of the run with the greatest sum."""
    best, total, start, first, stop = -np.inf, 0.0, 0, 0, 0
    for index in range(len(votes)):
        if total <= 0:
            total, start = 0.0, index
        total += votes[index]
        if total > best:
            best, first, stop = total, start, index + 1
    return first, stop


@kernel
def _best_runs(votes: Array, shifts: Array, columns: int) -> Array:
    """For each slope and column, the greatest sum of votes over consecutive strips."""
    best = np.zeros((shifts.shape[0], columns), np.float32)
    total = np.zeros(columns, np.float32)
    for slope in range(shifts.shape[0]):
        record = best[slope]
        for x in range(columns):
            total[x] = 0
        for strip in range(shifts.shape[1]):
            row = votes[strip, shifts[slope, strip] :]
            for x in range(columns):
                total[x] = max(total[x] + row[x], np.float32(0))
                record[x] = max(record[x], total[x])
    return best


@kernel
def best_near(
    salience: Plane, sign: int, first: int, stop: int, x: float, slope: float, x_doubt: float, slope_doubt: float
) -> tuple[float, float, float]:
    """The score, x and slope of the best chain over these strips near a prediction with these standard deviations."""
    strips, columns = salience.shape
    best, found = -np.inf, (-np.inf, x, slope)
    across, around = int(6 * x_doubt), int(2.5 * slope_doubt)
    pivot = (first + stop) / (2 * strips) - 0.5
    for turn in range(-around, around + 1):
        for step in range(-across, across + 1):
            middle = x + step / 2 - turn * pivot
            score = -CHANCE * (stop - first)
            for strip in range(first, stop):
                column = int(middle + (slope + turn) * ((strip + 0.5) / strips - 0.5) + 0.5)
                if 0 <= column < columns:
                    score += min(max(sign * salience[strip, column], 0.0), FULL_EVIDENCE)
            likelihood = score - 0.75 * ((step / 2 / x_doubt) ** 2 + (turn / slope_doubt) ** 2)
            if likelihood > best:
                best, found = likelihood, (score, middle, slope + turn)
    return found


@kernel
def centres_near(levels: Plane, salience: Plane, sign: int, x: float, slope: float, side: int) -> tuple[Array, Array]:
    """In each strip, the sub-pixel centre of the line within a pixel or so of a chain, and its weight from 0 to 1.

    Centres that scenery has pulled out of line with the rest get less weight.
    """
    strips = len(levels)
    centres, weights, ridge = np.zeros(strips), np.zeros(strips), np.zeros(5)
    last = levels.shape[1] - 1
    for strip in range(strips):
        centres[strip] = x + slope * ((strip + 0.5) / strips - 0.5)
        column = int(centres[strip] + 0.5)
        if not 2 <= column <= last - 2:
            continue
        for place in range(5):
            ridge[place] = 0
            for tap in range(1 - side, side):
                at = column + place - 2 + tap
                middle = levels[strip, min(max(at, 0), last)]
                sides = levels[strip, min(max(at - side, 0), last)] + levels[strip, min(max(at + side, 0), last)]
                ridge[place] += sign * (side - abs(tap)) * (2 * middle - sides)
        peak = 1 if ridge[1] > max(ridge[2], ridge[3]) else 3 if ridge[3] > ridge[2] else 2
        before, top, after = ridge[peak - 1], ridge[peak], ridge[peak + 1]
        if top > 0 and top > before and top >= after:
            centres[strip] = column + peak - 2 + (after - before) / (2 * (2 * top - before - after))
            weights[strip] = (min(max(sign * salience[strip, column + peak - 2], 0.0), 6.0) / 6) ** 2
    kept = np.zeros(strips)
    for tolerance in (1.2, 0.35, 0.35):
        total, moment, inertia, shift, turn = 0.01, 0.0, 0.02, 0.0, 0.0
        for strip in range(strips):
            time = (strip + 0.5) / strips - 0.5
            off = centres[strip] - x - slope * time
            kept[strip] = weights[strip] / (1 + (off / tolerance) ** 2) ** 2
            total += kept[strip]
            moment += kept[strip] * time
            inertia += kept[strip] * time * time
            shift += kept[strip] * off
            turn += kept[strip] * time * off
        x += (inertia * shift - moment * turn) / (total * inertia - moment * moment)
        slope += (total * turn - moment * shift) / (total * inertia - moment * moment)
    return centres, kept


@kernel
def read_across(levels: Array, pictures: Array, paths: Array, offsets: Array) -> Array:
    """(pictures, strips, offsets): a volume read across a path in each of these pictures, by cubic interpolation."""
    sections = np.zeros((len(pictures), levels.shape[1], len(offsets)), np.float32)
    last = levels.shape[2] - 1
    for picture in range(len(pictures)):
        for strip in range(levels.shape[1]):
            row = levels[pictures[picture], strip]
            for place in range(len(offsets)):
                x = min(max(paths[picture, strip] + offsets[place], 0.0), last)
                at = int(x)
                t = x - at
                a, b, c, d = row[max(at - 1, 0)], row[at], row[min(at + 1, last)], row[min(at + 2, last)]
                bend = 2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)
                sections[picture, strip, place] = b + t * (c - a + t * bend) / 2
    return sections
