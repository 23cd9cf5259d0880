"""Each operation gives what numpy gives."""

import numba
import numpy as np
import pytest

from reelmend.core.base.lanes import Lanes, joined, least, most, traced, where

CASES = [
    (lambda a, b: 3 - a * b + 2, lambda a, b: 3 - a * b + 2),
    (lambda a, b: (a << 3 >> 5) & b | 8, lambda a, b: (a << 3 >> 5) & b | 8),
    (lambda a, b: a.view(np.uint16) >> 3, lambda a, b: a.view(np.uint16) >> 3),
    (lambda a, b: where(a < b, abs(a), -b), lambda a, b: np.where(a < b, abs(a), -b)),
    (lambda a, b: where(a.view(np.uint16) >= 999, a, 7), lambda a, b: np.where(a.view(np.uint16) >= 999, a, 7)),
    (
        lambda a, b: least(a, b, 50) + most(a, b).clip(-9, 900),
        lambda a, b: np.minimum(a, b).clip(None, 50) + np.maximum(a, b).clip(-9, 900),
    ),
    (lambda a, b: a.high_product(b), lambda a, b: a.astype(int) * b >> 16),
    (
        lambda a, b: (1 / a.to(np.float32) * b.to(np.float32)).to(np.int16),
        lambda a, b: np.trunc(1 / np.float32(a) * np.float32(b)),
    ),
    (lambda a, b: a.to(np.uint8).to(np.int16), lambda a, b: a & 255),
    (
        lambda a, b: joined([a[1::4], b[:4], a[3, 3, 0, 9], b[-4:]]),
        lambda a, b: np.r_[a[1::4], b[:4], a[[3, 3, 0, 9]], b[-4:]],
    ),
    (lambda a, b: joined([a[:5], b[:5], a[:5]])[[*range(15), 0]], lambda a, b: np.r_[a[:5], b[:5], a[:5], a[0]]),
    (
        lambda a, b: a * 0 + (b >> 4).folded() + a.folded(most),
        lambda a, b: a * 0 + (b >> 4).sum(dtype=np.int16) + a.max(),
    ),
    (lambda a, b: a * 0 + (a > b).bits(), lambda a, b: a * 0 + np.packbits(a > b, bitorder="little").view(np.int16)),
    (lambda a, b: a + Lanes.of(range(16), np.int16) * b[2], lambda a, b: a + np.arange(16, dtype=np.int16) * b[2]),
]


@traced()
def _every_case(given, out):
    given.prefetch(Lanes.of(10**12, np.int64))
    for row, (case, _) in enumerate(CASES):
        out.store(row * out.shape[1], case(given.load(0, 16), given.load(given.shape[1], 16)))


@numba.njit  # with no cache, which would miss a change to the lanes themselves
def every_case(given, out):
    _every_case(given, out)


def test_operations_agree_with_numpy():
    for seed in range(20):
        given = np.random.default_rng(seed).integers(-30000, 30000, (2, 16), np.int16) >> seed % 3 * 5 | 1
        out = np.empty((len(CASES), 16), np.int16)
        every_case(given, out)
        for row, (_, truth) in enumerate(CASES):
            assert np.array_equal(out[row], truth(*given).astype(np.int16)), row


def test_a_strided_array_is_refused_and_not_misread():
    with pytest.raises(Exception, match="contiguous arrays only"):
        every_case(np.ones((2, 32), np.int16)[:, ::2], np.empty((len(CASES), 16), np.int16))
