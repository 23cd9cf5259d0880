"""Help for the views that paint themselves."""

from collections.abc import Callable

from PySide6.QtCore import QSize
from PySide6.QtGui import QColor, QImage, QPainter, QPixmap
from PySide6.QtWidgets import QWidget

from reelmend.core.base.arrays import Array


class Backing:
    """Painting that is kept for as long as the widget's size and a given state stay the same."""

    def __init__(self) -> None:
        self._pixmap = QPixmap()
        self._state: object = None

    def draw(
        self, painter: QPainter, widget: QWidget, colour: str, state: object, paint: Callable[[QPainter], object]
    ) -> None:
        density = widget.devicePixelRatioF()
        size = (widget.size() + QSize(1, 1)) * density  # a scaled screen's pixels straddle the widget's edge
        if self._state != (size, density, state):
            self._state = size, density, state
            if self._pixmap.size() != size:
                self._pixmap = QPixmap(size)
            self._pixmap.setDevicePixelRatio(density)
            self._pixmap.fill(QColor(colour))
            with QPainter(self._pixmap) as inner:
                inner.setFont(widget.font())
                paint(inner)
        painter.drawPixmap(0, 0, self._pixmap)


def image_of(pixels: Array) -> QImage:
    """Wraps a contiguous array of B, G, R, 255 or of indexes, without copying it."""
    kind = QImage.Format.Format_RGB32 if pixels.ndim == 3 else QImage.Format.Format_Indexed8
    return QImage(pixels.data, pixels.shape[1], pixels.shape[0], pixels.strides[0], kind)
