"""Takes a piece of gate dirt off one frame."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Plane
from reelmend.core.base.geometry import Box, Region, dilate
from reelmend.core.context import Context
from reelmend.core.edits.lines import Line
from reelmend.core.edits.matte import matte_from
from reelmend.core.inpaint.lasting import Veil, mended
from reelmend.core.media.picture import Patch, luma_of
from reelmend.core.motion.field import sample
from reelmend.core.steps.scratches.gate.tremble import density, offsets_of

FAINTEST = 0.015
MATTE_ERROR = 0.04
"""The likely error of an opacity, as a share of it."""
STILL_PLACING, TREMBLING_PLACING = 0.06, 0.2
"""How far the matte may lie from the mark, in its own pixels."""


def repair(context: Context, line: Line) -> list[Patch]:
    matte, box, bright = matte_from(line.matte), line.box, line.contrast > 0
    inside, opacity = box.clipped(context.area), matte.opacity
    if inside.empty:
        return []
    zoom = box.width / opacity.shape[1]
    spoilt = _over(dilate(opacity > FAINTEST, round(matte.tremble / 2)).astype(np.float32), box) > 0.1
    if matte.tremble:
        padding = (inside.top - box.top, box.bottom - inside.bottom), (inside.left - box.left, box.right - inside.right)
        luma = np.pad(luma_of(context.picture.colour(inside)), padding, "edge")
        seen = density(cv2.resize(luma, opacity.shape[::-1], interpolation=cv2.INTER_AREA), bright)
        offsets = offsets_of(-np.log(1 - 0.97 * opacity), seen, matte.tremble)
        opacity = sample(opacity, -offsets, relative=True, cubic=True)
    slopes = np.hypot(*np.gradient(np.pad(opacity, 1, "edge")))[1:-1, 1:-1]
    placing = (TREMBLING_PLACING if matte.tremble else STILL_PLACING) + 0.1 * (zoom > 1)
    opacity, error = (_over(each, box) for each in (opacity, MATTE_ERROR * opacity + placing * slopes))
    region = Region(box, opacity > FAINTEST).clipped(inside)
    if region.empty:
        return []
    veil = Veil(opacity[inside.within(box)].clip(0, 1), error[inside.within(box)].clip(0), bright)
    return [mended(context, region, veil, lambda _: Region(box, spoilt))]


def _over(plane: Plane, box: Box) -> Plane:
    return cv2.resize(plane, (box.width, box.height), interpolation=cv2.INTER_CUBIC)
