"""Reduces a large colour scan of over 8 bits in one pass, since reading its samples costs more than all the sums."""

from typing import NamedTuple

import numpy as np

from reelmend.core.base.arrays import Array, Plane, Single, kernel, read_only
from reelmend.core.base.lanes import Lanes, Memory, joined, total, traced
from reelmend.core.media.frame import Frame
from reelmend.core.media.tone import Tone

FEWEST_PIXELS = 1_000_000
_RUN = 16
"""Pixels at a time."""
_LUMA = 0.299, 0.587, 0.114


class Reductions(NamedTuple):
    luma_in_bytes: Array
    half_luma: Plane
    half_colour: Array
    """In bytes."""


def is_deep(frame: Frame, tone: Tone) -> bool:
    samples = frame.samples
    large = frame.width * frame.height >= FEWEST_PIXELS and min(frame.width, frame.height) >= _RUN
    return large and samples.dtype == np.uint16 and samples.shape[2] == 3 and not tone.linear


def reductions_of(frame: Frame, tone: Tone) -> Reductions:
    half = frame.height // 2, frame.width // 2
    made = np.empty(frame.samples.shape[:2], np.uint8), np.empty(half, np.float32), np.empty((*half, 3), np.uint8)
    _reduce(read_only(frame.samples), np.float32(tone.gain), np.float32(-tone.black * tone.gain), *made)
    return Reductions(*made)


def _bytes(levels: Lanes) -> Lanes:
    return (levels + 0.5).to(np.int32).clip(0, 255).to(np.uint8)


def _read(samples: Memory, at: Lanes, gain: Lanes, offset: Lanes, luma: Memory) -> list[Lanes]:
    """The codes of a run, by colour. Its luma is written on the way."""
    run = samples.load(3 * at, 3 * _RUN)
    for ahead in 0, 32:
        samples.prefetch(3 * at + 1024 + ahead)
    colours = [run[colour::3].to(np.float32) for colour in range(3)]
    luma.store(at, _bytes(total(each * (gain * share) for each, share in zip(colours, _LUMA, strict=True)) + offset))
    return colours


@traced()
def _write_luma(samples: Memory, at: Lanes, gain: Lanes, offset: Lanes, luma: Memory) -> None:
    _read(samples, at, gain, offset, luma)


@traced()
def _write_all(
    samples: Memory, x: Lanes, y: Lanes, gain: Lanes, offset: Lanes, luma: Memory, half: Memory, colour: Memory
) -> None:
    upper, lower = (_read(samples, (y + down) * samples.shape[1] + x, gain, offset, luma) for down in range(2))
    columns = (first + second for first, second in zip(upper, lower, strict=True))
    means = [(each[::2] + each[1::2]) * (gain * 0.25) + offset for each in columns]
    at = (y >> 1) * half.shape[1] + (x >> 1)
    half.store(at, total(each * share for each, share in zip(means, _LUMA, strict=True)))
    colour.store(3 * at, joined(map(_bytes, means))[np.arange(3 * _RUN // 2).reshape(3, -1).T.ravel().tolist()])


@kernel
def _reduce(samples: Array, gain: Single, offset: Single, luma: Array, half: Array, colour: Array) -> None:
    height, width = luma.shape
    for y in range(0, height - 1, 2):
        for x in range(0, width - 1, _RUN):
            _write_all(samples, min(x, (width & -2) - _RUN), y, gain, offset, luma, half, colour)
    for y in range(height):
        if width & 1 or y == height & -2:
            for x in range(0 if y == height & -2 else width - 1, width, _RUN):
                _write_luma(samples, y * width + min(x, width - _RUN), gain, offset, luma)
