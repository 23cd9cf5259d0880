"""Undo and redo. A project never changes, so its history is a list of projects."""

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from reelmend.core.project.model import Project

DEPTH = 1000
"""Steps of undo. Projects share whatever did not change, so each costs little."""
MERGE_SECONDS = 1.5
"""Changes of one setting this close together are one drag, and one step to undo."""


@dataclass(eq=False)
class Entry:
    label: str
    project: Project
    frame: int | None = None
    """Where the change was made, if it shows on one frame only."""


class History:
    def __init__(self, project: Project, *, saved: bool = True) -> None:
        self.entries = [Entry("Opened", project)]
        self.position = 0
        self.saved: Entry | None = self.current if saved else None
        self._merge: Hashable = None
        self._pushed = 0.0

    @property
    def current(self) -> Entry:
        return self.entries[self.position]

    @property
    def modified(self) -> bool:
        return self.current is not self.saved

    def push(self, entry: Entry, merge: Hashable = None) -> None:
        """Changes with the same `merge` key in quick succession, such as the moves of a slider, are one step."""
        now = time.monotonic()
        merging = merge is not None and merge == self._merge and now - self._pushed < MERGE_SECONDS and self.modified
        self.entries[self.position + (not merging) :] = [entry]
        del self.entries[:-DEPTH]
        self.position = len(self.entries) - 1
        self._merge, self._pushed = merge, now

    def move_to(self, position: int) -> None:
        self.position = min(max(position, 0), len(self.entries) - 1)
        self._merge = None

    def amend(self, change: Callable[[Project], Project]) -> None:
        for entry in self.entries:
            entry.project = change(entry.project)
