"""Offers the shared spatial repairs as scratch repairs."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import create_model

from reelmend.core.base.arrays import Mask, Plane
from reelmend.core.base.geometry import Box, paint
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.edits.lines import Line
from reelmend.core.inpaint.methods import INPAINTERS, MARGIN, Inpainter
from reelmend.core.media.picture import Patch, luma_of
from reelmend.core.steps.scratches.repairs import profile

SEGMENT_ROWS = 48
"""A line is filled a stretch at a time, since the spatial models hold only locally."""
FILLED_REACH = 0.9
"""In widths of the line. A fill throws away what it covers, so it leaves the faintest part of the flanks alone."""
MEAN_DEPTH = 0.6
"""The RMS depth of a bell-shaped line over that reach, as a share of its contrast."""


def spatial_repairs() -> dict[str, Method[Any]]:
    return {
        name: Method(functools.partial(_repair, method.run), _for_lines(method.settings), method.summary)
        for name, method in INPAINTERS.items()
    }


def _for_lines(settings: type[Settings]) -> type[Settings]:
    help = "Where the picture is too detailed for a fill to beat the line itself, subtract the line's profile instead."
    return create_model(settings.__name__, __base__=settings, spare_detail=(bool, setting(False, "Spare detail", help)))


def _repair(inpaint: Inpainter, context: Context, lines: Sequence[Line], settings: Any) -> list[Patch]:
    regions = [line.region(context.area, FILLED_REACH * line.width + 0.5) for line in lines]
    patches = []
    for line, region in zip(lines, regions, strict=True):
        subtracted: list[Patch] = []
        for top in range(region.box.top, region.box.bottom, SEGMENT_ROWS):
            context.progress.check()
            part = region.clipped(region.box._replace(top=top, bottom=top + SEGMENT_ROWS))
            columns = np.flatnonzero(part.mask.any(axis=0)) + part.box.left
            if len(columns):
                part = part.clipped(part.box._replace(left=int(columns[0]), right=int(columns[-1]) + 1))
                box = part.box.grown(MARGIN).clipped(context.area)
                colour, missing = context.picture.colour(box), paint(regions, box)
                if settings.spare_detail and 0 < MEAN_DEPTH * abs(line.contrast) < _fill_error(
                    luma_of(colour), missing, part.area / part.box.height
                ):
                    subtracted = subtracted or profile.repair(context, [line], profile.ProfileSettings())
                    patches += [_rows_of(each, part.box) for each in subtracted]
                    continue
                random = context.random("scratch inpaint", box.left, box.top)
                filled = inpaint(colour, missing, random, settings)
                patches.append(Patch(part, filled[part.box.within(box)]))
    return patches


def _fill_error(luma: Plane, missing: Mask, gap: float) -> float:
    """The RMS error to expect of a fill, in levels: that of bridging as wide a gap in the intact picture beside it."""
    reach = round(gap / 2 + 0.5)
    left, middle, right = np.s_[:, : -2 * reach], np.s_[:, reach:-reach], np.s_[:, 2 * reach :]
    errors = (luma[middle] - (luma[left] + luma[right]) / 2)[~(missing[left] | missing[middle] | missing[right])]
    return float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0


def _rows_of(patch: Patch, rows: Box) -> Patch:
    part = patch.region.clipped(patch.region.box._replace(top=rows.top, bottom=rows.bottom))
    return Patch(part, patch.colour[part.box.within(patch.region.box)])
