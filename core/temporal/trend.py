"""Tells jitter from intended change in a measurement that runs along a shot, such as brightness or position."""

import functools
from collections.abc import Callable
from typing import Literal, TypeVar

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.context import Context

Link = TypeVar("Link")

JITTER_RADIUS = 7
"""What a parabola over this many pictures each way cannot follow counts as jitter."""
_TINY = 1e-6
SURE = 2.5
"""Times what jitter alone would give, from which a slope or a jump begins to count as meant."""
BAND_DEVIATIONS, BAND_SLACK = 3, 0.5
"""In jitters: how far a longer fit may differ by chance from a shorter, and a margin for the longest."""
MOST_OVER_BEND = 1.3
"""Times the typical second difference, which caps the jitter where a fade's corners inflate it."""


def links_around(
    context: Context, radius: int, link: Callable[[int, int], Link | None]
) -> tuple[list[Link], list[Link]]:
    """`link(earlier, later)` for each pair of successive pictures before this one, and after it, nearest first.

    Each side ends at a cut, after `radius` pairs, or where `link` gives None.
    """
    sides: tuple[list[Link], list[Link]] = [], []
    for side, step in zip(sides, (context.timeline.before, context.timeline.after), strict=True):
        here = context.copies.start
        # One picture at a time, so that each is measured while the search for cuts still holds it decoded.
        while len(side) < radius and (onward := step(here, 1)):
            context.progress.check()
            found = link(min(here, onward[0]), max(here, onward[0]))
            if found is None:
                break
            side.append(found)
            here = onward[0]
    return sides


def correction(values: Array, centre: int, radius: int, floor: float = 0) -> Array:
    """What to add to `values[centre]` to put it on the trend of `values`, an array of (pictures, dimensions).

    The trend is a straight line fitted over `radius` pictures each way, reached through ever longer fits.
    A longer fit counts only if the series' own jitter explains how it differs from the one before,
    so corners and jumps survive, and a series without jitter is left as it is.
    So is one whose jitter is below `floor`, the error of its measurement.
    """
    if len(values) < 3:
        return np.zeros(values.shape[1])
    times = np.arange(len(values), dtype=np.float64) - centre
    nearness = _taper(times, radius)
    values = _without_jumps(values - values[centre], centre, nearness)
    jitter = _jitter(values, nearness)

    total, shorter = np.zeros(values.shape[1]), (times == 0).astype(np.float64)
    for reach in reversed([radius / 2**octave for octave in range(radius.bit_length())]):
        level, slope = _fit(times, reach, 1)
        band = (level - shorter) @ values
        expected = jitter * (BAND_DEVIATIONS * np.linalg.norm(level - shorter) + BAND_SLACK)
        total += band * (1 - _beyond(_size(band), expected))
        shorter = level
    # A slope that jitter alone would give is no slope: a still camera should come out still.
    sloping = _beyond(_size(slope @ values), SURE * jitter * np.linalg.norm(slope))
    flattening: Array = (1 - sloping) * ((nearness / nearness.sum() - shorter) @ values)
    return np.asarray((total + flattening) * _beyond(np.asarray(jitter), floor))


def _taper(times: Array, radius: float) -> Array:
    return np.cos(np.pi / 2 * np.minimum(np.abs(times) / (radius + 1), 1)) ** 2


def _fit(times: Array, radius: float, degree: int) -> Array:
    """Rows of weights that give the coefficients of a polynomial fitted around time 0."""
    powers = times ** np.arange(degree + 1)[:, None]
    weighted = powers * _taper(times, radius)
    return np.linalg.solve(weighted @ powers.T + _TINY**2 * np.eye(degree + 1), weighted)


def _size(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.square(vectors).sum(axis=-1)))


def _beyond(size: Array, limit: Array | float) -> Array:
    """0 up to the limit, rising smoothly to 1 at twice the limit."""
    share = np.clip(size / (limit + _TINY) - 1, 0, 1)
    return np.asarray(share * share * (3 - 2 * share))


def _typical(sizes: Array, weights: Array) -> float:
    """The root mean square, unswayed by the few that are far above the median."""
    order = np.argsort(sizes)
    median = sizes[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]
    return float(np.sqrt(np.average(np.minimum(sizes, 3 * median) ** 2, weights=weights)))


def _middle(a: Array, b: Array, c: Array) -> Array:
    return np.asarray(np.clip(a, np.minimum(b, c), np.maximum(b, c)))


def _running_median(values: Array, width: Literal[3, 5]) -> Array:
    padded = np.pad(values, ((width // 2, width // 2), (0, 0)), "reflect")
    a, b, c, *rest = (padded[start : start + len(values)] for start in range(width))
    if not rest:
        return _middle(a, b, c)
    # The least and greatest of any four cannot be the median of five. Sorting is much slower.
    return _middle(a, np.maximum(np.minimum(b, c), np.minimum(*rest)), np.minimum(np.maximum(b, c), np.maximum(*rest)))


def _surprises(values: Array) -> Array:
    """Each step from one picture to the next, less the usual step around it."""
    steps = np.diff(values, axis=0)
    return np.asarray(steps - _running_median(steps, 5))


def _without_jumps(values: Array, centre: int, nearness: Array) -> Array:
    """Closes up steps that are far beyond the jitter and are not undone at once, such as a lamp coming on."""
    surprises = _surprises(values)
    lasting = np.diff(_running_median(np.cumsum(np.pad(surprises, ((1, 0), (0, 0))), axis=0), 3), axis=0)
    usual = _typical(_size(np.diff(values, 2, axis=0)), nearness[1:-1]) / np.sqrt(3)
    jumps = surprises * _beyond(np.minimum(_size(surprises), _size(lasting)), SURE * usual)[:, None]
    jumped = np.cumsum(np.pad(jumps, ((1, 0), (0, 0))), axis=0)
    return np.asarray(values - (jumped - jumped[centre]))


@functools.cache
def _misfit(count: int) -> Array:
    """The matrix that gives each value's distance from a local parabola, scaled to keep white jitter's size."""
    times = np.arange(count, dtype=np.float64)
    misfit = np.eye(count) - [_fit(times - time, JITTER_RADIUS, 2)[0] for time in times]
    return np.asarray(misfit / np.maximum(_size(misfit), 0.3)[:, None])


def _jitter(values: Array, nearness: Array) -> float:
    steady = _typical(_size(_misfit(len(values)) @ values), nearness)
    # A parabola misses the corners of a fade too, but between corners a fade runs straight.
    steady = min(steady, MOST_OVER_BEND * _typical(_size(np.diff(values, 2, axis=0)), nearness[1:-1]))
    # One stray picture in a steady shot is jitter too, though no median would show it.
    surprises = _surprises(values)
    there, back = surprises[:-1], surprises[1:]
    spikes = np.minimum(_size(there), _size(back)) * ((there * back).sum(axis=1) < 0)
    return max(steady, float((spikes * nearness[1:-1]).max()) / 3)
