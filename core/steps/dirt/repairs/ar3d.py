"""Three-dimensional autoregressive interpolation: JOMBANDI with the blotches given (Kokaram 2004, section III)."""

import functools
from collections.abc import Sequence
from typing import Literal

import numpy as np

from reelmend.core.base.arrays import Array, kernel
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.media.picture import Patch
from reelmend.core.steps.dirt.autoregression import TAPS, fit_both
from reelmend.core.steps.dirt.blotch import Blotch, Repair
from reelmend.core.steps.dirt.repairs.compensated import Volume, repair_with

BLOCK = 17
"""Pixels a side for each model: enough equations to fit it, over texture that is still alike."""
MOST_SWEEPS = 30
"""Bounds the time that a large hole takes; a speck settles sooner."""
TOLERANCE = 1e-3
"""The change in a sweep under which no code value is likely to move any more."""


class AutoregressiveSettings(Settings):
    ar_taps: Literal["1", "5", "9"] = setting("5", "Taps", "How many pixels of the picture before predict each pixel.")


def ar3d(volume: Volume, changes: list[float], *, taps: int = 5) -> Array:
    """The missing values that give the least prediction error, into the frame and out of it.

    The model is fitted on the luma around each block. A pixel's equations all use that of its own block.
    """
    holes, (own, back, forth) = volume.holes, volume.lumas
    into, onward = fit_both(own, back, forth, holes.missing, taps, BLOCK, pooled=True)
    rows, columns = np.divmod(holes.places, holes.missing.shape[1])
    order = np.argsort((rows + columns) & 1, kind="stable")  # the white squares, then the black
    squares, blocks = holes.around(2).T[order], (rows[order] // BLOCK, columns[order] // BLOCK)
    models = into.weights[blocks], into.variance[blocks] + 1, onward.weights[blocks], onward.variance[blocks] + 1
    given, shares = _conditionals(squares, volume.before, volume.after, *models)
    clean = volume.frame.copy()
    clean[holes.own] = (volume.before[holes.own] + volume.after[holes.own]) / 2
    # Beyond the picture stands its border as it started. A pixel that followed itself there might never settle.
    steps, (height, width) = np.arange(-2, 3), holes.missing.shape
    down, across = rows[order, None] + steps, columns[order, None] + steps
    beyond = ((down < 0) | (down >= height))[:, :, None] | ((across < 0) | (across >= width))[:, None]
    sites, taken = np.divmod(np.flatnonzero(beyond), 25)
    np.add.at(given, sites, shares[sites, taken, None] * clean[squares[sites, taken]])
    shares[sites, taken] = 0
    for _ in range(MOST_SWEEPS):
        changes.append(_sweep(clean, squares, given, shares))
        if changes[-1] <= TOLERANCE:
            break
    return np.asarray(clean[holes.own])


@kernel
def _conditionals(
    squares: Array,
    before: Array,
    after: Array,
    into: Array,
    into_variance: Array,
    onward: Array,
    onward_variance: Array,
) -> tuple[Array, Array]:
    """Each site's best value as what the neighbours give, plus shares of the 5×5 square round it in the frame."""
    given, shares = np.zeros((len(squares), before.shape[1])), np.zeros(squares.shape, np.float32)
    for site in range(len(squares)):
        back, forth, energy = 1 / into_variance[site], 1 / onward_variance[site], 0.0
        for k in range(into.shape[1]):
            energy += onward[site, k] ** 2
        spread = 1 / (back + energy * forth)
        for k in range(into.shape[1]):
            step, pull = 5 * TAPS[k, 0] + TAPS[k, 1], spread * forth * onward[site, k]
            for channel in range(before.shape[1]):
                given[site, channel] += spread * back * into[site, k] * before[squares[site, 12 + step], channel]
                given[site, channel] += pull * after[squares[site, 12 - step], channel]
            for j in range(into.shape[1]):
                if j != k:
                    shares[site, 12 - step + 5 * TAPS[j, 0] + TAPS[j, 1]] -= pull * onward[site, j]
    return given, shares


@kernel
def _sweep(clean: Array, squares: Array, given: Array, shares: Array) -> float:
    """Moves each site in turn to its best value, and returns the mean square change."""
    change = 0.0
    for site in range(len(squares)):
        for channel in range(clean.shape[1]):
            best = given[site, channel]
            for k in range(25):
                best += shares[site, k] * clean[np.uint32(squares[site, k]), channel]
            change += (best - clean[squares[site, 12], channel]) ** 2
            clean[squares[site, 12], channel] = best
    return change / given.size


def repair(context: Context, blotches: Sequence[Blotch], settings: AutoregressiveSettings) -> list[Patch]:
    return repair_with(context, blotches, functools.partial(ar3d, taps=int(settings.ar_taps)), with_lumas=True)


METHOD: Method[Repair] = Method(
    repair, AutoregressiveSettings, "Kokaram 2004: predicts from both neighbours. Absorbs small errors in motion."
)
