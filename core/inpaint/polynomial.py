"""Joyeux's low-pass reconstruction (2001, section 5.1.1): a bicubic surface fitted around the damage."""

import functools
from typing import Any

import numpy as np

from reelmend.core.base.arrays import Array, Mask, kernel
from reelmend.core.base.lanes import Lanes, Memory, joined, total, traced
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.inpaint.blocks import BlockInpainter

_DEGREES = np.add.outer(np.arange(4), np.arange(4)).ravel()
# Too weak to bend a surface that the pixels pin down. It picks the flattest where they do not, as at the frame's edge.
_RIDGE = 1e-3 * _DEGREES**2.0
"""Holds the higher terms near 0 where the known pixels leave them undecided."""
_TERMS, _WIDTH = 16, 20
"""A row of the normal equations has its terms, and then room for four right-hand sides."""
_OUTER, _INNER = np.divmod(np.arange(_TERMS), 4)


def border_setting() -> Any:
    help = "How much picture around the damage the surface is fitted to. Thick damage gets more."
    return setting(5, "Border", help, unit="px", low=2, high=16, advanced=True)


class PolynomialSettings(Settings):
    polynomial_border: int = border_setting()


def bicubic_surfaces(blocks: Array, known: Mask) -> Array:
    """Eq. 14 over whole blocks, with the a_kl that fit their known pixels in the least-squares sense.

    Blocks are (count, up to four channels, height, width), and zero where they are not known.
    """
    return _surfaces(
        np.ascontiguousarray(blocks, np.float64), np.ascontiguousarray(known), *map(_cubics, known.shape[1:])
    )


@functools.lru_cache(maxsize=256)
def _cubics(length: int) -> Array:
    """Legendre's polynomials, which keep the normal equations well conditioned."""
    return np.polynomial.legendre.legvander(np.linspace(-1, 1, length), 3).copy()


@traced()
def _add_pixel(row: Memory, across: Memory, x: Lanes, known: Lanes, levels: Memory) -> None:
    """`row` has the products of the cubics across with each other, and then with each channel."""
    cubics = across.load(4 * x, 4)
    row.store(0, row.load(0, _TERMS) + cubics[_OUTER] * cubics[_INNER] * known)
    for k in range(4):
        row.store(_TERMS + 4 * k, row.load(_TERMS + 4 * k, 4) + joined(map(levels.load, range(4))) * cubics[k])


@traced()
def _add_row(system: Memory, row: Memory, down: Memory, y: Lanes) -> None:
    """Each term is a cubic down times a cubic across, so the normal equations are summed one axis at a time."""
    cubics = down.load(4 * y, 4)
    for k in range(4):
        terms, sides = cubics[_OUTER] * row.load(4 * k, 4)[_INNER], row.load(_TERMS + 4 * k, 4)
        for j in range(4):
            for at, each in ((4 * j + k) * _WIDTH, terms), ((4 * j + k) * _WIDTH + _TERMS, sides):
                system.store(at, system.load(at, len(each)) + each * cubics[j])


@traced()
def _eliminate(system: Memory, term: Lanes, other: Lanes, inverse: Lanes) -> None:
    share = system.load(other * _WIDTH + term) * inverse
    for at in range(0, _WIDTH, 4):
        place = other * _WIDTH + at
        system.store(place, system.load(place, 4) - system.load(term * _WIDTH + at, 4) * share)


@traced()
def _cubic_across(answers: Memory, channel: Lanes, down: Memory, y: Lanes, row: Memory) -> None:
    row.store(0, total(answers.load(channel * _TERMS + 4 * j, 4) * down.load(4 * y + j) for j in range(4)))


@kernel
def _surfaces(blocks: Array, known: Mask, down: Array, across: Array) -> Array:
    count, channels, height, width = blocks.shape
    surfaces, system, row = np.empty_like(blocks), np.empty((_TERMS, _WIDTH)), np.empty(2 * _TERMS)
    levels, answers = np.zeros(4), np.empty((4, _TERMS))
    for block in range(np.uint64(count)):
        for term in range(_TERMS):
            for other in range(_WIDTH):
                system[term, other] = _RIDGE[term] * (term == other)
        for y in range(np.uint64(height)):
            for k in range(len(row)):
                row[k] = 0
            for x in range(np.uint64(width)):
                for c in range(np.uint64(channels)):
                    levels[c] = blocks[block, c, y, x]
                _add_pixel(row, across, x, np.float64(known[block, y, x]), levels)
            _add_row(system, row, down, y)
        # Gauss and Jordan's elimination. The system is positive definite, and needs no pivoting.
        for term in range(_TERMS):
            inverse = 1 / system[term, term]
            for other in range(_TERMS):
                if other != term:
                    _eliminate(system, term, other, inverse)
        for c in range(np.uint64(channels)):
            for term in range(_TERMS):
                answers[c, term] = system[term, np.uint64(_TERMS) + c] / system[term, term]
            for y in range(np.uint64(height)):
                _cubic_across(answers, c, down, y, row)
                a, b, d, e = row[0], row[1], row[2], row[3]
                for x in range(np.uint64(width)):
                    surfaces[block, c, y, x] = a * across[x, 0] + b * across[x, 1] + d * across[x, 2] + e * across[x, 3]
    return surfaces


METHOD: Method[Any] = Method(
    BlockInpainter(
        lambda blocks, known, _: bicubic_surfaces(blocks, known), lambda settings: settings.polynomial_border
    ),
    PolynomialSettings,
    "Joyeux 2001: a smooth bicubic surface. Quick, but it leaves no grain.",
)
