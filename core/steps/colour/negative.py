"""Turns a negative into a positive, in density, against its clear base."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.colour.evidence import Evidence, density_of, evidence_of

_DEPTHS = np.linspace(0.5, 2.8, 24)
"""The positive's range of density, softest first. Cameras bend a negative's contrast, so it cannot be known."""
_USUAL_MEAN = 0.42
"""As shown. The range is chosen to bring the reel's mean nearest this."""
_WHITE, _SHOULDER = 0.95, 0.8
"""As shown: where the highlights are put, and above what they are rolled off."""
_LEAST_EDGE = 0.008
"""The share of the frame that clear film must take to be believed."""
_EVEN = 0.02
"""As shown, between neighbours in a thumbnail."""
_BURNT = 0.97


@dataclass(frozen=True, eq=False)
class Inversion:
    """Each is red, green and blue."""

    base: Array
    """As shown."""
    densest: Array
    """Above the base, in the highlights."""
    depth: float = 1.5

    def positive(self, shown: Array) -> Array:
        depth = self.depth
        exposure = np.log(self.base / shown.clip(1e-4)) / self.densest
        floor = np.exp(-depth)
        light = (_WHITE * (np.exp((exposure.clip(None, 4) - 1) * depth) - floor) / (1 - floor)).clip(0)
        over = (light - _SHOULDER).clip(0)
        return np.asarray(light - over + (1 - _SHOULDER) * np.tanh(over / (1 - _SHOULDER)))


def base_of(frames: Sequence[Array], pictures: Sequence[Array]) -> Array:
    """From thumbnails of whole frames, and of their pictures. Without clear film in view, the thinnest shadow."""
    thinnest = np.quantile([np.quantile(each, 0.998, axis=(0, 1)) for each in pictures], 0.8, axis=0)
    found = []
    for frame in frames:
        spread = cv2.morphologyEx(frame, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8)).max(axis=2)
        clear = frame[(spread < _EVEN) & (frame.mean(axis=2) > 0.97 * thinnest.mean()) & (frame.min(axis=2) < _BURNT)]
        # The lamp, seen through the holes, is the only thing lighter than the base.
        tones = np.sort(clear.mean(axis=1))
        counts = np.searchsorted(tones, tones + 2 * _EVEN) - np.arange(len(tones))
        if len(enough := np.flatnonzero(counts >= _LEAST_EDGE * spread.size)):
            start = tones[enough[0]]
            found.append(np.median(clear[np.abs(clear.mean(axis=1) - start - 2 * _EVEN) <= 2 * _EVEN], axis=0))
    return np.asarray(np.median(found, axis=0) if 2 * len(found) >= len(frames) else thinnest).clip(0.02)


def inversion_of(pictures: Sequence[Array], base: Array, *, balanced: bool) -> Inversion:
    """The base makes the blacks grey. If `balanced`, each dye's contrast is set so that the rest is too."""
    clear, seen = density_of(base), list(filter(None, map(evidence_of, pictures)))
    if not seen:
        return Inversion(base, np.ones(3))
    highlights = np.array([each.blackest - clear for each in seen]).clip(0.05)
    ratios = [np.log(highlights / highlights[:, 1:2]).mean(axis=0)] * 2
    means = np.array([each.mean - clear for each in seen]).clip(0.02)
    ratios.append(np.log(means / means[:, 1:2]).mean(axis=0))
    if contrasts := [each.contrast for each in seen if each.contrast is not None]:
        ratios.append(np.median(contrasts, axis=0))
    densest = np.quantile(highlights[:, 1], 0.75) * np.exp(np.mean(ratios, axis=0) * balanced)
    colours = np.array(pictures)[:, ::4, ::4]
    choices = (Inversion(base, densest, depth) for depth in _DEPTHS.tolist())
    return min(choices, key=lambda each: abs(float(each.positive(colours).mean()) - _USUAL_MEAN))


def is_orange_masked(picture: Evidence) -> bool:
    """A faded print is pink too, but has real blacks, and highlights that are nearly white."""
    (_, _, mean_blue), (_, _, light_blue) = picture.mean - picture.mean[0], picture.highlights - picture.highlights[0]
    orange = mean_blue > 0.25 and light_blue > 0.15 and picture.mean[1] > picture.mean[0] + 0.1
    return bool(orange and picture.blackest[0] < 1.8 and picture.blackest[1] < 2.6 and not picture.monochrome)
