"""A scan's colours as a screen would show them, from 0 to 1, which is where all corrections are worked out."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.media.curves import to_light, to_srgb
from reelmend.core.media.frame import Frame, Layout, Transfer
from reelmend.core.media.picture import Picture
from reelmend.core.media.tone import Tone

GAMMA = 2.2
_LOG_WHITE, _LOG_DECADES = 685 / 1023, 1023 * 0.002 / 0.6
"""Cineon's convention: the code of white, and the decades of light that all codes span."""
_THUMBNAIL, _AVERAGED = (160, 120), 3
"""Its size, and the pixels each way that make one of its own, which quiets grain."""


@dataclass(frozen=True)
class Scale:
    """Between a scan's values, which are its codes from 0 for black to 1 for white, and what is shown."""

    tone: Tone
    """It gives 255 times the values."""
    transfer: Transfer

    @classmethod
    def of(cls, layout: Layout, surveyed: Tone) -> "Scale":
        """Ten bits in a deeper file are heeded, but a flat scan is not stretched: its flatness may be the fading."""
        tone = surveyed if surveyed.black == 0 else Tone.nominal(layout)
        return cls(Tone(tone.black, tone.white), layout.transfer)

    def to_shown(self, values: Array) -> Array:
        if self.transfer == "log":
            return np.asarray(10 ** ((values - _LOG_WHITE) * (_LOG_DECADES / GAMMA)))
        if self.transfer == "linear":  # the curve's own power goes on above white
            return np.where(values > 1, 1.055 * values.clip(1) ** np.float32(1 / 2.4) - 0.055, to_srgb(values))
        return np.asarray(values.clip(0))

    def to_values(self, shown: Array) -> Array:
        if self.transfer == "log":
            return np.asarray(np.log10(shown.clip(1e-4)) * (GAMMA / _LOG_DECADES) + _LOG_WHITE)
        return to_light(shown) if self.transfer == "linear" else shown

    def thumbnail(self, frame: Frame, box: Box, averaged: int = _AVERAGED) -> Array:
        """(rows, columns, 3), as shown."""
        columns, rows = (
            np.linspace(start, stop - 1, averaged * count).round().astype(np.intp)
            for start, stop, count in zip(box[:2], box[2:], _THUMBNAIL, strict=True)
        )
        levels = Picture(frame, self.tone).colour_at(columns[None], rows[:, None])
        return self._shown(cv2.resize(levels, _THUMBNAIL, interpolation=cv2.INTER_AREA))

    def around(self, frame: Frame, x: int, y: int) -> Array:
        """The colour at a point, as shown, with its grain averaged out."""
        box = Box(x, y, x + 1, y + 1).grown(max(2, frame.width // 400)).clipped(frame.box)
        return np.asarray(np.median(self._shown(Picture(frame, self.tone).colour(box)), axis=(0, 1)))

    def _shown(self, levels: Array) -> Array:
        levels = np.atleast_3d(levels)
        return self.to_shown(np.repeat(levels, 3 // levels.shape[2], axis=2) / np.float32(255))
