"""The panels around the picture, which can be moved, stacked, floated and closed."""

from collections.abc import Collection
from dataclasses import dataclass

from PySide6.QtCore import QByteArray, QEvent, QObject, Qt, QTimer, Slot
from PySide6.QtGui import QAction, QResizeEvent, QShortcutEvent
from PySide6.QtWidgets import QApplication, QBoxLayout, QDockWidget, QMainWindow, QWidget

from reelmend.widgets.common.controls import ElidedLabel, column, framed, icon_button, row

LEFT, RIGHT = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea
_ENDS = Qt.DockWidgetArea.TopDockWidgetArea, Qt.DockWidgetArea.BottomDockWidgetArea
LOW = 220
"""Pixels: the height that a panel takes there at first."""
WIDE = 1.8
"""Width over height, from which a panel lays its parts side by side."""


@dataclass(frozen=True)
class Home:
    """Where a panel goes until the operator moves it. Film is squarer than a screen, so that is beside the picture."""

    side: Qt.DockWidgetArea
    width: int
    passing: bool = True
    """Whether it gives its place up to the next panel opened there, rather than waiting behind it."""


class Dock(QDockWidget):
    """Its action is checked just while the panel can be seen, and so not while it is behind another."""

    def __init__(self, action: QAction, panel: QWidget, home: Home) -> None:
        super().__init__(action.iconText())
        self.setObjectName(action.objectName())
        self.action, self.panel, self.home, self.breadth = action, panel, home, home.width
        self.floater, self.closer = icon_button("dock-window", "Float or dock"), icon_button("close", "Close")
        self.floater.clicked.connect(lambda: self.setFloating(not self.isFloating()))
        self.closer.clicked.connect(self.close)
        name = ElidedLabel(action.iconText(), "muted")
        self.setTitleBarWidget(framed("strip", row(name, self.floater, self.closer, spacing=0, margins=(10, 1, 3, 1))))
        # Hidden with nothing round it, the panel would shrink its whole stack to the width of the title.
        self.setWidget(holder := framed("", column(panel)))
        self._upright: bool | None = None
        self._turn(upright=True)
        if holder.minimumSizeHint().width() > home.width:  # under a wide font it is cramped, but the window still fits
            holder.setMinimumWidth(home.width)

    @property
    def on_show(self) -> bool:
        return not self.isHidden() and (self.isFloating() or self.geometry().right() >= 0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._turn(upright=self.width() < WIDE * self.height())

    def _turn(self, *, upright: bool) -> None:
        if upright == self._upright:
            return
        self._upright, layout, ways = upright, self.panel.layout(), QBoxLayout.Direction
        if hasattr(self.panel, "set_upright"):
            self.panel.set_upright(upright)
        elif isinstance(layout, QBoxLayout) and (layout.direction() == ways.LeftToRight or layout.property("turned")):
            layout.setProperty("turned", True)
            layout.setDirection(ways.TopToBottom if upright else ways.LeftToRight)


class Docks(QMainWindow):
    def __init__(self, centre: QWidget) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setDockOptions(QMainWindow.DockOption.AllowTabbedDocks | QMainWindow.DockOption.AllowNestedDocks)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setCentralWidget(centre)
        self._centre = centre
        self.docks: dict[str, Dock] = {}
        self._recent: list[Dock] = []
        self._following = self._restoring = False
        self._look_again = QTimer(self, singleShot=True, interval=0)
        self._look_again.timeout.connect(self._follow)

    def add(self, action: QAction, panel: QWidget, home: Home) -> None:
        dock = self.docks[action.objectName()] = Dock(action, panel, home)
        self._send_home(dock)
        dock.setVisible(action.isChecked())
        self._recent.append(dock)
        dock.visibilityChanged.connect(self._follow_soon)
        dock.dockLocationChanged.connect(self._make_room)
        action.toggled.connect(lambda wanted: self._switch(dock, wanted))
        for each in panel.actions():
            each.installEventFilter(self)

    def arrange(self, shown: Collection[str]) -> None:
        """Puts every panel back in its home, with these open and the last of them in front."""
        for dock in self.docks.values():
            self.removeDockWidget(dock)
        for dock in self.docks.values():
            dock.setFloating(False)
            dock.breadth = dock.home.width
            self._send_home(dock)
            dock.hide()
        for name in shown:
            self._bring_out(self.docks[name])
        self._follow()

    def take_up(self, state: object) -> bool:
        """Returns whether that was an arrangement from `saveState`."""
        self._restoring = True
        restored = isinstance(state, QByteArray) and self.restoreState(state)
        self._restoring = False
        if not restored:
            return False
        self._lay_out()
        self._follow()
        return True

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Panels share keys, such as R. Of several in view, the one last worked in gets them."""
        if not isinstance(event, QShortcutEvent) or not event.isAmbiguous():
            return False
        focus = QApplication.focusWidget()
        self._recent.sort(key=lambda dock: focus is None or not dock.isAncestorOf(focus))
        offered = (action for dock in self._recent if dock.on_show for action in dock.panel.actions())
        if action := next((each for each in offered if each.isEnabled() and event.key() in each.shortcuts()), None):
            action.trigger()
        return True

    def _send_home(self, dock: Dock) -> None:
        first = next(each for each in self.docks.values() if each.home.side == dock.home.side)
        self.addDockWidget(dock.home.side, dock)
        if first is not dock:
            self.tabifyDockWidget(first, dock)

    def _switch(self, dock: Dock, wanted: bool) -> None:
        if self._following:
            return
        for each in self.docks.values():
            if each.on_show and each.isVisible() and not each.isFloating():
                each.breadth = each.width()
        behind = [each for each in self.tabifiedDockWidgets(dock) if isinstance(each, Dock)]
        if wanted:
            self._bring_out(dock)
        else:
            dock.hide()
            for each in [each for each in behind if not each.isHidden()][:1]:
                self._bring_out(each)
        self._follow()
        focused = dock.panel if wanted and dock.panel.focusProxy() else self._centre
        focused.setFocus()

    def _bring_out(self, dock: Dock) -> None:
        dock.show()
        dock.panel.show()
        self._recent.sort(key=lambda each: each is not dock)
        for other in self.tabifiedDockWidgets(dock):
            if isinstance(other, Dock):
                (other if other.home.passing and dock.home.passing else other.panel).hide()
        self._lay_out()
        dock.raise_()
        if not dock.isFloating() and self.dockWidgetArea(dock) in (LEFT, RIGHT):
            self.resizeDocks([dock], [dock.breadth], Qt.Orientation.Horizontal)
        self._lay_out()

    def _lay_out(self) -> None:
        if layout := self.layout():
            layout.invalidate()
            layout.activate()

    @Slot(Qt.DockWidgetArea)
    def _make_room(self, side: Qt.DockWidgetArea) -> None:
        """A tall panel that is put over or under the picture would keep its height."""
        if side in _ENDS and not self._restoring and isinstance(dock := self.sender(), Dock):
            QTimer.singleShot(0, dock, lambda: self.resizeDocks([dock], [LOW], Qt.Orientation.Vertical))

    @Slot()
    def _follow_soon(self) -> None:
        self._look_again.start()

    def _follow(self) -> None:
        """Panels that go out of view are told first, so that no two ever think they have the keys."""
        self._following = True
        for dock in sorted(self.docks.values(), key=lambda dock: dock.on_show):
            dock.panel.setVisible(dock.on_show)
            dock.action.setChecked(dock.on_show)
        self._following = False
