"""Lays a video's pictures on a steady clock. Each is shown at its own time, and held until the next is due."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.timing import exact_rate

_STANDARD_RATES = tuple(map(exact_rate, (12, 15, 18, 23.976, 24, 25, 29.97, 30, 48, 50, 59.94, 60, 120)))
_EVEN = 0.55
"""Frames between the earliest and the latest of pictures that still count as even. Soft pull-down takes 0.4."""
_ON_THE_BEAT = 0.3
"""Frames that a timestamp may be off its place. Containers round them, but half a frame would be another place."""
_NEXT_IN_LINE = 0.1
"""The least share of pictures that follow without a gap. With fewer, the stated rate is only a unit of time."""
_MOST_LATE = 1.0
"""Frames that a picture of a variable-rate video may be shown from its own time."""


@dataclass(frozen=True)
class Clock:
    rate: Fraction
    places: Array
    """For each picture, the first frame that shows it. They never fall, and of equal ones the last is shown."""
    frames: int
    variable: bool = False
    """Whether the pictures keep to no rate at all."""

    def picture(self, frame: int) -> int:
        return int(np.searchsorted(self.places, frame, "right")) - 1

    @property
    def held(self) -> Array:
        """The frames that show the picture before them again."""
        return np.setdiff1d(np.arange(self.frames), self.places)


def clock_of(times: Array, end: float, stated: Iterable[Fraction], *, slotted: bool = False) -> Clock:
    """From the seconds at which each picture starts and the last ends, counted from the first.

    `stated` are the rates that the file names. A `slotted` container has a place for every frame, filled or not.
    """
    stated = [exact_rate(rate) for rate in stated] or [Fraction(24)]
    counts = np.arange(len(times))

    def ending(rate: Fraction, places: Array, variable: bool = False) -> Clock:
        # A last picture that outlasts its frame by less than this does so by rounding, or by its third field.
        return Clock(rate, places, max(int(places[-1]) + 1, int(end * rate + 0.35)), variable)

    if times[-1] <= 0:
        return ending(stated[0], counts)
    measured = exact_rate((len(times) - 1) / times[-1])
    # FFmpeg's guess at the rate of soft pull-down may be a rounded one, so the stream's own goes first.
    pulled_down = [each for rate in stated if round(rate) == 30 for each in (rate, rate * Fraction(4, 5))]
    uneven = len(times) > 2 and np.ptp(np.diff(times)) > _ON_THE_BEAT / 30
    for rate in (*pulled_down, *stated) if uneven and not slotted else stated:
        if np.ptp(times * float(rate) - counts) < _EVEN:
            return ending(rate, counts)
    for rate in stated:
        places = np.rint(times * float(rate)).astype(np.int64)
        steps = np.diff(places)
        on_the_beat = abs(times * float(rate) - places).max() < _ON_THE_BEAT and steps.min() > 0
        if on_the_beat and (np.mean(steps == 1) >= _NEXT_IN_LINE or (slotted and np.gcd.reduce(steps) == 1)):
            return ending(rate, places)
    usual = sorted({*stated, *_STANDARD_RATES})
    for rate in (*sorted(usual, key=lambda rate: abs(rate - measured))[:2], measured):
        if np.ptp(times * float(rate) - counts) < _EVEN:
            return ending(rate, counts)
    # The lowest rate with room for every picture. The file's own average is no rate that anyone else would use.
    for rate in (each for each in usual if each in _STANDARD_RATES or each == stated[0]):
        places = np.maximum.accumulate(np.rint(times * float(rate)).astype(np.int64) - counts) + counts
        if max((places - times * float(rate)).max(), places[-1] + 1 - end * rate) < _MOST_LATE:
            return ending(rate, places, True)
    rate = max(_STANDARD_RATES[-1], measured)
    return ending(rate, np.rint(times * float(rate)).astype(np.int64), True)
