"""The arrangements of panels for each kind of work, and the picture alone on the screen."""

import functools

from PySide6.QtCore import QByteArray, QObject, Qt

from reelmend.app.common.window_parts import WindowParts

LAYOUTS = {
    "tuning": ("show_sidebar", "show_settings"),
    "painting": ("show_sidebar",),
    "reviewing": ("show_sidebar", "show_queue"),
}
"""The panels that each starts with. Each then keeps what the operator makes of it."""


class Layouts(QObject):
    def __init__(self, parts: WindowParts) -> None:
        super().__init__(parts.window)
        self._parts, self._docks, self._settings = parts, parts.views.docks, parts.settings
        self._before: tuple[QByteArray, Qt.WindowState] | None = None
        """How things were, while the picture is alone."""
        self._name = name if (name := str(parts.settings.value("layout/name"))) in LAYOUTS else "tuning"
        self._begun = False
        parts.actions[self._name].setChecked(True)
        parts.actions.on(reset_layout=self._reset, **{name: functools.partial(self._use, name) for name in LAYOUTS})
        parts.actions["picture_alone"].toggled.connect(self._show_alone)
        parts.views.viewer.escaped.connect(lambda: parts.actions["picture_alone"].setChecked(False))
        # The keys of a hidden menu bar do not work.
        parts.window.addActions([each for menu in parts.actions.menus.values() for each in menu.actions()])
        parts.window.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        parts.session.opened.connect(self._begin)

    def close(self) -> None:
        self._save()
        for dock in self._docks.docks.values():
            if dock.isFloating():
                dock.hide()

    def _save(self) -> None:
        self._parts.actions["picture_alone"].setChecked(False)
        if self._begun:
            self._settings.setValue("layout/name", self._name)
            self._settings.setValue(f"layout/{self._name}", self._docks.saveState())

    def _begin(self) -> None:
        """Not until there is a reel, since panels start work as soon as they show."""
        if not self._begun:
            self._begun = True
            self._take_up()

    def _take_up(self) -> None:
        if not self._docks.take_up(self._settings.value(f"layout/{self._name}")):
            self._docks.arrange(LAYOUTS[self._name])

    def _use(self, name: str) -> None:
        self._save()
        self._name, views = name, self._parts.views
        self._take_up()
        views.sidebar.setCurrentWidget({"painting": views.sidebar.history}.get(name, views.sidebar.shots))
        self._parts.actions["clone" if name == "painting" else "select"].trigger()
        queue = self._docks.docks["show_queue"]
        (queue.panel if queue.on_show else views.viewer).setFocus()

    def _reset(self) -> None:
        self._parts.actions["picture_alone"].setChecked(False)
        self._docks.arrange(LAYOUTS[self._name])

    def _show_alone(self, alone: bool) -> None:
        """Floating panels stay, for they are usually on another monitor."""
        window, views = self._parts.window, self._parts.views
        for bar in window.menuBar(), self._parts.status:
            bar.setVisible(not alone)
        views.show_bars(not alone)
        if alone:
            self._before = self._docks.saveState(), window.windowState()
            for dock in self._docks.docks.values():
                dock.setVisible(dock.isFloating() and dock.on_show)
            window.setWindowState(window.windowState() | Qt.WindowState.WindowFullScreen)
        elif self._before:
            window.setWindowState(self._before[1])
            self._docks.take_up(self._before[0])
            self._before = None
        views.viewer.setFocus()
