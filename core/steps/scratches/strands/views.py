"""A picture and its neighbours as the line network sees them: lined up, with their rows averaged in pairs."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.motion.field import sample
from reelmend.core.steps.scratches.strands.planes import ROWS


def paired(colour: Array) -> Array:
    """float32 with three channels, and each row the mean of two."""
    upper, lower = (colour[: len(colour) & -ROWS : ROWS], colour[1::ROWS]) if len(colour) > 1 else (colour, colour)
    thin = cv2.addWeighted(upper, 0.5, lower, 0.5, 0).astype(np.float32)
    return thin if thin.ndim == 3 else cv2.cvtColor(thin, cv2.COLOR_GRAY2RGB)


def lined_up(other: Array, vectors: Array) -> Array:
    """Paired rows, moved by a coarse grid of vectors that covers them. Vectors are in unpaired pixels."""
    offsets = cv2.resize(vectors * np.array([1, 1 / ROWS], np.float32), other.shape[1::-1])
    return sample(other, offsets, relative=True)
