"""The RGB parade: for each column of a picture, how its red, green and blue are spread from black to white."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.media.picture import Picture
from reelmend.core.media.tone import Tone

COLUMNS, LEVELS, _ROWS = 128, 128, 256
_TINTS = np.array([(0.3, 0.3, 1), (0.35, 1, 0.35), (1, 0.55, 0.3)], np.float32)
"""As blue, green and red."""
_HALF_LIT = 4
"""Samples in one cell that light it half."""


def parade(picture: Picture, box: Box) -> Array:
    """uint8 B, G, R and alpha: three traces side by side, with white at the top."""
    columns = np.linspace(box.left, box.right - 1, 2 * COLUMNS).astype(np.intp)
    rows = np.linspace(box.top, box.bottom - 1, _ROWS // 2).astype(np.intp)
    # A flat scan's levels are stretched for the steps, but here it must look as flat as it is.
    tone = picture.tone if picture.tone.black == 0 else Tone.nominal(picture.frame.layout)
    levels = Picture(picture.frame, tone).colour_at(columns[None], rows[:, None])
    heights = LEVELS - 1 - (levels.clip(0, 255) * (LEVELS / 256)).astype(np.intp)
    traces = []
    for channel, tint in enumerate(_TINTS):
        cells = heights[..., channel % picture.channels] * COLUMNS + np.arange(2 * COLUMNS) // 2
        counts = np.bincount(cells.ravel(), minlength=LEVELS * COLUMNS).reshape(LEVELS, COLUMNS, 1)
        traces.append(
            np.concatenate([np.broadcast_to(tint, (LEVELS, COLUMNS, 3)), counts / (counts + _HALF_LIT)], axis=2)
        )
    return np.asarray(cv2.convertScaleAbs(np.hstack(traces), alpha=255))
