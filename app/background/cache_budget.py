"""How much the window may keep in memory."""

import functools
import os

GIGABYTE = 1024**3


@functools.cache
def cache_bytes() -> int:
    """The budget for pictures being worked on. Frames kept for playback take up to half as much again."""
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        installed = 8 * GIGABYTE
    return min(max(installed // 6, GIGABYTE // 2), 8 * GIGABYTE)
