"""What the neighbours show and the mended picture does not. A thing that moves leaves such ghosts; dirt leaves none."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE
from reelmend.core.steps.dirt.auto.finding.spots import Spots
from reelmend.core.steps.dirt.auto.finding.stack import OWN, SEEN, Stack

SOFTNESS = 5
"""The side of a Gaussian blur, in pixels, after which a thing still fits its ghost though it has turned or flapped."""
ECHO_REACH = 12
"""In pixels a picture: how far from a spot a ghost counts as its echo."""
CELL = 4
SURROUNDINGS = 21
"""The side, in pixels, of the square round a spot in which the fit of the neighbours is measured."""
FAINTEST = 6.0
"""In levels. A fainter spot is held to this contrast, or grain would be its echo."""


@dataclass(frozen=True, eq=False)
class Ghosts:
    layers: Array
    """A stack's first layers, softened, with every proposal made in the picture's own."""
    contrast: Array
    """float32 (proposals, 3): how far the softened picture stood out from that."""
    lumas: list[Array]
    """Of the layers, at half the size. Where a neighbour does not show a place, it has the picture's."""

    @property
    def lift(self) -> Array:
        return np.asarray(self.contrast @ np.array([0.299, 0.587, 0.114], np.float32))


def ghosts_of(spots: Spots, stack: Stack, neighbours: int) -> Ghosts:
    at = spots.proposals.places[:, 1] * stack.box.width + spots.proposals.places[:, 0]
    layers, mended, side = np.empty_like(stack.layers[: 1 + neighbours]), stack.layers[OWN].copy(), (SOFTNESS, SOFTNESS)
    pixels = mended.reshape(-1, 4)
    pixels[at, :3] = np.rint(pixels.take(at, axis=0)[:, :3] + spots.proposals.rows[:, CHANGE : CHANGE + 3]).clip(0, 255)
    for layer, soft in zip((mended, *stack.layers[1 : 1 + neighbours]), layers, strict=True):
        cv2.GaussianBlur(layer, side, 0, soft)
    seen = cv2.GaussianBlur(stack.layers[OWN], side, 0, mended)
    before, after = (each.reshape(-1, 4).take(at, axis=0)[:, :3] for each in (seen, layers[OWN]))
    half = [2 * -(-length // CELL) for length in stack.box[2:]]
    lumas: list[Array] = []
    for soft in layers:
        small = cv2.resize(soft, half, interpolation=cv2.INTER_NEAREST)
        luma = cv2.cvtColor(small, cv2.COLOR_RGBA2GRAY)
        lumas.append(
            cv2.copyTo(lumas[OWN], cv2.inRange(cv2.extractChannel(small, 3), 0, SEEN - 1), luma) if lumas else luma
        )
    return Ghosts(layers, before.astype(np.float32) - after, lumas)


def echoes_of(spots: Spots, ghosts: Ghosts, steps: list[int]) -> list[Array]:
    """How much of each spot has a ghost as strong close by, on no path in particular, as a swaying thing has.

    In both the nearest two neighbours, and in all; after each, the share of the picture that would pass by chance.
    """
    if not steps:
        return [np.zeros(len(spots), np.float32)] * 4
    ground, strongest = ghosts.lumas[OWN], []
    for luma, step in zip(ghosts.lumas[1:], steps, strict=True):
        reach = np.ones((2 * (ECHO_REACH * min(abs(step), 2) // CELL) + 1,) * 2, np.uint8)
        sides = cv2.subtract(ground, luma), cv2.subtract(luma, ground)
        strongest.append([cv2.dilate(cv2.dilate(each, np.ones((2, 2)))[1::2, 1::2], reach) for each in sides])
    lift, (x, y) = ghosts.lift, spots.proposals.places.T // CELL
    bright, size = (lift > 0).astype(np.intp), np.maximum(np.abs(lift), FAINTEST)
    weights, clues = lift * lift + 1, []
    for common in np.min(strongest[:2], axis=0), np.min(strongest, axis=0):
        shares = np.cumsum([np.bincount(each.ravel(), minlength=256) for each in common], axis=1) / common[0].size
        for share in np.minimum(common[bright, y, x] / size, 1), 1 - shares[bright, (size / 2).astype(np.intp)]:
            clues.append(spots.sums(weights * share) / spots.sums(weights))
    return clues


def misfits_around(spots: Spots, ghosts: Ghosts) -> tuple[list[Array], list[float]]:
    """In levels, around each spot and in most of the picture: how far the mended picture is from the neighbour that
    fits best, from the next best and from the nearest, and how much detail it has."""
    ground, *others = ghosts.lumas
    apart = [cv2.absdiff(ground, each) for each in others or [ground]]
    best, next_best = apart[0], apart[-1]
    for place, each in enumerate(apart[1:]):
        next_best = cv2.min(next_best, cv2.max(best, each)) if place else cv2.max(best, each)
        best = cv2.min(best, each)
    detail = cv2.morphologyEx(ground, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    (x, y), sizes = spots.proposals.places.T // 2, np.diff(spots.starts)
    side = (SURROUNDINGS // 2 | 1,) * 2
    sums = [cv2.boxFilter(each, cv2.CV_16U, side, normalize=False) for each in (best, next_best, apart[0], detail)]
    area = np.prod(side)
    return [spots.sums(each[y, x]) / (sizes * area) for each in sums], [
        np.median(each[::8, ::8]) / area for each in sums
    ]


def imprints_of(spots: Spots, ghosts: Ghosts) -> list[Array]:
    """How much of each spot's own shape the mended picture has there, at two scales. Mending dirt leaves none of it;
    moving an edge, or painting in what a neighbour holds, leaves its negative."""
    ground, lift, (x, y) = ghosts.lumas[OWN], ghosts.lift, spots.proposals.places.T // 2
    details = (ground[y, x].astype(np.float32) - cv2.blur(ground, (side, side))[y, x] for side in (3, 9))
    return [np.arcsinh(3 * spots.sums(lift * detail) / spots.sums(lift * lift + 1)) for detail in details]
