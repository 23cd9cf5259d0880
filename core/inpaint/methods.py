"""The table of spatial repairs. Each is offered as both `dirt.repair` and `scratches.repair`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reelmend.core.base.arrays import Colour, Mask
from reelmend.core.base.settings import Method
from reelmend.core.inpaint import fourier, jombei, polynomial

Inpainter = Callable[[Colour, Mask, np.random.Generator, Any], Colour]
"""Takes a crop and the mask of what is missing in it, and returns the crop filled in."""

MARGIN = 16
"""The pixels of surroundings that a crop has on each side of the damage, where the picture allows."""

INPAINTERS: dict[str, Method[Inpainter]] = {
    "polynomial": polynomial.METHOD,
    "fourier": fourier.METHOD,
    "jombei": jombei.METHOD,
}
