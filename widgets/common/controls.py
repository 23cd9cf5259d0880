"""Small parts that the views are built from. Text given to them is shown as it is, never as markup."""

import html
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QSizePolicy,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from reelmend.widgets.common import theme

Widget = TypeVar("Widget", bound=QWidget)
Layout = TypeVar("Layout", bound=QBoxLayout)
Part = QWidget | QLayout | int | None
"""In a layout, a number is that much space and None is a stretch."""
Margins = tuple[int, int, int, int]
Actions = Mapping[str, QAction]
Offers = Mapping[str, Callable[[], object]]
"""What each of some buttons says, and does."""
Index = QModelIndex | QPersistentModelIndex


def styled(widget: Widget, role: str) -> Widget:
    """Gives a widget one of the style sheet's roles."""
    restyle(widget, "role", role)
    return widget


def restyle(widget: QWidget, name: str, value: object) -> None:
    if widget.property(name) != value:
        widget.setProperty(name, value)
        if widget.testAttribute(Qt.WidgetAttribute.WA_WState_Polished):
            widget.style().unpolish(widget)
            widget.style().polish(widget)


def tip(text: str) -> str:
    """Text for a tooltip, which Qt would otherwise search for markup."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""


def literal(text: str) -> str:
    """Text for a menu or a button, where a lone ampersand would mark a key."""
    return text.replace("&", "&&")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    return styled(made, role)


class ElidedLabel(QLabel):
    """One line that gives way when there is no room."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        styled(self, role)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


class Choice(QComboBox):
    """A list of values and their names. It leaves the wheel to the panel it is in, and the keys to the viewer."""

    def __init__(self, names: Mapping[Any, str] | None = None) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for value, name in (names or {}).items():
            self.addItem(name, value)

    def select(self, value: object) -> None:
        self.setCurrentIndex(max(0, self.findData(value)))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Slider(QSlider):
    def __init__(self, low: int, high: int, value: int = 0) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setRange(low, high)
        self.setValue(value)
        self.setPageStep(max(1, (high - low) // 20))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def button(text: str, clicked: Callable[[], object]) -> QPushButton:
    made = QPushButton(literal(text))
    made.setAutoDefault(False)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: clicked())
    return made


def buttons_for(offers: Offers, first: Callable[[], object]) -> dict[str, QPushButton]:
    """Each calls `first`, then does what it offers."""
    made = {name: button(name, first) for name in offers}
    for name, act in offers.items():
        made[name].clicked.connect(lambda _=False, act=act: act())
    return made


def tool_button(action: QAction, *, text: bool = False, icon: bool = True, size: int = 18) -> QToolButton:
    made = QToolButton()
    made.setDefaultAction(action)
    made.setIconSize(QSize(size, size))
    styles = Qt.ToolButtonStyle
    both = styles.ToolButtonTextBesideIcon if text else styles.ToolButtonIconOnly
    made.setToolButtonStyle(both if icon else styles.ToolButtonTextOnly)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return made


def icon_button(icon: str, help: str) -> QToolButton:
    made = styled(QToolButton(), "quiet")
    made.setIcon(theme.icon(icon, theme.MUTED))
    made.setToolTip(tip(help))
    made.setAccessibleName(help)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return made


def menu_button(text: str, menu: QMenu) -> QToolButton:
    made = styled(QToolButton(), "menu")
    made.setText(text)
    made.setMenu(menu)
    made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return made


def segments(buttons: Iterable[QWidget]) -> QFrame:
    return framed("segments", row(*buttons, spacing=1, margins=(2, 2, 2, 2)))


def rule() -> QFrame:
    return styled(QFrame(), "rule")


def framed(role: str, layout: QLayout) -> QFrame:
    frame = styled(QFrame(), role)
    frame.setLayout(layout)
    return frame


def row(*parts: Part, spacing: int = 6, margins: Margins = (0, 0, 0, 0), grow: QWidget | None = None) -> QHBoxLayout:
    return _filled(QHBoxLayout(), parts, spacing, margins, grow)


def column(*parts: Part, spacing: int = 6, margins: Margins = (0, 0, 0, 0), grow: QWidget | None = None) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts, spacing, margins, grow)


def _filled(layout: Layout, parts: Iterable[Part], spacing: int, margins: Margins, grow: QWidget | None) -> Layout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(*margins)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, int):
            layout.addSpacing(part)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part, int(part is grow))
    return layout
