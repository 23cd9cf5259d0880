"""Offers the shared spatial repairs as dirt repairs."""

import functools
from collections.abc import Sequence
from typing import Any

from reelmend.core.base.geometry import Region, paint_many
from reelmend.core.base.settings import Method
from reelmend.core.context import Context
from reelmend.core.inpaint.blocks import BlockInpainter
from reelmend.core.inpaint.methods import INPAINTERS, MARGIN, Inpainter
from reelmend.core.media.picture import Patch
from reelmend.core.steps.dirt.blotch import Blotch, Repair


def spatial_repairs() -> dict[str, Method[Repair]]:
    return {
        name: Method(functools.partial(_repair, method.run), method.settings, method.summary)
        for name, method in INPAINTERS.items()
    }


def _repair(inpaint: Inpainter, context: Context, blotches: Sequence[Blotch], settings: Any) -> list[Patch]:
    regions = [blotch.region for blotch in blotches]
    picture, patches = context.picture, []
    missing = paint_many(regions, picture.box)
    if isinstance(inpaint, BlockInpainter):
        filled = inpaint.fill(
            picture.colour(context.area), missing[context.area.slices], settings, context.progress.check
        )
        return [Patch(Region(context.area, missing[context.area.slices]), filled, tuple(regions))]
    for region in regions:
        context.progress.check()
        box = region.box.grown(MARGIN).clipped(context.area)
        random = context.random("inpaint", box.left, box.top)
        filled = inpaint(picture.colour(box), missing[box.slices].copy(), random, settings)
        patches.append(Patch(region, filled[region.box.within(box)]))
    return patches
