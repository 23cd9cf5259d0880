"""Names for the arrays the engine passes around, and the decorator for its compiled kernels."""

import operator
import threading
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
Single: TypeAlias = Any
"""A float32 inside a kernel, where one Python float would make the whole sum double."""
Whole: TypeAlias = Any
"""An integer of fixed width inside a kernel. There `int` leaves a byte unsigned, and differences would wrap."""
Mask: TypeAlias = NDArray[np.bool_]

P = ParamSpec("P")
R = TypeVar("R")


def read_only(array: Array) -> Array:
    """Contiguous, and unwritable whether or not it was, so that a kernel is compiled once for both."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def flat_bytes(array: Array) -> Array:
    return read_only(array).reshape(-1).view(np.uint8)


def lengths(vectors: Array) -> Array:
    """Of float32 (x, y) along the last axis. `cv2.magnitude` rounds by where in memory its array happens to lie."""
    return np.abs(np.ascontiguousarray(vectors, np.float32).view(np.complex64)[..., 0])


class _Kernel:
    """Loads numba, which is slow to import, only when the function is first called or compiled into another."""

    _lock = threading.Lock()
    caller: Callable[..., Any] = operator.call

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self._function, self._options = function, options
        self._dispatcher: Any = None

    def _compiled(self) -> Any:
        if self._dispatcher is None:
            with self._lock:
                import numba

                from reelmend.core.base.kernel_cache import load_quickly

                options = {"nogil": True, "cache": True, "no_cfunc_wrapper": True, **self._options}
                self._dispatcher = self._dispatcher or load_quickly(
                    numba.njit(self._function, error_model="numpy", **options)
                )
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self._compiled()._numba_type_

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return _Kernel.caller(self._compiled(), *arguments, **keywords)


def call_kernels_through(caller: Callable[..., Any]) -> None:
    """From now on, each call of a kernel from Python is `caller(numba's dispatcher, *arguments, **keywords)`."""
    _Kernel.caller = caller


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compiles a serial function that runs without the interpreter lock.

    The disk cache misses edits in other files, so a kernel calls only kernels of its own file.
    Strided and read-only arrays each cost another compilation: pass contiguous, writable ones.
    """
    return cast(Callable[P, R], _Kernel(function))


def inner_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that others call for every pixel. It may make no array, and so is spared counting references to any."""
    return cast(Callable[P, R], _Kernel(function, _nrt=False, forceinline=True))
