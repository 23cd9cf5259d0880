"""A picture as the search sees it: the picture area, at the working size, in bytes."""

import cv2

from reelmend.core.base.arrays import Plane
from reelmend.core.base.geometry import Box
from reelmend.core.context import Context
from reelmend.core.media.picture import Picture
from reelmend.core.steps.dirt.auto.aligning.warping import Rimmed

WORKING_WIDTH = 1100
"""Larger scans are searched at a half or a quarter of their size; repairs are always made at full size."""
SOFTNESS = 0.8


def working_level(picture: Picture) -> int:
    return picture.level_for(WORKING_WIDTH)


def working_area(context: Context) -> Box:
    level = working_level(context.picture)
    left, top, right, bottom = context.area
    return Box(-(-left >> level), -(-top >> level), right >> level, bottom >> level)


def in_bytes(context: Context, index: int) -> Rimmed:
    picture = context.input(index)

    def convert() -> Rimmed:
        return Rimmed.of(picture.reduced_colour(working_level(picture))[working_area(context).slices])

    return context.reel.cache.get(("in bytes", picture.key, context.area), convert)


def softened(context: Context, index: int) -> Plane:
    """A frame's luma at working size, blurred a little so that grain and interpolation count for less."""
    picture = context.input(index)
    return context.reel.cache.get(
        ("softened", picture.key), lambda: cv2.GaussianBlur(picture.reduced(working_level(picture)), (5, 5), SOFTNESS)
    )
