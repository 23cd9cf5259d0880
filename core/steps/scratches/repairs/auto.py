"""The default repair: undoes the scratch's veil, and makes up only what the veil hides."""

import functools
from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.base.settings import Method, Settings
from reelmend.core.context import Context
from reelmend.core.edits.lines import Line
from reelmend.core.media.picture import Patch
from reelmend.core.motion.field import sample
from reelmend.core.steps.scratches.repairs import bundles
from reelmend.core.steps.scratches.repairs.band import Band
from reelmend.core.steps.scratches.repairs.veil import Sighting, Veil, pooled, sight

POOLED_PICTURES = 2
"""How many pictures each way help to measure the veil."""
VEIL_ERROR = 0.1
"""The share of the damage that the fitted veil is expected to get wrong."""
LUMA = np.array([0.299, 0.587, 0.114], np.float32)
LEAST_LIGHT = 0.12
"""The least share of the picture taken to come through a veil. Dividing by less would only lift noise."""
FADES = ((12, 0.5), (5, 0.2))
"""How a scratch's strength varies along it: over so many rows, by about so much."""
COLOUR_DOUBT = 0.1
"""Weighs the flanks' colour against what is left under the veil, in step with the light that was lost."""
PATH_ERROR = 40
"""The path may be a little off too, so one part in this of a row's worst misfit counts all across it."""
LIFTED_NOISE = 0.1
"""Levels squared of rounding, which undoing the veil lifts with the picture."""
FAINTER, DEEPER = 0.6, 1.6
"""Ratios of contrast within which a line on another picture is the same veil, and helps to measure it."""
NARROWER, WIDER = 0.75, 1.33
"""The same for its width, which varies less from picture to picture."""
STRONGEST_FADE = 3
"""Times the line's usual strength. A row that seems to need more has an edge of the scene in it."""
CLEAR_CELLS = 2.5
"""Cells of the motion field, beside the line, that its pull on the vectors reaches."""
CLEAR_GAP = 0.75
"""Of two lines' reaches together. A neighbour's scratch any nearer hides what this one does."""
LEAST_CLEAR = 0.1
"""The share of rows that a neighbour must show clear, to be worth reading."""
DEVIATION_PER_MEAN = 1.25
"""Gaussian grain's standard deviation, over its mean absolute value."""
ABOVE_FLATTEST = 1.3
"""Times the detail of the flanks' flattest quarter. Anything stronger is scenery, and is not imitated."""
LIGHT_EXCUSES, LEAST_KEPT, MOST_KEPT = 0.7, 0.55, 0.85
"""Grain is added where a repair keeps under a share of it, which falls as more light came through."""


class AutoRepairSettings(Settings):
    pass


def repair(context: Context, lines: Sequence[Line], settings: AutoRepairSettings) -> list[Patch]:
    patches = bundles.repair(context, [line for line in lines if line.course])
    for line in sorted((line for line in lines if not line.course), key=lambda line: -abs(line.contrast)):
        context.progress.check()
        if band := Band.along(line, context.area):
            patches.append(band.patch(_restored(context, band, patches)))
    return patches


def _restored(context: Context, band: Band, repaired: Sequence[Patch]) -> Array:
    scanned, thin = band.read(context.picture, repaired), band.thinned()
    veil = pooled(band, _sightings(context, thin, thin.read(context.picture, repaired)))
    if veil.coloured or len(scanned) == 1:
        return _cleared(context, band, scanned, veil)[0]
    # A neutral veil is worked out in grey. Colour only fades under it, and comes from the flanks if it has gone.
    grey = _grey(scanned)
    restored, light = _cleared(context, band, grey, Veil(veil.glow[:1], veil.opacity[:1], veil.profile, False))
    colour = scanned - grey
    doubt = np.float32(COLOUR_DOUBT) * (1 - light)
    return np.asarray(restored + (colour * light + band.bridged(colour) * doubt) / (light**2 + doubt))


def _grey(levels: Array) -> Array:
    return np.asarray((LUMA @ levels.reshape(3, -1)).reshape(1, *levels.shape[1:]))


def _cleared(context: Context, band: Band, scanned: Array, veil: Veil) -> tuple[Array, Array]:
    """The band without its veil, and the share of the picture's light that came through that."""
    ground = band.bridged(scanned)
    damage = veil.damage(ground)
    fade = _fade(band, scanned, damage, np.ones(len(band.rows), np.float32))
    guide = _guide(context, band, *_unveiled(scanned, veil, fade))
    if guide is not None:
        ground = guide + band.bridged(scanned - guide)
        damage = veil.damage(ground)
    fade = _fade(band, scanned if guide is None else scanned - ground, damage, fade)
    unveiled, light = _unveiled(scanned, veil, fade)

    # The veil's errors are smooth along the line, so fine detail can be trusted further than coarse.
    departure = unveiled - ground
    coarse = band.smoothed(departure, 2)
    fine = departure - coarse
    gain = 1 / light.min(axis=0) ** 2
    misfit = (damage**2).mean(axis=0) * (VEIL_ERROR * fade) ** 2
    coarse_error = gain * (misfit + misfit.max(axis=0) / PATH_ERROR)
    fine_power = band.smoothed((fine**2).mean(axis=0), 16)
    usual = band.smoothed((_fine(band, band.flanks(scanned)) ** 2).mean(axis=(0, 1)), 16)
    fine_error = np.maximum(fine_power - 2 * usual, 0) * (1 - 1 / gain) + LIFTED_NOISE * (gain - 1)
    restored: Array = ground + _blended(band, coarse, coarse_error) + _blended(band, fine, fine_error)
    if veil.coloured:
        restored -= _tint_left(band, restored - ground)
    return restored + _missing_grain(context, band, restored, light.min(axis=0)), light


def _sightings(context: Context, band: Band, scanned: Array) -> list[Sighting]:
    sightings = [sight(band, scanned)]
    for pictures in context.before(POOLED_PICTURES), context.after(POOLED_PICTURES):
        line = band.line
        for index in pictures:
            others = [other for other in context.edits.tracks.accepted(index) if _alike(line, other)]
            if not others:
                break
            line = min(others, key=line.gap_to)._replace(width=band.line.width)
            if other := Band.along(line, context.area):
                key = "scratch sighting", line, context.area
                sightings.append(context.reel.cache.get(key, functools.partial(_sighted, context, other.thinned())))
    return sightings


def _sighted(context: Context, band: Band) -> Sighting:
    return sight(band, band.read(context.reel.picture(band.line.frame)))


def _alike(line: Line, other: Line) -> bool:
    return (
        other.kind == "line"
        and FAINTER < other.contrast / (line.contrast or 1) < DEEPER
        and NARROWER < other.width / line.width < WIDER
        and line.gap_to(other) < 4 + 3 * line.width
    )


def _fade(band: Band, scanned: Array, damage: Array, fade: Array) -> Array:
    """The scratch's strength in each row: the one that leaves the picture smoothest across the line."""
    slopes, pattern = (np.diff(band.smoothed(each, 2), axis=1) for each in (scanned, damage))
    left_over = band.smoothed(((slopes - fade * pattern) ** 2).mean(axis=0), 3)
    trust = 1 / (left_over + left_over.mean(axis=0) + 0.05) / len(scanned)
    trusted = pattern * trust
    agreement, power = (np.einsum("cxy,cxy->y", trusted, each) for each in (slopes, pattern))
    fade = np.ones_like(fade)
    for rows, spread in FADES:
        firmness = 1 / (rows * spread**2)
        fade = fade + band.smoothed(agreement - fade * power, rows) / (band.smoothed(power, rows) + firmness)
    return fade.clip(0, STRONGEST_FADE)


def _unveiled(scanned: Array, veil: Veil, fade: Array) -> tuple[Array, Array]:
    """The picture with the veil undone, and the share of its light that came through."""
    cover = veil.profile * fade
    light = np.clip(1 - cover * veil.opacity, LEAST_LIGHT, 1)
    return scanned - cover * (veil.glow - veil.opacity * scanned) / light, light


def _guide(context: Context, band: Band, unveiled: Array, light: Array) -> Array | None:
    """The band as the neighbouring pictures show it, in the rows where they show it clear and well aligned."""
    trust = light.min(axis=0) ** 4
    trust = np.minimum(trust[1:], trust[:-1])
    trust /= trust.sum(axis=0)

    def roughness(levels: Array) -> Array:
        slopes = np.diff(levels.mean(axis=0), axis=0)
        return band.smoothed((trust * slopes**2).sum(axis=0), 3) + np.float32(0.1)

    views = [
        view for other in (*context.before(1), *context.after(1)) if (view := _view(context, band, other, unveiled))
    ]
    if not views:
        return None
    # A neighbour brings its own grain, so it must explain more than that to be worth having.
    alone = roughness(unveiled)
    weights = [band.smoothed(clear, 1) * clear * (alone / roughness(unveiled - levels)) ** 2 for levels, clear in views]
    total = 1 + sum(weights)
    guide: Array = np.sum([levels * (weight / total) for (levels, _), weight in zip(views, weights, strict=True)], 0)
    return guide


def _view(context: Context, band: Band, other: int, unveiled: Array) -> tuple[Array, Array] | None:
    """Another picture's levels for the band, and in which rows its own scratches are out of the way."""
    field, centres = context.motion(other), band.line.centres(band.rows)
    # The scratch upsets the flow where it lies in either picture, so that is read at several places to each side.
    aside = (band.line.reach + CLEAR_CELLS * field.cell) * np.array([[-3], [-2], [-1], [1], [2], [3]])
    probes = np.dstack([centres + aside, np.broadcast_to(band.rows, (len(aside), len(centres)))])
    vectors = np.sort(sample(field.vectors, ((probes + 0.5) / field.cell - 0.5).astype(np.float32)), axis=0)
    dx, dy = vectors[2:4].mean(axis=0).T
    x, y = centres + dx, band.rows + dy
    area = context.area
    clear = (x >= area.left) & (x < area.right) & (y >= area.top) & (y < area.bottom)
    hidden = np.zeros(band.offsets.shape, bool)
    for line in context.edits.tracks.accepted(other):
        gap = np.where((y >= line.top) & (y < line.bottom), line.centres(y) - x, np.inf)
        if not line.rain and np.abs(gap).min() < line.reach + len(hidden):
            clear &= np.abs(gap) > CLEAR_GAP * (line.reach + band.line.reach)
            hidden |= np.abs(band.offsets - gap) < line.reach
    if clear.mean() < LEAST_CLEAR:
        return None
    box = Box(int(x[clear].min()), int(y[clear].min()), int(x[clear].max()), int(y[clear].max()))
    box = box.grown(len(band.columns) // 2 + 3).clipped(area)
    positions = np.dstack([band.columns + dx - box.left, np.broadcast_to(y - box.top, band.columns.shape)])
    levels = sample(context.reel.picture(other).colour(box), positions.astype(np.float32))
    levels = np.ascontiguousarray(levels.transpose(2, 0, 1))
    levels = _grey(levels) if len(levels) > len(unveiled) else levels
    if hidden.any():
        # Its scratch may still cover one flank, where this picture stands in, matched to it on the other.
        shown = ~band.flanks(hidden)
        flicker = (band.flanks(levels - unveiled) * shown).sum(axis=1) / np.maximum(shown.sum(axis=0), 1, dtype="f4")
        levels = np.where(hidden, unveiled + flicker[:, None], levels)
    return levels, clear.astype(np.float32)


def _blended(band: Band, measured: Array, error: Array) -> Array:
    """Weighs measurements with these variances against the smoothness that the picture has around them.

    It minimises Σ (x − measured)² / error + Σ (Δx)² / roughness across each row, by Thomas's algorithm.
    """
    slopes = (np.diff(measured, axis=1) ** 2).mean(axis=0)
    trust = 1 / (1 + np.maximum(error[1:], error[:-1]))
    roughness = band.smoothed((slopes * trust).sum(axis=0) / trust.sum(axis=0), 2) + 0.02
    pull = error / roughness
    solved, carried = measured.copy(), np.zeros_like(pull)
    inner = range(band.flank, len(pull) - band.flank)
    for x in inner:
        divisor = 1 + pull[x] * (2 - carried[x - 1])
        carried[x] = pull[x] / divisor
        solved[:, x] = (measured[:, x] + pull[x] * solved[:, x - 1]) / divisor
    for x in reversed(inner):
        solved[:, x] += carried[x] * solved[:, x + 1]
    return solved


def _tint_left(band: Band, departure: Array) -> Array:
    """Colour that runs on down the line. Video smears a line's colour wider than its light, which no veil fits."""
    tint = departure - departure.mean(axis=0)
    trust = 1 / (4 + (band.flanks(tint) ** 2).mean(axis=(0, 1)))
    left: Array = band.smoothed(tint * trust, 20) / band.smoothed(trust, 20)
    return left


def _fine(band: Band, levels: Array) -> Array:
    fine: Array = levels - band.smoothed(levels, 2)
    return fine


def _missing_grain(context: Context, band: Band, restored: Array, light: Array) -> Array:
    """Fresh grain where the repair has less than its flanks. Where light came through, it must have far less."""
    strength = DEVIATION_PER_MEAN * band.smoothed(np.abs(_fine(band, restored.mean(axis=0))), 16)
    beside = band.flanks(strength).mean(axis=0)
    # Where the flanks are at their flattest, all that is left in them is grain.
    wanted = np.minimum(beside, ABOVE_FLATTEST * np.quantile(beside, 0.25))
    missing = np.sqrt(np.maximum(wanted**2 - strength**2, 0)) * (
        strength < (1 - LIGHT_EXCUSES * light).clip(LEAST_KEPT, MOST_KEPT) * wanted
    )
    noise = context.random("scratch grain", round(band.line.x)).standard_normal(missing.shape, np.float32)
    noise = _fine(band, cv2.GaussianBlur(noise, (0, 0), 0.5 * band.scale**0.5))
    grain: Array = missing * noise / (noise.std() + 1e-6)
    return grain


METHOD: Method[Any] = Method(
    repair, AutoRepairSettings, "Measures the line's opacity and undoes it, keeping the picture beneath."
)
