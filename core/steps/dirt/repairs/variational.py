"""D'Amore's edge-preserving inpainting from the compensated average (2007, sections 4 and 5)."""

import functools
from collections.abc import Sequence
from typing import Literal

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import dilate
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.media.picture import Patch
from reelmend.core.motion.variational import Stencil, stencil_choice, straight_share
from reelmend.core.steps.dirt.blotch import Blotch, Repair
from reelmend.core.steps.dirt.repairs.compensated import Volume, repair_with

Scheme = Literal["functional", "printed"]
MOST_ITERATIONS = 50
"""Bounds the time that a large hole takes; a speck settles sooner."""
TOLERANCE = 1e-3
"""The mean squared change, in levels, under which no code value is likely to move any more."""
_STRAIGHT = np.array([0, 1, 0, 1, 0, 1, 0, 1, 0], np.float32)
_DIAGONAL = np.array([1, 0, 1, 0, 0, 0, 1, 0, 1], np.float32)
_GAUSSIAN = np.exp(-np.array([2, 1, 2, 1, 0, 1, 2, 1, 2], np.float32) / 2)


class InpaintingSettings(Settings):
    smoothing: float = setting(
        1.0, "Smoothing", "How firmly the repair is evened out, edges apart.", symbol="λ", low=0, high=50
    )
    scheme: Scheme = setting(
        "functional",
        "Scheme",
        "Minimise the paper's functional, or run its iteration as printed, which blurs the repair at every step.",
        advanced=True,
    )
    stencil: Stencil = stencil_choice()


def variational_inpainting(
    volume: Volume,
    changes: list[float],
    *,
    smoothing: float = 1.0,
    scheme: Scheme = "functional",
    stencil: Stencil = "fixed",
) -> Array:
    """The missing values that solve I = I⁰ + λ div(b∇I), where I⁰ is the neighbours' mean (eq. 4, 9).

    The `printed` scheme is eq. 6, with G⋆Iⁿ for I⁰.
    """
    holes, pixels, weights = volume.holes, volume.frame.copy(), np.empty_like(volume.frame)
    pixels[holes.own] = data = (volume.before[holes.own] + volume.after[holes.own]) / 2
    stencils, slopes = holes.around(1), holes.around(1, np.flatnonzero(dilate(holes.missing, 1)))
    # The directions are those of I⁰: weights that turned with the result would keep it from settling.
    shares, start = np.empty_like(pixels), pixels.take(slopes, axis=0)
    shares[slopes[4]] = straight_share(start[5] - start[3], start[7] - start[1], stencil)
    straight = (shares.take(stencils, axis=0) + shares[stencils[4]]) / 2
    alphas = straight * _STRAIGHT[:, None, None] + (1 - straight) / 2 * _DIAGONAL[:, None, None]
    for _ in range(MOST_ITERATIONS):
        # Eq. 5, with ‖∇I‖² taken over the divergence's own stencil: otherwise the two never settle.
        steps = pixels.take(slopes, axis=0) - pixels[slopes[4]]
        weights[slopes[4]] = 1 / np.sqrt(1 + np.tensordot(_STRAIGHT / 4 + _DIAGONAL / 8, steps * steps, 1))
        values, ties = pixels.take(stencils, axis=0), weights.take(stencils, axis=0)
        ties = (ties + ties[4]) * np.float32(smoothing / 2) * alphas
        if scheme == "printed":
            data = np.tensordot(_GAUSSIAN / _GAUSSIAN.sum(), values, 1)
        pixels[stencils[4]] = updated = (data + (ties * values).sum(axis=0)) / (1 + ties.sum(axis=0))
        changes.append(float(np.mean((updated - values[4]) ** 2)))
        if changes[-1] <= TOLERANCE:
            break
    return np.asarray(pixels[holes.own])


def repair(context: Context, blotches: Sequence[Blotch], settings: InpaintingSettings) -> list[Patch]:
    return repair_with(context, blotches, functools.partial(variational_inpainting, **settings.model_dump()))


METHOD: Method[Repair] = Method(
    repair, InpaintingSettings, "D'Amore 2007: the mean of both neighbours, smoothed except across edges."
)
