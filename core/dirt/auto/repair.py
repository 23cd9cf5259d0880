"""The default dirt repair: blends the donors that fit, keeps what shows through, and restores the grain."""

from collections.abc import Sequence

import numpy as np

from reelmend.core.arrays import Array
from reelmend.core.dirt.auto.blend import blended, fitted, unveiled
from reelmend.core.dirt.auto.donors import Site, sites_of
from reelmend.core.dirt.auto.grain import Grain, grain_of
from reelmend.core.dirt.auto.neighbours import working_level
from reelmend.core.dirt.blotch import Blotch, Repair
from reelmend.core.media.picture import Patch
from reelmend.core.settings import Method, Settings, setting
from reelmend.core.step import Context


class AutoRepairSettings(Settings):
    grain: float = setting(
        100, "Grain in repairs", "100 matches the grain around each repair.", unit="%", low=0, high=200, advanced=True
    )


def repair(context: Context, blotches: Sequence[Blotch], settings: AutoRepairSettings) -> list[Patch]:
    picture = context.picture
    cell = 2 << working_level(picture)
    grain, patches = grain_of(context), []
    for blotch, site in zip(blotches, sites_of(context, blotches), strict=True):
        context.progress.check()
        if len(site.points) > site.missing:
            mended = _mended(site, cell, grain, settings.grain / 100, blotch.by_operator)
        elif len(site.donors):  # the hole is the whole picture
            mended = np.median(site.donors, axis=0)
        else:
            continue
        box = blotch.region.box
        colour = np.zeros((box.height, box.width, picture.channels), np.float32)
        colour.reshape(-1, picture.channels)[np.flatnonzero(blotch.region.mask)] = mended
        patches.append(Patch(blotch.region, colour))
    return patches


def _mended(site: Site, cell: int, grain: Grain, amount: float, replace_all: bool) -> Array:
    points, missing, seen = site.points, site.missing, site.seen
    expected = (
        blended(points, missing, seen, site.donors, site.priors, cell) if len(site.donors) else np.zeros_like(seen)
    )
    noise = grain.at(points)
    estimate, (error, *lacks) = fitted(points, missing, seen, expected, noise, cell)
    luma, colour = (np.float32(amount * min(lack, 1.2 * grain.strength)) for lack in lacks)
    fresh = noise[:missing, :1] * luma + noise[:missing, 1 : 1 + seen.shape[1]] * colour
    return (
        np.asarray(estimate + fresh) if replace_all else unveiled(points[:missing], seen, estimate, fresh, error, cell)
    )


METHOD: Method[Repair] = Method(repair, AutoRepairSettings, "Blends the neighbours that fit, and restores the grain.")
