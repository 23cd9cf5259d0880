"""Plays a loop as scanned and as repaired, side by side."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, QSize, QSizeF, Qt, QTimer
from PySide6.QtGui import QColor, QHideEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QShowEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from reelmend.core.base.arrays import Array
from reelmend.core.views.loops import Loop
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import tip
from reelmend.widgets.common.painting import image_of

STEP_MILLISECONDS, DWELL = 130, 3
"""Slower than film, and the picture in question stays so many steps, so that a blink can be seen."""
GAP, CAPTION = 6, 22


class CloseUp(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.loop: Loop | None = None
        self.place = 0
        self.message = ""
        """Shown while there is no loop."""
        self._held = False
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._step)
        self.setMinimumSize(240, 140)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("Close-up")
        self.setToolTip(tip("Dirt blinks, and picture moves. Hold the mouse here to stop on the frame in question."))

    def sizeHint(self) -> QSize:
        return QSize(470, 260)

    def show_loop(self, loop: Loop | None) -> None:
        if loop and not (self.loop and self.loop.scanned is loop.scanned):
            self.place = loop.middle
            self._timer.start(DWELL * STEP_MILLISECONDS)
        self.loop = loop
        self.update()

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start(STEP_MILLISECONDS)

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = True
        self._step()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held = False

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.SURROUND))
            painter.setPen(QColor(theme.MUTED))
            if (loop := self.loop) is None:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.message)
                return
            room = QSizeF((self.width() - 3 * GAP) / 2, self.height() - CAPTION - GAP)
            size = QSizeF(loop.crop.width, loop.crop.height).scaled(room, Qt.AspectRatioMode.KeepAspectRatio)
            top = (self.height() - size.height() - CAPTION + GAP) / 2
            left = QRectF(QPointF((self.width() - GAP) / 2 - size.width(), top), size)
            self._paint_half(painter, loop, left, loop.scanned, "As scanned")
            self._paint_half(painter, loop, left.translated(size.width() + GAP, 0), loop.repaired, "Repaired")

    def _step(self) -> None:
        if loop := self.loop:
            self.place = loop.middle if self._held else (self.place + 1) % len(loop.frames)
            self._timer.start(STEP_MILLISECONDS * (DWELL if self.place == loop.middle else 1))
            self.update()

    def _paint_half(self, painter: QPainter, loop: Loop, place: QRectF, images: Sequence[Array], name: str) -> None:
        caption = QRectF(place.left(), place.bottom(), place.width(), CAPTION)
        painter.setRenderHints(QPainter.RenderHint.SmoothPixmapTransform | QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(theme.MUTED))
        painter.drawText(caption, Qt.AlignmentFlag.AlignVCenter, name)
        if not images:
            painter.fillRect(place, QColor(theme.WELL))
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter, "Rendering…")
            return
        painter.drawImage(place, image_of(images[self.place]))
        painter.setPen(Qt.PenStyle.NoPen)
        for step in range(len(images)):
            lit = theme.ACCENT if step == loop.middle else theme.TEXT
            painter.setBrush(QColor(lit if step == self.place else theme.BORDER))
            radius = 3.5 if step == loop.middle else 2.5
            painter.drawEllipse(
                QPointF(caption.right() - 11 * (len(images) - step) + 6, caption.center().y()), radius, radius
            )
        if loop.spot != loop.crop and self.place == loop.middle:
            self._paint_corners(painter, loop, place)

    def _paint_corners(self, painter: QPainter, loop: Loop, place: QRectF) -> None:
        """Only corners, well clear of the spot, which must be seen as it is."""
        scale, spot = place.width() / loop.crop.width, loop.spot.moved(-loop.crop.left, -loop.crop.top)
        around = QRectF(*(scale * each for each in (spot.left, spot.top, spot.width, spot.height)))
        around = around.translated(place.topLeft()).adjusted(-12, -12, 12, 12) & place
        painter.setPen(QPen(theme.tinted(theme.ACCENT, 0.85), 1.5))
        for x, across in (around.left(), 7), (around.right(), -7):
            for y, down in (around.top(), 7), (around.bottom(), -7):
                painter.drawPolyline([QPointF(x + across, y), QPointF(x, y), QPointF(x, y + down)])
