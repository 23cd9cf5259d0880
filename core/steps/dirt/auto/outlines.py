"""Turns the network's outline of each spot into a mask at full size."""

import numpy as np

from reelmend.core.base.arrays import Array, Mask, kernel
from reelmend.core.base.geometry import Box, Region, unpacked
from reelmend.core.steps.dirt.auto import candidates as spot
from reelmend.core.steps.dirt.auto.candidates import Candidates
from reelmend.core.steps.dirt.auto.views import SIDE

DAMAGED = -0.3
"""The log odds above which a pixel is repaired."""
MOST_TRUST = 1.5
"""Where the view was shrunk, the pixels that the search gathered are the finer guide, by up to these log odds."""
FARTHEST = 3
"""How many samples of its view an outline may reach past the pixels that the search gathered."""
BORDER = 2
BROAD = 30
"""Lost emulsion has a ragged rim, so a mask gains a pixel, up to three, for each such side of a square of its area."""


def openness(odds: Array, windows: Array, working: Box) -> Array:
    """The share of each view's border that its outline takes in. Dirt has an edge; fog and flicker have none.

    What lies beyond the picture does not count.
    """
    columns, rows = (windows[:, axis, None] + windows[:, 2:] * np.arange(SIDE) for axis in (0, 1))
    across, down = (
        (columns >= working.left) & (columns < working.right),
        (rows >= working.top) & (rows < working.bottom),
    )
    taken = (odds > DAMAGED) & across[:, None] & down[:, :, None]
    return np.asarray(np.concatenate([taken[:, 0], taken[:, -1], taken[:, 1:-1, 0], taken[:, 1:-1, -1]], 1).mean(1))


def regions_of(
    found: Candidates, numbers: Array, windows: Array, odds: Array, working: Box, level: int
) -> list[Region | None]:
    """A region for each of the numbered spots, or None for one that those before it have taken in."""
    table, taken = found.table[numbers], np.zeros((working.bottom, working.right), bool)
    regions = unpacked(*_traced(table, found.starts[numbers], found.pixels, windows, odds, taken, 2**level))
    rims = np.minimum(np.sqrt(table[:, spot.AREA]) // BROAD, 3).astype(int) << level
    return [None if each.box.empty else each.grown(rim) for each, rim in zip(regions, rims.tolist(), strict=True)]


@kernel
def _traced(
    table: Array, starts: Array, pixels: Array, windows: Array, odds: Array, taken: Mask, scale: int
) -> tuple[Array, Mask]:
    """Floods out from each spot's body over the damaged pixels, and widens the result by one working pixel.

    Returns the boxes and the masks end to end, at full size.
    """
    most = longest = 0
    for number in range(len(table)):
        side = int(windows[number, 2] * (SIDE - 1)) + 1 + 2 * BORDER
        most, longest = most + (side * scale) ** 2, max(longest, side)
    boxes, masks, used = np.zeros((len(table), 4), np.int64), np.empty(most, np.bool_), 0
    queue, line = np.empty((longest * longest, 3), np.int64), np.empty(longest, np.int64)
    for number in range(len(table)):
        left, top, pitch = int(windows[number, 0]) - BORDER, int(windows[number, 1]) - BORDER, windows[number, 2]
        side, trust = int(pitch * (SIDE - 1)) + 1 + 2 * BORDER, min(max(pitch - 1.5, 0.0), MOST_TRUST)
        gathered, flooded = np.zeros((side, side), np.bool_), np.zeros((side, side), np.bool_)
        body = free = end = 0
        for k in range(int(table[number, spot.SKIRTED])):
            x, y = pixels[starts[number] + k, 0], pixels[starts[number] + k, 1]
            gathered[y - top, x - left] = True
            if k < table[number, spot.AREA]:
                body += 1
                if not taken[y, x]:
                    queue[end, 0], queue[end, 1], flooded[y - top, x - left] = x - left, y - top, True
                    queue[end, 2], free, end = 0, free + 1, end + 1
        if 2 * free <= body:
            continue
        wide = np.zeros((side, side), np.uint8)
        first_x = first_y = side
        last_x = last_y = at = 0
        while at < end:
            column, row = queue[at, 0], queue[at, 1]
            beyond = 0 if gathered[row, column] else queue[at, 2] + 1
            u, v = min((column - BORDER) / pitch, SIDE - 1.001), min((row - BORDER) / pitch, SIDE - 1.001)
            j, i, view = int(u), int(v), odds[number]
            upper = view[i, j] + (u - j) * (view[i, j + 1] - view[i, j])
            lower = view[i + 1, j] + (u - j) * (view[i + 1, j + 1] - view[i + 1, j])
            at += 1
            # The peak always stays, so that no spot is left without a mask.
            if at > 1 and upper + (v - i) * (lower - upper) + (trust if gathered[row, column] else -trust) < DAMAGED:
                continue
            taken[row + top, column + left] = True
            first_x, last_x = min(first_x, column - 1), max(last_x, column + 1)
            first_y, last_y = min(first_y, row - 1), max(last_y, row + 1)
            for y in range(row - 1, row + 2):
                for x in range(column - 1, column + 2):
                    wide[y, x] = 1
                    inside = beyond < FARTHEST * pitch and min(x, y) >= BORDER and max(x, y) < side - BORDER
                    inside = inside and 0 <= x + left < taken.shape[1] and 0 <= y + top < taken.shape[0]
                    if inside and not flooded[y, x] and not taken[y + top, x + left]:
                        queue[end, 0], queue[end, 1], flooded[y, x] = x, y, True
                        queue[end, 2], end = beyond, end + 1
        boxes[number, 0], boxes[number, 1] = (left + first_x) * scale, (top + first_y) * scale
        boxes[number, 2], boxes[number, 3] = (left + last_x + 1) * scale, (top + last_y + 1) * scale
        # Enlarged linearly, in whole numbers, so that the outline has no steps.
        for y in range(first_y * scale, (last_y + 1) * scale):
            row, down = divmod(2 * y + 1 - scale, 2 * scale)
            for x in range(first_x - 1, last_x + 2):
                line[x] = wide[row, x] * (2 * scale - down) + wide[row + 1, x] * down
            for x in range(first_x, last_x + 1):
                for part in range(scale):
                    off = 2 * part + 1 - scale
                    level = line[x] * (2 * scale - abs(off)) + line[x + 1 if off > 0 else x - 1] * abs(off)
                    masks[used], used = 10 * level > 16 * scale * scale, used + 1
    return boxes, masks[:used].copy()
