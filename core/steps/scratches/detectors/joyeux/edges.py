"""Section 4.2: the extrema of one picture's strips, linked into edge chains."""

from typing import NamedTuple

import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.steps.scratches.detectors.strips import FEWEST_STRIPS, extrema, residue

_ACROSS = np.arange(-4, 5)
"""The columns round an extremum that the structuring element spans."""


class EdgeChain(NamedTuple):
    first: int
    """Its top strip."""
    columns: Array
    """One for each strip from there down."""
    sign: int
    width: float
    """At half its height, in pixels."""
    slope: float
    """In pixels a strip."""

    @property
    def strips(self) -> Array:
        return np.arange(self.first, self.first + len(self.columns))


def edge_chains(levels: Plane, *, S: float, n: float, steepest: float) -> list[EdgeChain]:
    """The chains of four strips or more that move by at most `steepest` pixels a strip, from the top down."""
    strips, columns, signs = extrema(levels, S, n)
    found = []
    for sign in (-1, 1):
        heights, own = residue(levels, sign, n), signs == sign
        # Half a pixel more from one strip to the next is the doubt in a single centre.
        for first, run in _linked(strips[own], columns[own], len(levels), steepest + 0.5):
            if len(run) >= FEWEST_STRIPS and abs(run[-1] - run[0]) <= steepest * (len(run) - 1) + 0.25:
                centres, down = np.array(run), np.arange(len(run)) - (len(run) - 1) / 2
                slope = float(down @ centres / (down @ down))
                found.append(EdgeChain(first, centres, sign, _width(heights, first, centres), slope))
    return sorted(found, key=lambda chain: chain.first)


def _linked(strips: Array, columns: Array, count: int, reach: float) -> list[tuple[int, list[float]]]:
    """Each extremum continues the nearest in the strip above, if it is within reach and has no nearer one."""
    runs: list[tuple[int, list[float]]] = []
    above, owners = np.empty(0), list[int]()
    for strip in range(count):
        here, numbers = columns[strips == strip], []
        gaps = abs(here[:, None] - above)
        for place, column in enumerate(here.tolist()):
            nearest = int(gaps[place].argmin()) if len(above) else -1
            if nearest >= 0 and gaps[place, nearest] <= reach and gaps[:, nearest].argmin() == place:
                numbers.append(owners[nearest])
            else:
                numbers.append(len(runs))
                runs.append((strip, []))
            runs[numbers[-1]][1].append(column)
        above, owners = here, numbers
    return runs


def _width(heights: Plane, first: int, columns: Array) -> float:
    places = (np.rint(columns).astype(np.intp)[:, None] + _ACROSS).clip(0, heights.shape[1] - 1)
    profile = np.take_along_axis(heights[first : first + len(columns)], places, axis=1).mean(axis=0)
    return float(np.count_nonzero(profile >= profile[len(_ACROSS) // 2] / 2))
