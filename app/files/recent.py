"""The list of projects and scans that were opened lately."""

import functools
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject

from reelmend.app.common.window_parts import WindowParts
from reelmend.widgets.common.controls import literal

MOST_LISTED = 10
"""As many as a menu shows at a glance."""


class Recent(QObject):
    def __init__(self, parts: WindowParts, open: Callable[[Path], object]) -> None:
        super().__init__(parts.window)
        self._settings, self._open = parts.settings, open
        self._menu = parts.actions.menus["Open recent"]
        self._menu.aboutToShow.connect(self._list)

    @property
    def paths(self) -> list[Path]:
        names = (self._settings.value(f"recent/{place}") for place in range(MOST_LISTED))
        return [Path(name) for name in names if isinstance(name, str)]

    @property
    def folder(self) -> Path:
        return next((path.parent for path in self.paths), Path.home())

    def add(self, path: Path) -> None:
        for place, each in enumerate(list(dict.fromkeys([path, *self.paths]))[:MOST_LISTED]):
            self._settings.setValue(f"recent/{place}", str(each))

    def _list(self) -> None:
        self._menu.clear()
        for path in self.paths:
            self._menu.addAction(literal(f"{path.name}  —  {path.parent}"), functools.partial(self._open, path))
        self._menu.addSeparator()
        self._menu.addAction("Clear this list", lambda: self._settings.remove("recent")).setEnabled(bool(self.paths))
