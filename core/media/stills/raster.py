"""How DPX and Cineon lay samples out in bytes. Writing goes over the old bytes, so padding stays as it was."""

import sys
from dataclasses import dataclass
from typing import Literal

import numpy as np

from reelmend.core.base.arrays import Array

Packing = Literal["packed", "filled-a", "filled-b"]
"""A stream of bits; or whole samples in a word, with the spare bits at its low end (A) or high end (B)."""


@dataclass(frozen=True)
class Raster:
    offset: int
    width: int
    height: int
    channels: int
    bits: int
    packing: Packing
    big_endian: bool
    stride: int = 0
    """Bytes from one run of samples to the next."""
    unbroken: bool = False
    """Whether all lines form one run, so that a word may hold the end of one and the start of the next."""

    @property
    def runs(self) -> int:
        return 1 if self.unbroken else self.height

    @property
    def run_samples(self) -> int:
        return self.width * self.channels * self.height // self.runs

    @property
    def run_bytes(self) -> int:
        """Without any padding beyond the word that holds the last sample."""
        if self.bits % 8 == 0 or (self.bits == 12 and self.packing != "packed"):
            return self.run_samples * -(-self.bits // 8)
        words = -(-self.run_samples * self.bits // 32) if self.packing == "packed" else -(-self.run_samples // 3)
        return 4 * words

    @property
    def end(self) -> int:
        return self.offset + self.runs * self.stride


def unpack(data: Array, raster: Raster) -> Array:
    """The samples, as (lines, pixels, channels). They may share memory with `data`."""
    runs, count = _runs(data, raster), raster.run_samples
    if raster.bits % 8 == 0:
        samples = _native(runs.view(_word(raster)))
    elif raster.packing == "packed":
        from reelmend.core.media.stills import bit_packing

        samples = np.empty((raster.runs, count), np.uint16)
        bit_packing.unpack_stream(np.ascontiguousarray(runs), raster.bits, 3 * raster.big_endian, samples)
    elif raster.bits == 12:
        samples = (runs.view(_word(raster)) >> _spare_low_bits(raster)) & 0xFFF
    else:
        samples = _unpack_triples(runs, raster)[:, :count]
    return samples.reshape(raster.height, raster.width, raster.channels)


def pack(samples: Array, data: Array, raster: Raster) -> None:
    """Writes the samples into `data`, and changes no other bit of it."""
    runs, samples = _runs(data, raster), np.ascontiguousarray(samples).reshape(raster.runs, -1)
    if raster.bits % 8 == 0:
        runs.view(_word(raster))[:] = samples
        return
    if raster.bits == 12 and raster.packing != "packed":
        words, shift = runs.view(_word(raster)), _spare_low_bits(raster)
        words[:] = (words & (0xFFFF ^ (0xFFF << shift))) | (samples << shift)
        return
    from reelmend.core.media.stills import bit_packing

    target = _aligned(runs)
    if raster.packing == "packed":
        bit_packing.pack_stream(samples, raster.bits, 3 * raster.big_endian, target)
    else:
        if raster.run_samples % 3:
            samples = np.concatenate([samples, _unpack_triples(runs, raster)[:, raster.run_samples :]], axis=1)
        bit_packing.pack_triples(samples.ravel(), *_triple_order(raster), target.view(np.uint32).ravel())
    if target is not runs:
        runs[:] = target


def _runs(data: Array, raster: Raster) -> Array:
    return data[raster.offset : raster.end].reshape(raster.runs, raster.stride)[:, : raster.run_bytes]


def _word(raster: Raster) -> np.dtype[np.generic]:
    return np.dtype((">" if raster.big_endian else "<") + {8: "u1", 32: "f4"}.get(raster.bits, "u2"))


def _native(words: Array) -> Array:
    return np.require(words, words.dtype.newbyteorder("="), ["A"])


def _aligned(runs: Array) -> Array:
    return runs if runs.flags.c_contiguous and runs.ctypes.data % 4 == 0 else runs.copy()


def _spare_low_bits(raster: Raster) -> int:
    return {10: 2, 12: 4}[raster.bits] if raster.packing == "filled-a" else 0


def _triple_order(raster: Raster) -> tuple[bool, int, int]:
    """Whether to swap bytes, and the lowest bits of a word's first and last sample. Luma starts at the low end."""
    low = _spare_low_bits(raster)
    first, last = (low, low + 20) if raster.channels == 1 else (low + 20, low)
    return raster.big_endian != (sys.byteorder == "big"), first, last


def _unpack_triples(runs: Array, raster: Raster) -> Array:
    from reelmend.core.media.stills import bit_packing

    words = _aligned(runs).view(np.uint32)
    samples = np.empty((raster.runs, 3 * words.shape[1]), np.uint16)
    bit_packing.unpack_triples(words.ravel(), *_triple_order(raster), samples.ravel())
    return samples
