"""Decides when Python collects its garbage, and on which thread."""

import atexit
import gc

from PySide6.QtCore import QObject, QTimer

TICK_MILLISECONDS, LONGEST_WAIT_TICKS = 40, 50
"""Looked at often, so that each collection is short; and made every two seconds, however little is new."""
FEWEST_NEW, MOST_SEARCHED = 3000, 10_000
"""Objects: how many new ones make a collection worth while, and how many it can search without a stall."""


class Collector(QObject):
    """Collects cycles on the GUI thread only, since a Qt object destroyed on another would crash the program.

    Searching all that the libraries and the compiler keep would stall the window for a quarter of a second,
    so whenever the survivors grow many they are set aside for good.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.disable()
        gc.freeze()
        atexit.register(gc.unfreeze)  # or libraries report what was set aside as leaks
        self._ticks = self._survivors = 0
        self._timer = QTimer(self, interval=TICK_MILLISECONDS)
        self._timer.timeout.connect(self._collect)
        self._timer.start()

    def _collect(self) -> None:
        self._ticks += 1
        new = gc.get_count()[0]
        if new > 3 * MOST_SEARCHED:
            gc.freeze()
        elif new > FEWEST_NEW or self._ticks >= LONGEST_WAIT_TICKS:
            self._ticks = 0
            # Counted, not listed: `gc.get_objects` would hold, and so break, tuples that workers are still building.
            self._survivors += max(0, new - gc.collect())
            if self._survivors > MOST_SEARCHED:
                self._survivors = 0
                gc.freeze()
