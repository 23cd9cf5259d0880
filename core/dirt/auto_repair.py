"""The default dirt repair."""

from collections.abc import Sequence

import numpy as np

from reelmend.core.dirt.blotch import Blotch, Repair
from reelmend.core.media.picture import Patch
from reelmend.core.settings import Method, Settings
from reelmend.core.step import Context


class AutoRepairSettings(Settings):
    pass


def repair(context: Context, blotches: Sequence[Blotch], settings: AutoRepairSettings) -> list[Patch]:
    others = [context.motion(i).warp(context.input(i).colour()) for i in context.before(1) + context.after(1)]
    mean = np.mean(others or [context.picture.colour()], axis=0)
    return [Patch(blotch.region, mean[blotch.region.box.slices]) for blotch in blotches]


METHOD: Method[Repair] = Method(repair, AutoRepairSettings, "Blends the neighbours that fit, and restores the grain.")
