"""What the papers' temporal repairs share: neighbours whose motion is carried across the missing pixels."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from reelmend.core.arrays import Array, Colour, Mask
from reelmend.core.dirt.blotch import Blotch
from reelmend.core.geometry import paint
from reelmend.core.media.picture import Patch
from reelmend.core.step import Context
from reelmend.core.temporal.neighbours import Neighbour, flanking, neighbour

DISTURBED = 8
"""How far around a blotch its pull on the motion is undone, in pixels of a picture 720 wide."""

Fill = Callable[[Colour, Mask, Colour, Colour], Colour]
"""Takes a frame, what is missing in it and its compensated neighbours, and returns the frame filled in."""


def spread_into(values: Array, known: Mask) -> Array:
    """A float32 (height, width, channels) array with all but its known pixels continued smoothly from those."""
    return np.where(known[..., None], values, _spread(values * known[..., None], known.astype(np.float32)))


def _spread(sums: Array, weights: Array) -> Array:
    height, width, channels = sums.shape
    if weights.min() > 0.25 or weights.size == 1:
        return np.asarray(sums / np.maximum(weights, 1e-12)[..., None])
    coarse = _spread(cv2.pyrDown(sums).reshape(-1, (width + 1) // 2, channels), cv2.pyrDown(weights))
    guess = cv2.resize(coarse, (width, height)).reshape(sums.shape)
    scale = (1 / np.maximum(weights, np.float32(0.25)))[..., None]
    return np.asarray(guess + scale * (sums - weights[..., None] * guess))


def repair_with(context: Context, blotches: Sequence[Blotch], fill: Fill) -> list[Patch]:
    """Runs `fill` on the picture area. A picture that is a shot by itself is filled from its surroundings."""
    area = context.area
    frame, missing = context.picture.colour(area), paint((blotch.region for blotch in blotches), area)
    reach = 2 * max(DISTURBED // 2, DISTURBED * area.width // 720) + 1
    trusted = cv2.dilate(missing.view(np.uint8), np.ones((reach, reach), np.uint8)) == 0
    others = []
    for other in flanking(context):
        found = neighbour(context, other, image=context.input(other).colour(area))
        others.append(Neighbour(found.image, spread_into(found.flow, trusted)) if trusted.any() else found)
    if others:
        before, after = others[0].aligned, others[-1].aligned
        # What has left one neighbour is taken from the other.
        seen_before, seen_after = others[0].in_view, others[-1].in_view
        before[seen_after & ~seen_before] = after[seen_after & ~seen_before]
        after[seen_before & ~seen_after] = before[seen_before & ~seen_after]
        context.progress.check()
        filled = fill(frame, missing, before, after)
    else:
        filled = spread_into(frame, ~missing)
    regions = [blotch.region.clipped(area) for blotch in blotches]
    return [Patch(region, filled[region.box.within(area)]) for region in regions]


def around(image: Colour, rows: Array, columns: Array) -> Array:
    """The 3×3 surroundings of these pixels, as (count, 9, channels), with the border repeated."""
    down, across = np.divmod(np.arange(9), 3)
    rows = (rows[:, None] + down - 1).clip(0, image.shape[0] - 1)
    columns = (columns[:, None] + across - 1).clip(0, image.shape[1] - 1)
    return np.asarray(image.reshape(-1, image.shape[2]).take(rows * image.shape[1] + columns, axis=0))
