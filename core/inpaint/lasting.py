"""Repairs a mark that stays from frame to frame, where the neighbouring pictures would only offer the same mark.

What shows through it is divided out, what motion uncovers is fetched, and the rest is filled in and given fresh grain.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Colour, Mask, Plane
from reelmend.core.base.geometry import Box, Region, dilate
from reelmend.core.context import Context
from reelmend.core.inpaint.membrane import SURE, membrane, stiffened
from reelmend.core.media.picture import Patch, luma_of
from reelmend.core.motion.nudging import nudge, shifted

FURTHEST = 4
"""Pictures each way in which the hidden place is looked for."""
RING = 10
"""Pixels of surroundings by which a donor is judged, on a picture up to `USUAL_WIDTH` wide."""
USUAL_WIDTH = 900
LEAST_LIGHT = 0.08
"""Where less comes through, nothing of the picture is taken to be left."""
ENOUGH_DONORS = 2


class Veil(NamedTuple):
    """How much of the picture a mark hides. The arrays cover the box of its region."""

    opacity: Plane
    error: Plane
    """The likely error of that."""
    bright: bool


def mended(context: Context, region: Region, veil: Veil | None, region_on: Callable[[int], Region]) -> Patch:
    scale = max(1.0, context.area.width / USUAL_WIDTH)
    box = region.box.grown(round(RING * scale)).clipped(context.area)
    inner, hole, scanned = region.box.within(box), region.mask_in(box), context.picture.colour(box)
    ring = dilate(hole, min(round(RING * scale), 24)) & ~hole
    if not ring.any():
        return Patch(region, scanned[inner])
    unveiled, variance = scanned.copy(), np.where(hole, np.float32(np.inf), np.float32(0))
    if veil is not None:
        light = np.maximum(1 - veil.opacity, LEAST_LIGHT)
        ground = 255.0 * veil.bright
        unveiled[inner] = ground + (scanned[inner] - ground) / light[..., None]
        level = np.abs(luma_of(membrane(scanned, SURE * ~hole))[inner] - ground)
        # The matte's errors run on from pixel to pixel, so they do not average out as noise would.
        doubt = (3 * (veil.error * level) ** 2 + 0.5) / light**2
        variance[inner] = np.where(region.mask, np.where(light > LEAST_LIGHT, doubt, np.inf), 0)

    def towards(guide: Colour) -> Colour:
        roughness = _near(_slopes(scanned - guide), ring & ~dilate(hole, 1), RING * scale) + 0.5
        restored: Colour = guide + membrane(unveiled - guide, roughness / np.maximum(variance, 1e-9))
        return restored

    restored = stiffened(towards(np.zeros_like(scanned)), np.isinf(variance))
    # Filling in misses more the further it reaches, as a blur of the surroundings would.
    reach = float(cv2.distanceTransform(hole.view(np.uint8), cv2.DIST_L2, 3).max())
    detail = _near(_power(restored - blurred(restored, min(max(reach, 1), 8 * scale))), ring, RING * scale)
    own = 1 / (3 * detail + 1) ** 2
    total, sums, squares, covering = own.copy(), restored * own[..., None], np.zeros_like(own), np.zeros_like(own)
    for levels, clear in _donors(context, box, luma_of(scanned), ring, region_on):
        known = ring & (clear > 0.9)
        if np.count_nonzero(known) < 8:
            continue
        levels = levels + (scanned - levels)[known].mean(axis=0)
        weight = clear / (_near(_power(scanned - levels), known, RING * scale) + 1) ** 2
        total, sums, squares = total + weight, sums + levels * weight[..., None], squares + weight**2
        covering += weight > own
        if covering[hole].min() >= ENOUGH_DONORS:
            break
    if squares[hole].any():
        restored = towards(sums / total[..., None])

    softness = 0.6 * scale**0.5
    grain = 1.48 * float(np.median(np.abs(luma_of(scanned - blurred(scanned, 2 * softness))[ring])))
    # The finest detail that came through is the picture's own, even where its level is in doubt.
    through = np.zeros_like(own)
    if veil is not None:
        edge = np.hypot(*np.gradient(np.pad(veil.error * level / light, 1, "edge")))[1:-1, 1:-1]
        through[inner] = (light > LEAST_LIGHT) * (grain**2 + 0.5) / (grain**2 + 0.5 + edge**2 + 0.3 / light**2)
        left_out = np.where(through[..., None] > 0, unveiled - restored, 0)
        restored = restored + (left_out - blurred(left_out, 2 * softness)) * through[..., None]
    noise = context.random("lasting grain", box.left, box.top).standard_normal((*hole.shape, 1), np.float32)
    noise = blurred(noise, softness) - blurred(noise, 3 * softness)
    lacking = np.sqrt((1 - through**2) * (1 - 0.7 * squares / total**2).clip(0))
    return Patch(region, (restored + noise * (grain / (noise.std() + 1e-6) * lacking)[..., None])[inner])


def _donors(
    context: Context, box: Box, own: Plane, ring: Mask, region_on: Callable[[int], Region]
) -> Iterator[tuple[Colour, Plane]]:
    """From the nearest picture outwards: its levels for the box, and from 0 to 1 where they are clear of the mark."""
    sides = [[context.index, *pictures] for pictures in (context.before(FURTHEST), context.after(FURTHEST))]
    shifts = np.zeros((2, 2))
    # The mark holds the motion back, so that is read well away from it.
    around = box.grown(box.height // 8 + 16)
    columns, rows = np.linspace(around.left, around.right, 7), np.linspace(around.top, around.bottom, 7)
    probes = np.dstack(np.meshgrid(columns, rows))
    probes = np.concatenate([probes[0], probes[-1], probes[:, 0], probes[:, -1]])
    for distance in range(1, FURTHEST + 1):
        for pictures, shift in zip(sides, shifts, strict=True):
            if distance >= len(pictures):
                continue
            origin, index = pictures[distance - 1 : distance + 1]
            shift += np.median(context.motion(index, origin).at((probes + shift).astype(np.float32)), axis=0)
            if np.abs(shift).max() < 1.5 and region_on(index).box == region_on(context.index).box:
                continue
            whole = np.rint(shift).astype(int)
            there = box.moved(*whole.tolist())
            part = there.clipped(context.area)
            if part.empty:
                continue
            levels, clear = np.zeros((*own.shape, context.picture.channels), np.float32), np.zeros(own.shape, bool)
            levels[part.within(there)] = context.reel.picture(index).colour(part)
            clear[part.within(there)] = ~region_on(index).mask_in(part)
            clear = ~dilate(~clear, 1)
            fine = nudge(own, luma_of(levels), (ring & ~dilate(~clear | ~ring, 1)).astype(np.float32))
            shift[:] = whole + fine
            soft = shifted(clear.astype(np.float32), fine).clip(0, 1)
            yield shifted(levels, fine), (2 * cv2.blur(soft, (3, 3)) - 1).clip(0) * (soft > 0.9)


def blurred(levels: Colour, sigma: float) -> Colour:
    return np.atleast_3d(cv2.GaussianBlur(levels, (0, 0), sigma))


def _power(levels: Colour) -> Plane:
    return np.asarray((levels**2).mean(axis=2))


def _slopes(levels: Colour) -> Plane:
    down, across = np.diff(levels, axis=0, append=levels[-1:]), np.diff(levels, axis=1, append=levels[:, -1:])
    return np.asarray((_power(down) + _power(across)) / 2)


def _near(values: Plane, known: Mask, reach: float) -> Array:
    """The mean of the known values around each pixel; far from any, that of them all."""
    weights, size = known.astype(np.float32), (2 * round(reach) + 1,) * 2
    overall = np.float32(values[known].mean() if known.any() else values.mean())
    return np.asarray((cv2.blur(values * weights, size) + 0.02 * overall) / (cv2.blur(weights, size) + 0.02))
