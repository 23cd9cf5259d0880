"""Draws the RGB parade."""

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from reelmend.core.base.arrays import Array
from reelmend.widgets.common import theme

_MARKS = 0, 128, 255
_GAP = 4
"""Pixels between the traces."""


class Parade(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.traces: Array | None = None
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("RGB parade")

    def draw(self, traces: Array) -> None:
        self.traces = traces
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.WELL))
            painter.setFont(theme.sized(self.font(), 0.85))
            metrics = painter.fontMetrics()
            margin, half = metrics.horizontalAdvance("255") + 10, metrics.height() / 2
            plot = QRectF(self.rect()).adjusted(margin, half + 1, -6, -half - 1)
            for level in _MARKS:
                y = round(plot.bottom() - level / 255 * plot.height())
                painter.setPen(QColor(theme.BORDER))
                painter.drawLine(QLineF(plot.left(), y, plot.right(), y))
                painter.setPen(QColor(theme.MUTED))
                painter.drawText(QRectF(0, y - half, margin - 5, 2 * half), Qt.AlignmentFlag.AlignRight, str(level))
            if self.traces is None:
                return
            height, width = self.traces.shape[:2]
            image = QImage(self.traces.data, width, height, 4 * width, QImage.Format.Format_ARGB32)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            each = (plot.width() + _GAP) / 3
            for channel in range(3):
                target = QRectF(plot.left() + channel * each, plot.top(), each - _GAP, plot.height())
                painter.drawImage(target, image, QRectF(channel * width / 3, 0, width / 3, height))
