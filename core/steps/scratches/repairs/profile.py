"""The plain subtraction of a line's cross-section, which Kokaram (1999) compares JOMBEI with."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reelmend.core.base.settings import Method, Settings
from reelmend.core.context import Context
from reelmend.core.edits.lines import Line
from reelmend.core.media.picture import Patch
from reelmend.core.steps.scratches.repairs.band import Band

BINS_PER_PIXEL = 2
"""A leaning line passes between pixels, so its cross-section is measured finer than they are."""


class ProfileSettings(Settings):
    pass


def repair(context: Context, lines: Sequence[Line], settings: ProfileSettings) -> list[Patch]:
    patches: list[Patch] = []
    for line in lines:
        if band := Band.along(line, context.area):
            levels = band.read(context.picture, patches)
            bins = np.rint((band.offsets - band.offsets.min()) * BINS_PER_PIXEL).astype(np.intp)
            counts = np.maximum(np.bincount(bins.ravel()), 1)
            for channel, excess in zip(levels, levels - band.bridged(levels), strict=True):
                channel -= (np.bincount(bins.ravel(), excess.ravel()) / counts)[bins]
            patches.append(band.patch(levels))
    return patches


METHOD: Method[Any] = Method(
    repair, ProfileSettings, "Subtracts the line's mean cross-section from every row (Kokaram 1999)."
)
