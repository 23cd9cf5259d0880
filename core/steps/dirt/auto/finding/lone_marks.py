"""Damage that the network doubts, and that is found by rule because it stands alone: wide losses, marks that a
neighbour happens to share, and stark specks on a still."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.geometry import Box, Region, dilate, split
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, Stack
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN
from reelmend.core.steps.dirt.auto.finding.spots import Spots

STRONG, RIM = 24, 10
"""In levels beyond the neighbours: a mark's body, and the rim that is repaired with it."""
LEAST_CONTRAST = 50
"""In levels, over most of the body."""
SMALLEST, WIDE = 20, 500
"""In pixels: the least mark, and the least that counts as a loss."""
BLANK = 6
"""In levels: half of a loss's core lies this close to one level, or the neighbours do to each other under it."""
SHARED = 0.1
"""A neighbour that has this much of a mark in the same place shares it."""
FOUND_BUT = 0.02
"""A mark of which the network's sure spots leave no more than this share is theirs."""
REACH, MOST_REACH = 12, 60
"""In pixels a picture: ghosts are looked for this far, plus the mark's own size, up to the limit."""
STILL_GROUND, STARK = 13, 8
"""On a still: the side of the median that is a speck's ground, and how many times it must outdo all else near it."""
ODDS, STILL_ODDS = 4.0, 1.5
"""The log odds that a lone mark is damage."""


@dataclass(frozen=True, eq=False)
class LoneMark:
    region: Region
    lift: float
    """How much brighter than the neighbours it is, in levels."""
    slope: float
    odds: float


def lone_marks(
    stack: Stack, excess: Array, spots: Spots, sure: Mask, spared: Mask, steps: list[int]
) -> Iterator[LoneMark]:
    """None of them is a spot that is `spared`, or one that is `sure` already."""
    if not steps:
        yield from _stark_specks(stack)
    if len(steps) < 3:
        return
    strong = excess >= STRONG
    at = np.flatnonzero(strong)
    in_sure, in_spared = (np.append(False, each)[spots.labels.take(at)] for each in (sure, spared))
    count, labels = cv2.connectedComponents(strong.view(np.uint8))
    own, first, second = (stack.pixels[layer].take(at).view(np.uint8)[1::4].astype(np.int16) for layer in range(3))
    twice = np.minimum(np.abs(own - first), np.abs(own - second)) < 0.3 * excess.take(at)
    numbers, counted = labels.take(at), (None, twice, in_spared, excess.take(at) >= 0.8 * LEAST_CONTRAST, in_sure)
    areas, shared, known, stark, found = (np.bincount(numbers, each, count) for each in counted)
    likely = (3 * stark > areas) & ((areas >= WIDE) | ((areas >= SMALLEST) & (2 * shared > SHARED * areas)))
    for number in np.flatnonzero(likely & (2 * known < areas) & (areas - found > FOUND_BUT * areas)).tolist():
        rows, columns = np.divmod(at[numbers == number], stack.box.width)
        box = Box(int(columns.min()), int(rows[0]), int(columns.max()) + 1, int(rows[-1]) + 1)
        body = Region(box, labels[box.slices] == number)
        if (lift := _lift_if_plain(stack, body, len(steps))) and _stands_alone(stack, body, lift, steps):
            yield _with_rim(stack, excess, body, lift, ODDS)


def _stark_specks(stack: Stack) -> Iterator[LoneMark]:
    luma = cv2.cvtColor(stack.layers[OWN], cv2.COLOR_RGBA2GRAY)
    ground = cv2.medianBlur(luma, STILL_GROUND)
    apart = cv2.absdiff(luma, ground)
    for body in split(apart >= LEAST_CONTRAST):
        box = body.box.grown(STILL_GROUND).clipped(stack.box)
        inside, lifts = body.mask_in(box), luma[box.slices] - ground[box.slices].astype(np.float32)
        lift, around = float(np.median(lifts[inside])), np.abs(lifts[~dilate(inside, 2)])
        small = body.area >= 4 and max(body.mask.shape) < STILL_GROUND
        if small and len(around) and abs(lift) >= max(LEAST_CONTRAST, STARK * np.quantile(around, 0.9)):
            yield _with_rim(stack, apart, body, lift, STILL_ODDS)


def _lumas(stack: Stack, box: Box, neighbours: int) -> Array:
    """float32, of the picture and its neighbours. Where one does not show a place, it has the picture's."""
    layers = stack.layers[: 1 + neighbours, *box.slices]
    lumas = cv2.cvtColor(layers.reshape(-1, box.width, 4), cv2.COLOR_RGBA2GRAY).reshape(layers.shape[:3])
    return np.where(layers[..., 3] == SEEN, lumas, lumas[OWN]).astype(np.float32)


def _lift_if_plain(stack: Stack, body: Region, neighbours: int) -> float:
    """Its contrast if it is wide, and blank or over still ground, or if one neighbour alone shares it; otherwise 0."""
    levels = _lumas(stack, body.box, neighbours)[:, body.mask]
    lifts = levels[OWN] - np.median(levels[1:], axis=0)
    if abs(lift := float(np.median(lifts))) < LEAST_CONTRAST:
        return 0
    core = levels[:, lifts / lift > 0.8]
    if levels.shape[1] >= WIDE:
        spreads = np.abs(core[OWN] - np.median(core[OWN])), np.ptp(core[1:], axis=0)
        return lift if min(map(np.median, spreads)) <= BLANK else 0
    sharing = ((core[OWN] - core[1:]) / lift < 0.3).mean(1) >= SHARED
    return lift if sharing.sum() == 1 and sharing[:2].any() else 0


def _stands_alone(stack: Stack, body: Region, lift: float, steps: list[int]) -> bool:
    """Whether it is no part of something larger, and has no ghost close by but in a neighbour that shares it."""
    reach = min(REACH + int(np.sqrt(body.area)), MOST_REACH)
    box = body.box.grown(2 * reach).clipped(stack.box)
    lumas, inside = _lumas(stack, box, len(steps)), body.mask_in(box)
    ring = dilate(inside, 5) & ~dilate(inside, 2)
    if not ring.any() or ((np.median(lumas[OWN][inside]) - lumas[OWN][ring]) / lift < 0.3).mean() > 0.15:
        return False
    ground, haunted = np.median(lumas[1:], axis=0), 0
    for luma, step in zip(lumas[1:], steps, strict=True):
        near = body.box.grown(reach * min(abs(step), 2)).clipped(box).within(box)
        haunted += ((luma[near] - ground[near]) / lift > 0.35).sum() > 0.25 * body.area
    return bool(haunted <= (body.area < WIDE))


def _with_rim(stack: Stack, excess: Array, body: Region, lift: float, odds: float) -> LoneMark:
    margin = 3 if body.area < WIDE else 12
    box = body.box.grown(margin + 2).clipped(stack.box)
    [own], inside = _lumas(stack, box, 0), body.mask_in(box)
    alike = np.abs(own - np.median(own[inside])) <= BLANK
    parts = cv2.connectedComponents(((alike | (excess[box.slices] >= RIM)) & dilate(inside, margin)).view(np.uint8))[1]
    slope = max(float(np.abs(np.diff(own, axis=axis)).max(initial=0)) for axis in (0, 1))
    return LoneMark(Region(box, dilate(parts == parts[inside][0], 2)), lift, slope, odds)
