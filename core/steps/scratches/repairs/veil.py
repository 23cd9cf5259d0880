"""A scratch as a translucent veil over the picture, fitted along the line and over several pictures.

What was scanned is `picture + profile × (glow − opacity × picture)`, with the profile near 1 at the line's centre.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.scratches.repairs.band import Band

CHUNK_ROWS = 8
"""Rows averaged for one measurement of depth: enough to quieten grain, over ground that is still even."""
BINS_PER_WIDTH = 10
"""Samples of the cross-section, enough to follow steep sides and the halo that sharpening leaves."""
USUAL_LEVELS = {False: 10.0, True: 238.0}
"""What a dark and a bright scratch tend towards, unless the picture under them says otherwise."""
STEP_WEIGHT = 0.03
"""How much a step between the two flanks counts as roughness, since the ground under it is then a guess."""
DEPTH_SCATTER = 0.2
"""The share of its contrast by which a line's depth varies of itself, so no chunk is trusted beyond that."""
MISFIT_WEIGHT = 0.3
"""How much a row's misfit to the veil counts against it, beside the roughness of its flanks."""
PROFILE_SCATTER = 0.05
"""The share of its contrast by which the cross-section varies of itself from row to row."""
PROFILE_BLUR = [0.4, 1, 0.4]
"""Over neighbouring bins, since an upright line fills only some of them."""
LAYERED_GAIN = 0.75
"""A veil for each layer always fits a little better, so it must leave less than this share of the tint."""
LEAST_ROOM = 20
"""Levels between ground and glow that are assumed, or a dark line in a shadow would seem opaque."""
MOST_OPACITY = 1.2
"""A little over 1, since the fitted bell is shallower at its centre than a sharp line is."""


@dataclass(frozen=True, eq=False)
class Sighting:
    """What one picture tells about a veil."""

    depths: Array
    """(channels, chunks of rows): how far the line's centre stands from the picture beside it."""
    grounds: Array
    """That picture."""
    weights: Array
    profile_sums: Array
    profile_weights: Array
    """By offset from the centre."""


@dataclass(frozen=True, eq=False)
class Veil:
    glow: Array
    opacity: Array
    """Both (channels, 1, 1)."""
    profile: Array
    """(across, along) for one band."""
    coloured: bool

    def damage(self, picture: Array) -> Array:
        damage: Array = self.profile * (self.glow - self.opacity * picture)
        return damage


def sight(band: Band, levels: Array) -> Sighting:
    ground = band.bridged(levels)
    excess = levels - ground
    template = np.exp(np.float32(-4 * np.log(2) / band.line.width**2) * band.offsets**2)
    depth = np.einsum("cxy,xy->cy", excess, template) / np.einsum("xy,xy->y", template, template)
    middle = ground[:, ground.shape[1] // 2]
    rough = (band.flanks(excess) ** 2).mean(axis=(0, 1)) + STEP_WEIGHT * ((ground[:, 0] - ground[:, -1]) ** 2).mean(
        axis=0
    )
    chunks = max(1, round(len(band.rows) / (CHUNK_ROWS * band.scale)))
    depths, grounds, roughs = (
        cv2.resize(each, (chunks, len(each)), interpolation=cv2.INTER_AREA) for each in (depth, middle, rough[None])
    )
    weights = 1 / (roughs[0] + 1 + (DEPTH_SCATTER * band.line.contrast) ** 2)
    glow, opacity, _ = _fitted(depths, grounds, weights, band.line.contrast > 0)
    expected = (glow[:, None] - opacity[:, None] * middle).astype(np.float32)
    misfit = ((depth - expected) ** 2).mean(axis=0)
    trust = 1 / (band.smoothed(rough + MISFIT_WEIGHT * misfit, 2) + 4 + (PROFILE_SCATTER * band.line.contrast) ** 2)
    bins, count = _bins(band)
    agreement = np.einsum("cxy,cy->xy", excess, expected * trust)
    power = np.broadcast_to((expected**2).sum(axis=0) * trust, bins.shape)
    sums, totals = (np.bincount(bins.ravel(), each.ravel(), count) for each in (agreement, power))
    return Sighting(depths, grounds, weights, sums, totals)


def pooled(band: Band, sightings: Sequence[Sighting]) -> Veil:
    """The veil on a band, from sightings of lines of its width."""
    depths, grounds, weights = (
        np.concatenate([getattr(each, name) for each in sightings], axis=-1)
        for name in ("depths", "grounds", "weights")
    )
    glow, opacity, coloured = _fitted(depths, grounds, weights, band.line.contrast > 0)
    sums = np.convolve(np.sum([each.profile_sums for each in sightings], axis=0), PROFILE_BLUR, "same")
    totals = np.convolve(np.sum([each.profile_weights for each in sightings], axis=0), PROFILE_BLUR, "same")
    profile = (sums / (totals + 1e-3 * totals.max() + 1e-9)).astype(np.float32)[_bins(band)[0]]
    profile[: band.flank] = profile[-band.flank :] = 0
    return Veil(glow.astype(np.float32)[:, None, None], opacity.astype(np.float32)[:, None, None], profile, coloured)


def _bins(band: Band) -> tuple[Array, int]:
    step = max(band.line.width, 1) / BINS_PER_WIDTH
    half = int((len(band.offsets) + 1) / 2 / step) + 1
    return (band.offsets * np.float32(1 / step) + np.float32(half + 0.5)).astype(np.intp), 2 * half + 1


def _fitted(depths: Array, grounds: Array, weights: Array, bright: bool) -> tuple[Array, Array, bool]:
    """Glow and opacity by channel: one neutral veil, unless a veil for each dye layer fits far better."""
    channels = len(depths)
    neutral = np.repeat([_regressed(depths.ravel(), grounds.ravel(), np.tile(weights, channels), bright)], channels, 0)
    if channels == 1:
        return neutral[:, 0], neutral[:, 1], False
    layered = np.array(
        [_regressed(depth, ground, weights, depth @ weights > 0) for depth, ground in zip(depths, grounds, strict=True)]
    )

    def tint_left(fit: Array) -> float:
        misfit = depths - fit[:, :1] + fit[:, 1:] * grounds
        return float((np.abs(misfit - misfit.mean(axis=0)) @ weights).sum())

    best = layered if tint_left(layered) < LAYERED_GAIN * tint_left(neutral) else neutral
    return best[:, 0], best[:, 1], best is layered


def _regressed(depths: Array, grounds: Array, weights: Array, bright: bool) -> tuple[float, float]:
    """Robustly fits `depth = glow − opacity × ground`. Where the ground hardly varies, the usual level decides."""
    kept = weights
    for _ in range(3):
        total = kept.sum()
        depth, ground = float(kept @ depths / total), float(kept @ grounds / total)
        room = max(USUAL_LEVELS[bright] - ground if bright else ground - USUAL_LEVELS[bright], LEAST_ROOM)
        usual = min(abs(depth) / room, 1)
        firmness = 3 / (0.01 + usual * (0.1 + 15 / room)) ** 2
        varied = kept * (grounds - ground)
        slope = (firmness * usual - varied @ (depths - depth)) / (firmness + varied @ (grounds - ground))
        opacity = min(max(float(slope), 0), MOST_OPACITY)
        misfit = depths - depth + opacity * (grounds - ground)
        kept = weights / (1 + weights * misfit**2 / 4)
    return depth + opacity * ground, opacity
