"""How much the window may keep in memory, and when Python tidies up."""

import functools
import gc
import os

from PySide6.QtCore import QObject, QTimer

GIGABYTE = 1024**3
COLLECT_MILLISECONDS = 250


@functools.cache
def cache_bytes() -> int:
    """The budget for pictures being worked on. Frames kept for playback take up to half as much again."""
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        installed = 8 * GIGABYTE
    return min(max(installed // 6, GIGABYTE // 2), 8 * GIGABYTE)


class Collector(QObject):
    """Collects cycles on the GUI thread only, since a Qt object destroyed on another would crash the program."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.disable()
        gc.freeze()  # what is loaded by now stays for good, and need not be searched again
        self._timer = QTimer(self, interval=COLLECT_MILLISECONDS)
        self._timer.timeout.connect(self._collect)
        self._timer.start()

    def _collect(self) -> None:
        counts, limits = gc.get_count(), gc.get_threshold()
        due = [generation for generation in range(3) if counts[generation] > limits[generation]]
        if due:
            gc.collect(due[-1])
