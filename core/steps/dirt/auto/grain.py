"""Fresh grain, as coarse as the picture's own, for repairs to wear."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.context import Context
from reelmend.core.media.picture import luma_of

TILE = 128
BLOCK = 12
LAG = 4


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
    across, down = (offsets.ravel() for offsets in np.meshgrid(np.arange(BLOCK), np.arange(BLOCK)))
    columns = (lefts.reshape(-1, 1).astype(int) + across).clip(area.left, area.right - 1)
    rows = (tops.reshape(-1, 1).astype(int) + down).clip(area.top, area.bottom - 1)
    blocks = luma_of(context.picture.colour_at(columns, rows)).reshape(-1, BLOCK, BLOCK)
    near, far = (
        ((blocks[:, lag:] - blocks[:, :-lag]) ** 2).mean((1, 2))
        + ((blocks[..., lag:] - blocks[..., :-lag]) ** 2).mean((1, 2))
        for lag in (1, LAG)
    )
    flatter = np.argsort(far, kind="stable")[8:32]  # the very flattest may be burnt out
    # White noise blurred by σ correlates with the next pixel by exp(-1 / 4σ²).
    correlation = np.clip(1 - np.median(near[flatter] / (far[flatter] + 1e-3)), 0.02, 0.9)
    sigma = float(np.sqrt(-0.25 / np.log(correlation)))
    margin = int(10 * sigma) + 4
    white = context.random("grain").standard_normal((TILE, TILE, 4), np.float32)
    tile = cv2.GaussianBlur(cv2.copyMakeBorder(white, *(margin,) * 4, cv2.BORDER_WRAP), (0, 0), sigma)
    # The neighbours that a repair is made from bring the coarsest part of the grain with them.
    tile = (tile - cv2.blur(tile, (2 * int(2 * sigma + 1.5) + 1,) * 2))[margin:-margin, margin:-margin]
    tile[..., 1:] -= cv2.cvtColor(tile[..., 1:], cv2.COLOR_RGB2GRAY)[..., None]
    return Grain(tile / tile[..., 0].std(), float(np.sqrt(np.median(far[flatter]) / 4)))
