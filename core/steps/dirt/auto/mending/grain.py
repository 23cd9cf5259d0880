"""Fresh grain, as coarse as the picture's own, for repairs to wear."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.context import Context
from reelmend.core.media.picture import luma_of
from reelmend.core.steps.dirt.auto.aligning.neighbours import neighbours_of

TILE = 128
BLOCK = 12
LAG = 4
"""In pixels: grain is measured in blocks of that side, and is taken not to correlate this far."""
TRIMMED_MEAN = 0.515
"""The mean size of the smaller three quarters of normal deviates."""


@dataclass(frozen=True, eq=False)
class Grain:
    tile: Array
    """(TILE, TILE, 4) of noise: a field of unit strength for the luma, then three that change colour alone."""
    strength: float
    """The standard deviation in the picture's flatter parts, in levels."""


def grain_of(context: Context) -> Grain:
    area = context.area
    lefts, tops = np.meshgrid(
        np.linspace(area.left, area.right - BLOCK, 10), np.linspace(area.top, area.bottom - BLOCK, 8)
    )
    corners = np.stack([lefts.ravel(), tops.ravel()], axis=1).astype(int)
    blocks = _blocks(context, context.index, corners)
    near, far = _roughness(blocks, 1), _roughness(blocks, LAG)
    flatter = np.argsort(far, kind="stable")[8:32]  # the very flattest may be burnt out
    variance = np.median(far[flatter]) / 2
    for neighbour in neighbours_of(context, context.index)[:1]:
        # Where even the flatter parts have texture, it cancels against a neighbour, and two pictures' grain is left.
        moves = np.rint(neighbour.motion.at(corners.astype(np.float32) + BLOCK / 2)).astype(int)
        changes = _roughness(blocks - neighbour.gain * _blocks(context, neighbour.index, corners + moves), LAG)
        variance = min(variance, np.median(changes[flatter]) / 4)
    # White noise blurred by σ correlates with the next pixel by exp(-1 / 4σ²).
    correlation = np.clip(1 - np.median(near[flatter] / (far[flatter] + 1e-3)), 0.02, 0.9)
    sigma = float(np.sqrt(-0.25 / np.log(correlation)))
    margin = int(10 * sigma) + 4
    white = context.random("grain").standard_normal((TILE, TILE, 4), np.float32)
    tile = cv2.GaussianBlur(cv2.copyMakeBorder(white, *(margin,) * 4, cv2.BORDER_WRAP), (0, 0), sigma)
    # The neighbours that a repair is made from bring the coarsest part of the grain with them.
    tile = (tile - cv2.blur(tile, (2 * int(2 * sigma + 1.5) + 1,) * 2))[margin:-margin, margin:-margin]
    tile[..., 1:] -= cv2.cvtColor(tile[..., 1:], cv2.COLOR_RGB2GRAY)[..., None]
    return Grain(tile / tile[..., 0].std(), float(np.sqrt(variance)))


def _blocks(context: Context, index: int, corners: Array) -> Array:
    area, (across, down) = context.area, (each.ravel() for each in np.meshgrid(np.arange(BLOCK), np.arange(BLOCK)))
    columns = (corners[:, :1] + across).clip(area.left, area.right - 1)
    rows = (corners[:, 1:] + down).clip(area.top, area.bottom - 1)
    return luma_of(context.input(index).colour_at(columns, rows)).reshape(-1, BLOCK, BLOCK)


def _roughness(blocks: Array, lag: int) -> Array:
    """Each block's variance of differences that far apart, from the smaller three quarters, which lack its dirt."""
    pairs = blocks[:, lag:] - blocks[:, :-lag], blocks[..., lag:] - blocks[..., :-lag]
    sizes = np.sort(np.abs(np.hstack([each.reshape(len(blocks), -1) for each in pairs])), axis=1)
    return np.asarray((sizes[:, : 3 * sizes.shape[1] // 4].mean(1) / TRIMMED_MEAN) ** 2)
