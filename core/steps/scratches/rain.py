"""Rain: the curtain of faint, short-lived streaks on a worn print, too many and too close to track one by one."""

import functools
import math
from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Plane
from reelmend.core.base.geometry import Box
from reelmend.core.context import Context
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.media.picture import Patch, Picture
from reelmend.core.motion.field import sample
from reelmend.core.steps.scratches.detectors.strips import Grid, Strips, coarse_flow

ZONES = 32
RAINY = 0.118
"""The coherence at which rain is as likely as not."""
COMPARED = (3, 6, 9, 12)
"""How many pictures away, each way, the scene is looked for. A streak has moved or gone by then."""
STRIP_ROWS = 8
BLACK = 16.0
"""Added before taking logarithms, since streaks scale with the light but the darkest levels are mostly noise."""


def coherence(strips: Strips) -> float:
    """How far what changed since the last picture lines up down the columns, in the typical part of the width.

    Grain gives 0, and a few scratches or a misplaced pole reach too few parts to count.
    """
    change = _streaky(strips.levels - strips.neighbours[0])
    change = np.clip(change / (cv2.blur(np.abs(change), (31, 1)) + 0.3), -1.5, 1.5)
    apart = max(2, len(change) // 6)
    agreement = (change[apart:] * change[:-apart]).mean(axis=0, keepdims=True) / ((change**2).mean() + 0.01)
    return float(np.median(cv2.resize(agreement, (ZONES, 1), interpolation=cv2.INTER_AREA)))


def find_rain(shot: Sequence[Strips], grid: Grid, frames: range) -> Piece | None:
    """The rain, however unlikely, on those of `frames` that these pictures of one shot show."""
    shown = [frame for each in shot for frame in each.copies if frame in frames]
    if len(shot) <= COMPARED[0] or not shown:
        return None
    excess = float(np.median([coherence(each) for each in shot])) / RAINY
    area = grid.area
    middle = (area.left + area.right - 1) / 2
    lines = [Line(frame, area.top, area.bottom, middle, middle, middle, area.width, 0, True) for frame in shown]
    reasons = ["Faint streaks all across the picture, which change from one picture to the next"]
    return Piece.of(lines, 1 / (1 + math.exp(-7.5 * (excess - 1))), reasons)


def repair(context: Context, line: Line, repaired: Sequence[Patch]) -> list[Patch]:
    """Evens out what runs far down the columns of this picture and is not in the scene before and after."""
    region = line.region(context.area)
    grid = Grid.over(context.picture, context.area, STRIP_ROWS)
    if region.box.empty or not grid.searchable:
        return []
    views = [*_views(context, grid, context.before(COMPARED[-1])), *_views(context, grid, context.after(COMPARED[-1]))]
    if not views:
        return []
    picture = (
        context.picture.patched([_within(patch, context.area) for patch in repaired]) if repaired else context.picture
    )
    own = _detail(picture, grid)
    streaks = _along_columns(own - np.median(views, axis=0), own)
    box = region.box
    step = np.array([1 / grid.scale, 1 / (grid.scale * grid.rows)])
    start = (np.array(box[:2]) - np.array(grid.box[:2]) * grid.scale + 0.5) * step - 0.5
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    gain = cv2.warpAffine(
        np.exp(-streaks), np.c_[np.diag(step), start], (box.width, box.height), None, flags, cv2.BORDER_REPLICATE
    )
    return [Patch(region, (picture.colour(box) + BLACK) * gain[..., None] - BLACK)]


def _streaky(strips: Plane) -> Plane:
    return cv2.GaussianBlur(strips, (7, 1), 1.1) - cv2.GaussianBlur(strips, (15, 1), 2.5)


def _within(patch: Patch, area: Box) -> Patch:
    region = patch.region.clipped(area)
    return Patch(region, patch.colour[region.box.within(patch.region.box)])


def _detail(picture: Picture, grid: Grid) -> Plane:
    """The narrow detail in a picture's strips, as a ratio, so that flicker does not alter it."""
    strips = np.log(np.maximum(grid.project(picture), 0) + np.float32(BLACK))
    return strips - cv2.GaussianBlur(strips, (0, 1), max(12, grid.box.width / 40))


def _scanned_detail(context: Context, grid: Grid, index: int) -> Plane:
    return context.reel.cache.get(("rain detail", index, grid), lambda: _detail(context.reel.picture(index), grid))


def _views(context: Context, grid: Grid, pictures: tuple[int, ...]) -> list[Plane]:
    """The detail of some of these ever further pictures, moved to line up with this one."""
    columns, rows = np.meshgrid(np.arange(grid.box.width), np.arange(grid.strips))
    places = np.dstack([columns, rows]).astype(np.float32)
    views, origin = [], context.index
    for distance, index in enumerate(pictures, 1):
        vectors = coarse_flow(context.motion(index, origin), grid) * np.array([1, 1 / grid.rows], np.float32)
        places = places + sample(cv2.resize(vectors, (grid.box.width, grid.strips)), places)
        origin = index
        if distance in COMPARED or COMPARED[0] < distance == len(pictures):
            views.append(sample(_scanned_detail(context, grid, index), places))
    return views


def _along_columns(change: Plane, detail: Plane) -> Plane:
    """The part of the change that holds for a long way down. Edges and moving things get little say."""
    usual = np.float32(1.5 * np.median(np.abs(change)) + 1e-4)
    busy = cv2.blur(change**2 + 0.2 * detail**2, (7, 1))
    weights = 1 / (1 + (busy / (4 * usual) ** 2) ** 2)
    down = functools.partial(cv2.GaussianBlur, ksize=(1, 0), sigmaX=0.01, sigmaY=len(change) / 20)
    streaks: Plane = down(weights * change.clip(-4 * usual, 4 * usual)) / (down(weights) + np.float32(0.02))
    return streaks
