"""Joyeux's two-stage reconstruction (2001, section 5.1.2): the bicubic surface, and a Fourier series for the rest."""

from typing import Any

import numpy as np

from reelmend.core.base.arrays import Array, Mask, inner_kernel, kernel
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.inpaint.blocks import BlockInpainter
from reelmend.core.inpaint.polynomial import bicubic_surfaces, border_setting

_LANES = 32
"""Flat spectra are padded to a multiple of this, so that their vector loops leave no remainder."""
_UNSEEN = 1e-4
"""A wave with less than this share of its energy left on the known pixels, beside those before it, is left out."""


class FourierSettings(Settings):
    fourier_threshold: float = setting(
        0.5,
        "Residual",
        "The series stops when it fits the surroundings this closely. Lower keeps finer grain.",
        unit="levels",
        low=0,
        high=20,
    )
    fourier_terms: int = setting(
        100, "Most frequencies", "The series stops here even if it does not yet fit.", low=1, high=1000, advanced=True
    )
    fourier_border: int = border_setting()


def fourier_series(high: Array, known: Mask, *, threshold: float, terms: int) -> Array:
    """Eq. 17 over whole blocks, fitted to their known pixels one pair of frequencies at a time (eqs. 19 to 21).

    Blocks are (count, channels, height, width). Each stops when its RMS residual is under `threshold`, and all its
    channels take the same frequencies.
    """
    residual, (height, width) = high * known[:, None], known.shape[1:]
    excess = (residual**2).sum(axis=(1, 2, 3)) - threshold**2 * high.shape[1] * known.sum(axis=(1, 2))
    spectra = np.ascontiguousarray(np.fft.rfft2(residual, axes=(3, 2)))
    series = _pursue(spectra, np.ascontiguousarray(np.fft.fft2(known)), excess, terms)
    return np.fft.irfft2(series, (width, height), axes=(3, 2), norm="forward")


@kernel
def _pursue(spectra: Array, windows: Array, excesses: Array, terms: int) -> Array:
    """Works on the residual's spectrum alone: taking a wave off the known pixels takes the window's spectrum off it.

    The four products of sines and cosines at (ω_x, ω_y) span the same as a sine and a cosine at each of (±ω_x, ω_y).
    Spectra hold the upper half of the rows, the rest being their mirror image.
    """
    count, channels, rows, width = spectra.shape
    height, stride = windows.shape[1], 2 * width
    # With the window repeated 2×2, and rows as long in the spectrum, any shift of it is one flat run.
    length = -(-rows * stride // _LANES) * _LANES
    spectrum = np.zeros((2 * channels, length), np.float32)
    window = np.zeros((2, (height + 1) * stride + length), np.float32)
    power, system, series = np.empty(length, np.float32), np.empty((4, 4 + channels)), np.zeros_like(spectra)
    for block in range(count):
        for y in range(height + rows):
            for x in range(stride):
                value = windows[block, y - height if y >= height else y, x - width if x >= width else x]
                window[0, y * stride + x], window[1, y * stride + x] = value.real, value.imag
        for channel in range(channels):
            for y in range(rows):
                for x in range(width):
                    value = spectra[block, channel, y, x]
                    spectrum[2 * channel, y * stride + x], spectrum[2 * channel + 1, y * stride + x] = (
                        value.real,
                        value.imag,
                    )
        excess = excesses[block]
        for _ in range(terms):
            if excess <= 0:
                break
            row, column = _peak(spectrum, power, rows, width)
            mirror = width - column if column else 0
            places = row * stride + column, row * stride + mirror
            lower, upper = (height - row) * stride + width, row * stride
            shifts = lower - column, upper + column, lower - mirror, upper + mirror
            _fit_waves(system, spectrum, window, places, shifts)
            share = 2 if row == 0 or 2 * row == height else 1  # these rows are their own mirror image
            for channel in range(channels):
                real, imaginary = spectrum[2 * channel], spectrum[2 * channel + 1]
                a, b, c, d = (
                    system[0, 4 + channel],
                    system[1, 4 + channel],
                    system[2, 4 + channel],
                    system[3, 4 + channel],
                )
                excess -= 2 * (
                    a * real[places[0]] + b * imaginary[places[0]] + c * real[places[1]] + d * imaginary[places[1]]
                )
                series[block, channel, row, column] += share * complex(a, b)
                series[block, channel, row, mirror] += share * complex(c, d)
                _take_off(real, window[0], window[1], shifts, a, -b, c, -d)
                _take_off(imaginary, window[1], window[0], shifts, a, b, c, d)
    return series


@inner_kernel
def _peak(spectrum: Array, power: Array, rows: int, width: int) -> tuple[int, int]:
    for i in range(len(power)):
        power[i] = 0
    for part in range(len(spectrum)):
        for i in range(len(power)):
            power[i] += spectrum[part, i] * spectrum[part, i]
    peak, row, column = np.float32(-1), 0, 0
    for y in range(rows):
        line = power[2 * width * y :]
        for x in range(width):
            if line[x] > peak:
                peak, row, column = line[x], y, x
    return row, column


@inner_kernel
def _fit_waves(system: Array, spectrum: Array, window: Array, places: tuple[int, ...], shifts: tuple[int, ...]) -> None:
    """Leaves each channel's amplitudes of 2 cos and −2 sin at both places in the columns from 4 on, by Gauss–Jordan."""
    for i in range(2):
        for j in range(2):
            minus, plus = places[i] + shifts[2 * j], places[i] + shifts[2 * j + 1]
            system[2 * i, 2 * j] = window[0, minus] + window[0, plus]
            system[2 * i + 1, 2 * j] = window[1, minus] + window[1, plus]
            system[2 * i, 2 * j + 1] = window[1, plus] - window[1, minus]
            system[2 * i + 1, 2 * j + 1] = window[0, minus] - window[0, plus]
        for part in range(len(spectrum)):
            system[2 * i + part % 2, 4 + part // 2] = spectrum[part, places[i]]
    for i in range(4):
        scale = 1 / system[i, i] if system[i, i] > _UNSEEN * window[0, 0] else 0.0
        for column in range(i + 1, system.shape[1]):
            pivot = system[i, column] * scale
            for j in range(4):
                system[j, column] -= system[j, i] * pivot
            system[i, column] = pivot


@inner_kernel
def _take_off(
    target: Array, same: Array, other: Array, shifts: tuple[int, ...], a: float, b: float, c: float, d: float
) -> None:
    """The real or imaginary part of two waves under the window, from the `same` part of its spectrum and the other."""
    s0, s1, s2, s3 = same[shifts[0] :], same[shifts[1] :], same[shifts[2] :], same[shifts[3] :]
    o0, o1, o2, o3 = other[shifts[0] :], other[shifts[1] :], other[shifts[2] :], other[shifts[3] :]
    p, q, r, s = np.float32(a), np.float32(b), np.float32(c), np.float32(d)
    for i in range(len(target)):
        target[i] -= p * (s0[i] + s1[i]) + q * (o0[i] - o1[i]) + (r * (s2[i] + s3[i]) + s * (o2[i] - o3[i]))


def _both_stages(blocks: Array, known: Mask, settings: FourierSettings) -> Array:
    """R_LP + R_HP."""
    low = bicubic_surfaces(blocks, known)
    high = fourier_series(blocks - low, known, threshold=settings.fourier_threshold, terms=settings.fourier_terms)
    return np.asarray(low + high)


METHOD: Method[Any] = Method(
    BlockInpainter(_both_stages, lambda settings: settings.fourier_border),
    FourierSettings,
    "Joyeux 2001: the bicubic surface, with a Fourier series for texture and grain.",
)
