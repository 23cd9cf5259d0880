"""Works the window as an operator does, with real mouse and key events."""

import contextlib
import gc
import sys

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMenu, QToolButton

from reelmend.app.shell.window import MainWindow
from reelmend.widgets.common import theme
from reelmend.widgets.common.dialogs import Question
from reelmend.widgets.export.dialog import ExportDialog

LEFT = Qt.MouseButton.LeftButton
PATIENCE_MILLISECONDS = 240_000
"""Long enough for kernels to compile on a busy machine."""


class Operator:
    def __init__(self, qtbot, monkeypatch):
        theme.apply(QApplication.instance())
        self.qtbot, self._monkeypatch = qtbot, monkeypatch
        self.window = window = MainWindow()
        self.session, self.preview, self.views = window.session, window.preview, window.views
        self.actions, self.viewer = window.parts.actions, window.views.viewer
        window.resize(1366, 730)
        window.show()
        self.return_to_window()

    def return_to_window(self):
        """With no window manager, nothing hands the keys back when a dialog closes."""
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MILLISECONDS)

    def settle(self):
        runners = self.session.jobs, self.window.documents.jobs
        self.until(lambda: self.preview.settled and not any(jobs.busy() for jobs in runners))

    @property
    def notices(self):
        return [notice.text for notice in self.views.notices.shown.values()]

    def will_choose(self, path):
        """The answer to the next file dialog, which belongs to the desktop and cannot be clicked."""
        for name in "getOpenFileName", "getSaveFileName":
            self._monkeypatch.setattr(QFileDialog, name, lambda *_, **__: (str(path), ""))

    def will_choose_several(self, *paths):
        self._monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: (list(map(str, paths)), ""))

    def open(self, path):
        self.will_choose(path)
        self.click(self.views.toolbar.buttons["open"])
        self.settle()

    def save(self, path):
        self.will_choose(path)
        self.press("Ctrl+S")
        self.settle()

    def press(self, *shortcuts):
        for shortcut in shortcuts:
            keys = QKeySequence(shortcut)[0]
            QTest.keyClick(QApplication.focusWidget() or self.window, keys.key(), keys.keyboardModifiers())

    def click(self, widget, place=None):
        QTest.mouseClick(widget, LEFT, pos=place or widget.rect().center())

    def click_action(self, name):
        buttons = self.window.findChildren(QToolButton)
        self.click(next(each for each in buttons if each.defaultAction() is self.actions[name] and each.isVisible()))

    def type_into(self, field, text, enter=True):
        self.click(field)
        field.selectAll()
        QTest.keyClicks(field, text)
        if enter:
            QTest.keyClick(field, Qt.Key.Key_Return)

    def choose(self, combo, value):
        steps = combo.findData(value) - combo.currentIndex()
        combo.showPopup()
        for key in [Qt.Key.Key_Down if steps > 0 else Qt.Key.Key_Up] * abs(steps) + [Qt.Key.Key_Return]:
            QTest.keyClick(combo.view(), key)
        assert combo.currentData() == value

    def drag(self, widget, *places):
        QTest.mousePress(widget, LEFT, pos=places[0])
        for place in places[1:]:
            QTest.mouseMove(widget, place)
        QTest.mouseRelease(widget, LEFT, pos=places[-1])

    def place_of(self, x, y):
        return self.viewer.position_of(x + 0.5, y + 0.5).toPoint()

    def draw(self, *points):
        """Clicks or drags on the picture, through these source pixels."""
        self.drag(self.viewer, *(self.place_of(*point) for point in points))
        self.settle()

    def go_to(self, index):
        self.type_into(self.views.transport.number, str(self.session.number(index)))
        self.settle()

    def set(self, key, text):
        self.type_into(self.views.parameters.row(key).field, text)
        self.settle()

    def pick_from_menu(self, place, text):
        """The menu of a right click on this source pixel."""
        spot = self.place_of(*place)
        event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, spot, self.viewer.mapToGlobal(spot))
        QApplication.sendEvent(self.viewer, event)
        menu = QApplication.activePopupWidget()
        next(a for each in (menu, *menu.findChildren(QMenu)) for a in each.actions() if a.text() == text).trigger()
        menu.close()
        self.settle()

    def tick(self, box):
        self.click(box, QPoint(8, box.height() // 2))

    def screen_pixel(self, x, y):
        """Red, green and blue on screen at a source pixel."""
        return self.viewer.grab().toImage().pixelColor(QPoint(self.place_of(x, y))).getRgb()[:3]

    def dialog(self, kind):
        self.until(lambda: any(each.isVisible() for each in self.window.findChildren(kind)))
        return next(each for each in self.window.findChildren(kind) if each.isVisible())

    def answer(self, text):
        self.click(self.dialog(Question).buttons[text])
        if self.window.isVisible():
            self.return_to_window()
            self.settle()

    def export(self, output, wait=True):
        self.click(self.views.toolbar.buttons["export"])
        dialog = self.dialog(ExportDialog)
        self.type_into(dialog.output, str(output), enter=False)
        self.click(dialog.start)
        self.return_to_window()
        if wait:
            self.until(lambda: not self.window.exports.orders)
        return self.window.exports.queue.rows[-1]


@contextlib.contextmanager
def operators(qtbot, monkeypatch):
    """Gives a function that opens a window. As in the program, cycles are collected on the GUI thread alone."""
    made, interval = [], sys.getswitchinterval()

    def start():
        made.append(Operator(qtbot, monkeypatch))
        return made[-1]

    gc.disable()
    sys.setswitchinterval(0.0005)
    try:
        yield start
    finally:
        for each in made:
            each.window.close_unasked()
            each.window.deleteLater()
        qtbot.wait(1)
        gc.collect(0)
        gc.enable()
        sys.setswitchinterval(interval)
