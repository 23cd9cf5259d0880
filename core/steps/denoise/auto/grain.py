"""Measures grain by brightness and by scale, from the difference between successive pictures."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box
from reelmend.core.media.picture import Picture
from reelmend.core.media.tone import rgb_to_yuv
from reelmend.core.motion.field import MotionField
from reelmend.core.steps.denoise.auto.shrink import COSINES, SIDE

SCALES = 3
"""Full size and two halvings, which reaches grain several pixels wide."""
LEVELS = np.arange(8.0, 256, 16)
"""The brightnesses at which strength is measured."""
TILE = SIDE << (SCALES - 1)
MOST_TILES = 128
"""A sample of the picture, so that measuring takes the same time at any size."""
_TRANSFORM = np.kron(COSINES, COSINES).T
_BLOCK_MEAN = np.square(COSINES[:, : SIDE // 2].sum(axis=1)) / (SIDE // 2)
"""How much each frequency of a halved picture adds to the mean of a block of the whole one."""
FLAT_ALONE, FLAT_IN_PAIR = 0.15, 0.4
"""The share of blocks that count as flat. A lone picture has no difference to take its scenery out."""
MOST_DIFFERENCE = 1.6
"""Times the power of the pictures' sum. A difference beyond that is motion that was not followed."""
SPOILT = 2.2
"""Times the median energy, from which a block holds dirt or motion as well as grain."""
WEAKEST, STRONGEST = 0.05, 4
"""The variance at one brightness against the usual. Beyond these, too few blocks were measured."""


@dataclass(frozen=True, eq=False)
class Grain:
    """At a luma, a coefficient's variance is `strength` there times its entry of `spectra`, in levels squared."""

    strength: Array
    """(channels, LEVELS), about 1. The channels are Y, or Y, U and V."""
    spectra: Array
    """(channels, SCALES, 8, 8), for the cosine transforms of the picture halved 0, 1, … times."""

    def deviation(self, channel: int, scale: int = 0) -> float:
        """The standard deviation of a pixel, in levels."""
        return float(np.sqrt(self.spectra[channel, scale].mean()))

    def coarseness(self, scale: int) -> float:
        """How many times more the luma grain's local energy varies than it would if the grain were white."""
        spectrum = self.spectra[0, scale] + 1e-6
        return float(np.sqrt(np.square(spectrum).mean()) / spectrum.mean())

    def strength_at(self, luma: Plane, channel: int) -> Plane:
        table = np.interp(np.arange(256), LEVELS, self.strength[channel]).astype(np.float32)
        return cv2.LUT(luma.clip(0, 255).astype(np.uint8), table)


def yuv_matrix(picture: Picture) -> Array:
    """The matrix whose first row gives the picture's own luma."""
    layout = picture.frame.layout
    return rgb_to_yuv(layout.matrix if layout.model == "yuv" else "601")


def pooled(measured: Sequence[Grain]) -> Grain:
    """What several pairs of pictures agree on."""
    return Grain(np.median([each.strength for each in measured], 0), np.median([each.spectra for each in measured], 0))


def measure(picture: Picture, area: Box, other: tuple[Picture, MotionField] | None) -> Grain:
    """The grain of a picture, from its flattest parts. Without the next picture, fine texture counts as grain too."""
    columns, rows = _tile_corners(area)
    first = _tiles(picture, area, columns, rows)
    if other is None:
        scene, noise = first, first
    else:
        # Whole tiles move by whole pixels: interpolation, or vectors that follow the grain, would hide some of it.
        vectors, cell = cv2.blur(other[1].vectors, (5, 5)), other[1].cell
        places = (((corner + TILE // 2) // cell).astype(int) for corner in (rows, columns))
        dx, dy = np.rint(vectors[tuple(map(np.minimum, places, np.array(vectors.shape) - 1))]).astype(int).T
        second = _tiles(other[0], area, columns + dx, rows + dy)
        # For Gaussian grain the sum is independent of the difference, so choosing by it biases nothing.
        scene, noise = (first + second) * np.float32(0.5**0.5), (first - second) * np.float32(0.5**0.5)

    luma = first[0] if other is None else scene[0] * np.float32(0.5**0.5)
    strengths, spectra = zip(
        *(_channel(*parts, luma, other is None) for parts in zip(scene, noise, strict=True)), strict=True
    )
    return Grain(np.array(strengths), np.array(spectra))


def _tile_corners(area: Box) -> tuple[Array, Array]:
    spacing = max(TILE, np.sqrt(area.width * area.height / MOST_TILES))
    across, down = (
        np.linspace(start, max(start, stop - TILE), max(1, int((stop - start) / spacing))).astype(int)
        for start, stop in ((area.left, area.right), (area.top, area.bottom))
    )
    return np.tile(across, len(down)), np.repeat(down, len(across))


def _tiles(picture: Picture, area: Box, columns: Array, rows: Array) -> Array:
    """(channels, tiles × TILE, TILE): the squares at those corners, one below another, kept inside the area."""
    steps = np.arange(TILE)
    x = columns.clip(area.left, max(area.left, area.right - TILE)).repeat(TILE)[:, None] + steps % area.width
    y = (rows.clip(area.top, max(area.top, area.bottom - TILE))[:, None] + steps % area.height).reshape(-1, 1)
    colour = picture.colour_at(x, y)
    yuv = colour if picture.channels == 1 else cv2.transform(colour, yuv_matrix(picture))
    return np.ascontiguousarray(yuv.transpose(2, 0, 1))


def _blocks(tiles: Array, scale: int) -> Array:
    """(blocks, 64): the tiles halved `scale` times and cut up, tile by tile."""
    side = TILE >> scale
    small = cv2.resize(tiles, (side, len(tiles) >> scale), interpolation=cv2.INTER_AREA)
    return small.reshape(-1, SIDE, side // SIDE, SIDE).transpose(0, 2, 1, 3).reshape(-1, SIDE * SIDE)


def _powers(tiles: Array, scale: int) -> Array:
    powers: Array = np.square(_blocks(tiles, scale) @ _TRANSFORM)
    # A block's mean holds flicker or scenery, so the lowest frequencies stand in for it.
    powers[:, 0] = (powers[:, 1] + powers[:, SIDE]) / 2
    return powers


def _channel(scene: Array, noise: Array, luma: Array, alone: bool) -> tuple[Array, Array]:
    strength, spectra = np.ones(len(LEVELS)), np.zeros((SCALES, SIDE, SIDE))
    for scale in range(SCALES):
        powers, scenery = _powers(noise, scale), _powers(scene, scale)
        level, texture = _blocks(luma, scale).mean(axis=1), scenery.mean(axis=1)
        usable = texture > 1e-3  # neither clipped nor drawn
        if not usable.any():
            break
        if alone:
            texture = texture.reshape(len(scene) // TILE, -1).mean(axis=1).repeat((TILE // SIDE >> scale) ** 2)
        powers, scenery, level, texture = (part[usable] for part in (powers, scenery, level, texture))
        if scale == 0:
            strength = _by_brightness(powers.mean(axis=1), texture, level)
        local = np.interp(level, LEVELS, strength)[:, None]
        flatness = texture / local[:, 0]
        flat = flatness <= np.quantile(flatness, FLAT_ALONE if alone else FLAT_IN_PAIR)
        spectrum = np.minimum(*(_mean_spectrum((part / local)[flat]) for part in (powers, MOST_DIFFERENCE * scenery)))
        spectra[scale] = np.minimum(spectrum, _ceiling(spectra[scale - 1] if scale else spectrum, scale, alone))
    for scale in reversed(range(SCALES - 1)):
        if spectra[scale + 1].any():
            spectra[scale, 0, 0] = 4 * _BLOCK_MEAN @ spectra[scale + 1] @ _BLOCK_MEAN
    return strength, spectra


def _mean_spectrum(powers: Array) -> Array:
    """The mean over blocks, less those spoilt by dirt or by motion that was not followed."""
    energy = powers.mean(axis=1)
    powers = powers[energy <= SPOILT * np.median(energy)]
    return np.asarray(np.minimum(powers, 7 * powers.mean(axis=0)).mean(axis=0).reshape(SIDE, SIDE))


def _ceiling(spectrum: Array, scale: int, alone: bool) -> float:
    """Grain's spectrum levels off towards low frequencies; what goes on rising there is scenery."""
    if scale:
        lowest, second = (float(spectrum[0, n] + spectrum[n, 0]) / 2 + 1e-9 for n in (1, 2))
        return lowest / 4 * (1 if alone else 1.1 * min(max(lowest / second, 1), 3))
    return float(spectrum[[0, 1, 2, 3, 3], [3, 3, 2, 1, 0]].mean()) * 1.5 if alone else np.inf


def _by_brightness(energy: Array, texture: Array, level: Array) -> Array:
    """The relative variance at each of LEVELS. Brightnesses with few flat blocks follow those near them."""
    bins = (level // 16).clip(0, len(LEVELS) - 1).astype(int)
    order, counts = np.lexsort((texture, bins)), np.bincount(bins, minlength=len(LEVELS))
    logs, trust = np.zeros(len(LEVELS)), np.zeros(len(LEVELS))
    for number, members in enumerate(np.split(order, counts.cumsum()[:-1])):
        if len(flat := members[: (len(members) + 2) // 3]):
            variance = np.sort(energy[flat])[len(flat) // 2] + 1e-3
            logs[number] = np.log(variance)
            trust[number] = len(flat) / max(1, texture[flat[len(flat) // 2]] / variance) ** 2
    usual = np.average(logs, weights=trust)
    nearness = np.exp(-np.abs(LEVELS[:, None] - LEVELS) / 10) * trust
    return np.asarray(np.exp(nearness @ (logs - usual) / (nearness.sum(axis=1) + 0.5)).clip(WEAKEST, STRONGEST))
