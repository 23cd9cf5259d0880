"""Three-dimensional autoregressive interpolation: JOMBANDI with the blotches given (Kokaram 2004, section III)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from reelmend.core.arrays import Colour, Mask
from reelmend.core.dirt.autoregression import BORDER, checkerboard, fit_both, padded, sweep_pixels
from reelmend.core.dirt.blotch import Blotch, Patches, Repair
from reelmend.core.dirt.compensated import repair_with
from reelmend.core.media.picture import Patch, luma_of
from reelmend.core.settings import Method, Settings, setting
from reelmend.core.step import Context

MOST_SWEEPS = 30
TOLERANCE = 1e-3


class AutoregressiveSettings(Settings):
    ar_taps: Literal["1", "5", "9"] = setting("5", "Taps", "How many pixels of the picture before predict each pixel.")


def ar3d(
    frame: Colour,
    missing: Mask,
    before: Colour,
    after: Colour,
    *,
    taps: int = 5,
    block: int = 17,
    changes: list[float] | None = None,
) -> Colour:
    """The frame with the missing values that give the least prediction error, into it and out of it.

    Pictures are (height, width, channels), and the neighbours are compensated. The model is fitted on the luma
    around each block. Each sweep's mean square change is appended to `changes`.
    """
    missing = np.array(missing, order="C")
    luma = np.array(luma_of(frame), np.float32, order="C")
    fitted = fit_both(luma, luma_of(before), luma_of(after), missing, taps, block, pooled=True)
    into, onward = (each._replace(variance=each.variance + 1) for each in fitted)
    sites = checkerboard(missing)
    rows, columns = sites.T
    filled = frame.copy()
    filled[rows, columns] = (before[rows, columns] + after[rows, columns]) / 2
    planes = [[padded(picture[..., k]) for picture in (filled, before, after)] for k in range(frame.shape[2])]
    unused = luma, np.zeros(missing.shape, np.uint8), luma
    for _ in range(MOST_SWEEPS if len(rows) else 0):
        for clean, back, forth in planes:
            sweep_pixels(sites, clean, missing, *unused, back, forth, *into, *onward, block, 0.0, 0.0, 0.0)
        values = np.column_stack([clean[rows + BORDER, columns + BORDER] for clean, _, _ in planes])
        change = float(np.mean((values - filled[rows, columns]) ** 2))
        filled[rows, columns] = values
        if changes is not None:
            changes.append(change)
        if change <= TOLERANCE:
            break
    return filled


def repair(context: Context, blotches: Sequence[Blotch], settings: AutoregressiveSettings) -> list[Patch]:
    changes: list[float] = []
    patches = repair_with(context, blotches, lambda *data: ar3d(*data, taps=int(settings.ar_taps), changes=changes))
    return Patches(patches, {"Repair MSE": tuple(changes)} if changes else {})


METHOD: Method[Repair] = Method(
    repair, AutoregressiveSettings, "Kokaram 2004: predicts from both neighbours. Absorbs small errors in motion."
)
