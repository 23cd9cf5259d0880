"""Repairs a stain that lasts many frames. The neighbouring frames have it too, so they cannot simply be copied."""

import numpy as np

from reelmend.core.context import Context
from reelmend.core.edits.retouch import Stain
from reelmend.core.media.picture import Patch
from reelmend.core.steps.retouch.filling import filled

MARGIN = 16


def repaired(context: Context, stain: Stain) -> Patch:
    """The stain's region on this frame, which is not empty, with the levels that belong under it."""
    region = stain.region_at(context.index, context.area)
    box = region.box.grown(MARGIN).clipped(context.area)
    colour = filled(context.picture.colour(box), (~region.mask_in(box)).astype(np.float32))
    return Patch(region, colour[region.box.within(box)])
