"""What the operator painted over a mark that stays, with a brush that is wider than the mark."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Mask, Plane
from reelmend.core.base.geometry import Box, Region, dilate
from reelmend.core.context import Context
from reelmend.core.inpaint.lasting import RING, USUAL_WIDTH, blurred, mended
from reelmend.core.inpaint.membrane import SURE, membrane
from reelmend.core.media.picture import Patch, Picture, luma_of

STANDS_OUT, FAINTEST = 2.0, 8
"""A mark is so many times as plain as the detail around it, and at least so many levels deep."""
STILL_THERE = 0.6
"""The share of it that the neighbouring pictures have, if it stays."""
EVEN = 4
"""Levels. If the rest of a stroke is off by more on average, it is stained too."""


class _Mark(NamedTuple):
    box: Box
    hole: Mask
    depth: Plane
    """Against a smooth fill, in the direction of `sign`."""
    sign: int
    peak: float


def painted_out(context: Context, region: Region, region_on: Callable[[int], Region]) -> Patch:
    """Replaces a region, or the plain mark in it. `region_on` gives what is spoilt on any other frame."""
    if (mark := _mark_in(context, region)) is not None:
        body = dilate(mark.depth > 0.3 * mark.peak, round(1.5 * _scale(context))) & mark.hole
        rest = mark.depth[mark.hole & ~body]
        if len(rest) and abs(rest.mean()) < EVEN and rest.min() > -0.5 * mark.peak:
            region = Region(region.box, body[region.box.within(mark.box)])
    return mended(context, region, None, region_on)


def stays(context: Context, region: Region) -> bool:
    """Whether the plainest thing in a region is a mark that the pictures on both sides have there too."""
    others = context.timeline.flanking(context.index)
    if not others or (mark := _mark_in(context, region)) is None:
        return False
    body, tremble = mark.depth > mark.peak / 2, np.ones((2 * round(2 * _scale(context)) + 1,) * 2, np.uint8)
    depths = (mark.sign * _split(context.input(index), mark.box, mark.hole, _scale(context))[0] for index in others)
    return all(cv2.dilate(depth, tremble)[body].mean() > STILL_THERE * mark.depth[body].mean() for depth in depths)


def _scale(context: Context) -> float:
    return max(1.0, context.area.width / USUAL_WIDTH)


def _mark_in(context: Context, region: Region) -> _Mark | None:
    box = region.box.grown(round(RING * _scale(context))).clipped(context.area)
    hole = region.mask_in(box)
    if hole.all() or not hole.any():
        return None
    depth, detail = _split(context.picture, box, hole, _scale(context))
    sign = 1 if depth.max() > -depth.min() else -1
    peak = float(np.quantile(sign * depth[hole], 0.97))
    plain = peak >= max(STANDS_OUT * float(np.quantile(np.abs(detail[~hole]), 0.98)), FAINTEST)
    return _Mark(box, hole, sign * depth, sign, peak) if plain else None


def _split(picture: Picture, box: Box, hole: Mask, scale: float) -> tuple[Plane, Plane]:
    """What the hole holds beyond a smooth fill, and the detail of the picture so filled."""
    luma = luma_of(picture.colour(box))[..., None]
    filled = membrane(luma, SURE * ~hole)
    return blurred(luma - filled, 0.6 * scale)[..., 0], (filled - blurred(filled, 4 * scale))[..., 0]
