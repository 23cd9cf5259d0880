"""Questions and the shortcut sheet. None of them blocks: the answer comes as a call."""

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QDialog, QInputDialog, QScrollArea, QWidget

from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import Offers, button, buttons_for, column, framed, label, row

COLUMNS = 4


class Question(QDialog):
    """The first answer is the default. Cancel is always offered, and does nothing."""

    def __init__(self, parent: QWidget, title: str, text: str, answers: Offers) -> None:
        super().__init__(parent)
        self.setWindowTitle("Reelmend")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        heading = label(title, wrap=True)
        heading.setFont(theme.sized(self.font(), 1.15, bold=True))
        self.buttons = buttons_for(answers, self.accept)
        default, *others = self.buttons.values()
        self.buttons["Cancel"] = button("Cancel", self.reject)
        choices = row(*others, None, self.buttons["Cancel"], default)
        self.setLayout(column(heading, label(text, "muted", wrap=True), 10, choices, margins=(20, 18, 20, 16)))
        default.setDefault(True)
        default.setFocus()
        self.setMinimumWidth(420)


def ask_text(parent: QWidget, title: str, prompt: str, answered: Callable[[str], object]) -> None:
    dialog = QInputDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    dialog.setLabelText(prompt)
    dialog.textValueSelected.connect(answered)
    dialog.open()


class ShortcutSheet(QDialog):
    def __init__(self, parent: QWidget, groups: Mapping[str, Sequence[tuple[str, str]]]) -> None:
        """Each group lists what a key does, and the key."""
        super().__init__(parent)
        self.setWindowTitle("Keyboard and mouse")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        columns = [column(spacing=3) for _ in range(COLUMNS)]
        for title, entries in groups.items():
            shortest = min(columns, key=lambda each: each.count())
            shortest.addWidget(label(title, "accent"))
            for meaning, keys in entries:
                shortest.addLayout(row(label(meaning), None, label(keys, "key")))
            shortest.addSpacing(10)
        for each in columns:
            each.addStretch()
        sheet, scroller = framed("", row(*columns, spacing=28, margins=(20, 16, 20, 6))), QScrollArea()
        scroller.setWidget(sheet)
        scroller.setWidgetResizable(True)
        self.setLayout(column(scroller))
        self.resize((sheet.sizeHint() + QSize(12, 2)).boundedTo(self.screen().availableSize() * 0.9))
