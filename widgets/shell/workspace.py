"""How the views are arranged in the window."""

from collections.abc import Mapping

from PySide6.QtCore import QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QStackedWidget, QWidget

from reelmend.widgets.common.controls import Actions, column, framed
from reelmend.widgets.parameters.panel import ParameterPanel
from reelmend.widgets.shell.bars import ToolBar, Transport
from reelmend.widgets.shell.docks import LEFT, RIGHT, Docks, Home
from reelmend.widgets.shell.notices import Notices
from reelmend.widgets.shell.welcome import Welcome
from reelmend.widgets.timeline.sidebar import Sidebar
from reelmend.widgets.timeline.timeline import TimelineView
from reelmend.widgets.tools.easel import Easel
from reelmend.widgets.tools.strip import ViewerStrip
from reelmend.widgets.viewer.compare_bar import CompareBar

HOMES = {
    "show_sidebar": Home(LEFT, 184, passing=False),
    "show_settings": Home(RIGHT, 310, passing=False),
    "show_scopes": Home(LEFT, 330),
    "show_queue": Home(RIGHT, 480),
    "show_tracks": Home(RIGHT, 520),
    "show_repairs": Home(RIGHT, 490),
    "show_exports": Home(RIGHT, 380),
}
TURN_MILLISECONDS = 5
"""Just long enough for the event loop to paint one view and take input before the next."""
SHORT_WINDOW = 640
"""Below this height, the timeline gives some of its room to the picture."""


class Workspace(QWidget):
    def __init__(self, actions: Actions, menus: Mapping[str, QMenu]) -> None:
        super().__init__()
        self.toolbar, self.notices = ToolBar(actions, menus["Overlays"]), Notices()
        self.welcome = Welcome(actions, menus["Open recent"])
        self.sidebar, self.strip, self.viewer = Sidebar(), ViewerStrip(actions), Easel()
        self.compare_bar = CompareBar()
        self.parameters = ParameterPanel(actions, menus["Presets"])
        self.transport, self.timeline = Transport(actions), TimelineView()
        self._actions = actions
        centre = framed("", column(self.strip, self.compare_bar, self.viewer, spacing=0))
        centre.setFocusProxy(self.viewer)
        self.docks = Docks(centre)
        self._reel_page = framed("", column(self.docks, self.transport, self.timeline, spacing=0, grow=self.docks))
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self._reel_page)
        self.setLayout(column(self.toolbar, self.notices, self._pages, spacing=0, grow=self._pages))
        self.add_drawer("show_sidebar", self.sidebar)
        self.add_drawer("show_settings", self.parameters)

    def rehearse(self) -> None:
        """Lays out and paints the views unseen, which would otherwise be a pause when the first reel opens."""
        self._reel_page.grab()

    def show_reel(self) -> None:
        if self._pages.currentWidget() is not self._reel_page:
            _paint_in_turn(self, self.timeline, self.viewer)
            self._pages.setCurrentWidget(self._reel_page)
        self.viewer.setFocus()

    def add_drawer(self, action: str, view: QWidget) -> None:
        """Puts a view in a dock, which the action of that name opens."""
        self._actions[action].triggered.connect(lambda: _paint_in_turn(self.docks, self.viewer))
        self.docks.add(self._actions[action], view, HOMES[action])

    def show_bars(self, shown: bool) -> None:
        for bar in self.toolbar, self.strip, self.transport, self.timeline:
            bar.setVisible(shown)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.timeline.set_slim(self.height() < SHORT_WINDOW)


def _paint_in_turn(*widgets: QWidget) -> None:
    """Gives each a turn of the event loop, after the present one. Laid out and painted at once, they are a stall."""

    def release(waiting: list[QWidget]) -> None:
        waiting[0].setUpdatesEnabled(True)
        if waiting[1:]:
            QTimer.singleShot(TURN_MILLISECONDS, waiting[1], lambda: release(waiting[1:]))

    for widget in reversed(widgets):
        widget.setUpdatesEnabled(False)
    QTimer.singleShot(TURN_MILLISECONDS, widgets[0], lambda: release(list(widgets)))
