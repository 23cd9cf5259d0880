"""Notices a scan that uses only a small part of its code values, so that levels can span what it does use."""

from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.frame import Layout
from reelmend.core.media.tone import Tone

_FLAT_SPAN = 80
"""A scan whose darkest and brightest parts lie fewer levels apart than this is flat."""
_LIFTED_BLACK = 36
"""A flat scan's darkest part is above this level, and a dark scene's is not. Log black is at 24."""
_STRETCHED_SPAN = 200
"""Levels that a flat scan is spread over, which leaves room for dirt beyond its darkest and brightest."""
_MOST_STRETCH = 4
"""Times. Any more, and grain would reach the contrast of dirt."""
_BLANK_SPAN = 12
"""Levels. A scan that spans fewer is leader or a plain card, with nothing to stretch."""
_BRIGHTEST_LINEAR, _DARKEST_LINEAR = 4, 0.01
"""Times white. Lamps may be far above 1, and nights far below, but most of a picture is neither."""
_OVERSHOOT = 1.1
"""Floats that hold integer codes may pass their white by this factor, after sharpening or resizing."""
_ABOVE_NOISE = 1.2
"""Times the finest detail. Noise alone leaves shapes far weaker than that."""


def stored_tone(pictures: Sequence[Array], layout: Layout) -> Tone:
    """The nominal scale, unless the luma codes are plainly of another: 10 bits in a 16-bit file, say."""
    nominal = Tone.nominal(layout)
    codes = np.concatenate([picture[::3, ::3].ravel() for picture in pictures])
    bright, peak = (float(value) for value in np.quantile(codes, (0.9, 0.999)))
    if layout.floating and nominal.linear:
        if bright > _BRIGHTEST_LINEAR or (0 < peak < _DARKEST_LINEAR and _has_scenery(pictures)):
            return Tone(0.0, 2 * max(bright, peak / 8), linear=True)
    elif layout.floating:
        if bright > 2:
            return Tone(
                0.0, next((white for white in (255.0, 1023.0, 4095.0, 65535.0) if peak <= _OVERSHOOT * white), peak)
            )
    elif layout.full_range and _has_scenery(pictures):
        top = max(float(picture.max()) for picture in pictures)
        for bits in 8, 10, 12:
            if bits <= layout.bits - 4 and top <= 2**bits - 0.5:
                return Tone(0.0, 2.0**bits - 1, nominal.linear)
    return nominal


def flat_scan_tone(pictures: Sequence[Array], tone: Tone) -> Tone:
    """Stretches a scan that has neither blacks nor whites. A merely dark one keeps its scale."""
    if tone.linear or not pictures[0].size:
        return tone
    codes = np.concatenate([picture[::2, ::2].ravel() for picture in pictures])
    low, high = (float(value) for value in np.quantile(codes, (0.005, 0.995)))
    span = (high - low) * tone.gain
    lifted = (low - tone.black) * tone.gain > _LIFTED_BLACK
    if not (lifted and _BLANK_SPAN < span < _FLAT_SPAN and _has_scenery(pictures)):
        return tone
    half = 255 / 2 / (tone.gain * min(_MOST_STRETCH, _STRETCHED_SPAN / span))
    middle = (low + high) / 2
    return Tone(middle - half, middle + half)


def _has_scenery(pictures: Sequence[Array]) -> bool:
    """Whether any has shapes all over that stand well above its noise: leader and plain backdrops tell nothing."""
    for picture in pictures:
        if min(picture.shape) >= 16:
            smooth = cv2.blur(picture, (5, 5))
            shapes = smooth - cv2.blur(smooth, (picture.shape[1] // 4 | 1,) * 2)
            if np.median(np.abs(shapes[::4, ::4])) > _ABOVE_NOISE * np.median(np.abs(picture - smooth)[::4, ::4]):
                return True
    return False
