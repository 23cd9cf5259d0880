"""Makes the window's actions and menus from their table."""

from collections.abc import Callable, Iterable

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from reelmend.app.common.menus import MENUS, MOUSE, Spec, Submenu
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import tip


class ActionTable(dict[str, QAction]):
    def __init__(self, window: QMainWindow) -> None:
        super().__init__()
        self.menus: dict[str, QMenu] = {}
        self.groups: dict[str, QActionGroup] = {}
        self._window = window
        self._needing_reel: list[QAction] = []
        for submenu in MENUS:
            window.menuBar().addMenu(self._menu(submenu))
        self["export"].setIcon(theme.icon("export-variant", theme.WELL))
        self["export"].setIconVisibleInMenu(False)

    def on(self, **handlers: Callable[[], object]) -> None:
        for name, handler in handlers.items():
            self[name].triggered.connect(lambda _=False, handler=handler: handler())

    def chosen(self, group: str) -> str:
        # The group itself names no action while it is handing over from one to the next.
        return next(action.objectName() for action in self.groups[group].actions() if action.isChecked())

    def enable(self) -> None:
        """Once a reel is open."""
        for action in self._needing_reel:
            action.setEnabled(True)

    def shortcuts(self) -> dict[str, list[tuple[str, str]]]:
        groups = {each.title.replace("&", ""): list(_keyed(self.menus[each.title])) for each in MENUS}
        return {title: entries for title, entries in groups.items() if entries} | {"Mouse": list(MOUSE)}

    def _menu(self, submenu: Submenu) -> QMenu:
        menu = self.menus[submenu.title] = QMenu(submenu.title, self._window)
        for entry in submenu.entries:
            if entry is None:
                menu.addSeparator()
            elif isinstance(entry, Submenu):
                menu.addMenu(self._menu(entry))
            else:
                menu.addAction(self._action(entry))
        return menu

    def _action(self, spec: Spec) -> QAction:
        action = self[spec.name] = QAction(spec.text, self._window)
        action.setObjectName(spec.name)
        action.setShortcuts([QKeySequence(keys) for keys in spec.keys.split()])
        action.setIconText(spec.short)
        action.setToolTip(tip(spec.text.rstrip("…") + (f" ({_keys_of(action)})" if spec.keys else "")))
        if spec.icon:
            action.setIcon(theme.icon(spec.icon))
        if spec.checked is not None:
            action.setCheckable(True)
            action.setChecked(spec.checked)
            action.setAutoRepeat(False)
        if spec.group:
            if spec.group not in self.groups:
                self.groups[spec.group] = QActionGroup(self._window)
            self.groups[spec.group].addAction(action)
        if spec.needs_reel:
            action.setEnabled(False)
            self._needing_reel.append(action)
        return action


def _keys_of(action: QAction) -> str:
    return action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)


def _keyed(menu: QMenu) -> Iterable[tuple[str, str]]:
    for action in menu.actions():
        if isinstance(inner := action.menu(), QMenu):
            yield from _keyed(inner)
        elif not action.shortcut().isEmpty():
            yield action.text().replace("&", "").rstrip("…"), _keys_of(action)
