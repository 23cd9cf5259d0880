"""The contact sheet: a shot's repairs side by side, each as a crop before and after."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from PySide6.QtCore import QAbstractListModel, QModelIndex, QPoint, QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QAction, QColor, QFontMetrics, QKeySequence, QPainter, QPen, QPixmap, QResizeEvent
from PySide6.QtWidgets import QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from reelmend.core.views.repair_cards import Card
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import ElidedLabel, Index, column, framed, label, row, tool_button
from reelmend.widgets.common.painting import image_of

CROP, PAD, CAPTION, SCROLL_BAR = 70, 5, 17, 14
"""Pixels: a crop's usual side, the gap around a card, its caption, and the room kept for the scroll bar."""
MOST_KEPT = 300
"""Painted cards: a few screenfuls, so that scrolling back paints nothing again."""


class _Cards(QAbstractListModel):
    cards: Sequence[Card] = ()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.cards)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return None


def facts_within(area: int, confidence: float, metrics: QFontMetrics, room: int, marks: int = 1) -> str:
    """As much about a repair, or a group of marks, as fits in that many pixels."""
    size, sure = f"{area:,} px" if marks == 1 else f"{marks} marks", f"{confidence:.0%}"
    wordings = f"{size} · {sure} sure", f"{size} · {sure}", f"{sure} sure"
    return next((each for each in wordings if metrics.horizontalAdvance(each) <= room), sure)


class _CardPainter(QStyledItemDelegate):
    def __init__(self, sheet: "ContactSheet") -> None:
        super().__init__(sheet)
        self._sheet = sheet
        self._painted: dict[Hashable, QPixmap] = {}

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        """As near to `CROP` as lets the cards fill a row."""
        room = self._sheet.width() - SCROLL_BAR
        width = room // max(1, round(room / (2 * CROP + 2 + 2 * PAD)))
        return QSize(width, width // 2 + CAPTION + PAD - 3)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        """A card is painted once and kept, since the whole sheet is sorted again and again while it fills."""
        card, density = self._sheet.cards[index.row()], self._sheet.devicePixelRatioF()
        rejected, selected = self._sheet.is_rejected(card), bool(option.state & QStyle.StateFlag.State_Selected)
        key = card, rejected, selected, option.rect.width(), density
        if key not in self._painted:
            if len(self._painted) >= MOST_KEPT:
                del self._painted[next(iter(self._painted))]
            pixmap = self._painted[key] = QPixmap(option.rect.size() * density)
            pixmap.setDevicePixelRatio(density)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as inner:
                inner.setFont(theme.sized(option.font, 0.85))
                self._paint_card(inner, QRect(QPoint(), option.rect.size()), card, rejected=rejected, selected=selected)
        painter.drawPixmap(option.rect.topLeft(), self._painted[key])

    def _paint_card(self, painter: QPainter, cell: QRect, card: Card, *, rejected: bool, selected: bool) -> None:
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
        if selected:
            painter.setPen(QPen(QColor(theme.ACCENT), 1.5))
            painter.setBrush(QColor(theme.RAISED))
            painter.drawRoundedRect(QRectF(cell).adjusted(1.5, 1.5, -1.5, -1), 5, 5)
        side = cell.width() // 2 - PAD - 1
        before = QRect(cell.left() + PAD, cell.top() + PAD, side, side)
        after = before.translated(side + 2, 0)
        painter.drawImage(before, image_of(card.before))
        painter.drawImage(after, image_of(card.after))
        if rejected:
            painter.fillRect(after, QColor(20, 20, 20, 200))
            painter.setPen(QColor(theme.KEEP))
            painter.drawText(after, Qt.AlignmentFlag.AlignCenter, "Rejected")
        caption = QRect(before.left(), before.bottom() + 1, 2 * side + 2, CAPTION)
        painter.setPen(QColor(theme.TEXT))
        number = str(self._sheet.numbers[card.copies.start])
        painter.drawText(caption, Qt.AlignmentFlag.AlignVCenter, number)
        painter.setPen(QColor(theme.MUTED))
        metrics = painter.fontMetrics()
        room = caption.width() - metrics.horizontalAdvance(f"{number}  ")
        facts = facts_within(card.blotch.region.area, card.blotch.confidence, metrics, room, len(card.members))
        painter.drawText(caption, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, facts)


class ContactSheet(QWidget):
    chosen = Signal(Card)
    judged = Signal(list)
    """These cards are to be rejected, or let stand again if all of them are rejected already."""

    def __init__(self) -> None:
        super().__init__()
        self.numbers: Sequence[int] = ()
        self.is_rejected: Callable[[Card], bool] = lambda card: False
        self._model = _Cards(self)
        self._sorting = self._browsing = False
        self.list = QListView()
        self.list.setModel(self._model)
        self.list.setItemDelegate(_CardPainter(self))
        self.list.setFlow(QListView.Flow.LeftToRight)
        self.list.setWrapping(True)
        self.list.setResizeMode(QListView.ResizeMode.Adjust)
        self.list.setUniformItemSizes(True)
        self.list.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self.list.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.list.setAccessibleName("Repairs")
        self.list.selectionModel().currentChanged.connect(self._choose)
        self.list.pressed.connect(self._choose)
        self.reject = QAction(theme.icon("close"), "Reject on the contact sheet", self)
        self.reject.setIconText("Reject (R)")
        self.reject.setShortcuts([QKeySequence("R"), QKeySequence("Del")])
        self.reject.setEnabled(False)  # until the sheet is open; then its keys work from the picture too
        self.reject.triggered.connect(self._judge)
        self.addAction(self.reject)
        self.summary = label()
        hint = ElidedLabel("Doubtful ones first", "muted")
        parts = self.summary, hint, tool_button(self.reject, text=True, size=14)
        self.setLayout(
            column(framed("", row(*parts, spacing=12, margins=(10, 1, 6, 1), grow=hint)), self.list, spacing=0)
        )
        self.setFocusProxy(self.list)

    @property
    def cards(self) -> Sequence[Card]:
        return self._model.cards

    def show_cards(self, cards: Sequence[Card]) -> None:
        """What the operator selected stays selected, wherever it moves to. Otherwise the first card is."""
        selection = self.list.selectionModel()
        chosen = (selection.currentIndex(), *selection.selectedIndexes()) if self._browsing else ()
        kept = [self.cards[index.row()] for index in chosen if index.isValid()]
        scrolled = self.list.verticalScrollBar().value()
        self._sorting = True
        self._model.beginResetModel()
        self._model.cards = cards = tuple(cards)
        self._model.endResetModel()
        places = [cards.index(card) for card in kept if card in cards]
        self._browsing = bool(places)
        for place in reversed(places or [0]):
            selection.setCurrentIndex(self._model.index(place), selection.SelectionFlag.Select)
        self.list.verticalScrollBar().setValue(scrolled)
        self._sorting = False

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_cards(self.cards)

    def _choose(self, index: QModelIndex) -> None:
        if index.isValid() and not self._sorting:
            self._browsing = True
            self.chosen.emit(self.cards[index.row()])

    def _judge(self) -> None:
        if rows := sorted(index.row() for index in self.list.selectionModel().selectedIndexes()):
            self.judged.emit([self.cards[each] for each in rows])
            self.list.setCurrentIndex(self._model.index(min(rows[-1] + 1, len(self.cards) - 1)))
