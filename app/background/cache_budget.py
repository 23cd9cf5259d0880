"""How much the window may keep in memory."""

import functools
import os

GIGABYTE = 1024**3
ONE_PART_IN, SMALLEST, LARGEST = 6, GIGABYTE // 2, 8 * GIGABYTE
"""Of installed memory, and bytes. The rest is for playback, an export's own process and other programs."""


@functools.cache
def cache_bytes() -> int:
    """The budget for pictures being worked on. Frames kept for playback take up to half as much again."""
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        installed = 8 * GIGABYTE
    return min(max(installed // ONE_PART_IN, SMALLEST), LARGEST)
