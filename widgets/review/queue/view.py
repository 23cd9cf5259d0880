"""The queue's panel."""

from collections.abc import Sequence

from PySide6.QtCore import QAbstractListModel, QModelIndex, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QAction, QColor, QPainter
from PySide6.QtWidgets import (
    QBoxLayout,
    QListView,
    QProgressBar,
    QSizePolicy,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from reelmend.core.search.review_queue import Item
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import ElidedLabel, Index, button, column, framed, label, row, styled
from reelmend.widgets.review.queue.close_up import CloseUp
from reelmend.widgets.review.queue.wording import wording_of

MOST_ROWS = 500
"""Listed at once. The rest move up as these are judged, and are counted all the same."""


class _Rows(QAbstractListModel):
    count = 0

    def rowCount(self, parent: Index | None = None) -> int:
        return self.count

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> None:
        return None


class _RowPainter(QStyledItemDelegate):
    def __init__(self, view: "QueueView") -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(200, option.fontMetrics.height() + 10)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        item, cell, middle = self._view.items[index.row()], QRectF(option.rect), Qt.AlignmentFlag.AlignVCenter
        words, numbers = wording_of(item), self._view.numbers
        indent = 34 + option.fontMetrics.horizontalAdvance(str(numbers[-1]))
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(words.colour))
        painter.drawEllipse(QPointF(cell.left() + 14, cell.center().y()), 3.5, 3.5)
        painter.setPen(QColor(theme.TEXT))
        painter.drawText(cell.adjusted(indent, 0, 0, 0), middle, words.title)
        painter.setPen(QColor(theme.MUTED))
        painter.drawText(cell.adjusted(25, 0, 0, 0), middle, str(numbers[item.frame]))
        painter.drawText(cell.adjusted(0, 0, -12, 0), middle | Qt.AlignmentFlag.AlignRight, words.detail)
        painter.restore()


class QueueView(QWidget):
    chosen = Signal(int)
    """The operator moved to this row."""

    def __init__(self) -> None:
        super().__init__()
        self.items: Sequence[Item] = ()
        self.numbers: Sequence[int] = ()
        self.count, self.state, self.close_up = label(role="heading"), ElidedLabel(role="muted"), CloseUp()
        self.state.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._progress, self._model, self._sorting = QProgressBar(textVisible=False), _Rows(self), False
        self.list = styled(QListView(), "side")
        self.list.setModel(self._model)
        self.list.setItemDelegate(_RowPainter(self))
        self.list.setUniformItemSizes(True)
        self.list.setAccessibleName("Review queue")
        self.list.selectionModel().currentChanged.connect(self._choose)
        self.list.pressed.connect(self._choose)
        self.repair, self.leave = self._verdict("check", "A"), self._verdict("close", "R")
        self.buttons = [button("", each.trigger) for each in (self.repair, self.leave)]
        verdicts = row(spacing=6, margins=(6, 6, 6, 6))
        for each in reversed(self.buttons):
            each.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            verdicts.addWidget(each)
        head = column(row(self.count, self.state, grow=self.state), self._progress, spacing=4, margins=(10, 6, 10, 6))
        self._panes = column(spacing=0)
        self._panes.addWidget(framed("", column(self.close_up, verdicts, spacing=0, grow=self.close_up)), 8)
        self._panes.addWidget(framed("foot", column(head, self.list, spacing=0)), 5)
        self.setLayout(self._panes)
        self.setFocusProxy(self.list)
        self.show_item(None)

    @property
    def row(self) -> int:
        return self.list.currentIndex().row()

    def set_upright(self, upright: bool) -> None:
        self._panes.setDirection(QBoxLayout.Direction.TopToBottom if upright else QBoxLayout.Direction.LeftToRight)

    def show_items(self, items: Sequence[Item], row: int) -> None:
        self.items, self._sorting = items, True
        if (count := min(len(items), max(MOST_ROWS, row + 2))) != self._model.count:
            scrolled, self._model.count = self.list.verticalScrollBar().value(), count
            self.list.setAutoScroll(row != self.row)
            self._model.modelReset.emit()
            self.list.verticalScrollBar().setValue(scrolled)
        if row != self.row:
            self.list.setCurrentIndex(self._model.index(row))
        self.list.setAutoScroll(True)
        self.list.viewport().update()
        self._sorting = False

    def show_count(self, left: int, judged: int, state: str) -> None:
        self.count.setText(f"{left:,} left" + (f", {judged:,} judged" if judged else ""))
        self.state.setText(state[:1].upper() + state[1:] if state else "Worst first; Down skips one")
        self._progress.setRange(0, max(1, left + judged))
        self._progress.setValue(judged)
        self.close_up.message = "" if left else "Nothing so far." if state else "Nothing is left to review."
        self.close_up.update()

    def show_item(self, item: Item | None) -> None:
        names = ("Repair", "Leave") if item is None else wording_of(item)[2:4]
        for action, each, name in zip((self.repair, self.leave), self.buttons, names, strict=True):
            each.setText(f"{name} ({action.shortcut().toString()})")
            each.setIcon(action.icon())
            each.setEnabled(item is not None)
            action.setEnabled(item is not None)

    def _verdict(self, icon: str, key: str) -> QAction:
        action = QAction(theme.icon(icon), "", self)
        action.setShortcut(key)
        action.setAutoRepeat(False)
        self.addAction(action)
        return action

    def _choose(self, index: QModelIndex) -> None:
        if index.isValid() and not self._sorting:
            self.chosen.emit(index.row())
