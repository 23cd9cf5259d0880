"""What the line network is shown, and what its outputs mean. Training and restoring both go through here.

It sees pictures with their rows averaged in pairs, since a line changes little from one row to the next.
"""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Single, inner_kernel, kernel

PLANES = 14
ROWS = 2
"""Rows of the working picture in each of the network's."""
MULTIPLE = 32, 8
"""Its rows and columns come in multiples of these."""

SHARES, SHIFT, ODDS, OUTPUTS = slice(0, 3), slice(3, 6), 6, 7
"""A share of each of the `departures`; a shift for each colour; and the log odds that a scratch is there."""
SHIFT_LEVELS = 32.0
"""The unit of a shift."""
_BESIDE = 6
"""Columns to each side over which the local level is taken."""


def departures(views: Array) -> Array:
    """(3, rows, columns, 3): how a picture differs from its local level, and from each neighbour less flicker."""
    own, before, after = views
    changes = [change - cv2.blur(change, (41, 15)) for change in (own - before, own - after)]
    return np.array([own - cv2.blur(own, (2 * _BESIDE + 1, 1)), *changes])


def damage_of(outputs: Array, departed: Array) -> Array:
    """What scratches added to the levels, by colour. Both arrays have rows, columns and then channels as last axes.

    Taking shares of what is measured anyway is far more exact than giving the levels outright.
    """
    shares = sum(outputs[..., SHARES][..., each, None] * departed[each] for each in range(3))
    damage: Array = shares + SHIFT_LEVELS * outputs[..., SHIFT]
    return damage


@kernel
def planes_of(views: Array, accepted: Array) -> Array:
    """(PLANES, rows, columns), from float32 (3, rows, columns, 3) levels: a picture, and two others lined up with it.

    `accepted` is 1 where a scratch is known to run.
    """
    _, rows, columns, _ = views.shape
    planes = np.empty((PLANES, rows, columns), np.float32)
    row, sums = np.empty((3, 3, columns), np.float32), np.zeros(columns + 2 * _BESIDE + 1, np.float32)
    local = np.empty((3, 3, columns), np.float32)
    for y in range(rows):
        for view in range(3):
            for x in range(columns):
                red, green, blue = views[view, y, x, 0], views[view, y, x, 1], views[view, y, x, 2]
                row[view, 0, x] = (red + green + blue) * np.float32(1 / 3)
                row[view, 1, x], row[view, 2, x] = red - green, blue - green
            for part in range(3):
                for at in range(columns + 2 * _BESIDE):
                    sums[at + 1] = sums[at] + row[view, part, min(max(at - _BESIDE, 0), columns - 1)]
                for x in range(columns):
                    local[view, part, x] = (sums[x + 2 * _BESIDE + 1] - sums[x]) * np.float32(1 / (2 * _BESIDE + 1))
        for part in range(3):
            for x in range(columns):
                planes[part, y, x] = (local[0, part, x] - np.float32(0 if part else 128)) * np.float32(1 / 96)
                planes[3 + part, y, x] = _squeezed(row[0, part, x] - local[0, part, x])
            for view in range(1, 3):
                for x in range(columns):
                    # Half of the broad difference is kept: flicker is in it, but so is a wide bundle.
                    broad = np.float32(0.5) * (local[0, part, x] - local[view, part, x])
                    planes[3 + 3 * view + part, y, x] = _squeezed(row[0, part, x] - row[view, part, x] - broad)
        for x in range(columns):
            before, after = planes[6, y, x], planes[9, y, x]
            planes[12, y, x] = max(min(before, after), np.float32(0)) + min(max(before, after), np.float32(0))
            planes[13, y, x] = accepted[y, x]
    return planes


@inner_kernel
def _squeezed(levels: Single) -> Single:
    return levels / (np.float32(12) + np.float32(0.12) * abs(levels))
