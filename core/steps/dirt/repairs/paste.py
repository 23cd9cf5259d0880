"""Controlled pasting: JONDI's choice of direction, with the blotches and motion given (Kokaram 2004, section IV-I)."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.settings import Method, Settings
from reelmend.core.context import Context
from reelmend.core.media.picture import Patch
from reelmend.core.steps.dirt.blotch import Blotch, Repair
from reelmend.core.steps.dirt.repairs.compensated import Volume, repair_with
from reelmend.core.steps.dirt.repairs.gaps import Gaps
from reelmend.core.temporal.priors import ising_sweep, links_within

SWEEPS = 5
"""Of the field that chooses a side. Each carries a choice a little further, and blotches are small."""
SMOOTHNESS = 2.0
"""Λo."""
SPATIAL_VARIANCE = 30.0**2
"""How far, in levels squared, a picture is expected to stray from the smooth continuation of a hole's rim."""


class PasteSettings(Settings):
    pass


def paste(volume: Volume) -> Array:
    """Each missing pixel copied from one compensated neighbour, never a blend of both.

    The direction is an Ising field. It favours the neighbour that fits the frame around the hole, and that continues
    the frame into it.
    """
    holes, (own, *others) = volume.holes, volume.lumas
    gaps, work, costs = Gaps(holes.missing), np.array(own, np.float32, order="C"), []
    smooth = gaps.fill(work).take(holes.places)
    for other in others:
        gaps.fill(np.square(np.subtract(own, other, out=work), out=work))
        misfit = cv2.blur(work, (5, 5), dst=work).take(holes.places)
        costs.append(np.log(misfit + 1) / 2 + (other.take(holes.places) - smooth) ** 2 / (2 * SPATIAL_VARIANCE))
    work.fill(0)
    work.put(holes.places, costs[1] - costs[0])
    forwards, links = (cv2.blur(work, (7, 7)) < 0) & holes.missing, links_within(holes.missing)
    for _ in range(SWEEPS):
        if not ising_sweep(forwards, work, links, SMOOTHNESS):
            break
    return np.where(forwards.take(holes.places)[:, None], volume.after[holes.own], volume.before[holes.own])


def repair(context: Context, blotches: Sequence[Blotch], settings: PasteSettings) -> list[Patch]:
    return repair_with(context, blotches, lambda volume, _: paste(volume), with_lumas=True)


METHOD: Method[Repair] = Method(
    repair,
    PasteSettings,
    "Kokaram 2004: copies from whichever neighbour fits better. Keeps the grain.",
)
