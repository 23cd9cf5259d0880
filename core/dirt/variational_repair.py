"""D'Amore's edge-preserving inpainting from the compensated average (2007, sections 4 and 5)."""

import functools
from collections.abc import Sequence
from typing import Literal

import numpy as np

from reelmend.core.arrays import Colour, Mask
from reelmend.core.dirt.blotch import Blotch, Patches, Repair
from reelmend.core.dirt.compensated import around, repair_with
from reelmend.core.geometry import dilate
from reelmend.core.media.picture import Patch
from reelmend.core.settings import Method, Settings, setting
from reelmend.core.step import Context

Scheme = Literal["functional", "printed"]
MOST_ITERATIONS = 50
_STENCIL = np.array([1, 2, 1, 2, 0, 2, 1, 2, 1], np.float32) / 4
"""(αP, αD) = (½, ¼)."""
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


def variational_inpainting(
    frame: Colour,
    missing: Mask,
    before: Colour,
    after: Colour,
    *,
    smoothing: float = 1.0,
    scheme: Scheme = "functional",
    tolerance: float = 1e-3,
    changes: list[float] | None = None,
) -> Colour:
    """The frame with its missing pixels solving I = I⁰ + λ div(b∇I), where I⁰ is the neighbours' mean (eq. 4, 9).

    Pictures are (height, width, channels), and the neighbours are compensated. The `printed` scheme is eq. 6, with
    G⋆Iⁿ for I⁰. It stops once the mean square change, which is appended to `changes`, is within `tolerance`.
    """
    hole, near = np.nonzero(missing), np.nonzero(dilate(np.ascontiguousarray(missing), 1))
    image, b = np.array(frame, np.float32, order="C"), np.empty(frame.shape, np.float32)
    image[hole] = data = (before[hole] + after[hole]) / 2
    # Flat indexes of each pixel's 3×3 surroundings, so that an iteration costs no more than the holes are large.
    indexes = np.arange(missing.size).reshape(*missing.shape, 1)
    stencils, slopes = around(indexes, *hole)[..., 0].T, around(indexes, *near)[..., 0].T
    pixels, weights = (each.reshape(missing.size, -1) for each in (image, b))
    for _ in range(MOST_ITERATIONS if len(data) else 0):
        # Eq. 5, with ‖∇I‖² taken over the divergence's own stencil: otherwise the two never settle.
        steps = pixels.take(slopes, axis=0) - pixels[slopes[4]]
        weights[slopes[4]] = 1 / np.sqrt(1 + np.tensordot(_STENCIL / 2, steps * steps, 1))
        values, ties = pixels.take(stencils, axis=0), weights.take(stencils, axis=0)
        ties = (ties + ties[4]) * (smoothing / 2 * _STENCIL)[:, None, None]
        if scheme == "printed":
            data = np.tensordot(_GAUSSIAN / _GAUSSIAN.sum(), values, 1)
        pixels[stencils[4]] = updated = (data + (ties * values).sum(axis=0)) / (1 + ties.sum(axis=0))
        change = float(np.mean((updated - values[4]) ** 2))
        if changes is not None:
            changes.append(change)
        if change <= tolerance:
            break
    return image


def repair(context: Context, blotches: Sequence[Blotch], settings: InpaintingSettings) -> list[Patch]:
    changes: list[float] = []
    fill = functools.partial(variational_inpainting, **settings.model_dump(), changes=changes)
    patches = repair_with(context, blotches, fill)
    return Patches(patches, {"Repair MSE": tuple(changes)} if changes else {})


METHOD: Method[Repair] = Method(
    repair, InpaintingSettings, "D'Amore 2007: the mean of both neighbours, smoothed except across edges."
)
