"""Joyeux's spatial dirt detector."""

import numpy as np

from reelmend.core.arrays import Plane
from reelmend.core.dirt.blotch import Detection, Detector, blotches_in
from reelmend.core.dirt.common import contrast, edge_slope
from reelmend.core.morphology import Element, closing_residue
from reelmend.core.settings import Method, Settings, setting
from reelmend.core.step import Context


class MorphologySettings(Settings):
    S: float = contrast(10)
    n: float = edge_slope(20)
    element: Element = setting("combined", "Element", "The structuring element: flat, pyramid, or both in turn.")
    element_size: int = setting(
        9, "Element size", "Dirt narrower than this is found.", unit="px", low=3, high=65, advanced=True
    )


def residues(luma: Plane, settings: MorphologySettings) -> tuple[Plane, Plane]:
    """D_black and D_white of eq. 2 and 4."""
    dark, bright = (
        closing_residue(image, n=settings.n, size=settings.element_size, element=settings.element)
        for image in (luma, -luma)
    )
    return dark, bright


def detect(context: Context, settings: MorphologySettings) -> Detection:
    luma, inside = context.picture.luma, context.area.slices
    dark, bright = np.zeros_like(luma), np.zeros_like(luma)
    dark[inside], bright[inside] = residues(luma[inside], settings)
    return Detection(
        blotches_in(dark > settings.S, -dark, settings.S) + blotches_in(bright > settings.S, bright, settings.S)
    )


METHOD: Method[Detector] = Method(
    detect, MorphologySettings, "Joyeux 2001: small, steep pits and peaks on one picture. Needs no motion."
)
