"""Offers the shared spatial repairs as scratch repairs."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from reelmend.core.base.geometry import paint
from reelmend.core.base.settings import Method
from reelmend.core.context import Context
from reelmend.core.edits.lines import Line
from reelmend.core.inpaint.methods import INPAINTERS, MARGIN, Inpainter
from reelmend.core.media.picture import Patch

SEGMENT_ROWS = 48
"""A line is filled a stretch at a time, since the spatial models hold only locally."""
FILLED_REACH = 0.9
"""In widths of the line. A fill throws away what it covers, so it leaves the faintest part of the flanks alone."""


def spatial_repairs() -> dict[str, Method[Any]]:
    return {
        name: Method(functools.partial(_repair, method.run), method.settings, method.summary)
        for name, method in INPAINTERS.items()
    }


def _repair(inpaint: Inpainter, context: Context, lines: Sequence[Line], settings: Any) -> list[Patch]:
    regions = [line.region(context.area, FILLED_REACH * line.width + 0.5) for line in lines]
    patches = []
    for region in regions:
        for top in range(region.box.top, region.box.bottom, SEGMENT_ROWS):
            context.progress.check()
            part = region.clipped(region.box._replace(top=top, bottom=top + SEGMENT_ROWS))
            columns = np.flatnonzero(part.mask.any(axis=0)) + part.box.left
            if len(columns):
                part = part.clipped(part.box._replace(left=int(columns[0]), right=int(columns[-1]) + 1))
                box = part.box.grown(MARGIN).clipped(context.area)
                random = context.random("scratch inpaint", box.left, box.top)
                filled = inpaint(context.picture.colour(box), paint(regions, box), random, settings)
                patches.append(Patch(part, filled[part.box.within(box)]))
    return patches
