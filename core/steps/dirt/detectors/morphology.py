"""Joyeux's spatial dirt detector."""

import numpy as np

from reelmend.core.base.morphology import Element, closing_residue
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.steps.dirt.blotch import Blotch, Detection, Detector, blotches_in
from reelmend.core.steps.dirt.settings import contrast, edge_slope


class MorphologySettings(Settings):
    S: float = contrast(10)
    n: float = edge_slope(20)
    element: Element = setting("combined", "Element", "The structuring element: flat, pyramid, or both in turn.")
    element_size: int = setting(
        9, "Element size", "Dirt narrower than this is found.", unit="px", low=3, high=65, advanced=True
    )


def detect(context: Context, settings: MorphologySettings) -> Detection:
    """D_black, then D_white, of eq. 2 and 4."""
    luma, blotches = context.picture.luma[context.area.slices], list[Blotch]()
    for sign in np.float32(-1), np.float32(1):
        residue = closing_residue(-sign * luma, n=settings.n, size=settings.element_size, element=settings.element)
        blotches += blotches_in(residue > settings.S, sign * residue, settings.S, context.area)
    return Detection(tuple(blotches))


METHOD: Method[Detector] = Method(
    detect, MorphologySettings, "Joyeux 2001: small, steep pits and peaks on one picture. Needs no motion."
)
