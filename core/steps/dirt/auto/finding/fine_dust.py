"""On a scan that is searched at reduced size, finds the specks too small for that."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.geometry import Box, Region
from reelmend.core.context import Context
from reelmend.core.media.picture import luma_of
from reelmend.core.steps.dirt.auto.finding.lone_marks import LoneMark
from reelmend.core.steps.dirt.auto.finding.stack import UNREST_UNIT
from reelmend.core.steps.dirt.auto.neighbours import neighbours_of, working_area, working_level

FAINTEST = 18
"""In levels: a speck must stand this far out from all the pixels around it."""
ABOVE_GRAIN = 4.0
"""And this many times the median difference between pixels that far apart."""
MOST_UNREST = 1.5
"""In working pixels. Where the motions to the two neighbours disagree more, a pinpoint may well be a glint."""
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
    ring = np.zeros((2 * reach + 1, 2 * reach + 1), np.uint8)
    ring[::reach, ::reach], ring[reach, reach] = 1, 0
    bright, dark = cv2.subtract(luma, cv2.dilate(luma, ring)), cv2.subtract(cv2.erode(luma, ring), luma)
    grain = np.median(cv2.absdiff(luma[::16, reach::16][:, :-1], luma[::16, ::16][:, : (area.width - reach - 1) // 16]))
    least = max(FAINTEST, ABOVE_GRAIN * float(grain))
    found = cv2.findNonZero(cv2.threshold(cv2.max(bright, dark), least - 1, 1, cv2.THRESH_BINARY)[1])
    places: Array = np.empty((0, 2), np.int32) if found is None else found.reshape(-1, 2)
    x, y = places.T >> level
    places = places[~covered[y, x] & (unrest[y, x] <= MOST_UNREST * UNREST_UNIT)]
    for neighbour in neighbours[:2]:
        if len(places):
            x, y = places.T
            points = (places + area[:2]).astype(np.float32)
            around = ((points + neighbour.motion.at(points))[:, None] + reach * _NINE / 2).reshape(-1, 2)
            levels = luma_of(context.input(neighbour.index).colour_between(around, cubic=False)[None])
            beyond = luma[y, x, None] - (neighbour.gain * levels + neighbour.offset).reshape(-1, len(_NINE))
            places = places[np.where(bright[y, x, None] > 0, beyond, -beyond).min(1) >= least]
    marks: list[LoneMark] = []
    taken: set[tuple[int, int]] = set()
    for column, row in places.tolist():
        if (column, row) not in taken:
            taken.update((column + dx, row + dy) for dx in range(-level, level + 1) for dy in range(level + 1))
            box = Box(column, row, column + 1, row + 1).grown(reach).moved(area.left, area.top).clipped(area)
            lift = float(bright[row, column]) - float(dark[row, column])
            marks.append(LoneMark(Region.filling(box), lift, abs(lift), ODDS))
    return marks
