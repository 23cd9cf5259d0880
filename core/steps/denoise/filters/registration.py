"""Brings the previous frame onto the current one for Geman's temporal term (1992, section 5)."""

from itertools import pairwise, product

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane
from reelmend.core.base.geometry import Box
from reelmend.core.media.picture import luma_of
from reelmend.core.motion.rigid import rigid_shift

WINDOW = 7
"""Pixels. The median over such a square is not moved by a hair or a speck."""
MISMATCH = 1.5
"""In standard deviations of the noise. Noise alone gives a median absolute difference of 0.95."""
MISMATCH_AT_MARK = 2.5
"""The same round a mark, whose own pixels raise the median."""
OUTLIER = 4.0
"""In the same. Noise alone differs by more at one pixel in 200."""
_STEPS = 16
"""To a standard deviation, in the 8 bits that OpenCV's median takes."""


def shifted_in_tiles(frame: Plane, previous: Array, *, tile: int = 192, search: int = 32) -> Array:
    """`previous`, a plane or colours, moved onto `frame` by a rigid shift in each tile; NaN where it shows nothing."""
    moved = np.full(previous.shape, np.nan, np.float32)
    luma = luma_of(previous) if previous.ndim == 3 else previous
    rows, columns = (np.linspace(0, side, max(1, round(side / tile)) + 1).astype(int).tolist() for side in frame.shape)
    for (top, bottom), (left, right) in product(pairwise(rows), pairwise(columns)):
        box = Box(left, top, right, bottom)
        dx, dy = rigid_shift(frame, luma, box, search=search)
        source = box.moved(dx, dy).clipped(Box.of(previous))
        moved[source.moved(-dx, -dy).slices] = previous[source.slices]
    return moved


def differences(frame: Plane, previous: Plane, sigma: float) -> tuple[Mask, Mask]:
    """Where the compensated `previous` is misregistered, and where the frame has a thin mark of dirt.

    With αp above αc the filter copies the previous frame wherever the two differ. That is right only for dirt: a mark
    in well-matched surroundings, which the previous frame has nowhere near and fills in plausibly.
    """
    apart = abs(frame - previous)
    outlier, near = apart > OUTLIER * sigma, np.ones((WINDOW - 2,) * 2, np.uint8)
    new = np.maximum(frame - cv2.dilate(previous, near), cv2.erode(previous, near) - frame) > apart / 2
    plausible = abs(previous - cv2.medianBlur(cv2.convertScaleAbs(frame), WINDOW)) < apart / 4
    usual = cv2.medianBlur(cv2.convertScaleAbs(apart, alpha=_STEPS / sigma), WINDOW)
    marks = outlier & new & plausible & (usual <= MISMATCH_AT_MARK * _STEPS)
    return ((usual > MISMATCH * _STEPS) | outlier) & ~marks, marks
