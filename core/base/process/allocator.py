"""Tunes the C library's allocator for a process that makes and frees whole frames."""

import contextlib
import ctypes
import sys


def keep_freed_memory() -> None:
    """glibc returns each freed frame to the system, which must then clear fresh pages for the next."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):
            set_option, trim_threshold, mmap_threshold, arenas = ctypes.CDLL(None).mallopt, -1, -3, -8
            set_option(mmap_threshold, 32 << 20)  # the most it allows
            set_option(trim_threshold, 256 << 20)
            set_option(arenas, 1)
