"""Turns pictures as a display matrix says, for outputs in which no such matrix would be heeded."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.convert import converted
from reelmend.core.media.frame import Frame


@dataclass(frozen=True)
class Turn:
    """Rows and columns change places first."""

    transposes: bool
    mirrors: bool
    flips: bool

    @classmethod
    def of(cls, matrix: tuple[int, int, int, int]) -> "Turn | None":
        """None if it leaves the picture as it is, or turns it by other than right angles."""
        a, b, c, d = (0 if abs(each) < max(map(abs, matrix)) / 100 else each for each in matrix)
        if not (a or d) and b and c:
            return cls(True, c < 0, b < 0)
        return cls(False, a < 0, d < 0) if not (b or c) and min(a, d) < 0 else None

    def __call__(self, frame: Frame) -> Frame:
        across, down = frame.subsampling
        ragged = frame.width % across or frame.height % down
        if ragged or (self.transposes and across != down):
            frame = converted(frame, frame.layout, (1, 1))
        chroma, extra = (None if each is None else self._turned(each) for each in (frame.chroma, frame.extra))
        return dataclasses.replace(frame, samples=self._turned(frame.samples), chroma=chroma, extra=extra)

    def _turned(self, plane: Array) -> Array:
        plane = plane.swapaxes(0, 1) if self.transposes else plane
        return np.ascontiguousarray(plane[:: -1 if self.flips else 1, :: -1 if self.mirrors else 1])
