"""Asks which reels to export, and into which folder."""

import os
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QCheckBox, QDialog, QFileDialog, QLineEdit, QListWidget, QWidget

from reelmend.core.export.options import ExportOptions
from reelmend.widgets.common.controls import Choice, button, column, counted, label, row
from reelmend.widgets.export.dialog import ACCEPTANCE, FORMATS, form


class BatchDialog(QDialog):
    requested = Signal()

    def __init__(self, parent: QWidget, home: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export several reels")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setAcceptDrops(True)
        self._home = home
        self.list = QListWidget()
        self.list.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setMinimumSize(520, 130)
        self.add_files, self.add_folder = (
            button("Add files…", self._ask_files),
            button("Add a folder…", self._ask_folder),
        )
        self.output, self.format, self.acceptance = (
            QLineEdit(str(home / "restored")),
            Choice(FORMATS),
            Choice(ACCEPTANCE),
        )
        self.format.setMaxVisibleItems(len(FORMATS))
        self.as_tuned = QCheckBox("Give scans the open reel's settings; projects keep their own")
        self.as_tuned.setChecked(True)
        self.start = button("Export", self._request)
        fields = form(
            ("Format", self.format),
            ("Save in", row(self.output, button("Browse…", self._browse))),
            ("Line scratches", self.acceptance),
            ("", self.as_tuned),
        )
        invitation = label(
            "Add or drop projects, videos and folders of frames. Each is saved under its own name.", "muted"
        )
        adding = row(self.add_files, self.add_folder, None, button("Remove", self._remove))
        foot = row(None, button("Cancel", self.reject), self.start)
        self.setLayout(column(invitation, self.list, adding, 4, fields, 6, foot, spacing=8, margins=(20, 18, 20, 16)))
        self.start.setDefault(True)
        self.output.textChanged.connect(self._count)
        self._count()

    @property
    def sources(self) -> list[Path]:
        return [Path(self.list.item(place).text()) for place in range(self.list.count())]

    @property
    def folder(self) -> Path:
        return self._home / os.path.expanduser(self.output.text().strip())  # noqa: PTH111  (it never raises)

    @property
    def options(self) -> ExportOptions:
        return ExportOptions(format=self.format.currentData() or None, accept_tracks=self.acceptance.currentData())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        self._add(*(url.toLocalFile() for url in event.mimeData().urls()))

    def _ask_files(self) -> None:
        self._add(
            *QFileDialog.getOpenFileNames(self, "Projects, videos, or one frame of each scan", str(self._home))[0]
        )

    def _ask_folder(self) -> None:
        self._add(QFileDialog.getExistingDirectory(self, "A folder of frames", str(self._home)))

    def _add(self, *names: str) -> None:
        self.list.addItems([name for name in names if name and Path(name) not in self.sources])
        self._count()

    def _remove(self) -> None:
        for item in self.list.selectedItems():
            self.list.takeItem(self.list.row(item))
        self._count()

    def _browse(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Folder for the reels", str(self._home)):
            self.output.setText(name)

    def _count(self) -> None:
        self.start.setEnabled(bool(self.list.count() and self.output.text().strip()))
        self.start.setText(f"Export {counted(self.list.count(), 'reel')}" if self.list.count() else "Export")

    def _request(self) -> None:
        self.requested.emit()
        self.accept()
