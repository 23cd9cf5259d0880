"""Kokaram's motion-compensated three-dimensional median (2004, section III)."""

from collections.abc import Sequence

import numpy as np

from reelmend.core.arrays import Colour, Mask
from reelmend.core.dirt.blotch import Blotch, Repair
from reelmend.core.dirt.compensated import around, repair_with
from reelmend.core.media.picture import Patch
from reelmend.core.settings import Method, Settings
from reelmend.core.step import Context

_CENTRE, _PLUS, _CROSS, _SQUARE = [4], [1, 3, 4, 5, 7], [0, 2, 4, 6, 8], list(range(9))
WINDOWS = (_PLUS, _CENTRE), (_CROSS, _CENTRE), (_CENTRE, _PLUS), (_CENTRE, _SQUARE), (_CENTRE, _CENTRE)
"""The pixels of the 3×3 square that each window takes from the frame, and from both neighbours."""


class MedianSettings(Settings):
    pass


def median3d(frame: Colour, missing: Mask, before: Colour, after: Colour) -> Colour:
    """The frame with each missing pixel set to the median of five medians over its 3×3×3 volume.

    Pictures are (height, width, channels), and the neighbours are compensated.
    """
    rows, columns = np.nonzero(missing)
    own, back, forth = (around(picture, rows, columns) for picture in (frame, before, after))
    medians = [
        np.median(np.concatenate([own[:, here], back[:, there], forth[:, there]], axis=1), axis=1)
        for here, there in WINDOWS
    ]
    filled = frame.copy()
    filled[rows, columns] = np.median(medians, axis=0)
    return filled


def repair(context: Context, blotches: Sequence[Blotch], settings: MedianSettings) -> list[Patch]:
    return repair_with(context, blotches, median3d)


METHOD: Method[Repair] = Method(
    repair, MedianSettings, "Kokaram 2004: a median over three pictures. Forgiving, but softens texture."
)
