"""The default dirt repair: blends the donors that fit, keeps what shows through, and restores the grain."""

from collections.abc import Sequence

import numpy as np

from reelmend.core.arrays import Array
from reelmend.core.dirt.auto.donors import Donation, Donors, Site, read, site_of
from reelmend.core.dirt.auto.grain import Grain, grain_of
from reelmend.core.dirt.auto.membrane import membrane
from reelmend.core.dirt.auto.neighbours import working_level
from reelmend.core.dirt.blotch import Blotch, Repair
from reelmend.core.geometry import paint
from reelmend.core.media.picture import Patch
from reelmend.core.settings import Method, Settings, setting
from reelmend.core.step import Context

OPAQUE = 0.7
"""Nothing useful shows through dirt denser than this."""
_LUMA = {1: np.ones(1, np.float32), 3: np.array([0.299, 0.587, 0.114], np.float32)}


class AutoRepairSettings(Settings):
    grain: float = setting(
        100, "Grain in repairs", "100 matches the grain around each repair.", unit="%", low=0, high=200, advanced=True
    )


def repair(context: Context, blotches: Sequence[Blotch], settings: AutoRepairSettings) -> list[Patch]:
    picture = context.picture
    scale = 2 ** working_level(picture)
    missing = paint((blotch.region for blotch in blotches), picture.box)
    sites = [site_of(blotch, missing, context.area, scale) for blotch in blotches]
    donors, grain = Donors(context, sites, missing), grain_of(context)
    patches = []
    for number, (blotch, site) in enumerate(zip(blotches, sites, strict=True)):
        context.progress.check()
        donations = donors.for_site(number, blotch)
        if len(site.ring):
            seen = read(picture, site.points, between_pixels=False)
            mended = _mended(site, seen, donations, scale, grain, settings.grain / 100, blotch.by_operator)
        elif donations:
            mended = np.median([donation.colours for donation in donations], axis=0)
        else:
            continue
        box = blotch.region.box
        colour = np.zeros((box.height * box.width, picture.channels), np.float32)
        colour[np.flatnonzero(blotch.region.mask)] = mended
        patches.append(Patch(blotch.region, colour.reshape(box.height, box.width, -1)))
    return patches


def _luma(colours: Array) -> Array:
    return np.einsum("...c,c->...", colours, _LUMA[colours.shape[-1]])  # type: ignore[no-any-return]


def _mended(
    site: Site, seen: Array, donations: list[Donation], scale: int, grain: Grain, amount: float, replace_all: bool
) -> Array:
    hole, ring = np.s_[: site.missing], np.s_[site.missing :]
    expected = _blended(site, seen, donations, scale) if donations else np.zeros_like(seen)
    noise = grain.at(site.points)
    channels = seen.shape[1]
    around = np.concatenate([seen[ring], expected[ring], noise[ring, :1]], axis=1)
    smooth = membrane(around, site.ring, site.ring, 2 * scale, 2.0)
    trust = _trust(_luma(smooth[:, :channels]), _luma(smooth[:, channels:-1]))
    error = seen[ring] - trust * expected[ring]
    enough = 6.0 if trust > 0.7 and donations else 2.0  # a good donor needs only the broad difference mended
    estimate = trust * expected[hole] + membrane(error, site.ring, site.hole, 2 * scale, enough)

    fine = around - smooth
    fresh = _missing_grain(fine[:, :channels], trust * fine[:, channels:-1], fine[:, -1], noise[hole], grain) * amount
    if replace_all:
        return np.asarray(estimate + fresh)
    clearness, through = _showing_through(site, seen[hole], estimate, float(_luma(error).std()), scale)
    return np.asarray(estimate + clearness * through + np.sqrt(1 - clearness**2) * fresh)


def _blended(site: Site, seen: Array, donations: list[Donation], scale: int) -> Array:
    """Weighs the donors, pixel by pixel, by how they fit the ring nearby and how they agree with each other."""
    if len(donations) == 1:
        return donations[0].colours
    ring, cell = np.s_[site.missing :], 2 * scale
    lumas = np.stack([_luma(donation.colours) for donation in donations], axis=1)
    residue = _luma(seen[ring])[:, None] - lumas[ring]
    flicker = residue.clip(-30, 30).mean(0)
    misfit = membrane(residue - flicker, site.ring, site.ring, cell, 2.0) ** 2
    # The weights vary slowly, so they are worked out on a thinned set of points.
    thinned = np.r_[0 : site.missing : max(1, scale * scale - 1), site.missing : len(site.points)]
    points = site.points[thinned]
    doubt = (membrane(misfit, site.ring, points, cell, 6.0) + misfit.mean(0)) / 2 + 3
    priors = np.array([donation.prior for donation in donations], np.float32)
    if len(donations) > 2:
        soft = membrane(lumas[thinned] + flicker, points, points, cell, 1.0).T
        say = (priors / np.sqrt(doubt)).T
        distance = [sum(weight * np.abs(one - other) for weight, other in zip(say, soft, strict=True)) for one in soft]
        middle = np.take_along_axis(soft, np.argmin(distance, axis=0)[None], axis=0)
        doubt += ((soft - middle) ** 2).T
    weights = priors / doubt
    weights = membrane(weights / weights.sum(1, keepdims=True), points, site.points, cell, 1.0)
    return np.asarray(sum(weights[:, k, None] * (each.colours + flicker[k]) for k, each in enumerate(donations)))


def _trust(seen: Array, expected: Array) -> float:
    """The share of the donors' detail that the ring bears out: 0 where motion has failed."""
    seen, expected = seen - seen.mean(), expected - expected.mean()
    return min(max(1.1 * float((seen * expected).mean() + 8) / float((expected**2).mean() + 8), 0.0), 1.0)


def _missing_grain(seen: Array, expected: Array, ring_noise: Array, noise: Array, grain: Grain) -> Array:
    """Noise that makes up the fine detail which the blend has less of than the ring, in luma and in colour."""

    def lack(seen: Array, expected: Array) -> float:
        have, want, unexplained, unit = (
            float(np.abs(part).mean()) for part in (expected, seen, seen - expected, ring_noise)
        )
        return min(max(want**2 - have**2, 0) ** 0.5 / (unit + 1e-3), unexplained / (unit + 1e-3), 2 * grain.strength)

    seen_luma, expected_luma = _luma(seen)[:, None], _luma(expected)[:, None]
    fresh = noise[:, :1] * lack(seen_luma, expected_luma)
    if seen.shape[1] == 3 and (colourful := lack(seen - seen_luma, expected - expected_luma)) > 0.1:
        return np.asarray(fresh + (noise[:, 1:] - _luma(noise[:, 1:])[:, None]) * (colourful / 0.88))
    return fresh


def _showing_through(site: Site, seen: Array, estimate: Array, error: float, scale: int) -> tuple[Array, Array]:
    """Takes the dirt as a veil of black or white with a smooth opacity, and lifts it.

    Returns how clear the veil is, from 0 to 1, and the detail under it that the estimate lacks.
    """
    difference = _luma(seen - estimate)
    veil = np.float32(max(255, seen.max()) if difference.sum() > 0 else min(0, seen.min()))
    depth = veil - _luma(estimate)
    fit = membrane(np.stack([difference * depth, depth * depth], axis=1), site.hole, site.hole, 2 * scale, 1.0)
    opacity = (fit[:, :1] / (fit[:, 1:] + 30)).clip(0, OPAQUE)
    through = (seen - estimate - opacity * (veil - estimate)) / (1 - opacity)
    # Whatever is much larger than the ring's errors is dirt that the veil does not explain.
    surprise = np.square(through / np.float32(2.2 * error + 0.5)).mean(1, keepdims=True)
    return (1 - opacity / np.float32(OPAQUE)).clip(0, 1) / (1 + surprise * surprise), through


METHOD: Method[Repair] = Method(repair, AutoRepairSettings, "Blends the neighbours that fit, and restores the grain.")
