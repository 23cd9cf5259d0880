"""The sortable list of tracks."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from reelmend.core.edits.tracks import Track
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import Index

_STATES = {"pending": "help-circle-outline", "accepted": "check-circle", "rejected": "close-circle-outline"}
BUNDLED = 0.5
"""In widths: the spread from which a curve is called a bundle."""


def kind_of(track: Track) -> str:
    if track.kind == "bundle":
        return "Bundle" if track.summary.spread >= BUNDLED * track.summary.width else "Line"
    return track.kind.capitalize()


_SORT_KEYS: dict[str, Callable[[Track], Any]] = {
    "State": lambda track: list(_STATES).index(track.state),
    "Kind": kind_of,
    "Confidence": lambda track: track.confidence,
    "Frames": lambda track: track.first,
    "x": lambda track: -1 if track.group else track.summary.x,
    "Width": lambda track: track.summary.width + 2 * track.summary.spread,
}
COLUMNS = tuple(_SORT_KEYS)


class _Model(QAbstractTableModel):
    def __init__(self, table: QTableView) -> None:
        super().__init__(table)
        self.tracks: list[Track] = []
        self.numbers: Sequence[int] = ()
        self._icons = {state: theme.icon(name, theme.TRACK_COLOURS[state]) for state, name in _STATES.items()}

    def rowCount(self, parent: Index | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.tracks)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        shown = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return COLUMNS[section] if shown else None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        track = self.tracks[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return self._texts(track)[index.column()]
        if role == Qt.ItemDataRole.DecorationRole and index.column() == 0:
            return self._icons[track.state]
        if role == Qt.ItemDataRole.ForegroundRole and track.state == "rejected":
            return QColor(theme.MUTED)
        if role == Qt.ItemDataRole.TextAlignmentRole and index.column():
            return Qt.AlignmentFlag.AlignCenter
        return None

    def _texts(self, track: Track) -> tuple[str, ...]:
        first, last = (self.numbers[min(frame, len(self.numbers) - 1)] for frame in (track.first, track.last))
        return (
            track.state.capitalize(),
            kind_of(track),
            f"{track.confidence:.0%}",
            f"{first}–{last}" if last != first else str(first),
            "" if track.group else f"{track.summary.x:.0f}",
            "" if track.rain else f"{track.summary.width + 2 * track.summary.spread:.1f}",
        )


class TrackTable(QTableView):
    chosen = Signal()
    """The operator changed the selection."""

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model(self)
        self._quiet = False
        self.setModel(self._model)
        self.setAccessibleName("Line tracks")
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setSectionResizeMode(COLUMNS.index("Frames"), QHeaderView.ResizeMode.Stretch)
        for name, widest in {
            "State": "___Accepted",
            "Confidence": "Confidence",
            "Kind": "Bundle",
            "x": "0000",
            "Width": "Width",
        }.items():
            header.resizeSection(COLUMNS.index(name), self.fontMetrics().horizontalAdvance(widest) + 20)
        header.setSortIndicatorShown(True)
        header.setSortIndicator(COLUMNS.index("Frames"), Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(self._sort_again)
        self.selectionModel().selectionChanged.connect(self._announce)

    @property
    def tracks(self) -> list[Track]:
        """In the order shown."""
        return self._model.tracks

    @property
    def selected(self) -> list[Track]:
        rows = {row for span in self.selectionModel().selection() for row in range(span.top(), span.bottom() + 1)}  # type: ignore[attr-defined]
        return [self.tracks[row] for row in sorted(rows)]

    def show_tracks(self, tracks: Sequence[Track], numbers: Sequence[int], selected: Sequence[Track]) -> None:
        header = self.horizontalHeader()
        ordered = sorted(tracks, key=lambda track: (track.first, -track.confidence))
        descending = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        ordered.sort(key=_SORT_KEYS[COLUMNS[header.sortIndicatorSection()]], reverse=descending)
        scrolled = self.verticalScrollBar().value()
        self._model.beginResetModel()
        self._model.tracks, self._model.numbers = ordered, numbers
        self._model.endResetModel()
        self.select(selected, reveal=False)
        self.verticalScrollBar().setValue(scrolled)

    def select(self, tracks: Sequence[Track], *, reveal: bool = True) -> None:
        wanted, selection = set(tracks), QItemSelection()
        rows = [row for row, track in enumerate(self.tracks) if track in wanted]
        for row in rows:
            selection.select(self._model.index(row, 0), self._model.index(row, len(COLUMNS) - 1))
        self._quiet = True
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if rows:
            self.setAutoScroll(reveal)
            first = self._model.index(rows[0], 0)
            self.selectionModel().setCurrentIndex(first, QItemSelectionModel.SelectionFlag.NoUpdate)
            self.setAutoScroll(True)
        self._quiet = False

    def _sort_again(self) -> None:
        self.show_tracks(self.tracks, self._model.numbers, self.selected)

    def _announce(self) -> None:
        if not self._quiet:
            self.chosen.emit()
