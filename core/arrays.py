"""Names for the arrays the engine passes around, and the decorator for its compiled kernels."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

# OpenCV's stubs return arrays of unknown type, so these aliases name a meaning and leave the dtype open.
Array: TypeAlias = NDArray[Any]
Plane: TypeAlias = NDArray[Any]
"""float32 (height, width), in levels: 0 is black and 255 white, whatever the scan's depth."""
Colour: TypeAlias = NDArray[Any]
"""float32 (height, width, 1 or 3), in levels."""
Mask: TypeAlias = NDArray[np.bool_]

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compiles a serial function that runs without the interpreter lock.

    The disk cache misses edits in other files, so a kernel calls only kernels of its own file.
    Strided and read-only arrays each cost another compilation: pass contiguous, writable ones.
    """
    import numba  # slow to load, and reading files does not need it

    return cast(Callable[P, R], numba.njit(nogil=True, cache=True, error_model="numpy")(function))
