"""The viewer, with what painting needs: a pen's pressure, a ghost of the paint, and the place it comes from."""

from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QTabletEvent, QTransform

from reelmend.core.edits.retouch import LIGHTEST_TOUCH
from reelmend.widgets.common import theme
from reelmend.widgets.viewer.gesture import Gesture, Tool
from reelmend.widgets.viewer.overlay import draw_badge
from reelmend.widgets.viewer.viewer import Viewer

CLONE = Tool("clone", "brush", theme.FIX, "Paint over damage from elsewhere. Ctrl-click picks the place.")
NUDGE = Tool("nudge", "line", theme.ACCENT, "Drag the picture, or press Alt and an arrow; Esc ends.")
GHOST_OPACITY = 0.8
"""The damage still shows through, so that the paint can be lined up with what is round it."""
_PICKING = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier


@dataclass(frozen=True, eq=False)
class Ghost:
    """What the brush would paint anywhere on one frame, before any shift."""

    frame: int
    image: QImage
    placing: QTransform
    """From the image to the source."""


@dataclass
class Painting(Gesture):
    pressure: float | None = None
    """The pen's at this moment; None for a mouse."""
    pressures: tuple[float, ...] = ()

    def reach(self, position: QPointF) -> None:
        super().reach(position)
        if self.pressure is not None:
            self.pressures += (round(self.pressure, 2),) * (len(self.points) - len(self.pressures))

    def draw(self, painter: QPainter) -> None:
        """The easel draws it, in its paint."""


class Easel(Viewer):
    picked = Signal(float, float)
    """The point of the source to paint from."""

    def __init__(self) -> None:
        super().__init__()
        self.ghost: Ghost | None = None
        self.shift = QPointF()
        self.anchor: QPointF | None = None
        """The place that was picked, until a stroke turns it into a shift."""
        self.wet: list[Painting] = []
        """Strokes whose result is still being rendered."""
        self.caution = ""
        self._pressure: float | None = None

    def tabletEvent(self, event: QTabletEvent) -> None:
        """Left unaccepted, it comes again as a mouse event, so the pen works every tool."""
        self._pressure = event.pressure() if event.type() == QTabletEvent.Type.TabletPress else None
        if (
            event.type() == QTabletEvent.Type.TabletMove
            and isinstance(self._gesture, Painting)
            and self._gesture.pressures
        ):
            self._gesture.pressure = event.pressure()
        event.ignore()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.tool is CLONE and event.modifiers() & _PICKING and event.button() == Qt.MouseButton.LeftButton:
            if probe := self._begin(event.position()):
                self.picked.emit(*probe.points[0])
            return
        super().mousePressEvent(event)
        if self.tool is CLONE and (begun := self._gesture):
            self._gesture = Painting(begun.tool, begun.frame, begun.mapping, begun.radius, pressure=self._pressure)
            self._gesture.reach(event.position())
        self._pressure = None

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            if self.caution and not self.canvas.holding_original:
                corner = QRectF(self.rect()).bottomRight() + QPointF(-8, -14 - painter.fontMetrics().height())
                draw_badge(painter, self.caution, corner, right=True, colour=theme.DOUBT)
            if self.tool is CLONE and not self.canvas.holding_original:
                self._paint_clone(painter)

    def _paint_clone(self, painter: QPainter) -> None:
        drawing = [self._gesture] if isinstance(self._gesture, Painting) else []
        hovering = None if self._pointer is None else self._begin(self._pointer)
        first = next(iter(drawing), hovering)
        shift = self.shift if self.anchor is None or first is None else self.anchor - QPointF(*first.points[0])
        for stroke in *self.wet, *drawing:
            self._paint_stroke(painter, stroke, stroke.pressures, shift, 1.0)
        if hovering is None:
            return
        if not drawing and self._has_ghost(hovering):
            self._paint_stroke(painter, hovering, (), shift, GHOST_OPACITY)
        centre, reach = QPointF(*hovering.points[0]), QPointF(self.radius, self.radius)
        source = hovering.mapping.map(centre + shift)
        for pen in QPen(QColor(0, 0, 0, 150), 3), QPen(QColor(self.tool.colour), 1.2):
            painter.setPen(pen)
            painter.drawEllipse(hovering.mapping.mapRect(QRectF(centre - reach, centre + reach)))  # over the paint
            for arm in () if shift.isNull() else (QPointF(7, 0), QPointF(0, 7)):
                painter.drawLine(source - arm, source + arm)

    def _has_ghost(self, stroke: Gesture) -> bool:
        return self.ghost is not None and self.ghost.frame == stroke.frame

    def _paint_stroke(
        self, painter: QPainter, stroke: Gesture, pressures: tuple[float, ...], shift: QPointF, opacity: float
    ) -> None:
        brush = QBrush(theme.tinted(stroke.tool.colour, 0.55))
        if self.ghost and self._has_ghost(stroke):
            brush = QBrush(self.ghost.image)
            brush.setTransform(self.ghost.placing * QTransform.fromTranslate(-shift.x(), -shift.y()))
        painter.save()
        painter.setTransform(stroke.mapping)
        painter.setOpacity(opacity)
        points = [QPointF(*point) for point in stroke.points]
        # A mouse's stroke is one line of one width, and a pen's a run of short ones.
        parts = [(points[max(0, at - 1) : at + 1], each) for at, each in enumerate(pressures)] or [(points, 1.0)]
        for part, pressure in parts:
            width = 2 * stroke.radius * (LIGHTEST_TOUCH + (1 - LIGHTEST_TOUCH) * pressure)
            painter.setPen(QPen(brush, width, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin))
            painter.drawPolyline(part) if len(part) > 1 else painter.drawPoint(part[0])
        painter.restore()
