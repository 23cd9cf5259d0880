"""The two things that shortcuts alone cannot do: notice a key's release, and leave the arrows to a list."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractItemView, QAbstractSlider, QApplication, QComboBox, QListView, QWidget

from reelmend.app.common.window_parts import WindowParts

_UP_DOWN = (Qt.Key.Key_Up, Qt.Key.Key_Down)
_ALL_WAYS = (*_UP_DOWN, Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Home, Qt.Key.Key_End)


class KeyFilter(QObject):
    """Watches the widget that has the focus. Watching the application would send every event through Python."""

    def __init__(self, parts: WindowParts) -> None:
        super().__init__(parts.window)
        self._parts, self._viewer = parts, parts.views.viewer
        parts.actions["hold"].setAutoRepeat(False)
        parts.actions.on(hold=lambda: self._viewer.hold_original(not self._holding))
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        self._watching = application.focusChanged.connect(self._watch)

    def close(self) -> None:
        """The focus still moves while the window is being taken apart."""
        QObject.disconnect(self._watching)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent):
            return False
        if event.type() == QEvent.Type.KeyRelease and self._holding and not event.isAutoRepeat():
            self._viewer.hold_original(False)
        elif event.type() == QEvent.Type.ShortcutOverride and event.key() in _own_keys(watched):
            event.accept()
        elif event.type() == QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Escape:
            self._viewer.setFocus()
        return False

    @property
    def _holding(self) -> bool:
        return self._viewer.canvas.holding_original

    def _watch(self, old: QWidget | None, new: QWidget | None) -> None:
        window = self._parts.window
        if new is None and self._holding:
            self._viewer.hold_original(False)
        if new is None and window.isActiveWindow() and window.focusWidget() is None:
            self._viewer.setFocus()
        elif new is not None and new.window() is window:
            new.installEventFilter(self)


def _own_keys(widget: QObject) -> tuple[Qt.Key, ...]:
    if isinstance(widget, QAbstractSlider) or (isinstance(widget, QListView) and widget.isWrapping()):
        return _ALL_WAYS
    return _UP_DOWN if isinstance(widget, QAbstractItemView | QComboBox) else ()
