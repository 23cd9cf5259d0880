"""Repairs a stain that lasts many frames. The neighbouring frames have it too, so they cannot simply be copied."""

import functools

from reelmend.core.context import Context
from reelmend.core.edits.retouch import Stain
from reelmend.core.inpaint.painted import painted_out
from reelmend.core.media.picture import Patch


def repaired(context: Context, stain: Stain) -> Patch:
    """The stain's region on this frame, which is not empty, with the levels that belong under it."""
    region_on = functools.cache(functools.partial(stain.region_at, limits=context.area))
    return painted_out(context, region_on(context.index), region_on)
