"""The lists beside the picture: the reel's shots, its flagged frames, and the history of changes."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

from PySide6.QtCore import QAbstractListModel, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import (
    QListView,
    QListWidget,
    QListWidgetItem,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTabWidget,
)

from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import Index, styled, tip

THUMBNAIL = QSize(56, 42)
_FLAG_ICONS = {
    "ruined": ("alert", theme.DIRT),
    "rebuilt": ("rhombus", theme.FIX),
    "bookmark": ("bookmark", theme.SCRATCH),
}


class ShotEntry(NamedTuple):
    time: str
    length: str
    thumbnail: QImage | None
    has_settings: bool
    done: bool = False


class Flag(NamedTuple):
    frame: int
    kind: Literal["ruined", "rebuilt", "bookmark"]
    text: str


class _Count(QAbstractListModel):
    count = 0

    def rowCount(self, parent: Index | None = None) -> int:
        return self.count

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return f"Shot {index.row() + 1}" if role == Qt.ItemDataRole.AccessibleTextRole else None


class _ShotPainter(QStyledItemDelegate):
    def __init__(self, shots: "ShotList") -> None:
        super().__init__(shots)
        self._shots = shots

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(120, THUMBNAIL.height() + 12)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        entry, cell = self._shots.entry(index.row()), QRectF(option.rect).adjusted(9, 6, -6, -6)
        painter.save()
        painter.setRenderHints(QPainter.RenderHint.SmoothPixmapTransform | QPainter.RenderHint.Antialiasing)
        place = QRectF(cell.topLeft(), THUMBNAIL.toSizeF())
        painter.fillRect(place, QColor(theme.SURROUND))
        if entry.thumbnail:
            fitted = QRectF(
                place.topLeft(), entry.thumbnail.size().scaled(THUMBNAIL, Qt.AspectRatioMode.KeepAspectRatio)
            )
            fitted.moveCenter(place.center())
            painter.drawImage(fitted, entry.thumbnail)
        text = cell.adjusted(THUMBNAIL.width() + 8, -1, 0, 1)
        painter.setFont(theme.sized(option.font, 1, bold=True))
        painter.setPen(QColor(theme.ACCENT if index == self._shots.currentIndex() else theme.TEXT))
        painter.drawText(text, Qt.AlignmentFlag.AlignTop, f"Shot {index.row() + 1}")
        painter.setFont(theme.sized(option.font, 0.85))
        painter.setPen(QColor(theme.MUTED))
        painter.drawText(text, Qt.AlignmentFlag.AlignBottom, f"{entry.time}\n{entry.length}")
        if entry.has_settings:
            painter.setPen(QColor(theme.SURROUND))
            painter.setBrush(QColor(theme.ACCENT))
            painter.drawEllipse(place.topRight(), 4, 4)
        if entry.done:
            painter.fillRect(place, theme.tinted(theme.WELL, 0.6))
            theme.icon("check-bold", theme.FIX).paint(painter, place.adjusted(10, 8, -10, -8).toRect())
        painter.restore()


class ShotList(QListView):
    """Asks for an entry only when it is on screen, so a reel may have any number of shots."""

    def __init__(self) -> None:
        super().__init__()
        self.entry: Callable[[int], ShotEntry] = lambda shot: ShotEntry("", "", None, False)
        self._model = _Count(self)
        self.setModel(self._model)
        self.setItemDelegate(_ShotPainter(self))
        self.setUniformItemSizes(True)

    def show_shots(self, count: int, current: int) -> None:
        if count != self._model.count:
            self._model.beginResetModel()
            self._model.count = count
            self._model.endResetModel()
        if current != self.currentIndex().row():
            self.setCurrentIndex(self._model.index(current))


class HistoryList(QListWidget):
    _shown: Sequence[tuple[str, bool]] = ()

    def show_history(self, labels: Sequence[str], position: int) -> None:
        while self.count() > len(labels):
            self.takeItem(self.count() - 1)
        self.addItems(labels[self.count() :])
        before, self._shown = self._shown, [(text, place <= position) for place, text in enumerate(labels)]
        for place, (text, done) in enumerate(self._shown):
            if (text, done) not in before[place : place + 1]:
                self.item(place).setText(text)
                self.item(place).setForeground(QColor(theme.TEXT if done else theme.FAINT))
        self.setCurrentRow(position)


class FlagList(QListWidget):
    flags: Sequence[Flag] = ()

    def show_flags(self, flags: Sequence[Flag], vacancy: str) -> None:
        """`vacancy` is said if there are none."""
        if flags == self.flags and flags:
            return
        self.flags, scrolled = flags, self.verticalScrollBar().value()
        self.clear()
        icons = {kind: theme.icon(*look) for kind, look in _FLAG_ICONS.items()}
        for flag in flags:
            self.addItem(item := QListWidgetItem(icons[flag.kind], flag.text))
            item.setToolTip(tip(flag.text))
        if not flags:
            self.addItem(vacancy)
            self.item(0).setFlags(Qt.ItemFlag.NoItemFlags)
        self.verticalScrollBar().setValue(scrolled)

    def show_frame(self, frame: int) -> None:
        self.setCurrentRow(next((row for row, flag in enumerate(self.flags) if flag.frame == frame), -1))


class Sidebar(QTabWidget):
    shot_chosen = Signal(int)
    flag_chosen = Signal(int)
    state_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.shots, self.flags, self.history = ShotList(), FlagList(), HistoryList()
        for view, name, chosen in (
            (self.shots, "Shots", self.shot_chosen),
            (self.flags, "Flags", self.flag_chosen),
            (self.history, "History", self.state_chosen),
        ):
            view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            view.setAccessibleName(name)
            view.clicked.connect(lambda index, chosen=chosen: chosen.emit(index.row()))
            self.addTab(styled(view, "side"), name)
        self.history.setWordWrap(True)
        self.flags.setWordWrap(True)
        self.tabBar().setUsesScrollButtons(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setMinimumWidth(156)
