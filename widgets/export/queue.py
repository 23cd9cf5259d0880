"""The list of exports: waiting, running and finished."""

from pathlib import PurePath

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QProgressBar, QPushButton, QScrollArea

from reelmend.widgets.common.controls import ElidedLabel, Offers, button, column, framed, label, row, styled, tip


class ExportRow(QFrame):
    def __init__(self, name: str) -> None:
        super().__init__()
        styled(self, "section")
        self.status = label(role="muted", wrap=True)
        self._progress = QProgressBar(textVisible=False)
        title = ElidedLabel(PurePath(name).name, "heading")
        title.setToolTip(tip(name))
        self._layout = row(None)
        self.setLayout(column(title, self._progress, self.status, self._layout, spacing=4, margins=(14, 8, 12, 8)))
        self.buttons: dict[str, QPushButton] = {}
        self.failed = False

    def show_progress(self, status: str, done: int, total: int) -> None:
        self.status.setText(status)
        self._progress.show()
        self._progress.setRange(0, total)
        self._progress.setValue(done)

    def show_state(self, status: str, offers: Offers, *, failed: bool = False) -> None:
        self.failed = failed
        self.status.setText(status)
        styled(self.status, "accent" if failed else "muted")
        self._progress.hide()
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        self.buttons = {name: button(name, act) for name, act in offers.items()}
        for each in self.buttons.values():
            self._layout.addWidget(each)


class ExportQueue(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[ExportRow] = []
        self._empty = label("Exports run here, one after another, while you go on working.", "muted", wrap=True)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._empty.setMinimumHeight(90)
        self._layout = column(self._empty, None, spacing=0)
        self.setWidget(framed("", self._layout))
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def add(self, name: str) -> ExportRow:
        self._empty.hide()
        self.rows.append(ExportRow(name))
        self._layout.insertWidget(0, self.rows[-1])
        return self.rows[-1]
