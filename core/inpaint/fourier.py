"""Joyeux's two-stage reconstruction (2001, section 5.1.2): the bicubic surface, and a Fourier series for the rest."""

from typing import Any

import numpy as np

from reelmend.core.arrays import Array, Colour, Mask, kernel
from reelmend.core.inpaint.polynomial import bicubic_surface, border_setting, fill_by_blocks
from reelmend.core.settings import Method, Settings, setting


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


def fourier(image: Colour, missing: Mask, *, threshold: float = 0.5, terms: int = 100, border: int = 5) -> Colour:
    """A copy of the image, (height, width, channels) in levels, with R_LP + R_HP in the missing pixels."""

    def both_stages(block: Array, known: Mask) -> Array:
        low = bicubic_surface(block, known)
        return np.asarray(low + fourier_series(block - low, known, threshold=threshold, terms=terms))

    return fill_by_blocks(image, missing, border, both_stages)


def fourier_series(high: Array, known: Mask, *, threshold: float, terms: int) -> Array:
    """Eq. 17 over the whole block, fitted to its known pixels one pair of frequencies at a time (eqs. 19 to 21).

    It stops when the RMS residual is under `threshold`. All channels take the same frequencies.
    """
    residual = np.where(known, high.transpose(2, 0, 1), 0)
    spectrum = np.ascontiguousarray(np.fft.fft2(residual), np.complex128)
    window = np.tile(np.fft.fft2(known.astype(np.float64)), (2, 2))
    excess = float((residual**2).sum()) - threshold**2 * len(residual) * np.count_nonzero(known)
    series = np.zeros_like(spectrum)
    _pursue(spectrum, window, float(excess), terms, series)
    return np.asarray(np.fft.ifft2(series, norm="forward").real.transpose(1, 2, 0))


@kernel
def _pursue(spectrum: Array, window: Array, excess: float, terms: int, series: Array) -> None:
    """Works on the residual's spectrum alone: taking a wave off the known pixels takes the window's spectrum off it.

    The four products of sines and cosines at (ω_x, ω_y) span the same as the waves at (±ω_x, ±ω_y).
    """
    channels, height, width = spectrum.shape
    down, across = np.zeros(4, np.int64), np.zeros(4, np.int64)
    system = np.zeros((4, 4 + channels), np.complex128)
    for _ in range(terms):
        if excess <= 0:
            return
        peak, row, column = -1.0, 0, 0
        for y in range(height // 2 + 1):
            for x in range(width):
                power = 0.0
                for channel in range(channels):
                    power += spectrum[channel, y, x].real ** 2 + spectrum[channel, y, x].imag ** 2
                if power > peak:
                    peak, row, column = power, y, x
        count = 0
        for y in range(1 if 2 * row % height == 0 else 2):
            for x in range(1 if 2 * column % width == 0 else 2):
                down[count], across[count] = height - row if y else row, width - column if x else column
                count += 1
        for i in range(count):
            for j in range(count):
                system[i, j] = window[height + down[i] - down[j], width + across[i] - across[j]]
            system[i, i] *= 1 + 1e-6
            for channel in range(channels):
                system[i, count + channel] = spectrum[channel, down[i], across[i]]
        _eliminate(system, count, count + channels)
        for channel in range(channels):
            for i in range(count):
                excess -= (system[i, count + channel].conjugate() * spectrum[channel, down[i], across[i]]).real
            for i in range(count):
                amplitude = system[i, count + channel]
                series[channel, down[i], across[i]] += amplitude
                for y in range(height):
                    target, shifted = spectrum[channel, y], window[height + y - down[i], width - across[i] :]
                    for x in range(width):
                        target[x] -= amplitude * shifted[x]


@kernel
def _eliminate(system: Array, rows: int, columns: int) -> None:
    """Gauss–Jordan on a positive definite system with its right-hand sides beside it, which become the solutions."""
    for i in range(rows):
        scale = 1 / system[i, i].real
        for column in range(columns):
            system[i, column] *= scale
        for j in range(rows):
            if j != i:
                factor = system[j, i]
                for column in range(columns):
                    system[j, column] -= factor * system[i, column]


def _run(image: Colour, missing: Mask, _: np.random.Generator, settings: FourierSettings) -> Colour:
    return fourier(
        image,
        missing,
        threshold=settings.fourier_threshold,
        terms=settings.fourier_terms,
        border=settings.fourier_border,
    )


METHOD: Method[Any] = Method(
    _run, FourierSettings, "Joyeux 2001: the bicubic surface, with a Fourier series for texture and grain."
)
