"""Controlled pasting: JONDI's choice of direction, with the blotches and motion given (Kokaram 2004, section IV-I)."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.arrays import Colour, Mask
from reelmend.core.dirt.blotch import Blotch, Repair
from reelmend.core.dirt.compensated import repair_with, spread_into
from reelmend.core.media.picture import Patch, luma_of
from reelmend.core.settings import Method, Settings
from reelmend.core.step import Context
from reelmend.core.temporal.priors import ising_sweep, links_within

SWEEPS = 5
SPATIAL_VARIANCE = 30.0**2
"""How far, in levels squared, a picture is expected to stray from the smooth continuation of a hole's rim."""


class PasteSettings(Settings):
    pass


def paste(frame: Colour, missing: Mask, before: Colour, after: Colour, *, lambda_o: float = 2.0) -> Colour:
    """The frame with each missing pixel copied from one compensated neighbour, never a blend of both.

    Pictures are (height, width, channels). The direction is an Ising field of strength `lambda_o`. It favours the
    neighbour that fits the frame around the hole, and that continues the frame into it.
    """
    own, back, forth = (luma_of(picture) for picture in (frame, before, after))
    smooth, back_error, forth_error = spread_into([own, (own - back) ** 2, (own - forth) ** 2], ~missing)
    cost = np.log((cv2.blur(forth_error, (5, 5)) + 1) / (cv2.blur(back_error, (5, 5)) + 1)) / 2
    cost += ((forth - smooth) ** 2 - (back - smooth) ** 2) / np.float32(2 * SPATIAL_VARIANCE)
    forwards, links = cv2.blur(cost * missing, (7, 7)) < 0, links_within(missing)
    for _ in range(SWEEPS):
        if not ising_sweep(forwards, cost, links, float(lambda_o)):
            break
    filled, hole = frame.copy(), np.nonzero(missing)
    filled[hole] = np.where(forwards[hole][:, None], after[hole], before[hole])
    return filled


def repair(context: Context, blotches: Sequence[Blotch], settings: PasteSettings) -> list[Patch]:
    return repair_with(context, blotches, paste)


METHOD: Method[Repair] = Method(
    repair,
    PasteSettings,
    "Kokaram 2004: copies from whichever neighbour fits better. Keeps the grain.",
)
