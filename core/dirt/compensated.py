"""What the papers' temporal repairs share: neighbours whose motion is carried across the missing pixels."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from reelmend.core.arrays import Array, Colour, Mask, Plane
from reelmend.core.dirt.blotch import Blotch
from reelmend.core.geometry import paint
from reelmend.core.media.picture import Patch
from reelmend.core.step import Context
from reelmend.core.temporal.neighbours import Neighbour, flanking, neighbour

DISTURBED = 3
"""How far around a blotch its pull on the motion is undone, in pixels of a picture 720 wide."""
_ENOUGH = np.float32(0.25)

Fill = Callable[[Colour, Mask, Colour, Colour], Colour]
"""Takes a frame, what is missing in it and its compensated neighbours, and returns the frame filled in."""


def spread_into(planes: Sequence[Plane], known: Mask) -> list[Plane]:
    """Float32 planes with all but their known pixels continued smoothly from those, by a pyramid of weighted means."""
    weights: list[Plane] = [known.astype(np.float32)]
    while weights[-1].min() < _ENOUGH and weights[-1].size > 1:
        weights.append(cv2.pyrDown(weights[-1]))
    scales = [1 / np.maximum(weight, _ENOUGH) for weight in weights[1:-1]]
    holes, spread = np.nonzero(~known), []
    for plane in planes:
        sums = [plane * weights[0]]
        for _ in weights[1:]:
            sums.append(cv2.pyrDown(sums[-1]))
        guess = sums[-1] / np.maximum(weights[-1], 1e-12)
        for total, weight, scale in reversed(list(zip(sums[1:-1], weights[1:-1], scales, strict=True))):
            guess = cv2.resize(guess, weight.shape[::-1])
            guess += scale * (total - weight * guess)
        spread.append(plane.copy())
        spread[-1][holes] = cv2.resize(guess, known.shape[::-1])[holes]
    return spread


def _spread_channels(image: Array, known: Mask) -> Array:
    return cv2.merge(spread_into(cv2.split(image), known)).reshape(image.shape)


def repair_with(context: Context, blotches: Sequence[Blotch], fill: Fill) -> list[Patch]:
    """Runs `fill` on the picture area. A picture that is a shot by itself is filled from its surroundings."""
    area = context.area
    frame, missing = context.picture.colour(area), paint((blotch.region for blotch in blotches), area)
    reach = 2 * max(2, DISTURBED * area.width // 720) + 1
    trusted = cv2.dilate(missing.view(np.uint8), np.ones((reach, reach), np.uint8)) == 0
    others = []
    for other in flanking(context):
        found = neighbour(context, other, image=context.input(other).colour(area))
        others.append(Neighbour(found.image, _spread_channels(found.flow, trusted)) if trusted.any() else found)
    if others:
        before, after = others[0].aligned, others[-1].aligned
        # What has left one neighbour is taken from the other.
        seen_before, seen_after = others[0].in_view, others[-1].in_view
        only_after, only_before = np.nonzero(seen_after > seen_before), np.nonzero(seen_before > seen_after)
        before[only_after], after[only_before] = after[only_after], before[only_before]
        context.progress.check()
        filled = fill(frame, missing, before, after)
    else:
        filled = _spread_channels(frame, ~missing)
    regions = [blotch.region.clipped(area) for blotch in blotches]
    return [Patch(region, filled[region.box.within(area)]) for region in regions]


def around(image: Colour, rows: Array, columns: Array) -> Array:
    """The 3×3 surroundings of these pixels, as (count, 9, channels), with the border repeated."""
    down, across = np.divmod(np.arange(9), 3)
    rows = (rows[:, None] + down - 1).clip(0, image.shape[0] - 1)
    columns = (columns[:, None] + across - 1).clip(0, image.shape[1] - 1)
    return np.asarray(image.reshape(-1, image.shape[2]).take(rows * image.shape[1] + columns, axis=0))
