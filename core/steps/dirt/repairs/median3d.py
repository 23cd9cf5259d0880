"""Kokaram's motion-compensated three-dimensional median (2004, section III)."""

from collections.abc import Sequence

import numpy as np

from reelmend.core.base.arrays import Array, kernel
from reelmend.core.base.settings import Method, Settings
from reelmend.core.context import Context
from reelmend.core.media.picture import Patch
from reelmend.core.steps.dirt.blotch import Blotch, Repair
from reelmend.core.steps.dirt.repairs.compensated import Volume, repair_with

_CENTRE, _PLUS, _CROSS, _SQUARE = [4], [1, 3, 4, 5, 7], [0, 2, 4, 6, 8], list(range(9))
WINDOWS = (_PLUS, _CENTRE), (_CROSS, _CENTRE), (_CENTRE, _PLUS), (_CENTRE, _SQUARE), (_CENTRE, _CENTRE)
"""The pixels of the 3×3 square that each window takes from the frame, and from both neighbours."""


class MedianSettings(Settings):
    pass


def median3d(volume: Volume) -> Array:
    """For each missing pixel, the median of five medians over its 3×3×3 surroundings."""
    square = volume.holes.around(1)
    own, back, forth = (
        each.take(square, axis=0).reshape(9, -1) for each in (volume.frame, volume.before, volume.after)
    )
    medians = [_median(np.concatenate([own[here], back[there], forth[there]])) for here, there in WINDOWS]
    return _median(np.array(medians)).reshape(square.shape[1], -1)


@kernel
def _median(values: Array) -> Array:
    """Of each column, over an odd number of rows, which it sorts in place as far as the middle one."""
    middle, run = len(values) // 2, 512
    for start in range(0, values.shape[1], run):
        for i in range(middle + 1):
            for j in range(i + 1, len(values)):
                low, high = values[i, start : start + run], values[j, start : start + run]
                for x in range(len(low)):
                    low[x], high[x] = min(low[x], high[x]), max(low[x], high[x])
    return np.copy(values[middle])


def repair(context: Context, blotches: Sequence[Blotch], settings: MedianSettings) -> list[Patch]:
    return repair_with(context, blotches, lambda volume, _: median3d(volume))


METHOD: Method[Repair] = Method(
    repair, MedianSettings, "Kokaram 2004: a median over three pictures. Forgiving, but softens texture."
)
