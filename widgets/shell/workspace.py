"""How the views are arranged in the window."""

from collections.abc import Mapping

from PySide6.QtCore import QByteArray, QSettings, Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QSplitter, QStackedWidget, QWidget

from reelmend.widgets.common.controls import Actions, column, framed
from reelmend.widgets.parameters.panel import ParameterPanel
from reelmend.widgets.shell.bars import ToolBar, Transport
from reelmend.widgets.shell.notices import Notices
from reelmend.widgets.shell.welcome import Welcome
from reelmend.widgets.timeline.sidebar import Sidebar
from reelmend.widgets.timeline.timeline import TimelineView
from reelmend.widgets.tools.strip import ViewerStrip
from reelmend.widgets.viewer.compare_bar import CompareBar
from reelmend.widgets.viewer.viewer import Viewer

DRAWER_HEIGHT, DRAWER_SHARE = 222, 0.27
"""A drawer first opens to these pixels, or to this share of a taller window."""
MOST_DRAWER_SHARE = 0.31
"""In a short window, or under a tall font, it takes no more than this share, so that the picture keeps its room."""
TURN_MILLISECONDS = 5
"""Just long enough for the event loop to paint one view and take input before the next."""
SHORT_WINDOW = 760
"""Below this height, an open drawer takes some of its room from the timeline."""


class Workspace(QWidget):
    def __init__(self, actions: Actions, menus: Mapping[str, QMenu]) -> None:
        super().__init__()
        self.toolbar, self.notices = ToolBar(actions, menus["Overlays"]), Notices()
        self.welcome = Welcome(actions, menus["Open recent"])
        self.sidebar, self.strip, self.viewer = Sidebar(), ViewerStrip(actions), Viewer()
        self.compare_bar = CompareBar()
        self.parameters = ParameterPanel(actions, menus["Presets"])
        self.transport, self.timeline = Transport(actions), TimelineView()
        self._actions, self._drawer = actions, QStackedWidget()
        self._drawers: dict[str, QWidget] = {}
        self._heights: dict[str, int] = {}
        self._drawer.hide()
        centre = framed("", column(self.strip, self.compare_bar, self.viewer, spacing=0))
        self._across = _splitter(Qt.Orientation.Horizontal, {self.sidebar: 164, centre: 0, self.parameters: 310})
        self._down = _splitter(Qt.Orientation.Vertical, {self._across: 0, self._drawer: DRAWER_HEIGHT})
        self._down.splitterMoved.connect(self._note_height)
        self._reel_page = framed("", column(self._down, self.transport, self.timeline, spacing=0, grow=self._down))
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self._reel_page)
        self.setLayout(column(self.toolbar, self.notices, self._pages, spacing=0, grow=self._pages))
        actions["show_sidebar"].toggled.connect(self.sidebar.setVisible)
        actions["show_settings"].toggled.connect(self.parameters.setVisible)

    def rehearse(self) -> None:
        """Lays out and paints the views unseen, which would otherwise be a pause when the first reel opens."""
        self._reel_page.grab()

    def show_reel(self) -> None:
        if self._pages.currentWidget() is not self._reel_page:
            _paint_in_turn(self, self.timeline, self.viewer)
            self._pages.setCurrentWidget(self._reel_page)
        self.viewer.setFocus()

    def add_drawer(self, action: str, view: QWidget, height: int = 0) -> None:
        """Puts a view in the drawer under the picture, where the action of that name opens it."""
        self._drawers[action], self._heights[action] = view, height
        self._drawer.addWidget(view)
        self._actions[action].toggled.connect(self._show_drawer)

    def save_layout(self, settings: QSettings) -> None:
        settings.setValue("layout/across", self._across.saveState())
        for name, height in self._heights.items():
            settings.setValue(f"layout/{name}_height", height)

    def restore_layout(self, settings: QSettings) -> None:
        if isinstance(state := settings.value("layout/across"), QByteArray):
            self._across.restoreState(state)
        for name in self._heights:
            if (height := str(settings.value(f"layout/{name}_height"))).isdecimal():
                self._heights[name] = min(int(height), self.screen().size().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_height()

    def _share_height(self) -> None:
        self.timeline.set_slim(self.height() < SHORT_WINDOW and not self._drawer.isHidden())

    @property
    def _open_drawer(self) -> str | None:
        return next((name for name in self._drawers if self._actions[name].isChecked()), None)

    def _note_height(self) -> None:
        if name := self._open_drawer:
            self._heights[name] = self._down.sizes()[1]

    def _show_drawer(self) -> None:
        name = self._open_drawer
        _paint_in_turn(self._drawer, self.viewer)
        if name:  # first, or the view that was there before would be laid out for nothing
            self._drawer.setCurrentWidget(self._drawers[name])
        self._drawer.setVisible(name is not None)
        self._share_height()
        self.viewer.setFocus()
        if name:
            usual = min(max(DRAWER_HEIGHT, DRAWER_SHARE * self.height()), MOST_DRAWER_SHARE * self.height())
            view, height = self._drawers[name], self._heights[name] or usual
            self._drawer.setMinimumHeight(max(1, view.minimumSizeHint().height()))
            self._down.setSizes([self._down.height() - round(height), round(height)])
            if view.focusProxy():
                view.setFocus()


def _paint_in_turn(*widgets: QWidget) -> None:
    """Gives each a turn of the event loop, after the present one. Laid out and painted at once, they are a stall."""

    def release(waiting: list[QWidget]) -> None:
        waiting[0].setUpdatesEnabled(True)
        if waiting[1:]:
            QTimer.singleShot(TURN_MILLISECONDS, waiting[1], lambda: release(waiting[1:]))

    for widget in reversed(widgets):
        widget.setUpdatesEnabled(False)
    QTimer.singleShot(TURN_MILLISECONDS, widgets[0], lambda: release(list(widgets)))


def _splitter(orientation: Qt.Orientation, sizes: Mapping[QWidget, int]) -> QSplitter:
    """The part whose size is 0 takes up the slack."""
    splitter = QSplitter(orientation, childrenCollapsible=False, handleWidth=2)
    for place, (widget, size) in enumerate(sizes.items()):
        splitter.addWidget(widget)
        splitter.setStretchFactor(place, int(not size))
    splitter.setSizes([size or 400 for size in sizes.values()])
    return splitter
