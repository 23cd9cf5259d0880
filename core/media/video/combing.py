"""Finds interlacing and 3:2 pull-down from the picture, since files rarely admit to them."""

import itertools
from collections.abc import Iterable
from typing import Literal

import cv2
import numpy as np

from reelmend.core.base.arrays import Array

SAMPLE_FRAMES = 11
"""Ten pairs of frames, which is two cycles of pull-down."""
_BLOCK_ROWS, _BLOCK_COLUMNS = 16, 8
"""Samples that are averaged before lines are compared, so that grain does not pass for combing."""
_COMBED_SHARE = 0.05
"""Of the blocks. Fine horizontal patterns in progressive footage reach about half of this."""
_COMB_RATIO, _COMB_LEVELS = 1.25, 1
"""A comb's adjacent lines differ by this factor, and these levels, more than its alternate lines do."""
_FEWEST_COMBED = 3
"""Frames of the sample. One or two may be a cut or a flash."""


def combing(lumas: Iterable[Array]) -> Literal["interlaced", "pulled down"] | None:
    """From consecutive frames, in levels. Pull-down mixes two film frames in two of every five."""
    combed = [_is_combed(luma, before) for before, luma in itertools.pairwise(lumas)]
    if sum(combed) < _FEWEST_COMBED:
        return None
    phases = {place % 5 for place, found in enumerate(combed) if found}
    return "pulled down" if len(phases) == 2 and len(combed) >= 10 else "interlaced"


def _is_combed(luma: Array, before: Array) -> bool:
    """Whether, somewhere that moves, a line is less like the next one than like the one after that."""
    grid = max(1, luma.shape[1] // _BLOCK_COLUMNS), max(1, luma.shape[0] // _BLOCK_ROWS)

    def means(first: Array, second: Array) -> Array:
        return cv2.resize(cv2.absdiff(first, second), grid, interpolation=cv2.INTER_AREA)

    near, far, moved = means(luma[1:], luma[:-1]), means(luma[2:], luma[:-2]), means(luma, before)
    return bool(np.mean((near > _COMB_RATIO * far + _COMB_LEVELS) & (moved > 0.5 * near)) >= _COMBED_SHARE)
