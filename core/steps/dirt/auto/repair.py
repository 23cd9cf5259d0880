"""The default dirt repair: as the network proposed for the spots it found, and from donors for any other."""

from collections.abc import Sequence

import numpy as np

from reelmend.core.base.arrays import Array, Mask, kernel
from reelmend.core.base.geometry import Region, packed
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.media.picture import Patch
from reelmend.core.steps.dirt.auto.aligning.working import working_level
from reelmend.core.steps.dirt.auto.findings import Proposed, findings_of
from reelmend.core.steps.dirt.auto.mending.blend import mended
from reelmend.core.steps.dirt.auto.mending.donors import sites_of
from reelmend.core.steps.dirt.auto.mending.grain import Grain, grain_of
from reelmend.core.steps.dirt.auto.mending.proposed import levels_proposed
from reelmend.core.steps.dirt.blotch import Blotch, Repair


class AutoRepairSettings(Settings):
    grain: float = setting(
        100, "Grain in repairs", "100 matches the grain around each repair.", unit="%", low=0, high=200, advanced=True
    )


def repair(context: Context, blotches: Sequence[Blotch], settings: AutoRepairSettings) -> list[Patch]:
    grain, amount = grain_of(context), settings.grain / 100
    unforeseen = [blotch for blotch in blotches if not isinstance(blotch, Proposed) or _grown(blotch)]
    patches = dict(zip(unforeseen, _from_donors(context, unforeseen, grain, amount), strict=True))
    if proposed := [blotch for blotch in blotches if isinstance(blotch, Proposed)]:
        context.progress.check()
        regions = [blotch.region for blotch in proposed]
        levels = levels_proposed(context, findings_of(context).proposals, regions, grain, amount)
        for blotch, patch in zip(proposed, _patches(regions, levels), strict=True):
            if blotch in patches:
                rim = ~blotch.found.mask_in(blotch.region.box)
                patch.colour[rim] = patches[blotch].colour[rim]
            patches[blotch] = patch
    return [patches[blotch] for blotch in blotches]


def _grown(blotch: Proposed) -> bool:
    return blotch.region is not blotch.found and not blotch.region.without([blotch.found]).empty


def _from_donors(context: Context, blotches: Sequence[Blotch], grain: Grain, amount: float) -> list[Patch]:
    if not blotches:
        return []
    sites = sites_of(context, blotches)
    context.progress.check()
    levels = mended(
        sites.points,
        sites.bounds,
        sites.seen,
        sites.donors,
        sites.priors,
        np.array([blotch.by_operator for blotch in blotches]),
        grain.tile,
        1.2 * grain.strength,
        amount,
        2 << working_level(context.picture),
    )
    return _patches([blotch.region for blotch in blotches], levels)


def _patches(regions: Sequence[Region], levels: Array) -> list[Patch]:
    colours, patches, at = _spread(levels, packed(regions)[1]), [], 0
    for region in regions:
        patches.append(Patch(region, colours[at : at + region.mask.size].reshape(*region.mask.shape, -1)))
        at += region.mask.size
    return patches


@kernel
def _spread(levels: Array, masks: Mask) -> Array:
    """The rows of `levels` in turn where `masks` is set, and zeros elsewhere."""
    colours, row = np.zeros((len(masks), levels.shape[1]), np.float32), np.uint64(0)
    for at in range(len(masks)):
        if masks[at]:
            for c in range(levels.shape[1]):
                colours[at, c] = levels[row, c]
            row += np.uint64(1)
    return colours


METHOD: Method[Repair] = Method(repair, AutoRepairSettings, "Blends the neighbours that fit, and restores the grain.")
