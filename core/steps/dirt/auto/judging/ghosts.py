"""What the neighbours show and the mended picture does not. A thing that moves leaves such ghosts; dirt leaves none."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, kernel
from reelmend.core.media.picture import halved
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, Stack
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE
from reelmend.core.steps.dirt.auto.finding.spots import Spots

ECHO_REACH = 12
"""In pixels a picture: how far from a spot a ghost counts as its echo."""
CELL = 4
SURROUNDINGS = 21
"""The side, in pixels, of the square round a spot in which the fit of the neighbours is measured."""
FAINTEST = 6.0
"""In levels. A fainter spot is held to this contrast, or grain would be its echo."""


@dataclass(frozen=True, eq=False)
class Ghosts:
    mended: Array
    """A stack's own layer, with every proposal made."""
    halves: Array
    """That and the neighbours at half the size, where a thing still fits its ghost though it has turned or flapped.
    Where a neighbour does not show a place, it has the picture's."""
    lumas: Array
    at: Array
    """Each proposal's place in one of those, counted in reading order."""
    lift: Array
    """For each proposal, how much brighter than that the picture was, at half the size."""


def ghosts_of(spots: Spots, stack: Stack, neighbours: int) -> Ghosts:
    mended = stack.layers[OWN].copy()
    _mend(mended, spots.proposals.places, spots.proposals.rows)
    halves = np.stack([halved(each) for each in (mended, *stack.layers[1 : 1 + neighbours])])
    pixels, (rows, columns) = halves.view(np.uint32)[..., 0], halves.shape[1:3]
    np.copyto(pixels[1:], pixels[OWN], where=pixels[1:] < SEEN << 24)
    lumas = cv2.cvtColor(halves.reshape(-1, columns, 4), cv2.COLOR_RGBA2GRAY).reshape(-1, rows, columns)
    x, y = spots.proposals.places.T >> 1
    at = np.minimum(y, rows - 1) * columns + np.minimum(x, columns - 1)
    seen = cv2.cvtColor(halved(stack.layers[OWN]), cv2.COLOR_RGBA2GRAY)
    return Ghosts(mended, halves, lumas, at, seen.take(at).astype(np.float32) - lumas[OWN].take(at))


@kernel
def _mend(layer: Array, places: Array, rows: Array) -> None:
    for p in range(len(places)):
        x, y = np.uint64(places[p, 0]), np.uint64(places[p, 1])
        for c in range(3):
            layer[y, x, c] = min(max(layer[y, x, c] + rows[p, CHANGE + c] + 0.5, 0.0), 255.0)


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
        strongest.append([cv2.dilate(_greatest_of_four(each), reach) for each in sides])
    lift, (rows, columns) = ghosts.lift, strongest[0][0].shape
    x, y = np.minimum(spots.proposals.places // CELL, (columns - 1, rows - 1)).T
    bright, size = (lift > 0).astype(np.intp), np.maximum(np.abs(lift), FAINTEST)
    weights, clues = lift * lift + 1, []
    at, level, total = (bright * rows + y) * columns + x, 256 * bright + (size / 2).astype(np.intp), spots.sums(weights)
    for common in np.min(strongest[:2], axis=0), np.min(strongest, axis=0):
        counts = np.cumsum([cv2.calcHist([each], [0], None, [256], [0, 256]).ravel() for each in common], axis=1)
        for share in np.minimum(common.take(at) / size, 1), (1 - counts / common[0].size).take(level):
            clues.append(spots.sums(weights * share) / total)
    return clues


def _greatest_of_four(plane: Array) -> Array:
    widened = cv2.dilate(plane, np.ones((2, 2), np.uint8), anchor=(0, 0))[: len(plane) & -2, : plane.shape[1] & -2]
    return cv2.resize(widened, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_NEAREST)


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
    side = SURROUNDINGS // 2 | 1
    sums = [
        cv2.boxFilter(each, cv2.CV_16U, (side, side), normalize=False) for each in (best, next_best, apart[0], detail)
    ]
    around = [spots.sums(each.take(ghosts.at)) / (spots.sizes * side**2) for each in sums]
    return around, [float(np.median(each[::12, ::12])) / side**2 for each in sums]


def imprints_of(spots: Spots, ghosts: Ghosts) -> list[Array]:
    """How much of each spot's own shape the mended picture has there, at two scales. Mending dirt leaves none of it;
    moving an edge, or painting in what a neighbour holds, leaves its negative."""
    ground, lift = ghosts.lumas[OWN], ghosts.lift
    here, energy = ground.take(ghosts.at).astype(np.float32), spots.sums(lift * lift + 1)
    details = (here - cv2.blur(ground, (side, side)).take(ghosts.at) for side in (3, 9))
    return [np.arcsinh(3 * spots.sums(lift * detail) / energy) for detail in details]
