"""How much the window may keep in memory."""

import functools

import psutil

GIGABYTE = 1024**3
ONE_PART_IN, SMALLEST, LARGEST = 6, GIGABYTE // 2, 8 * GIGABYTE
"""Of installed memory, and bytes. The rest is for playback, an export's own process and other programs."""


@functools.cache
def cache_bytes() -> int:
    """The budget for pictures being worked on. Frames kept for playback take up to half as much again."""
    installed: int = psutil.virtual_memory().total
    return min(max(installed // ONE_PART_IN, SMALLEST), LARGEST)
