"""The shape of a piece of gate dirt."""

import functools
from typing import NamedTuple

import numpy as np

from reelmend.core.base.arrays import Plane
from reelmend.core.edits.packing import packed, unpacked

_OPACITY_STEPS, _TREMBLE_STEPS = 200, 8
_HEADER = 2
FURTHEST_TREMBLE = 16


class Matte(NamedTuple):
    opacity: Plane
    """From 0 to 1. It is stretched over the mark's box, so it may be coarser than the scan."""
    tremble: float = 0
    """How far any part of it strays from there, in its own pixels."""

    @property
    def packed(self) -> str:
        """One packed column: the width, the tremble in eighths, then the opacities in 200ths, row after row."""
        header = self.opacity.shape[1], self.tremble * _TREMBLE_STEPS
        return packed(np.r_[header, self.opacity.ravel() * _OPACITY_STEPS][:, None])


@functools.lru_cache(maxsize=128)
def matte_from(text: str) -> Matte:
    """Its array is shared: do not change it."""
    numbers = unpacked(text, 1)[:, 0]
    steps = numbers[_HEADER:]
    if not len(steps) or numbers[0] <= 0 or len(steps) % numbers[0]:
        raise ValueError("the matte of a track is garbled")
    if steps.min() < 0 or steps.max() > _OPACITY_STEPS or not 0 <= numbers[1] <= FURTHEST_TREMBLE * _TREMBLE_STEPS:
        raise ValueError("the matte of a track holds impossible values")
    return Matte((steps / _OPACITY_STEPS).astype(np.float32).reshape(-1, numbers[0]), numbers[1] / _TREMBLE_STEPS)
