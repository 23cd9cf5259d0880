"""Lays one stroke on a picture."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Colour, Plane
from reelmend.core.base.geometry import Box, Region
from reelmend.core.context import Context
from reelmend.core.edits.retouch import Stroke
from reelmend.core.media.picture import Patch
from reelmend.core.steps.retouch.filling import filled
from reelmend.core.steps.retouch.paint import paint_for

RING = 10
"""Pixels around a stroke in which its paint is compared with the picture."""
ALIKE = 14
"""Levels. A part of the ring that differs by more is damage, or another thing, and says nothing of exposure."""
MATCHING_SIDE = 96
"""Pixels. Exposure varies slowly, so a larger stroke's is worked out at this size."""


def painted(context: Context, stroke: Stroke, under: Sequence[Patch]) -> Patch | None:
    """`under` is what has been painted already. An eraser's patch holds only where it left some of that."""
    inner, strength = stroke.cover(context.area)
    if not strength.any() or (paint := paint_for(context, stroke)) is None:
        return None
    box = inner.grown(RING).clipped(context.area)
    cover = np.zeros((box.height, box.width), np.float32)
    cover[inner.within(box)] = strength
    ground = _as_painted(context, box, under)
    if stroke.kind == "erase":
        colour = context.picture.colour(box)
    else:
        colour = paint.colour(box, (stroke.shift[0], stroke.shift[1] / stroke.row_height), matched=stroke.matched)
        if stroke.matched:
            colour += _shading(ground - colour, cover, elsewhere=stroke.kind == "clone" and not stroke.take)
    return Patch(Region(box, cover > 0), ground + cover[..., None] * (colour - ground))


def _as_painted(context: Context, box: Box, patches: Sequence[Patch]) -> Colour:
    colour = context.picture.colour(box)
    for patch in patches:
        if not (shared := patch.region.box.clipped(box)).empty:
            part = shared.within(patch.region.box)
            np.copyto(colour[shared.within(box)], patch.colour[part], where=patch.region.mask[part][..., None])
    return colour


def _shading(difference: Colour, cover: Plane, *, elsewhere: bool) -> Colour:
    """What to add to the paint so that it meets its surroundings. Paint from `elsewhere` may be far off throughout."""
    height, width = cover.shape
    shrink = max(2, min(RING // 2, max(height, width) // MATCHING_SIDE))
    size = max(1, width // shrink), max(1, height // shrink)
    small = np.atleast_3d(cv2.resize(difference, size, interpolation=cv2.INTER_AREA))
    inside = cv2.resize(cover, size, interpolation=cv2.INTER_AREA) > 0
    reach = np.ones((2 * (RING // shrink) + 1,) * 2, np.uint8)
    ring = cv2.dilate(inside.view(np.uint8), reach).view(bool) & ~inside
    if not ring.any():
        return np.zeros_like(difference)
    usual = np.median(small[ring], axis=0) * np.float32(elsewhere)
    known = (ring & (abs(small - usual).max(axis=2) < ALIKE)).astype(np.float32)
    # A few pixels that match by chance must not tint a stroke that lies wholly in damage.
    trust = np.float32(min(1.0, 4 * known.sum() / ring.sum()))
    shading = np.atleast_3d(cv2.GaussianBlur(filled(small - usual, known), (0, 0), 2)) * trust + usual
    return np.atleast_3d(cv2.resize(shading, (width, height)))
