"""What the line network is shown, and what its outputs mean. Training and restoring both go through here.

It sees pictures with their rows averaged in pairs, since a line changes little from one row to the next.
"""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, kernel
from reelmend.core.base.lanes import Lanes, Memory, least, most, total, traced

PLANES = 14
ZERO, UNIT = 128, 32
"""The byte for the value 0, in planes and outputs; and a plane's steps to 1."""
ROWS = 2
"""Rows of the working picture in each of the network's."""
MULTIPLE = 32, 8
"""Its rows and columns come in multiples of these."""

SHARES, SHIFT, ODDS, OUTPUTS = slice(0, 3), slice(3, 6), 6, 7
"""A share of each of the `departures`; a shift for each colour; and the log odds that a scratch is there."""
SHIFT_LEVELS = 32.0
"""The unit of a shift."""
OUTPUT_UNITS = np.array([80] * 3 + [64] * 3 + [10], np.float32)
"""Each output's steps to 1."""
_RUN = MULTIPLE[1]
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


@traced()
def _split(views: Memory, at: Lanes, opponents: Memory, to: Lanes) -> None:
    run = views.load(3 * at, 3 * _RUN)
    red, green, blue = (run[colour::3] for colour in range(3))
    for part, each in enumerate(((red + green + blue) * (1 / 3), red - green, blue - green)):
        opponents.store(to + part * opponents.shape[1], each)


def _squeezed(levels: Lanes) -> Lanes:
    return levels / (12 + 0.12 * abs(levels))


@traced()
def _compare(opponents: Memory, x: Lanes, accepted: Memory, planes: Memory, at: Lanes) -> None:
    starts = [x + row * opponents.shape[1] for row in range(9)]
    levels = [opponents.load(start + _BESIDE, _RUN) for start in starts]
    side = 2 * _BESIDE + 1
    local = [total(opponents.load(start + k, _RUN) for k in range(side)) * (1 / side) for start in starts]
    made = [(local[part] - (0 if part else 128)) * (1 / 96) for part in range(3)]
    made += [_squeezed(levels[part] - local[part]) for part in range(3)]
    # Half of the broad difference is kept: flicker is in it, but so is a wide bundle.
    made += [_squeezed(levels[row % 3] - levels[row] - 0.5 * (local[row % 3] - local[row])) for row in range(3, 9)]
    before, after = made[6], made[9]
    made += [most(least(before, after), 0) + least(most(before, after), 0), accepted.load(at, _RUN)]
    for plane, each in enumerate(made):
        codes = (each * UNIT + (ZERO + 0.5)).clip(0, 255).to(np.uint8)
        planes.store(plane * planes.shape[1] * planes.shape[2] + at, codes)


@kernel
def planes_of(views: Array, accepted: Array) -> Array:
    """uint8 (PLANES, rows, columns), from float32 (3, rows, columns, 3) levels: a picture, and two lined up with it.

    `accepted` is 1 where a scratch is known to run. Columns come in their MULTIPLE.
    """
    _, rows, columns, _ = views.shape
    planes, opponents = np.empty((PLANES, rows, columns), np.uint8), np.empty((9, columns + 2 * _BESIDE), np.float32)
    for y in range(rows):
        for view in range(3):
            for x in range(0, columns - _RUN + 1, _RUN):
                _split(views, (view * rows + y) * columns + x, opponents, 3 * view * opponents.shape[1] + _BESIDE + x)
        for row in range(9):
            for k in range(_BESIDE):
                opponents[row, k], opponents[row, -1 - k] = opponents[row, _BESIDE], opponents[row, -1 - _BESIDE]
        for x in range(0, columns - _RUN + 1, _RUN):
            _compare(opponents, x, accepted, planes, y * columns + x)
    return planes
