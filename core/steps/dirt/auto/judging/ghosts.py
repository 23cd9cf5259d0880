"""What the neighbours show and the mended picture does not. A thing that moves leaves such ghosts; dirt leaves none."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, kernel
from reelmend.core.base.lanes import Lanes, Memory, total, traced, where
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, Stack, is_seen
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE
from reelmend.core.steps.dirt.auto.finding.spots import Spots

ECHO_REACH = 12
"""In pixels a picture: how far from a spot a ghost counts as its echo."""
CELL = 4
SURROUNDINGS = 21
"""The side, in pixels, of the square round a spot in which the fit of the neighbours is measured."""
FAINTEST = 6.0
"""In levels. A fainter spot is held to this contrast, or grain would be its echo."""
_RUN = 8


@dataclass(frozen=True, eq=False)
class Ghosts:
    mended: Array
    """A stack's own layer, with every proposal made."""
    halves: Array
    """That and the neighbours at half the size, where a thing still fits its ghost though it has turned or flapped.
    Each pixel is one number. Where a neighbour does not show a place, it has the picture's."""
    lumas: Array
    at: Array
    """Each proposal's place in one of those, counted in reading order."""
    lift: Array
    """For each proposal, how much brighter than that the picture was, at half the size."""


def ghosts_of(spots: Spots, stack: Stack, neighbours: int) -> Ghosts:
    mended = stack.layers[OWN].copy()
    _mend(mended, spots.proposals.places, spots.proposals.rows)
    rows, columns = stack.box.height // 2, stack.box.width // 2
    halves, lumas = (
        np.empty((1 + neighbours, rows, columns), np.uint32),
        np.empty((2 + neighbours, rows, columns), np.uint8),
    )
    _halve(mended.view(np.uint32)[..., 0], stack.pixels, halves, lumas)
    x, y = spots.proposals.places.T >> 1
    at = np.minimum(y, rows - 1) * columns + np.minimum(x, columns - 1)
    return Ghosts(mended, halves, lumas[:-1], at, lumas[-1].take(at).astype(np.float32) - lumas[OWN].take(at))


def _halved(pixels: Memory, at: Lanes, width: Lanes) -> Lanes:
    for down in 2, 3:
        pixels.prefetch(at + down * width)
    pairs = total(pixels.load(start, 8 * _RUN, np.uint8).to(np.uint16) for start in (at, at + width)).view(np.uint64)
    return (pairs[::2].view(np.uint16) + pairs[1::2].view(np.uint16) + 2 >> 2).to(np.uint8).view(np.uint32)


def _luma(pixels: Lanes) -> Lanes:
    red, green, blue = (pixels >> shift & 255 for shift in (0, 8, 16))
    return (9798 * red + 19235 * green + 3735 * blue + (1 << 14) >> 15).to(np.uint8)


@traced()
def _halve_own(mended: Memory, pixels: Memory, at: Lanes, halves: Memory, lumas: Memory, to: Lanes) -> None:
    """The last of the lumas is the picture's as scanned."""
    halves.store(to, own := _halved(mended, at, pixels.shape[2]))
    lumas.store(to, _luma(own))
    lumas.store(to + halves.shape[0] * lumas.shape[1] * lumas.shape[2], _luma(_halved(pixels, at, pixels.shape[2])))


@traced()
def _halve_other(pixels: Memory, layer: Lanes, at: Lanes, halves: Memory, lumas: Memory, to: Lanes) -> None:
    other = _halved(pixels, at + layer * pixels.shape[1] * pixels.shape[2], pixels.shape[2])
    other, to = where(is_seen(other), other, halves.load(to, _RUN)), to + layer * lumas.shape[1] * lumas.shape[2]
    halves.store(to, other)
    lumas.store(to, _luma(other))


@kernel
def _halve(mended: Array, pixels: Array, halves: Array, lumas: Array) -> None:
    layers, rows, columns = halves.shape
    for y in range(rows):
        for run in range(0, columns, _RUN):
            x = min(run, columns - _RUN)
            _halve_own(mended, pixels, 2 * (y * pixels.shape[2] + x), halves, lumas, y * columns + x)
            for layer in range(1, layers):
                _halve_other(pixels, layer, 2 * (y * pixels.shape[2] + x), halves, lumas, y * columns + x)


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
