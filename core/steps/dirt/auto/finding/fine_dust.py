"""On a scan that is searched at reduced size, finds the specks too small for that."""

import math

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, kernel
from reelmend.core.base.geometry import Box, Region
from reelmend.core.context import Context
from reelmend.core.media.picture import luma_of
from reelmend.core.steps.dirt.auto.aligning.neighbours import neighbours_of
from reelmend.core.steps.dirt.auto.aligning.stack import UNREST_UNIT
from reelmend.core.steps.dirt.auto.aligning.working import working_area, working_level
from reelmend.core.steps.dirt.auto.finding.lone_marks import LoneMark

FAINTEST = 18
"""In levels: a speck must stand this far out from all the pixels around it."""
ABOVE_GRAIN = 4.0
"""And this many times the median difference between pixels that far apart."""
MOST_UNREST = 1.5
"""In working pixels. Where the motions to the two neighbours disagree more, a pinpoint may well be a glint."""
MOST = 50_000
"""Specks on one picture. More than that are no dust."""
ODDS = 1.0
"""The log odds that such a speck is dust."""
_NINE = np.array([(dx, dy) for dy in (-1, 0, 1) for dx in (-1, 0, 1)], np.float32)


def fine_dust(context: Context, covered: Mask, unrest: Array) -> list[LoneMark]:
    """Lone bright or dark pixels that both nearest neighbours lack, with their regions in the scan.

    `covered` and `unrest` are at the working size; what is covered is passed over.
    """
    level, neighbours = working_level(context.picture), neighbours_of(context, context.index)
    if len(neighbours) < 2:
        return []
    area = Box(*(edge << level for edge in working_area(context)))
    luma, reach = context.picture.luma_in_bytes()[area.slices], 1 + level
    grain = np.median(cv2.absdiff(luma[::16, reach::16][:, :-1], luma[::16, ::16][:, : (area.width - reach - 1) // 16]))
    least = max(FAINTEST, ABOVE_GRAIN * float(grain))
    found = _pinpoints(np.ascontiguousarray(luma), reach, math.ceil(least))
    x, y = found[:, :2].T >> level
    found = found[~covered[y, x] & (unrest[y, x] <= MOST_UNREST * UNREST_UNIT)]
    for neighbour in neighbours[:2]:
        if len(found):
            (x, y, lifts), points = found.T, (found[:, :2] + area[:2]).astype(np.float32)
            around = ((points + neighbour.motion.at(points))[:, None] + reach * _NINE / 2).reshape(-1, 2)
            levels = luma_of(context.input(neighbour.index).colour_between(around, cubic=False)[None])
            beyond = luma[y, x, None] - (neighbour.gain * levels + neighbour.offset).reshape(-1, len(_NINE))
            found = found[(np.sign(lifts)[:, None] * beyond).min(1) >= least]
    marks: list[LoneMark] = []
    taken: set[tuple[int, int]] = set()
    for column, row, lift in found.tolist():
        if (column, row) not in taken:
            taken.update((column + dx, row + dy) for dx in range(-level, level + 1) for dy in range(level + 1))
            box = Box(column, row, column + 1, row + 1).grown(reach).moved(area.left, area.top).clipped(area)
            marks.append(LoneMark(Region.filling(box), lift, abs(lift), ODDS))
    return marks


@kernel
def _pinpoints(luma: Array, reach: int, least: int) -> Array:
    """Rows of x, y and contrast, for each pixel that lies so far beyond all eight that are `reach` away."""
    width, found, count = luma.shape[1], np.empty((MOST, 3), np.int32), 0
    lifts = np.zeros(max(width - 2 * reach, 0), np.int16)
    for y in range(reach, len(luma) - reach):
        above, row, below, greatest = luma[y - reach], luma[y], luma[y + reach], np.int16(0)
        for x in range(np.uint64(len(lifts))):
            middle, right = x + np.uint64(reach), x + np.uint64(2 * reach)
            high = max(above[x], above[middle], above[right], row[x], row[right], below[x], below[middle], below[right])
            low = min(above[x], above[middle], above[right], row[x], row[right], below[x], below[middle], below[right])
            lifts[x] = np.int16(np.int16(row[middle]) - np.int16(min(max(row[middle], low), high)))
        for x in range(len(lifts)):
            greatest = max(greatest, np.int16(abs(lifts[x])))
        for x in range(len(lifts) if greatest >= least else 0):
            if abs(lifts[x]) >= least and count < MOST:
                found[count, 0], found[count, 1], found[count, 2], count = x + reach, y, lifts[x], count + 1
    return found[:count]
