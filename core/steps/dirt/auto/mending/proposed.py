"""Makes the repairs that the network proposed, at the scan's own size and depth, with live grain."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, kernel
from reelmend.core.base.geometry import Region, packed
from reelmend.core.context import Context
from reelmend.core.media.picture import halved, read_between
from reelmend.core.steps.dirt.auto.aligning.neighbours import neighbours_of
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, SUPPLE
from reelmend.core.steps.dirt.auto.aligning.warping import RIM
from reelmend.core.steps.dirt.auto.aligning.working import in_bytes, working_area, working_level
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE, PIXEL_ODDS, SHARE, Proposals
from reelmend.core.steps.dirt.auto.mending.grain import TILE, Grain

LEAST_SHARE = 0.12
"""A neighbour with less of a pixel is not read again for its finest detail; on a large scan, with thrice this."""
TAINTED = 10.0
"""In levels. Where a large scan's pixel changes by more, its own finest detail is the damage's, and goes."""


def levels_proposed(
    context: Context, proposals: Proposals, regions: Sequence[Region], grain: Grain, amount: float
) -> Array:
    """New levels for the pixels under the regions' masks, end to end."""
    picture, level, area = context.picture, working_level(context.picture), working_area(context)
    index = proposals.index((area.height, area.width))
    pixels, rows = _at_pixels(*packed(regions), index, proposals.rows, 1 << level, area.left, area.top)
    change = rows[:, CHANGE : CHANGE + 3] if picture.channels == 3 else rows[:, CHANGE + 1 : CHANGE + 2]
    shares, points = rows[:, SHARE:], pixels.astype(np.float32)
    own = picture.colour_at(pixels[None, :, 0], pixels[None, :, 1])[0]
    kept, carried = shares[:, OWN].copy(), np.zeros(len(pixels), np.float32)
    levels = own + change
    # The network saw bytes, softened and perhaps reduced. What they lack comes from the scans, in the same shares.
    if level:
        kept = kept / (1 + np.einsum("pc,pc->p", change, change) / np.float32(picture.channels * TAINTED**2))
    _add_detail(levels, np.arange(len(own)), kept - 1, own, _as_seen(context, context.index, points))
    for slot, neighbour in enumerate(neighbours_of(context, context.index)):
        firm = shares[:, 1 + slot]
        supple = shares[:, SUPPLE + slot] if slot < 2 else np.float32(0)
        if not level:  # the layers have the neighbour's grain already, whatever its share
            carried += (firm + supple) ** 2
        at = np.flatnonzero(firm + supple > LEAST_SHARE * (1 + 2 * bool(level)))
        if len(at):
            share, here = (firm + supple)[at], points.take(at, axis=0)
            there = here + neighbour.motion.at(here)
            if len(bent := np.flatnonzero((supple > firm)[at])):
                there[bent] = here[bent] + neighbour.supple.at(here[bent])
            scanned = context.input(neighbour.index).colour_between(there, cubic=not level)
            _add_detail(levels, at, neighbour.gain * share, scanned, _as_seen(context, neighbour.index, there))
            carried[at] += share**2 * bool(level)
    lacking = np.sqrt(np.maximum(1 - kept**2 - carried, 0))
    strength = amount * grain.strength * lacking * _graininess(context, points)
    levels += (strength * grain.tile.take(4 * (pixels[:, 1] % TILE * TILE + pixels[:, 0] % TILE)))[:, None]
    return np.asarray(levels, np.float32)


def _as_seen(context: Context, index: int, points: Array) -> Array:
    return read_between(
        in_bytes(context, index).whole,
        _working(context, points) + np.float32(RIM),
        cubic=not working_level(context.picture),
    )


def _working(context: Context, points: Array) -> Array:
    zoom, (left, top) = 0.5 ** working_level(context.picture), working_area(context)[:2]
    shrink = np.array([[zoom, 0, (zoom - 1) / 2 - left], [0, zoom, (zoom - 1) / 2 - top]])
    return np.asarray(cv2.transform(points[None], shrink)[0])


def _graininess(context: Context, points: Array) -> Array:
    """From 0 to 1. Burnt-out highlights and blocked shadows have no grain, and a repair there must have none."""

    def measure() -> Array:
        luma = cv2.extractChannel(in_bytes(context, context.index).inside, 1)
        fine = cv2.convertScaleAbs(cv2.absdiff(luma, cv2.blur(luma, (3, 3))), alpha=16)
        cells = halved(halved(halved(fine)))
        quietest = cv2.medianBlur(cells, 5).astype(np.float32)
        return np.asarray(np.minimum(quietest / (np.quantile(quietest, 0.25) + 1), 1), np.float32)

    cells = context.passing.get("graininess")
    if cells is None:
        cells = context.passing["graininess"] = measure()
    return read_between(cells, _working(context, points) / np.float32(8) - np.float32(0.44))[:, 0]


@kernel
def _add_detail(levels: Array, at: Array, shares: Array, scanned: Array, seen: Array) -> None:
    for p in range(len(at)):
        for c in range(levels.shape[1]):
            levels[at[p], c] += shares[p] * (scanned[p, c] - seen[p, c])


@kernel
def _at_pixels(
    boxes: Array, masks: Mask, index: Array, rows: Array, scale: int, left: int, top: int
) -> tuple[Array, Array]:
    """Lists the pixels under the masks, with the proposals interpolated. Where there is none, nothing changes."""
    count = at = 0
    total = np.count_nonzero(masks)
    pixels, found = np.empty((total, 2), np.int32), np.zeros((total, PIXEL_ODDS), np.float32)
    for number in range(len(boxes)):
        for y in range(boxes[number, 1], boxes[number, 3]):
            for x in range(boxes[number, 0], boxes[number, 2]):
                if masks[at]:
                    u = min(max((x + 0.5) / scale - 0.5 - left, 0.0), index.shape[1] - 1.0)
                    v = min(max((y + 0.5) / scale - 0.5 - top, 0.0), index.shape[0] - 1.0)
                    for corner in range(4):
                        column, row = int(u) + (corner & 1), int(v) + (corner >> 1)
                        weight = np.float32((1 - abs(u - column)) * (1 - abs(v - row)))
                        place = index[np.uint64(row), np.uint64(column)] if weight > 0 else 0
                        if place < 0:
                            found[np.uint64(count), SHARE + OWN] += weight
                        elif weight > 0:
                            for c in range(PIXEL_ODDS):
                                found[np.uint64(count), c] += weight * rows[np.uint64(place), c]
                    pixels[count, 0], pixels[count, 1], count = x, y, count + 1
                at += 1
    return pixels, found
