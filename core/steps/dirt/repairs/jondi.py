"""JONDI's own interpolation (Kokaram 2004, section IV-G): its refined vectors and occlusions, in every colour plane."""

from collections.abc import Sequence

import numpy as np

from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.geometry import paint
from reelmend.core.base.settings import Method, Settings
from reelmend.core.context import Context
from reelmend.core.media.picture import Patch, luma_of
from reelmend.core.steps.dirt.blotch import Blotch, Repair, patches_from
from reelmend.core.steps.dirt.detectors.jondi import JointBlotch, estimate_for
from reelmend.core.steps.dirt.repairs.compensated import colours_at
from reelmend.core.steps.dirt.repairs.gaps import Gaps
from reelmend.core.temporal.blocks import per_pixel
from reelmend.core.temporal.jondi import Interpolation, jondi
from reelmend.core.temporal.neighbours import Neighbour, flanking, flanks, luma_at


class JondiRepairSettings(Settings):
    pass


def repair(context: Context, blotches: Sequence[Blotch], settings: JondiRepairSettings) -> list[Patch]:
    """What JONDI found is filled from the estimate that found it. For other spots it is solved with them as given."""
    area, sides = context.area, flanks(context)
    missing = paint((blotch.region for blotch in blotches), area)
    if not sides:
        return patches_from(Gaps(missing).fill(context.picture.colour(area)), area, blotches)
    filled = np.zeros((*missing.shape, context.picture.channels), np.float32)
    found = [blotch for blotch in blotches if isinstance(blotch, JointBlotch)]
    own = paint((blotch.region for blotch in found), area)
    if found and found[0].detector:
        _fill(context, filled, own, estimate_for(context, jondi, found[0].detector).interpolation)
    if (given := missing & ~own).any():
        before, after = sides[0], sides[-1]
        pictures = luma_at(context, context.index), before.image, after.image
        solved = jondi(
            *pictures, before.flow, after.flow, missing=missing, on_iteration=lambda _: context.progress.check()
        )
        _fill(context, filled, given, solved.interpolation)
    return patches_from(filled, area, blotches)


def _fill(context: Context, filled: Array, missing: Mask, interpolation: Interpolation | None) -> None:
    assert interpolation is not None
    places, colours = np.flatnonzero(missing), []
    for end, vectors in zip((0, -1), interpolation.vectors, strict=True):
        side = flanks(context)[end]
        refined = Neighbour(side.image, per_pixel(vectors, interpolation.block, missing.shape), side.gain, side.offset)
        colours.append(colours_at(places, refined, context.input(flanking(context)[end]), context.area))
    colour = colours[1] + interpolation.share_before[missing][:, None] * (colours[0] - colours[1])
    # Only the luma has a restored past, which is free of the last picture's own dirt.
    filled[missing] = colour + (interpolation.luma[missing] - luma_of(colour[None])[0])[:, None]


METHOD: Method[Repair] = Method(
    repair, JondiRepairSettings, "Kokaram 2004: JONDI's estimate, from the neighbours that are not occluded there."
)
