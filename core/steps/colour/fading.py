"""How far each dye has faded, from the evidence of many pictures, and the curves that put it back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.colour.evidence import Evidence

_CHANCE = 0.1, 0, 0.18
"""The scale of a clue's error in red and in blue, against green. Scenes vary most between yellow and blue."""
_WARMTH = -0.03, 0, 0.15
"""How much denser than green the usual scene is in each: skin, earth and leaves all take away blue."""
_USUAL_STAIN = 0.06
"""The density by which one dye's stain differs from another's."""
_STRAY = np.array([0.1, 1, 0.13])
"""How far one unfaded scene's contrast in red and in blue seems to stray from green's, as a logarithm."""
_UNFADED, _FADED = 1.7, 2.8
"""Times that. Between the two, a growing share of the correction is made."""
_SHARED_LOSS = 0.2
"""What the best-kept dye is taken to have lost, as a share of what the worst has lost beyond it."""
_USUAL_WHITE, _MOST_STAIN = 0.03, 0.18
"""Densities: of a picture's highlights, and the most that is taken off them. A night scene must stay dark."""
_LEAST_KEPT = 0.25
"""Of a dye. With less, only grain would be brought back."""
_SAME_SCENE = 0.6
_SCENES_FOR_A_CAST = 3
"""Fewer cannot tell a cast from their subject."""
_SLIGHT_CAST = 0.04
"""Density. Daylight itself varies by this much."""


@dataclass(frozen=True, eq=False)
class Fading:
    """Density as scanned is `kept` times the true density, plus `stain`. Each is red, green and blue."""

    kept: Array
    stain: Array
    fog: Array
    """What is left in the blacks after that, as shown: light that the scanner has added or crushed away."""

    def restored(self, shown: Array) -> Array:
        true = (shown.clip(0) * np.exp(self.stain)) ** (1 / self.kept)
        return np.asarray((true - self.fog) / (1 - self.fog))

    @property
    def is_none(self) -> bool:
        return bool((self.kept == 1).all() and not self.stain.any() and not self.fog.any())


NO_FADING = Fading(np.ones(3), np.zeros(3), np.zeros(3))


def fading_of(pictures: Sequence[Evidence]) -> Fading:
    """Where the scenes themselves could explain the colours, they are left alone."""
    if not pictures:
        return NO_FADING
    scenes = _scenes(pictures)
    slopes, offsets = np.transpose([_against_green(pictures, channel, scenes) for channel in range(3)])
    strayed = float(np.linalg.norm(np.log(slopes) / _STRAY)) * min(scenes, 4) ** 0.3
    belief = float(np.clip((strayed - _UNFADED) / (_FADED - _UNFADED), 0, 1))
    kept = slopes / slopes.max()
    kept = (kept * (1 - _SHARED_LOSS * (1 - kept.min()))).clip(_LEAST_KEPT)
    green = float(np.quantile([each.highlights[1] for each in pictures], 0.25))
    white = offsets + slopes * green
    lightest = int(np.argmin(white))
    stain = np.clip(0.7 * (white[lightest] - _USUAL_WHITE), 0, _MOST_STAIN)
    stains = white - kept * (white[lightest] - stain) / kept[lightest]
    blacks = np.exp(-(np.quantile([each.blackest for each in pictures], 0.75, axis=0) - stains) / kept)
    cast = _cast(pictures) if scenes >= _SCENES_FOR_A_CAST else np.zeros(3)
    fog = 0.7 * (blacks - np.median(blacks)).clip(0, 0.15)
    return Fading(kept**belief, belief * stains + (1 - belief) * cast, belief * fog)


def _against_green(pictures: Sequence[Evidence], channel: int, scenes: int) -> tuple[float, float]:
    """The slope and offset of the line on which greys lie. Clues that disagree with most others lose their say."""
    if channel == 1:
        return 1.0, 0.0
    chance, warmth, rows = _CHANCE[channel], _WARMTH[channel], []
    for each in pictures:
        # Dim highlights are seldom white, and a picture's mean is grey only by luck.
        rows.append((each.highlights[1], 1, each.highlights[channel], 0.015 + 0.09 * each.highlights.min().clip(0)))
        rows.append((each.shadows[1] * (1 + warmth / 3), 1, each.shadows[channel], 1.3 * chance))
        rows.append((each.mean[1] * (1 + warmth), 1, each.mean[channel], 2.5 * chance))
        if each.contrast is not None:
            rows.append((1 + warmth / 3, 0, np.exp(each.contrast[channel]), 0.8 * chance))
    table = np.array(rows, np.float64)
    terms, seen, errors = table[:, :2], table[:, 2], table[:, 3]
    # Pictures of one scene repeat each other, and together have the say of one.
    say, trust = scenes / len(pictures) / errors**2, np.ones(len(table))
    # Where there is no dye there is none to fade, so clear film is nearly grey, however it was exposed.
    clear = np.array([min(_MOST_STAIN, *(float(each.highlights.min()) for each in pictures)), 1])
    prior = 0.01 * np.eye(2) + np.outer(clear, clear) / _USUAL_STAIN**2
    for _ in range(8):
        weighted = terms * (trust * say)[:, None]
        line = np.linalg.solve(weighted.T @ terms + prior, weighted.T @ seen + prior @ (1, 0))
        trust = 1 / (1 + ((terms @ line - seen) / errors) ** 2 / 2)
    # Magenta lasts best, so in a scene or two a denser red or blue is more likely grass or water.
    slope = float(np.clip(line[0], _LEAST_KEPT, 1 / _LEAST_KEPT if scenes >= _SCENES_FOR_A_CAST else 1.05))
    return slope, float(line[1] + (line[0] - slope) * np.median([each.highlights[1] for each in pictures]))


def _scenes(pictures: Sequence[Evidence]) -> int:
    seen: list[Array] = []
    for each in pictures:
        if all(float(each.scene @ other) < _SAME_SCENE for other in seen):
            seen.append(each.scene)
    return len(seen)


def _cast(pictures: Sequence[Evidence]) -> Array:
    """A wrong white balance: as much of a colour as nearly all highlights share with the pictures as a whole."""
    tints = np.array([[tone - tone.mean() for tone in (each.highlights, each.mean)] for each in pictures])
    low, middle, high = np.quantile(tints, (0.15, 0.5, 0.85), axis=0)
    agreed = (low.min(axis=0) > 0) | (high.max(axis=0) < 0)
    cast = np.where(agreed, np.sign(middle[0]) * np.abs(middle).min(axis=0), 0)
    return np.asarray(cast * np.clip(np.abs(cast).max() / _SLIGHT_CAST - 1, 0, 1))
