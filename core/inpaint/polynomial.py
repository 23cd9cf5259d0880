"""Joyeux's low-pass reconstruction (2001, section 5.1.1): a bicubic surface fitted around the damage."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from reelmend.core.arrays import Array, Colour, Mask
from reelmend.core.inpaint.blocks import surrounded_pieces
from reelmend.core.settings import Method, Settings, setting

_DEGREES = np.add.outer(np.arange(4), np.arange(4)).ravel()
# Too weak to bend a surface that the pixels pin down. It picks the flattest where they do not, as at the frame's edge.
_RIDGE = np.diag(1e-3 * _DEGREES**2.0)


def border_setting() -> Any:
    help = "How much picture around the damage the surface is fitted to. Thick damage gets more."
    return setting(5, "Border", help, unit="px", low=2, high=16, advanced=True)


class PolynomialSettings(Settings):
    polynomial_border: int = border_setting()


def polynomial(image: Colour, missing: Mask, *, border: int = 5) -> Colour:
    """A copy of the image, (height, width, channels) in levels, with the missing pixels taken from eq. 15."""
    return fill_by_blocks(image, missing, border, bicubic_surface)


def bicubic_surface(block: Array, known: Mask) -> Array:
    """Eq. 14 over the whole block, with the a_kl that fit its known pixels in the least-squares sense."""
    down, across = _cubics(block.shape[0]), _cubics(block.shape[1])
    terms = (down[:, None, :, None] * across[None, :, None, :]).reshape(*known.shape, 16)
    seen = terms[known]
    return np.asarray(terms @ np.linalg.solve(seen.T @ seen + _RIDGE, seen.T @ block[known]))


def fill_by_blocks(image: Colour, missing: Mask, border: int, model: Callable[[Array, Mask], Array]) -> Colour:
    """Fills each piece from a model of its block, kept within the levels found there."""
    filled = image.astype(np.float32)
    for piece, box in surrounded_pieces(missing, border):
        block, known = image[box.slices].astype(np.float64), ~missing[box.slices]
        seen = block[known]
        levels = model(block, known)[piece.box.within(box)][piece.mask]
        filled[piece.box.slices][piece.mask] = levels.clip(seen.min(axis=0), seen.max(axis=0))
    return filled


@functools.lru_cache(maxsize=256)
def _cubics(length: int) -> Array:
    """Legendre's polynomials span the same cubics as plain powers, and keep the normal equations well conditioned."""
    return np.polynomial.legendre.legvander(np.linspace(-1, 1, length), 3)


def _run(image: Colour, missing: Mask, _: np.random.Generator, settings: PolynomialSettings) -> Colour:
    return polynomial(image, missing, border=settings.polynomial_border)


METHOD: Method[Any] = Method(
    _run, PolynomialSettings, "Joyeux 2001: a smooth bicubic surface. Quick, but it leaves no grain."
)
