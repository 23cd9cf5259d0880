"""A slider that shows where a paper set it."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QStyle, QStyleOptionSlider

from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import Slider, styled


class MarkedSlider(Slider):
    def __init__(self, steps: int, mark: int, text: str) -> None:
        super().__init__(0, steps)
        self.mark, self.mark_text = mark, text
        self.setFont(theme.sized(self.font(), 0.8))
        styled(self, "marked")  # with room under the groove

    def mark_tip(self) -> QPointF:
        """Just under where the handle is at the paper's value."""
        option = QStyleOptionSlider()
        self.initStyleOption(option)
        option.sliderPosition = self.mark
        parts = QStyle.ComplexControl.CC_Slider, option, QStyle.SubControl.SC_SliderHandle
        handle = QRectF(self.style().subControlRect(*parts, self))
        return QPointF(handle.center().x(), handle.bottom() + 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        x, top = self.mark_tip().x(), self.mark_tip().y()
        width = self.fontMetrics().horizontalAdvance(self.mark_text) + 2
        left = x + 7 if x + 7 + width <= self.width() else x - 7 - width
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.MUTED))
            words = QRectF(left, top - 2, width, self.height() - top + 2)
            painter.drawText(words, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, self.mark_text)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.ACCENT))
            painter.drawPolygon([QPointF(x, top), QPointF(x - 4, top + 6), QPointF(x + 4, top + 6)])
