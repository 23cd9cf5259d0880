"""What a stroke paints with: a picture, lined up with the frame and given its exposure.

It depends on no one stroke, so neighbouring strokes join without a seam, and the brush's ghost shows just what it lays.
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Colour
from reelmend.core.base.geometry import Box, Region
from reelmend.core.context import Context
from reelmend.core.edits.retouch import LONGEST_REBUILD, Stroke
from reelmend.core.media.picture import Patch, Picture
from reelmend.core.motion.field import MotionField
from reelmend.core.steps.retouch.alignment import lined_up
from reelmend.core.temporal.between import between, beyond

_STILL = MotionField(np.zeros((1, 1, 2), np.float32))
_FILTER_REACH = 5


@dataclass(frozen=True, eq=False)
class Paint:
    picture: Picture
    motion: MotionField = _STILL
    gain: Array | float = 1.0
    offset: Array | float = 0.0

    def colour(self, box: Box, shift: tuple[float, float], *, matched: bool) -> Colour:
        """For the pixels of `box`. Beyond the frame, its edge goes on."""
        places = self.motion.positions(box) + np.array(shift, np.float32)
        np.clip(places, 0, (self.picture.width - 1, self.picture.height - 1), out=places)
        left, top, width, height = cv2.boundingRect(places.reshape(-1, 2))
        read = Box(left, top, left + width, top + height).grown(_FILTER_REACH).clipped(self.picture.box)
        places -= np.array(read[:2], np.float32)
        # A sharp filter, or a shift by half a pixel would smooth the grain away.
        colour = cv2.remap(self.picture.colour(read), places, None, cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REPLICATE)
        return np.atleast_3d(colour) * self.gain + self.offset if matched else np.atleast_3d(colour)


def sources_of(context: Context, stroke: Stroke) -> tuple[tuple[int, int], ...]:
    """The other frames that a stroke reads, each with how many pictures later it is."""
    if stroke.kind == "rebuild":
        return (*_sound(context, -1), *_sound(context, 1))
    if stroke.kind == "erase" or not stroke.take:
        return ()
    return tuple(itertools.islice(_outward(context, 1 if stroke.take > 0 else -1), abs(stroke.take)))[-1:]


def paint_for(context: Context, stroke: Stroke) -> Paint | None:
    """None if there is no frame to take it from."""
    if stroke.kind == "erase" or (stroke.kind == "clone" and not stroke.take):
        return Paint(context.picture)
    if not (sources := sources_of(context, stroke)):
        return None
    name = stroke.kind, context.copies.start, sources
    if stroke.kind == "rebuild":
        other = context.remember(("between", name), lambda: _between(context, sources))
    else:
        other = context.input(sources[0][0])
    line_up = functools.partial(lined_up, context.picture, other, context.estimator)
    motion, gain, offset = context.remember(("lined up", name), line_up)
    return Paint(other, motion if stroke.aligned else _STILL, gain, offset)


def _outward(context: Context, way: int) -> Iterator[tuple[int, int]]:
    """Measured cuts do not stop it: a frame that needs a brush is often so damaged that it passes for one."""
    timeline, index = context.timeline, context.index
    for steps in itertools.count(1):
        copies = timeline.copies(index)
        index = copies.stop if way > 0 else copies.start - 1
        if not 0 <= index < timeline.frames or context.edits.cuts.get(index + (way < 0)):
            return
        if index not in timeline.unreadable:
            yield timeline.copies(index).start, way * steps


def _sound(context: Context, way: int) -> list[tuple[int, int]]:
    """The nearest picture on one side with no rebuilt part, or at a shot's end the nearest two on the other."""

    def whole(frame: int) -> bool:
        return all(each.kind != "rebuild" for each in context.edits.strokes_on(context.timeline.copies(frame)))

    ends_here = not (context.after if way > 0 else context.before)(1)
    alone = not (context.before if way > 0 else context.after)(1)
    if ends_here and not alone:
        return []
    near = itertools.islice(_outward(context, way), LONGEST_REBUILD + 1)
    return [each for each in near if whole(each[0])][: 2 if alone and not ends_here else 1]


def _between(context: Context, sources: tuple[tuple[int, int], ...]) -> Picture:
    area, steps = context.area, [step for _, step in sources]
    first, second = [*(context.input(frame).colour(area) for frame, _ in sources), None][:2]
    assert first is not None
    if second is not None and steps[0] < 0 < steps[1]:
        colour = between(first, second, -steps[0], steps[1] - steps[0])
    else:
        colour = beyond(first, second, abs(steps[0]))
    return context.picture.patched([Patch(Region.filling(area), colour)])
