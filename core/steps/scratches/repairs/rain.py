"""Repairs rain, the faint streaks all across a worn print, by comparing the picture with others of its shot."""

import functools
from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Plane
from reelmend.core.base.geometry import Box
from reelmend.core.context import Context
from reelmend.core.edits.lines import Line
from reelmend.core.media.picture import Patch, Picture, luma_of
from reelmend.core.motion.field import sample
from reelmend.core.steps.scratches.detectors.rain import NEAREST_COMPARED
from reelmend.core.steps.scratches.detectors.strips import Grid, coarse_flow

COMPARED = (NEAREST_COMPARED, 6, 9, 12)
"""How many pictures away, each way, the scene is looked for."""
STRIP_ROWS = 8
"""Rows averaged into a strip, which quietens the grain and keeps a short streak."""
BLACK = 16.0
"""Added before taking logarithms, since streaks scale with the light but the darkest levels are mostly noise."""
BURNT_OUT = 240.0
USUAL_CHANGE = 1.5
"""Times the median change: about one standard deviation."""
SCENERY_WEIGHT = 0.2
"""How much the picture's own detail counts against a place, since edges never line up exactly."""
STREAKS_PER_HEIGHT = 20
"""The blur down a column is the picture's height over this. Anything shorter is not rain."""
LEAST_SAY = 0.02
"""Added to the weights, so that the correction fades out where nothing nearby can be trusted."""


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
    # Lost emulsion has no rain on it, and must stay as even as it is for the dirt step to know it.
    colour = picture.colour(box)
    gain = 1 + (gain - 1) * ((BURNT_OUT - luma_of(colour)) / 16).clip(0, 1)
    return [Patch(region, (colour + BLACK) * gain[..., None] - BLACK)]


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
    usual = np.float32(USUAL_CHANGE * np.median(np.abs(change)) + 1e-4)
    busy = cv2.blur(change**2 + SCENERY_WEIGHT * detail**2, (7, 1))
    weights = 1 / (1 + (busy / (4 * usual) ** 2) ** 2)
    down = functools.partial(cv2.GaussianBlur, ksize=(1, 0), sigmaX=0.01, sigmaY=len(change) / STREAKS_PER_HEIGHT)
    streaks: Plane = down(weights * change.clip(-4 * usual, 4 * usual)) / (down(weights) + np.float32(LEAST_SAY))
    return streaks
