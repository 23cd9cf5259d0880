"""Joyeux's low-pass reconstruction (2001, section 5.1.1): a bicubic surface fitted around the damage."""

import functools
from typing import Any

import numpy as np

from reelmend.core.base.arrays import Array, Mask, inner_kernel, kernel
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.inpaint.blocks import BlockInpainter

_DEGREES = np.add.outer(np.arange(4), np.arange(4)).ravel()
# Too weak to bend a surface that the pixels pin down. It picks the flattest where they do not, as at the frame's edge.
_RIDGE = 1e-3 * _DEGREES**2.0
"""Holds the higher terms near 0 where the known pixels leave them undecided."""


def border_setting() -> Any:
    help = "How much picture around the damage the surface is fitted to. Thick damage gets more."
    return setting(5, "Border", help, unit="px", low=2, high=16, advanced=True)


class PolynomialSettings(Settings):
    polynomial_border: int = border_setting()


def bicubic_surfaces(blocks: Array, known: Mask) -> Array:
    """Eq. 14 over whole blocks, with the a_kl that fit their known pixels in the least-squares sense.

    Blocks are (count, channels, height, width), and zero where they are not known.
    """
    return _surfaces(
        np.ascontiguousarray(blocks, np.float64), np.ascontiguousarray(known), *map(_cubics, known.shape[1:])
    )


@functools.lru_cache(maxsize=256)
def _cubics(length: int) -> Array:
    """Legendre's polynomials, which keep the normal equations well conditioned."""
    return np.polynomial.legendre.legvander(np.linspace(-1, 1, length), 3).copy()


@kernel
def _surfaces(blocks: Array, known: Mask, down: Array, across: Array) -> Array:
    count, channels, height, width = blocks.shape
    surfaces, system, row = np.empty_like(blocks), np.empty((16, 16 + channels)), np.empty((4, 4 + channels))
    for block in range(count):
        system[:] = 0
        # Each term is a cubic down times a cubic across, so the normal equations are summed one axis at a time.
        for y in range(height):
            row[:] = 0
            for x in range(width):
                if known[block, y, x]:
                    for k in range(4):
                        for other in range(4):
                            row[k, other] += across[x, k] * across[x, other]
                        for c in range(channels):
                            row[k, 4 + c] += across[x, k] * blocks[block, c, y, x]
            for term in range(16):
                for other in range(term & 12, 16):
                    system[term, other] += down[y, term >> 2] * down[y, other >> 2] * row[term & 3, other & 3]
                for c in range(channels):
                    system[term, 16 + c] += down[y, term >> 2] * row[term & 3, 4 + c]
        _solve(system)
        for c in range(channels):
            for y in range(height):
                a = b = d = e = 0.0
                for k in range(4):
                    a, b = a + down[y, k] * system[4 * k, 16 + c], b + down[y, k] * system[4 * k + 1, 16 + c]
                    d, e = d + down[y, k] * system[4 * k + 2, 16 + c], e + down[y, k] * system[4 * k + 3, 16 + c]
                for x in range(width):
                    surfaces[block, c, y, x] = a * across[x, 0] + b * across[x, 1] + d * across[x, 2] + e * across[x, 3]
    return surfaces


@inner_kernel
def _solve(system: Array) -> None:
    """Gauss's elimination on the upper half of a symmetric system. The answers replace its right-hand sides."""
    for term in range(16):
        system[term, term] += _RIDGE[term]
        for later in range(term + 1, 16):
            share = system[term, later] / system[term, term]
            for column in range(np.uint64(later), np.uint64(system.shape[1])):
                system[later, column] -= share * system[term, column]
    for column in range(16, system.shape[1]):
        for term in range(15, -1, -1):
            for later in range(term + 1, 16):
                system[term, column] -= system[term, later] * system[later, column]
            system[term, column] /= system[term, term]


METHOD: Method[Any] = Method(
    BlockInpainter(
        lambda blocks, known, _: bicubic_surfaces(blocks, known), lambda settings: settings.polynomial_border
    ),
    PolynomialSettings,
    "Joyeux 2001: a smooth bicubic surface. Quick, but it leaves no grain.",
)
