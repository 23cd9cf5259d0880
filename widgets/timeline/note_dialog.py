"""Asks for a bookmark's note."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from reelmend.core.project.review import LONGEST_NOTE
from reelmend.widgets.common.controls import button, column, label, row


class NoteDialog(QDialog):
    noted = Signal(object)
    """The note, or None to take the bookmark away."""

    def __init__(self, parent: QWidget, number: int, note: str | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Bookmark")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.note = QLineEdit(note or "", placeholderText="A note, if you like", maxLength=LONGEST_NOTE)
        self.note.setMinimumWidth(360)
        self.keep = button("Bookmark", lambda: self._answer(self.note.text().strip()))
        self.remove = button("Remove", lambda: self._answer(None))
        choices = row(self.remove, None, button("Cancel", self.reject), self.keep)
        self.setLayout(column(label(f"Frame {number}", "heading"), self.note, 6, choices, margins=(20, 18, 20, 16)))
        self.remove.setVisible(note is not None)
        self.keep.setDefault(True)

    def _answer(self, note: str | None) -> None:
        self.accept()
        self.noted.emit(note)
