"""Errors, warnings and offers, shown above the picture without stopping the work."""

import functools
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QWidget

from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import Offers, buttons_for, column, icon_button, label, row, styled, tip

MOST_SHOWN = 3
"""Notices take their room from the picture, so older ones wait out of sight."""
LONGEST_TEXT = 600
"""Characters. An error may quote a whole file, which would push the picture out of the window."""


class Notice(QFrame):
    def __init__(self, text: str, offers: Offers, dismiss: Callable[[], None], *, error: bool) -> None:
        super().__init__()
        styled(self, "error" if error else "notice")
        self.text, self.error = text, error
        symbol = label()
        name, colour = ("alert-circle-outline", theme.DIRT) if error else ("information-outline", theme.ACCENT)
        symbol.setPixmap(theme.icon(name, colour).pixmap(17))
        words = label(text if len(text) <= LONGEST_TEXT else f"{text[:LONGEST_TEXT]}…", wrap=True)
        words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        words.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        words.setMinimumWidth(120)
        words.setToolTip(tip(text))
        self.buttons = buttons_for(offers, dismiss)
        close = icon_button("close", "Dismiss")
        close.clicked.connect(dismiss)
        self.setLayout(row(symbol, words, *self.buttons.values(), close, spacing=8, margins=(10, 5, 6, 5), grow=words))


class Notices(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.shown: dict[str, Notice] = {}
        self._layout = column(spacing=1)
        self.setLayout(self._layout)

    def post(self, text: str, offers: Offers | None = None, *, error: bool = False, topic: str = "") -> None:
        """A notice takes the place of an earlier one on the same topic. Those beyond the newest few wait their turn."""
        topic = topic or text
        self.dismiss(topic)
        self.shown[topic] = Notice(text, offers or {}, functools.partial(self.dismiss, topic), error=error)
        self._layout.addWidget(self.shown[topic])
        self._ration()

    def dismiss(self, *topics: str) -> None:
        for topic in topics:
            if notice := self.shown.pop(topic, None):
                notice.hide()
                notice.deleteLater()
        self._ration()

    def _ration(self) -> None:
        for age, notice in enumerate(reversed(self.shown.values())):
            notice.setVisible(age < MOST_SHOWN)
