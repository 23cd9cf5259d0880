"""Compiled loops for 10 and 12-bit samples that do not sit on byte boundaries."""

import numpy as np

from reelmend.core.base.arrays import Array, kernel


@kernel
def _swapped(word: np.uint32) -> np.uint32:
    return np.uint32((word >> 24) | ((word >> 8) & 0xFF00) | ((word & 0xFF00) << 8) | ((word & 0xFF) << 24))


@kernel
def unpack_triples(words: Array, swap: bool, first: int, last: int, samples: Array) -> None:
    """Three 10-bit samples from each 32-bit word; `first` and `last` are the lowest bits of the outer two."""
    middle = (first + last) // 2
    for place in range(words.size):
        word = _swapped(words[place]) if swap else words[place]
        samples[3 * place] = (word >> first) & 0x3FF
        samples[3 * place + 1] = (word >> middle) & 0x3FF
        samples[3 * place + 2] = (word >> last) & 0x3FF


@kernel
def pack_triples(samples: Array, swap: bool, first: int, last: int, words: Array) -> None:
    middle = (first + last) // 2
    spare = np.uint32(~(0x3FFFFFFF << min(first, last)))
    spare = _swapped(spare) if swap else spare
    for place in range(words.size):
        word = np.uint32(
            samples[3 * place] << first | samples[3 * place + 1] << middle | samples[3 * place + 2] << last
        )
        words[place] = (words[place] & spare) | (_swapped(word) if swap else word)


@kernel
def unpack_stream(runs: Array, bits: int, flip: int, samples: Array) -> None:
    """Samples that fill 32-bit words from the low end. `flip` is 3 for big-endian words, else 0."""
    for run in range(samples.shape[0]):
        for place in range(samples.shape[1]):
            byte, shift = (place * bits) >> 3, (place * bits) & 7
            pair = runs[run, byte ^ flip] | runs[run, (byte + 1) ^ flip] << 8
            samples[run, place] = (pair >> shift) & ((1 << bits) - 1)


@kernel
def pack_stream(samples: Array, bits: int, flip: int, runs: Array) -> None:
    for run in range(samples.shape[0]):
        for place in range(samples.shape[1]):
            byte, shift = (place * bits) >> 3, (place * bits) & 7
            pair = runs[run, byte ^ flip] | runs[run, (byte + 1) ^ flip] << 8
            pair = (pair & ~(((1 << bits) - 1) << shift)) | samples[run, place] << shift
            runs[run, byte ^ flip] = pair & 0xFF
            runs[run, (byte + 1) ^ flip] = pair >> 8
