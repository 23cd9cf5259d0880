"""One frame made ready for the viewer: its images at screen size, and a map of what was done to it."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box, Region
from reelmend.core.context import Context
from reelmend.core.media.frame import Frame
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.motion.field import MotionField
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline, Rendered
from reelmend.core.steps.dirt.blotch import Detection
from reelmend.core.views.display import Look, difference, displayed, shrunk_transform
from reelmend.core.views.framed import Framed, framed_of

DIMMING = 0.28
"""The share of its brightness that the picture keeps behind its dirt: just enough to find one's way."""


class Layer(IntEnum):
    """The values in a still's label map. Where they overlap, the later shows."""

    KEEP = 1
    NEAR_MISS = 2
    REJECTED = 3
    SCRATCH = 4
    DIRT = 5
    FIX = 6


@dataclass(frozen=True)
class Viewing:
    """What the viewer needs made."""

    look: Look = dataclasses.field(default_factory=Look)
    shrink: int = 1
    special: Literal["difference", "dirt"] | None = None
    amplify: float = 4.0
    field: str | None = None
    vectors: bool = False


@dataclass(frozen=True, eq=False)
class Still:
    """Images are as `displayed` makes them, with one pixel for each square of `shrink` in the source."""

    index: int
    shrink: int = 1
    original: Array | None = None
    look: Look | None = None
    restored: Array | None = None
    special: Array | None = None
    """The difference, or the dirt alone, lined up with `restored`."""
    labels: Array | None = None
    """uint8 values of `Layer`, lined up with `original`."""
    transform: Array | None = None
    detection: Detection | None = None
    copies: range = range(0)
    scratches: tuple[Region, ...] = ()
    painted: tuple[Region, ...] = ()
    """The operator's strokes and stains."""
    share: float = 0.0
    """Of the frame, how much was repaired."""
    area: Box | None = None
    framed: Framed | None = None
    field_names: tuple[str, ...] = ()
    field: Array | None = None
    """uint8, covering the frame at any size."""
    motion: MotionField | None = None
    problem: str = ""
    """Why the frame could not be read or restored."""


def scanned(reel: Reel, index: int) -> Frame:
    """The frame as scanned, without waiting for the survey that `Reel.picture` needs.

    Only a video's frames are kept. A file is quick to read again, and a scrub would fill the cache with them.
    """
    worth_keeping = "survey" in reel.cache and not isinstance(reel.source, SequenceSource)
    return reel.picture(index).frame if worth_keeping or ("source", index) in reel.cache else reel.source.read(index)


def original_still(reel: Reel, index: int, viewing: Viewing) -> Still:
    try:
        return Still(index, viewing.shrink, displayed(scanned(reel, index), viewing.look, viewing.shrink), viewing.look)
    except ReelmendError as error:
        return Still(index, problem=str(error))


def restored_still(pipeline: Pipeline, rendered: Rendered, viewing: Viewing, earlier: Still | None = None) -> Still:
    """`earlier` is a still of the same reel, whose image of the scan is used again if it fits."""
    before, after, shrink = rendered.original.frame, rendered.restored.frame, viewing.shrink
    fits = earlier and (earlier.index, earlier.shrink, earlier.look) == (rendered.index, shrink, viewing.look)
    original = earlier.original if earlier and fits else displayed(before, viewing.look, shrink)
    restored = original if after is before else displayed(after, viewing.look, shrink)
    outcomes = rendered.outcomes
    fields = {f"{step}: {name}": values for step, each in outcomes.items() for name, values in each.fields.items()}
    still = Still(
        rendered.index,
        shrink,
        original,
        viewing.look,
        restored,
        transform=rendered.transform,
        scratches=outcomes["scratches"].repaired if "scratches" in outcomes else (),
        painted=outcomes["retouch"].repaired if "retouch" in outcomes else (),
        area=pipeline.area,
        framed=framed_of(pipeline, rendered),
        field_names=tuple(fields),
        field=cv2.convertScaleAbs(fields[viewing.field].astype(np.float32), alpha=255)
        if viewing.field in fields
        else None,
        motion=pipeline.examine("dirt", rendered.index, _onward_motion) if viewing.vectors else None,
    )
    still = with_detection(still, pipeline, rendered.dirt)
    if viewing.special == "difference":
        return dataclasses.replace(still, special=difference(before, after, viewing.amplify, shrink, still.transform))
    if viewing.special == "dirt":
        return dataclasses.replace(still, special=_dirt_alone(still, viewing.amplify))
    return still


def with_detection(still: Still, pipeline: Pipeline, detection: Detection) -> Still:
    """The still with these findings in its label map; its images stay as they were."""
    info, shrink = pipeline.reel.source.info, still.shrink
    whole = Box(0, 0, info.width, info.height)
    copies = pipeline.timeline.copies(still.index)
    marks = pipeline.project.edits.marks_on(copies)
    layers: dict[Layer, Iterable[Region]] = {
        Layer.KEEP: (mark.region(whole) for mark in marks if mark.action == "keep"),
        Layer.NEAR_MISS: (blotch.region for blotch in detection.near_misses),
        Layer.REJECTED: (blotch.region for blotch in detection.rejected),
        Layer.SCRATCH: still.scratches,
        Layer.DIRT: (blotch.region for blotch in detection.blotches if not blotch.by_operator),
        Layer.FIX: (*(blotch.region for blotch in detection.blotches if blotch.by_operator), *still.painted),
    }
    labels: Array = np.zeros((info.height, info.width), np.uint8)
    for layer, regions in layers.items():
        for region in regions:
            labels[region.box.slices][region.mask] = layer
    share = np.count_nonzero(labels >= Layer.SCRATCH.value) / labels.size
    if shrink > 1:  # the largest of each square, so that no speck drops out
        widened = cv2.dilate(labels, np.ones((shrink, shrink), np.uint8), anchor=(0, 0))
        labels = widened[::shrink, ::shrink][: max(1, info.height // shrink), : max(1, info.width // shrink)].copy()
    light = Detection(detection.blotches, detection.near_misses, detection.rejected)
    return dataclasses.replace(still, labels=labels, detection=light, copies=copies, share=float(share))


def _onward_motion(context: Context) -> MotionField | None:
    return next((context.motion(following) for following in context.after(1)), None)


def _dirt_alone(still: Still, gain: float) -> Array:
    """What the repairs took away, bright on the dimmed picture, since dark dirt would not show as it is."""
    assert still.original is not None and still.restored is not None and still.labels is not None
    original, labels = still.original, still.labels
    if still.transform is not None:
        matrix, size = shrunk_transform(still.transform, still.shrink), still.restored.shape[1::-1]
        original = cv2.warpAffine(original, matrix, size)
        labels = cv2.warpAffine(labels, matrix, size, flags=cv2.INTER_NEAREST)
    image = cv2.convertScaleAbs(still.restored, alpha=DIMMING)
    removed = cv2.convertScaleAbs(cv2.absdiff(original, still.restored), alpha=2 * gain, beta=255 * DIMMING)
    repaired = labels >= Layer.SCRATCH.value
    image[repaired] = removed[repaired]
    image[..., 3] = 255
    return image
