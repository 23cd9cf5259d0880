"""What the papers' temporal repairs share: neighbours whose motion is carried across the missing pixels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane
from reelmend.core.base.geometry import Box, paint
from reelmend.core.context import Context
from reelmend.core.media.picture import Picture, read_between
from reelmend.core.steps.dirt.blotch import Blotch, Patches, patches_from
from reelmend.core.steps.dirt.repairs.gaps import Gaps, points_at
from reelmend.core.temporal.blocks import BlockMotion, per_pixel
from reelmend.core.temporal.neighbours import Neighbour, flanking, flanks, luma_at

DISTURBED = 3
"""How far around a blotch its pull on the motion is undone, in pixels of a picture 720 wide."""
TEAR = 17
"""Pixels, and the side of JONDI's blocks. A hole this thick drags the motion far outside itself."""
TEAR_PASSES = 5
"""Each carries true vectors at least one block nearer to a tear."""
RIM = 2
"""Pixels around a hole that the repairs' windows read."""
_BAND_ROWS = 64
"""Rows read from a neighbour at a time, so that a few scattered specks do not convert the whole picture."""


class Holes:
    """The missing pixels, and the `near` ones, which lie within `RIM` of them. Both are flat indexes, rising."""

    def __init__(self, missing: Mask) -> None:
        self.missing, self.places = missing, np.flatnonzero(missing)
        self.near = np.flatnonzero(_widened(missing, RIM))
        self._ranks = np.empty(missing.size, np.int32)
        self._ranks[self.near] = np.arange(len(self.near))
        self.own = self._ranks[self.places]
        """Where the missing pixels come among the near ones."""

    def around(self, reach: int, places: Array | None = None) -> Array:
        """(square, count): where the square round each missing pixel, or each of `places`, comes among the near ones.

        It is read row by row, with the picture's border repeated.
        """
        (height, width), steps = self.missing.shape, np.arange(-reach, reach + 1)[:, None]
        rows, columns = np.divmod(self.places if places is None else places, width)
        rows, columns = (rows + steps).clip(0, height - 1), (columns + steps).clip(0, width - 1)
        return np.asarray(self._ranks.take((rows[:, None] * width + columns).reshape(steps.size**2, -1)))


@dataclass(frozen=True, eq=False)
class Volume:
    """A frame and its compensated neighbours round the holes, each as (near pixels, channels)."""

    holes: Holes
    frame: Array
    before: Array
    after: Array
    lumas: Sequence[Plane] = ()
    """The same three pictures, whole, for the methods that ask."""


Fill = Callable[[Volume, list[float]], Array]
"""Returns (missing pixels, channels). An iterative one appends each iteration's mean square change to the list."""


def repair_with(context: Context, blotches: Sequence[Blotch], fill: Fill, *, with_lumas: bool = False) -> Patches:
    """Runs `fill` on the picture area. A picture that is a shot by itself is filled from its surroundings."""
    area, changes = context.area, list[float]()
    missing = paint((blotch.region for blotch in blotches), area)
    if flanking(context) and missing.any():
        volume = _volume(context, Holes(missing), with_lumas)
        context.progress.check()
        filled = np.zeros((*missing.shape, context.picture.channels), np.float32)
        filled.reshape(missing.size, -1)[volume.holes.places] = fill(volume, changes)
    else:
        filled = Gaps(missing).fill(context.picture.colour(area))
    return Patches(patches_from(filled, area, blotches), {"Repair MSE": tuple(changes)} if changes else {})


def _volume(context: Context, holes: Holes, with_lumas: bool) -> Volume:
    area, sides = context.area, _undisturbed(context, holes.missing, with_lumas)
    rows, columns = np.divmod(holes.near, area.width)
    frame = context.picture.colour_at(columns[None] + area.left, rows[None] + area.top)[0]
    colours = [
        colours_at(holes.near, side, context.input(other), area)
        for other, side in zip(flanking(context), sides, strict=True)
    ]
    lumas, seen = [side.aligned for side in sides if with_lumas], [side.in_view for side in sides]
    # What has left one neighbour is taken from the other.
    for own, other in (0, -1), (-1, 0):
        lost = seen[other] > seen[own]
        np.copyto(colours[own], colours[other], where=lost.take(holes.near)[:, None])
        if lumas:
            np.copyto(lumas[own], lumas[other], where=lost)
    whole = (luma_at(context, context.index), lumas[0], lumas[-1]) if lumas else ()
    return Volume(holes, frame, colours[0], colours[-1], whole)


def _undisturbed(context: Context, missing: Mask, with_lumas: bool) -> list[Neighbour]:
    sides, disturbed = flanks(context), _widened(missing, max(2, DISTURBED * context.area.width // 720))
    context.passing.clear()  # they are changed in place
    if not disturbed.all():
        gaps, cores = Gaps(disturbed), ~_widened(~missing, TEAR // 2)
        torn = _widened(cores, TEAR) & disturbed
        for side in sides:
            aligned = side.aligned if with_lumas else None
            gaps.fill(side.flow)
            if torn.any():
                side.flow[torn] = _across_tears(luma_at(context, context.index), side, missing)[torn]
            if aligned is not None:
                aligned.put(gaps.places, read_between(side.image, _moved(gaps.places, side.flow), cubic=True))
    return sides


def _across_tears(frame: Plane, side: Neighbour, missing: Mask) -> Array:
    """The flow after JONDI's choice of vectors, in which the missing pixels have no say."""
    motion = BlockMotion(side.image, side.flow, TEAR)
    for _ in range(TEAR_PASSES):
        motion.refine(frame, ~missing, missing)
    return per_pixel(motion.vectors, TEAR, frame.shape)


def colours_at(places: Array, side: Neighbour, picture: Picture, area: Box) -> Array:
    """Band by band, so that no whole frame is turned into levels."""
    bands = np.split(_moved(places, side.flow), np.flatnonzero(np.diff(places // (area.width * _BAND_ROWS))) + 1)
    colours, limits = [], Box.of(side.flow)
    for points in bands:
        inside = points.clip(0, np.array(limits[2:], np.float32) - 1)
        left, top, width, height = cv2.boundingRect(inside)
        box = Box(left, top, left + width, top + height).grown(2).clipped(limits)
        colour = picture.colour(box.moved(area.left, area.top))
        colours.append(read_between(colour, points - np.array(box[:2], np.float32), cubic=True))
    return np.asarray(np.concatenate(colours) * side.gain + side.offset)


def _moved(places: Array, flow: Array) -> Array:
    return np.asarray(points_at(places, flow.shape[1]) + flow.reshape(-1, 2).take(places, axis=0))


def _widened(mask: Mask, pixels: int) -> Mask:
    """By a square, unlike `dilate`."""
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * pixels + 1,) * 2, np.uint8)).view(bool)
