"""The head of the panel while a paper's methods are chosen: that paper's parameters, and no others."""

from itertools import groupby

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QWidget

from reelmend.core.project.papers import Paper
from reelmend.core.steps.catalogue import SECTIONS
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import button, column, framed, label, row, styled, tip
from reelmend.widgets.parameters.rows import SettingRow, SettingSignals, row_for
from reelmend.widgets.parameters.section import Shown


class PaperView(QFrame):
    restored = Signal(Paper)
    """The operator wants the paper's own values."""

    def __init__(self, signals: SettingSignals) -> None:
        super().__init__()
        styled(self, "section")
        self.paper: Paper | None = None
        self.rows: dict[str, SettingRow] = {}
        self._signals, self._body = signals, QWidget()
        self.title = label()
        self.title.setFont(theme.sized(self.title.font(), 1, bold=True))
        self.use_values = button("Paper's values", lambda: self.restored.emit(self.paper))
        self.use_values.setToolTip(tip("Set each slider to its mark. They suit the paper's own pictures best."))
        self._layout = column(row(self.title, None, self.use_values), self._body, spacing=4, margins=(12, 6, 10, 6))
        self.setLayout(self._layout)
        self.hide()

    def show_settings(self, paper: Paper | None, shown: Shown) -> None:
        if paper is not self.paper:
            self.paper = paper
            self._build()
        shown.show_in(self.rows)

    def _build(self) -> None:
        parameters = self.paper.parameters if self.paper else {}
        self.rows = {key: row_for(key, info, self._signals) for key, info in parameters.items()}
        groups = {name: list(keys) for name, keys in groupby(self.rows, lambda key: key.partition(".")[0])}
        parts: list[QWidget] = []
        for name, keys in groups.items():
            parts += [label(SECTIONS[name].title, "muted")] if len(groups) > 1 else []
            parts += [self.rows[key] for key in keys]
        self._body.hide()
        self._body.deleteLater()
        self._body = framed("", column(*parts, spacing=2))
        self._layout.addWidget(self._body)
        self.title.setText(self.paper.name if self.paper else "")
        self.setVisible(self.paper is not None)
