"""Joyeux's spatial dirt detector (2001, section 3.2)."""

import cv2
import numpy as np

from reelmend.core.base.arrays import Mask, Plane
from reelmend.core.base.morphology import Element, closing_residue
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.steps.dirt.blotch import Blotch, Detection, Detector, blotches_in
from reelmend.core.steps.dirt.detectors.temporal import GUARD_K, guarded
from reelmend.core.steps.dirt.settings import contrast, edge_slope
from reelmend.core.temporal.neighbours import flanks, luma_at
from reelmend.core.temporal.noise import noise_sigma

PAPER_WIDTH, PAPER_S, PAPER_N, PAPER_SIZE = 2200, 10, 20, 9
SMALLEST_ELEMENT = 5
"""Pixels. A smaller one has no room for both the flat part and the pyramid."""
ABOVE_GRAIN = 5
"""In standard deviations. A closing lies some 2 above the mean of pure grain, and its pits reach 3 below."""
MISPLACED = 1 / 400
"""How far from its place the same detail is looked for in the neighbours, as a share of the picture's width."""


class MorphologySettings(Settings):
    S: float | None = contrast(None, paper=PAPER_S)
    n: float | None = edge_slope(None, paper=PAPER_N)
    element: Element = setting("combined", "Element", "The structuring element: flat, pyramid, or both in turn.")
    element_size: int | None = setting(
        None,
        "Element size",
        "Dirt narrower than this is found.",
        symbol="B",
        unit="px",
        low=3,
        high=65,
        paper=PAPER_SIZE,
    )
    confirm: bool = setting(
        False, "Confirm in time", "Leave spots that a neighbouring picture also shows. Sharp film needs this."
    )


def scaled(settings: MorphologySettings, luma: Plane, aligned: Plane | None = None) -> tuple[float, float, int]:
    """S, n and the element's size: those that are set, and the paper's brought to this grain and width."""
    zoom = luma.shape[1] / PAPER_WIDTH
    return (
        settings.S or max(PAPER_S, ABOVE_GRAIN * noise_sigma(luma, aligned)),
        PAPER_N / zoom if settings.n is None else settings.n,
        settings.element_size or max(SMALLEST_ELEMENT, 2 * round(PAPER_SIZE // 2 * zoom) + 1),
    )


def detect(context: Context, settings: MorphologySettings) -> Detection:
    """D_black, then D_white, of eq. 2 and 4."""
    luma, blotches = luma_at(context, context.index), list[Blotch]()
    others = flanks(context) if settings.confirm else []
    S, n, size = scaled(settings, luma, others[0].aligned if others else None)
    for sign in np.float32(-1), np.float32(1):
        residue = closing_residue(-sign * luma, n=n, size=size, element=settings.element)
        found = residue > S
        for other in others:
            found &= other.in_view & _absent(sign * luma, sign * other.aligned, np.maximum(residue / 2, S))
        blotches += blotches_in(found, sign * residue, S, context.area)
    return guarded(context, Detection(tuple(blotches)), GUARD_K) if others and blotches else Detection(tuple(blotches))


def _absent(frame: Plane, other: Plane, margin: Plane) -> Mask:
    """The pixels that are brighter by `margin` than anything near their place in a compensated neighbour."""
    side = 2 * max(1, round(MISPLACED * frame.shape[1])) + 1
    return np.asarray(frame - cv2.dilate(other, np.ones((side, side), np.uint8)) > margin)


METHOD: Method[Detector] = Method(
    detect, MorphologySettings, "Joyeux 2001: small, steep pits and peaks on one picture. Needs no motion."
)
