"""Two-pass shrinkage of a plane's overlapped 8×8 cosine transforms: a hard threshold, then a Wiener filter."""

import numpy as np

from reelmend.core.base.arrays import Array, Plane, kernel, read_only
from reelmend.core.base.lanes import Lanes, Memory, joined, total, traced, where

SIDE = 8
"""Pixels of a block. Coarser grain is reached by halving the picture instead of by larger blocks."""
STEP = 4
"""Blocks start every this many pixels each way, and noise is described per square of this side."""
THRESHOLD = 2.7
"""In standard deviations."""

_PLACES = np.arange(SIDE)
COSINES = (
    np.cos(np.pi * _PLACES[:, None] * (_PLACES + 0.5) / SIDE) * np.sqrt((2 - (_PLACES[:, None] == 0)) / SIDE)
).astype(np.float32)
"""The orthonormal transform, a frequency to a row."""
_WINDOW = np.kaiser(SIDE, 2).astype(np.float32)
"""Tapers each block a little, so that the joins between them do not show."""
_RUN = 16
"""Blocks at a time."""
_NOISE, _TRUST, _SPECTRUM = 0, _RUN, 2 * _RUN
"""Where these start in the notes on a run of blocks."""


def shrink(plane: Plane, strength: Plane, spectrum: Array, *, zero_mean: bool) -> Plane:
    """The plane without noise whose variance is `strength[y // STEP, x // STEP] * spectrum[v, u]`.

    The means of the blocks are filtered too if the plane is a difference, as `zero_mean` says.
    """
    height, width = plane.shape
    run = -(-(-(-width // SIDE) + 2) // _RUN) * _RUN + 2
    rows = np.pad(np.arange(height), (SIDE, SIDE + -height % SIDE), "symmetric")
    dealt = _dealt(read_only(plane), rows, np.pad(np.arange(width), (SIDE, (run - 1) * SIDE - width), "symmetric"))
    variances = np.maximum(spectrum, 1e-6).astype(np.float32)
    if not zero_mean:
        variances[0, 0] = 1e-6
    strength = np.maximum(strength, 1e-3, dtype=np.float32)
    pilot = _filter(dealt, dealt, strength, variances * np.float32(THRESHOLD**2), True)
    return _gathered(_filter(dealt, pilot, strength, variances, False), height, width)


def _turned(square: list[Lanes]) -> list[Lanes]:
    """Rows for columns."""
    for _ in range(3):
        square = [joined(square[at : at + 2])[side::2] for side in range(2) for at in range(0, SIDE, 2)]
    return square


@traced()
def _turn(source: Memory, at: Lanes, pitch: Lanes, target: Memory, to: Lanes, new_pitch: Lanes) -> None:
    for n, each in enumerate(_turned([source.load(at + n * pitch, SIDE) for n in range(SIDE)])):
        target.store(to + n * new_pitch, each)


@kernel
def _dealt(plane: Plane, rows: Array, columns: Array) -> Plane:
    """Those rows and columns, the latter by their place in a block. A vector then holds one pixel of many blocks."""
    width, length, run = plane.shape[1], len(columns), len(columns) // SIDE
    dealt, row = np.empty((len(rows), length), np.float32), np.empty(length, np.float32)
    for y in range(len(rows)):
        source = plane[rows[y]]
        for x in range(np.uint64(width)):
            row[x + np.uint64(SIDE)] = source[x]
        for x in range(-length + width + SIDE, SIDE):
            row[x] = source[columns[x]]
        for first in range(0, run, SIDE):
            block = min(first, run - SIDE)
            _turn(row, block * SIDE, SIDE, dealt, y * length + block, run)
    return dealt


@kernel
def _gathered(dealt: Plane, height: int, width: int) -> Plane:
    length, run = dealt.shape[1], dealt.shape[1] // SIDE
    plane, row = np.empty((height, width), np.float32), np.empty(length, np.float32)
    for y in range(height):
        for block in range(1, run - 1, SIDE):
            _turn(dealt, (y + SIDE) * length + block, run, row, (block - 1) * SIDE, SIDE)
        for x in range(np.uint64(width)):
            plane[y, x] = row[x]
    return plane


def _analysed(values: list[Lanes], cosines: Array = COSINES) -> list[Lanes]:
    """Even frequencies see only the sums of mirrored places, and odd ones their differences."""
    if len(values) == 1:
        return [values[0] * float(cosines[0, 0])]
    half = len(values) // 2
    mirrored = list(zip(values[:half], values[: half - 1 : -1], strict=True))
    even, apart = _analysed([a + b for a, b in mirrored], cosines[::2, :half]), [a - b for a, b in mirrored]
    odd = (total(each * float(by) for each, by in zip(apart, row, strict=False)) for row in cosines[1::2])
    return [each for pair in zip(even, odd, strict=True) for each in pair]


def _synthesised(spectrum: list[Lanes], cosines: Array = COSINES) -> list[Lanes]:
    if len(spectrum) == 1:
        return [spectrum[0] * float(cosines[0, 0])]
    half = len(spectrum) // 2
    even = _synthesised(spectrum[::2], cosines[::2, :half])
    odd = [
        total(each * float(by) for each, by in zip(spectrum[1::2], row, strict=True)) for row in cosines[1::2].T[:half]
    ]
    return [a + b for a, b in zip(even, odd, strict=True)] + [a - b for a, b in zip(even, odd, strict=True)][::-1]


@traced()
def _analyse_columns(plane: Memory, top: Lanes, x: Lanes, band: Memory) -> None:
    length = plane.shape[1]
    for v, each in enumerate(_analysed([plane.load((top + n) * length + x, _RUN) for n in range(SIDE)])):
        band.store(v * length + x, each)


def _across(band: Memory, offsets: Memory, at: Lanes) -> list[Lanes]:
    return _analysed([band.load(at + offsets.load(n), _RUN) for n in range(SIDE)])


def _note(notes: Memory, v: Lanes, spectrum: list[Lanes], gains: list[Lanes]) -> None:
    for u, (each, gain) in enumerate(zip(spectrum, gains, strict=True)):
        notes.store(_SPECTRUM + (v * SIDE + u) * _RUN, each * gain)
    notes.store(_TRUST, notes.load(_TRUST, _RUN) + total(gain * gain for gain in gains))


@traced()
def _threshold(band: Memory, offsets: Memory, at: Lanes, limits: Memory, v: Lanes, notes: Memory) -> None:
    spectrum, noise, one = _across(band, offsets, at), notes.load(_NOISE, _RUN), Lanes.of(1, np.float32)
    gains = [where(each * each > noise * limits.load(v * SIDE + u), one, 0) for u, each in enumerate(spectrum)]
    _note(notes, v, spectrum, gains)


@traced()
def _wiener(
    band: Memory, pilot: Memory, offsets: Memory, at: Lanes, variances: Memory, v: Lanes, notes: Memory
) -> None:
    energies, noise = [each * each for each in _across(pilot, offsets, at)], notes.load(_NOISE, _RUN)
    gains = [each / (each + noise * variances.load(v * SIDE + u)) for u, each in enumerate(energies)]
    _note(notes, v, _across(band, offsets, at), gains)


@traced()
def _add_row(notes: Memory, v: Lanes, offsets: Memory, at: Lanes, filtered: Memory) -> None:
    spectrum = [notes.load(_SPECTRUM + (v * SIDE + u) * _RUN, _RUN) for u in range(SIDE)]
    _add_tapered(_synthesised(spectrum), notes.load(_TRUST, _RUN), offsets, at, filtered)


@traced()
def _add_weights(notes: Memory, offsets: Memory, at: Lanes, filtered: Memory) -> None:
    """A block that kept little has let little noise through, and counts for more."""
    notes.store(_TRUST, trust := 1 / notes.load(_TRUST, _RUN))
    _add_tapered([Lanes.of(1, np.float32)] * SIDE, trust, offsets, at, filtered)


def _add_tapered(values: list[Lanes], trust: Lanes, offsets: Memory, at: Lanes, filtered: Memory) -> None:
    for n, each in enumerate(values):
        place = at + offsets.load(n)
        filtered.store(place, filtered.load(place, _RUN) + each * (trust * float(_WINDOW[n])))


@traced()
def _finish_rows(filtered: Memory, carried: Memory, top: Lanes, x: Lanes, out: Memory) -> None:
    """The upper half of a band completes the rows that the one before began. The last row of each holds its weights."""
    length = out.shape[1]
    *spectrum, weight = (filtered.load(v * length + x, _RUN) for v in range(SIDE + 1))
    *begun, earlier = (carried.load(n * length + x, _RUN) for n in range(STEP + 1))
    rows = [each * float(taper) for each, taper in zip(_synthesised(spectrum), _WINDOW, strict=True)]
    for n in range(STEP):
        whole = weight * float(_WINDOW[n]) + earlier * float(_WINDOW[n + STEP]) + 1e-12
        out.store((top + n) * length + x, (rows[n] + begun[n]) / whole)
    for n, each in enumerate([*rows[STEP:], weight]):
        carried.store(n * length + x, each)
    for v in range(SIDE + 1):
        filtered.store(v * length + x, Lanes.of([0] * _RUN, np.float32))


@kernel
def _filter(noisy: Array, pilot: Array, strength: Array, variances: Array, hard: bool) -> Array:
    """One pass over dealt planes: by a threshold, or by the pilot's Wiener gains on blocks that start elsewhere."""
    height, length = noisy.shape
    run, stagger, out = length // SIDE, 0 if hard else 2, np.empty((height + STEP, length), np.float32)
    band, pilot_band = np.empty((SIDE, length), np.float32), np.empty((SIDE, length), np.float32)
    filtered, carried = np.zeros((SIDE + 1, length), np.float32), np.zeros((STEP + 1, length), np.float32)
    notes, offsets = np.empty(_SPECTRUM + SIDE * SIDE * _RUN, np.float32), np.empty(SIDE, np.int64)
    for top in range(stagger, height, STEP):
        fits = top + SIDE <= height
        for x in range(0, length * fits, _RUN):
            _analyse_columns(noisy, top, x, band)
            if not hard:
                _analyse_columns(pilot, top, x, pilot_band)
        cell_row = min(max((top - SIDE // 2) // STEP, 0), strength.shape[0] - 1)
        for left in range((top // STEP * 2 + stagger // 2) % STEP, SIDE * fits, STEP):
            for n in range(SIDE):
                offsets[n] = (left + n) % SIDE * run + (left + n) // SIDE
            for first in range(0, run - 2, _RUN):
                for k in range(_RUN):
                    cell = min(max(((first + k) * SIDE + left - SIDE // 2) // STEP, 0), strength.shape[1] - 1)
                    notes[_NOISE + k], notes[_TRUST + k] = strength[cell_row, np.uint64(cell)], 1
                for v in range(SIDE):
                    if hard:
                        _threshold(band, offsets, v * length + first, variances, v, notes)
                    else:
                        _wiener(band, pilot_band, offsets, v * length + first, variances, v, notes)
                _add_weights(notes, offsets, SIDE * length + first, filtered)
                for v in range(SIDE):
                    _add_row(notes, v, offsets, v * length + first, filtered)
        for x in range(0, length, _RUN):
            _finish_rows(filtered, carried, top, x, out)
    return out[:height]
