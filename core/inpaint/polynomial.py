"""Joyeux's low-pass reconstruction (2001, section 5.1.1): a bicubic surface fitted around the damage."""

import functools
from typing import Any

import numpy as np

from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.inpaint.blocks import BlockInpainter

_DEGREES = np.add.outer(np.arange(4), np.arange(4)).ravel()
# Too weak to bend a surface that the pixels pin down. It picks the flattest where they do not, as at the frame's edge.
_RIDGE = np.diag(1e-3 * _DEGREES**2.0)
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
    (down, down_pairs), (across, across_pairs) = _cubics(known.shape[1]), _cubics(known.shape[2])
    # Each term is a cubic down times a cubic across, so the normal equations are summed one axis at a time.
    gram = (down_pairs.T @ known.astype(np.float64) @ across_pairs).reshape(-1, 4, 4, 4, 4).swapaxes(2, 3)
    moments = (down.T @ blocks @ across).reshape(len(blocks), -1, 16)
    terms = np.linalg.solve(gram.reshape(-1, 16, 16) + _RIDGE, moments.swapaxes(1, 2)).swapaxes(1, 2)
    return np.asarray(down @ terms.reshape(len(blocks), -1, 4, 4).copy() @ across.T)


@functools.lru_cache(maxsize=256)
def _cubics(length: int) -> tuple[Array, Array]:
    """Legendre's polynomials, which keep the normal equations well conditioned, and their 16 products."""
    cubics = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), 3).copy()
    return cubics, (cubics[:, :, None] * cubics[:, None]).reshape(length, 16)


METHOD: Method[Any] = Method(
    BlockInpainter(
        lambda blocks, known, _: bicubic_surfaces(blocks, known), lambda settings: settings.polynomial_border
    ),
    PolynomialSettings,
    "Joyeux 2001: a smooth bicubic surface. Quick, but it leaves no grain.",
)
