"""What one picture tells of its dyes. Densities are minus the natural logarithm of what is shown.

Fading scales each dye's density and adds a stain. Every clue here changes with it in just that way, so a clue is as
good on a faded print as on a fresh one.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array

DARKEST = 0.02
"""As shown. Below this a scan holds noise, and density runs away."""
_EXTREME = 0.007
"""The share of the picture that stands for its highlights, and for its shadows."""
_BLANK = 0.04
"""The spread of density under which a picture is leader or a plain card."""
_ONE_COLOUR = 0.011
"""As shown. The colour of black and white film follows its tone more closely than this, however it is tinted."""
_TONES = 24


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each is red, green and blue."""

    highlights: Array
    shadows: Array
    """The darkest part in which the scanner has crushed no channel that it has not crushed in all."""
    blackest: Array
    mean: Array
    contrast: Array | None
    """Logarithms, against green's. A shadow adds the same density to every dye, whatever the colour it falls on."""
    monochrome: bool
    scene: Array
    """A few values that correlate between pictures of one scene."""


def density_of(shown: Array) -> Array:
    return np.asarray(-np.log(np.maximum(shown, DARKEST)))


def evidence_of(thumbnail: Array) -> Evidence | None:
    """None for a blank picture."""
    density = density_of(thumbnail).astype(np.float32)
    pixels = density.reshape(-1, 3)
    if pixels.std(axis=0).max() < _BLANK:
        return None
    ordered, count = np.sort(pixels, axis=0), round(_EXTREME * len(pixels))
    ranks = np.column_stack([np.searchsorted(ordered[:, channel], pixels[:, channel]) for channel in range(3)])
    # White is light in every channel and black dark in every one, which no strong colour is.
    lightest, darkest = np.argsort(ranks.max(axis=1), kind="stable"), np.argsort(-ranks.min(axis=1), kind="stable")
    crushed = thumbnail.reshape(-1, 3) <= DARKEST
    sound = darkest[~crushed[darkest].any(axis=1) | (thumbnail.reshape(-1, 3)[darkest].max(axis=1) < 3 * DARKEST)]
    small = cv2.resize(density.mean(axis=2), (12, 9), interpolation=cv2.INTER_AREA).ravel()
    return Evidence(
        highlights=pixels[lightest[:count]].mean(axis=0),
        shadows=pixels[(sound if len(sound) >= count else darkest)[:count]].mean(axis=0),
        blackest=pixels[darkest[:count]].mean(axis=0),
        mean=pixels.mean(axis=0),
        contrast=_contrast(density),
        monochrome=_is_monochrome(thumbnail.reshape(-1, 3), ranks.sum(axis=1)),
        scene=(small - small.mean()) / (np.linalg.norm(small - small.mean()) + 1e-6),
    )


def _contrast(density: Array) -> Array | None:
    sound = np.where(density < density_of(np.array(DARKEST * 1.5)), density, np.nan)
    steps = np.concatenate([(sound[2:] - sound[:-2]).reshape(-1, 3), (sound[:, 2:] - sound[:, :-2]).reshape(-1, 3)])
    steps = np.abs(steps[(steps > 0).all(axis=1) | (steps < 0).all(axis=1)])
    strong = steps[(steps > steps.mean(axis=0)).all(axis=1)] if len(steps) else steps
    return np.median(np.log(strong / strong[:, 1:2]), axis=0) if len(strong) >= 50 else None


def _is_monochrome(shown: Array, tones: Array) -> bool:
    """Whether pixels of one tone are all of one colour. Channels are evened first, or fading would hide colour."""
    low, high = np.quantile(shown, (0.005, 0.995), axis=0)
    evened = ((shown - low) / np.maximum(high - low, 0.4 * float((high - low).max()) + 1e-6))[np.argsort(tones)]
    groups = evened[: len(evened) // _TONES * _TONES].reshape(_TONES, -1, 3)
    centred = groups - groups.mean(axis=1, keepdims=True)
    spreads = np.linalg.eigvalsh(np.einsum("gpi,gpj->gij", centred, centred) / centred.shape[1])
    return float(np.sqrt(spreads[:, :2].sum(axis=1).clip(0).mean())) < _ONE_COLOUR
