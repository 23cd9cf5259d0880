"""The places where something may be stuck in front of the picture."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane
from reelmend.core.base.geometry import Region, dilate, split
from reelmend.core.motion.field import sample
from reelmend.core.steps.scratches.detectors.glimpse import Glimpse

BROADEST = 0.045
"""Of the picture's width. Anything broader is not dirt."""
FAINTEST = 7.0
"""Levels."""
VOTING_PAIRS = 16
FIXED, UNDECIDED = 0.2, 0.0
"""Votes, from −1 for what moves with the picture to 1 for what does not."""
ALIKE = 0.7
"""How well the edges of two different scenes must agree, for something to be in front of both."""
MOST_SEEDS = 24
"""Scenery that happens to stand still can give hundreds. Only the plainest are looked into."""


class Seed(NamedTuple):
    region: Region
    bright: bool
    strength: float
    depth: float
    """In levels."""


def fixedness(mean: Plane, pairs: Sequence[tuple[Glimpse, Glimpse]]) -> Plane:
    """The vote at each pixel. If the mean picture's detail were fixed, it would be what is left after motion."""
    gain, stake = np.zeros_like(mean), np.zeros_like(mean)
    mean = cv2.GaussianBlur(mean, (3, 3), 0.7)
    for first, second in sorted(pairs, key=_travel, reverse=True)[: 2 * VOTING_PAIRS][:: 1 + len(pairs) // 32]:
        assert first.flow is not None
        offsets = cv2.resize(first.flow, mean.shape[::-1])
        own, other = (cv2.GaussianBlur(each.luma.astype(np.float32), (3, 3), 0.7) for each in (first, second))
        left, expected = own - sample(other, offsets, relative=True), mean - sample(mean, offsets, relative=True)
        left = left - cv2.blur(left, (65, 65))
        gain += np.abs(left) - cv2.absdiff(left, expected)
        stake += np.abs(expected)
    quiet = 0.5 * min(len(pairs), VOTING_PAIRS) + 1e-3
    return np.asarray(cv2.GaussianBlur(gain, (0, 0), 1.5) / (cv2.GaussianBlur(stake, (0, 0), 1.5) + quiet))


def likeness(first: Plane, second: Plane) -> Plane:
    """How well the edges of two pictures agree around each pixel, from −1 to 1."""
    slopes = [
        [cv2.Sobel(each, cv2.CV_32F, *axis, scale=1 / 8) for axis in ((1, 0), (0, 1))] for each in (first, second)
    ]

    def product(one: int, other: int) -> Plane:
        return cv2.GaussianBlur(slopes[one][0] * slopes[other][0] + slopes[one][1] * slopes[other][1], (0, 0), 2)

    return np.asarray(product(0, 1) / np.sqrt((product(0, 0) + 1) * (product(1, 1) + 1)))


def seeds_in(mean: Plane, votes: Plane, scenes: Sequence[Plane]) -> list[Seed]:
    """`scenes` are unlike each other, and most of them must agree with the first for a mark to be shared."""
    shared = np.zeros(mean.shape, bool)
    if len(scenes) > 1:
        agreement = np.sort([likeness(scenes[0], scene) for scene in scenes[1:]], axis=0)
        shared = agreement[len(agreement) // 3] > ALIKE
    broadest, seeds = max(9, round(BROADEST * mean.shape[1])) | 1, []
    for bright in (False, True):
        depth = _depth(mean, broadest, bright)
        marked = (depth > FAINTEST) & (depth > 0.25 * cv2.dilate(depth, np.ones((7, 7), np.uint8)))
        sure = marked & ((votes > FIXED) | shared)
        for region in split(sure | (marked & (votes > UNDECIDED) & dilate(sure, 3))):
            core = sure[region.box.slices] & region.mask
            if core.any():
                strength = float(_weight(depth, votes, shared, region)[core].sum())
                seeds.append(Seed(region, bright, strength, float(depth[region.box.slices][core].max())))
    return sorted(seeds, key=lambda seed: -seed.strength)[:MOST_SEEDS]


def _weight(depth: Plane, votes: Plane, shared: Mask, region: Region) -> Array:
    place = region.box.slices
    return np.asarray(depth[place] ** 2 * np.maximum(votes[place], 0.6 * shared[place]) ** 2)


def _depth(mean: Plane, size: int, bright: bool) -> Plane:
    operation = cv2.MORPH_TOPHAT if bright else cv2.MORPH_BLACKHAT
    return cv2.morphologyEx(mean, operation, np.ones((size, size), np.uint8))


def _travel(pair: tuple[Glimpse, Glimpse]) -> float:
    return 0.0 if pair[0].flow is None else float(np.abs(pair[0].flow).mean())
