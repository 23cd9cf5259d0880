"""A close-up of one place over five pictures, to be played round and round: dirt blinks, and picture moves."""

import dataclasses
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.export.changes import square_around
from reelmend.core.media.frame import Frame
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.render.repairs import before_and_after, repairs_only
from reelmend.core.search.doubts import Doubt
from reelmend.core.search.review_queue import Flagged, Item, Pending, judged, place_of
from reelmend.core.views.display import Look, displayed

EACH_WAY = 2
LARGEST_IMAGE = 480
"""Pixels across: more than a panel shows."""
SURROUNDINGS, LEAST_SHARE = 2.5, 0.16
"""The crop is so many times the spot, and at least this share of the picture's width, so that what moves is known."""


@dataclass(frozen=True, eq=False)
class Loop:
    frames: tuple[int, ...]
    middle: int
    """Which of them is in question."""
    crop: Box
    spot: Box
    scanned: tuple[Array, ...]
    repaired: tuple[Array, ...] = ()
    """Empty until it has been rendered."""


def scanned_loop(pipeline: Pipeline, item: Item, look: Look) -> Loop:
    project, timeline, index = pipeline.project, pipeline.timeline, item.frame
    whole, spot = Box(0, 0, project.source.width, project.source.height), place_of(item, project)
    if isinstance(item, Doubt):  # the loop shows a capture held still
        spot = spot.moved(*pipeline.hold(index).offset)
    side = round(max(SURROUNDINGS * max(spot.width, spot.height), LEAST_SHARE * whole.width))
    crop = whole if side > whole.height else square_around(spot, side, whole)
    if isinstance(item, Flagged):  # which may pass for a shot of its own
        frames = tuple(range(max(0, index - EACH_WAY), min(len(pipeline.reel), index + EACH_WAY + 1)))
    else:
        before = timeline.before(index, 2 * EACH_WAY - len(timeline.after(index, EACH_WAY)))
        frames = (*reversed(before), index, *timeline.after(index, 2 * EACH_WAY - len(before)))

    def image(frame: int) -> Array:
        try:
            return _image(pipeline.reel.picture(frame).frame, crop, look)
        except UnreadableFrame:
            blank = np.zeros((crop.height, crop.width), np.uint8)
            return _image(Frame.of(blank), Box.of(blank), Look())

    return Loop(frames, frames.index(index), crop, spot, tuple(map(image, frames)))


def with_repair(loop: Loop, pipeline: Pipeline, item: Item, look: Look) -> Loop:
    """Only what the verdict would change is rendered, so nothing else differs between the two."""
    project = repairs_only(judged(pipeline.project, item, "repair"))
    if isinstance(item, Pending):
        off = {"dirt.enabled": False}
        project = project.with_settings(off).without_overrides(tuple(off), range(len(pipeline.reel)))
    mended, images = Pipeline(pipeline.reel, project, pipeline.progress), list(loop.scanned)
    for place in range(len(images)) if isinstance(item, Pending) else [loop.middle]:
        _, after = before_and_after(mended, mended.render(loop.frames[place]))
        images[place] = _image(after.frame, loop.crop, look)
    return dataclasses.replace(loop, repaired=tuple(images))


def _image(frame: Frame, crop: Box, look: Look) -> Array:
    image = displayed(frame, look, box=crop)
    if (scale := LARGEST_IMAGE / crop.width) < 1:
        return cv2.resize(image, (LARGEST_IMAGE, max(1, round(scale * crop.height))), interpolation=cv2.INTER_AREA)
    return image
