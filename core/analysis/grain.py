"""How strong a picture's grain is."""

import functools

import numpy as np

from reelmend.core.base.arrays import Array, Plane

_BLOCK = 16
"""Pixels a side: wider than coarse grain, and small enough to fit between details."""
_BLOCKS_A_SIDE = 24
"""A few hundred blocks in all, whatever the picture's size."""
_FLATTEST_SHARE = 0.25
"""Of the blocks. Even a busy picture has about this many with little but grain in them."""
_MOST_CLIPPED = 0.75
"""The share of a block's pixels at its extremes from which it is a bar or a burnt-out sky."""
_FLATTEST_BIAS = 1.05
"""Picking the flattest blocks favours those where the grain happened to be weak, by about this factor."""


def grain_level(plane: Plane) -> float:
    """The standard deviation of the grain in levels, be it as fine as the pixels or several pixels wide.

    It is read in the flattest of a few hundred blocks, so the cost does not grow with the picture. Blocks of one
    value, such as bars and burnt-out skies, say nothing about grain and are passed over.
    """
    if min(plane.shape) < 4:
        return 0.0
    blocks = _sample_blocks(plane, _BLOCK, _BLOCKS_A_SIDE)
    clipped = (blocks == blocks.max(axis=(1, 2), keepdims=True)) | (blocks == blocks.min(axis=(1, 2), keepdims=True))
    blocks = blocks[clipped.mean(axis=(1, 2)) < _MOST_CLIPPED]
    if not len(blocks):
        return 0.0
    roughness = _roughness(blocks)
    flattest = np.argsort(roughness, kind="stable")[: max(1, round(_FLATTEST_SHARE * len(blocks)))]
    first, second = (_difference_level(blocks[flattest], order) for order in (1, 2))
    # Scenery hardly reaches the finest differences, but they see only part of coarse grain. Their ratio tells how much.
    ratios, shares = _grain_spectra()
    whole = second / float(np.interp((second / max(first, 1e-6)) ** 2, ratios, shares))
    return min(whole, _FLATTEST_BIAS * float(np.median(roughness[flattest])))


def _sample_blocks(plane: Plane, size: int, most: int) -> Array:
    """Up to `most` × `most` blocks spread evenly over a plane, as (count, rows, columns)."""
    rows, columns = (spread_runs(length, size, most) for length in plane.shape)
    windows = np.lib.stride_tricks.sliding_window_view(plane, shape := (rows.shape[1], columns.shape[1]))
    return np.asarray(windows[rows[:, :1], columns[:, 0]], np.float32).reshape(-1, *shape)


def spread_runs(length: int, size: int, most: int) -> Array:
    """Up to `most` runs of `size` neighbouring indexes, spread evenly over a length, as (count, size)."""
    size = min(size, length)
    starts = np.linspace(0, length - size, min(most, length // size)).astype(int)
    return np.asarray(starts[:, None] + np.arange(size))


def _roughness(blocks: Array) -> Array:
    """Each block's standard deviation about the plane that fits it best."""
    rest = blocks - blocks.mean(axis=(1, 2), keepdims=True)
    variance = (rest**2).mean(axis=(1, 2))
    for profile in rest.mean(axis=1), rest.mean(axis=2):
        ramp = np.linspace(-1, 1, profile.shape[1])
        variance = variance - (profile * ramp).mean(axis=1) ** 2 / (ramp**2).mean()
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def _difference_level(blocks: Array, order: int) -> float:
    """The RMS second difference down, differenced across to that order; white noise reads true."""
    differences = np.diff(np.diff(blocks, 2, axis=1), order, axis=2)
    return float(np.sqrt((differences**2).mean() / (12, 36)[order - 1]))


@functools.cache
def _grain_spectra() -> tuple[Array, Array]:
    """For ever finer Gaussian grain: the power in its second differences, over that in its first and over all."""
    frequency = np.linspace(0, np.pi, 64)
    power = np.exp(-((np.linspace(2.5, 0, 40)[:, None] * frequency) ** 2))
    gain = 2 - 2 * np.cos(frequency)
    first, second = ((power * gain**n).sum(axis=1) / power.sum(axis=1) / (gain**n).mean() for n in (1, 2))
    return second / first, second
