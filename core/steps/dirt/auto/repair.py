"""The default dirt repair: blends the donors that fit, keeps what shows through, and restores the grain."""

from collections.abc import Sequence

import numpy as np

from reelmend.core.base.arrays import Array, Mask, kernel
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.media.picture import Patch
from reelmend.core.steps.dirt.auto.blend import mended
from reelmend.core.steps.dirt.auto.donors import sites_of
from reelmend.core.steps.dirt.auto.grain import grain_of
from reelmend.core.steps.dirt.auto.neighbours import working_level
from reelmend.core.steps.dirt.blotch import Blotch, Repair


class AutoRepairSettings(Settings):
    grain: float = setting(
        100, "Grain in repairs", "100 matches the grain around each repair.", unit="%", low=0, high=200, advanced=True
    )


def repair(context: Context, blotches: Sequence[Blotch], settings: AutoRepairSettings) -> list[Patch]:
    sites, grain = sites_of(context, blotches), grain_of(context)
    context.progress.check()
    by_operator = np.array([blotch.by_operator for blotch in blotches])
    levels = mended(
        sites.points,
        sites.bounds,
        sites.seen,
        sites.donors,
        sites.priors,
        by_operator,
        grain.tile,
        1.2 * grain.strength,
        settings.grain / 100,
        2 << working_level(context.picture),
    )
    colours, patches, at = _spread(levels, sites.masks), [], 0
    for blotch in blotches:
        mask = blotch.region.mask
        patches.append(Patch(blotch.region, colours[at : at + mask.size].reshape(*mask.shape, -1)))
        at += mask.size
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
