"""The widget that shows the picture and turns the mouse into zooming, panning and gestures."""

from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from reelmend.core.base.geometry import Box
from reelmend.core.media.source import SourceInfo
from reelmend.widgets.viewer.canvas import KNOB, Canvas, Pane
from reelmend.widgets.viewer.gesture import ALL_EDGES, GRIP, SET_UP_TOOLS, TOOLS, Gesture, Tool, edges_near

CLICK_SLOP = 4
"""Pixels on screen that a hand may slip during a click before it is a drag."""
ZOOM_PER_NOTCH = 2 ** (1 / 3)
"""Three notches of the wheel double the size."""
_EDGE_CURSORS: dict[tuple[int, ...], Qt.CursorShape] = {
    ALL_EDGES: Qt.CursorShape.SizeAllCursor,
    (0,): Qt.CursorShape.SizeHorCursor,
    (2,): Qt.CursorShape.SizeHorCursor,
    (1,): Qt.CursorShape.SizeVerCursor,
    (3,): Qt.CursorShape.SizeVerCursor,
    (0, 1): Qt.CursorShape.SizeFDiagCursor,
    (2, 3): Qt.CursorShape.SizeFDiagCursor,
    (2, 1): Qt.CursorShape.SizeBDiagCursor,
    (0, 3): Qt.CursorShape.SizeBDiagCursor,
}


class Viewer(QWidget):
    """Change `canvas`, then call `update`. Gestures name the frame that was on screen when they began."""

    gestured = Signal(Gesture)
    set_up = Signal(Gesture)
    """In place of `gestured`, for the tools that change settings."""
    menu_asked = Signal(Gesture, QPoint)
    pointed = Signal(object)
    """The source pixel under the pointer as (x, y), or None."""
    zoomed = Signal()
    escaped = Signal()
    """Escape was pressed with no gesture to abandon."""

    def __init__(self) -> None:
        super().__init__()
        self.canvas = Canvas()
        self.tool = TOOLS["select"]
        self.radius = 6.0
        self._gesture: Gesture | None = None
        self._dragging = ""
        self._pressed = self._last = QPointF()
        self._pointer: QPointF | None = None
        self.setMouseTracking(True)
        self.setMinimumSize(320, 160)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Picture")

    def reset(self, info: SourceInfo) -> None:
        self.canvas.still = self.canvas.reframed = self.canvas.spot = self._gesture = None
        self.canvas.camera.picture = QSizeF(info.width, info.height)
        self.fit()

    def use(self, tool: Tool) -> None:
        self.tool, self._gesture, self.canvas.space = tool, None, tool.space
        self._point_at(self._pointer)

    def hold_original(self, held: bool) -> None:
        self.canvas.holding_original = held
        self.update()

    def fit(self) -> None:
        self.canvas.camera.fit()
        self.reframe()

    def zoom_to(self, zoom: float, position: QPointF | None = None) -> None:
        """About a place in the widget; by default the pointer's, or else the centre."""
        position, camera = position or self._pointer, self.canvas.camera
        offset = None
        if position is not None:
            second = self.canvas.split and position.x() > self.width() / 2
            offset = position - QPointF(camera.pane.width() * (second + 0.5), camera.pane.height() / 2)
        camera.zoom_to(zoom, offset)
        self.reframe()

    def show_spot(self, box: Box | None) -> None:
        self.canvas.spot = box
        if box and not self.canvas.camera.fitted:
            pane = self.canvas.panes(QRectF(self.rect()))[-1]
            to_camera = (
                pane.mapping
                * self.canvas.camera.mapping(pane.clip if self.canvas.split else QRectF(self.rect())).inverted()[0]
            )
            middle = QPointF(box.left + box.right, box.top + box.bottom) / 2
            self.canvas.camera.look_at(middle if pane.output is None else to_camera.map(middle))
        self.update()

    def reframe(self) -> None:
        """To be called when the size, the view or the pixel aspect has changed."""
        camera = self.canvas.camera
        camera.pane = QSizeF(self.width() / (2 if self.canvas.split else 1), self.height())
        camera.density = self.devicePixelRatioF()
        self.update()
        self.zoomed.emit()

    def position_of(self, x: float, y: float) -> QPointF:
        """Where a point of the source is in the widget."""
        places = [(pane.mapping.map(QPointF(x, y)), pane) for pane in self.canvas.panes(QRectF(self.rect()))]
        return next((place for place, pane in reversed(places) if pane.clip.contains(place)), places[0][0])

    def part_seen(self) -> Box:
        camera = self.canvas.camera
        across, down = (
            camera.pane.width() / (2 * camera.scale * camera.aspect),
            camera.pane.height() / (2 * camera.scale),
        )
        x, y, whole = (
            camera.centre.x(),
            camera.centre.y(),
            Box(0, 0, int(camera.picture.width()), int(camera.picture.height())),
        )
        return Box(int(x - across), int(y - down), int(x + across) + 1, int(y + down) + 1).clipped(whole)

    def columns_seen(self) -> range:
        return range(*self.part_seen()[::2])

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self.zoom_to(self.canvas.camera.zoom * (1 + event.value()), event.position())
            return True
        if event.type() == QEvent.Type.DevicePixelRatioChange:
            self.reframe()
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.reframe()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.canvas.paint(painter, self)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self._gesture:
                self._gesture.draw(painter)
            if self.tool.shape == "brush" and self._pointer is not None:
                camera = self.canvas.camera
                painter.setBrush(Qt.BrushStyle.NoBrush)
                for pen in QPen(QColor(0, 0, 0, 150), 3), QPen(QColor(self.tool.colour), 1.2):
                    painter.setPen(pen)
                    radius = self.radius * camera.scale
                    painter.drawEllipse(self._pointer, radius * camera.aspect, radius)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if not self._gesture:
            self.zoom_to(self.canvas.camera.zoom * ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120), event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._last = event.position()
        if event.button() == Qt.MouseButton.MiddleButton:
            self._dragging = "pan"
        elif event.button() == Qt.MouseButton.LeftButton:
            if self._on_divider(event.position()):
                self._dragging = "wipe"
            else:
                self._gesture = self._begin(event.position())
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        position = event.position()
        if self._gesture and self.tool.shape == "click" and self._has_moved(position):
            self._gesture, self._dragging = None, "pan"
        if self._dragging == "pan":
            self.canvas.camera.pan(position - self._last)
            self._last = position
            self.reframe()
        elif self._dragging == "wipe":
            seen = self.canvas.seen(QRectF(self.rect()))
            self.canvas.wipe = min(max((position.x() - seen.left()) / max(seen.width(), 1), 0.0), 1.0)
            self.update()
        elif self._gesture:
            self._gesture.reach(position)
        self._point_at(position)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        gesture, moved = self._gesture, self._has_moved(event.position())
        if self._dragging == "wipe" and not moved and self.tool.shape == "click":
            gesture = self._begin(event.position())  # a repair may lie under the divider
        self._gesture, self._dragging = None, ""
        if gesture and (moved or gesture.tool.shape != "box"):
            gesture.reach(event.position())
            (self.set_up if gesture.tool.name in SET_UP_TOOLS else self.gestured).emit(gesture)
        self._point_at(event.position())
        self.update()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if gesture := self._begin(QPointF(event.pos())):
            self.menu_asked.emit(gesture, event.globalPos())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            if not self._gesture:
                self.escaped.emit()
            self._gesture = self.canvas.spot = None
            self.update()
        else:
            super().keyPressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def _has_moved(self, position: QPointF) -> bool:
        return (position - self._pressed).manhattanLength() > CLICK_SLOP

    def _pane_at(self, position: QPointF) -> Pane:
        panes = self.canvas.panes(QRectF(self.rect()))
        return next((pane for pane in panes if pane.clip.contains(position)), panes[0])

    def _begin(self, position: QPointF) -> Gesture | None:
        still = self.canvas.still
        if still is None or still.original is None:
            return None
        gesture = Gesture(
            self.tool, still.index, self._pane_at(position).mapping_in(self.tool.space, still), self.radius
        )
        gesture.reach(position)
        if box := self.canvas.gripped:
            gesture.edges = edges_near(box, QPointF(*gesture.points[0]), gesture.tolerance)
            if not gesture.edges and self.tool.name in SET_UP_TOOLS and box.holds(*gesture.points[0]):
                gesture.edges = ALL_EDGES
            gesture.held = box if gesture.edges else None
        return gesture

    def _on_divider(self, position: QPointF) -> bool:
        """The drawing tools move it by its knob only, so that they can work across it."""
        whole = QRectF(self.rect())
        if self.canvas.mode != "wipe":
            return False
        across = abs(position.x() - self.canvas.divider(whole))
        on_knob = max(across, abs(position.y() - self.canvas.seen(whole).center().y())) <= KNOB
        return on_knob or (self.tool.shape == "click" and across < GRIP)

    def _point_at(self, position: QPointF | None) -> None:
        self._pointer = position
        if self._gesture or self.tool.shape == "brush":
            self.update()
        probe = None if position is None else self._begin(position)
        if position is None or probe is None:
            self.pointed.emit(None)
            return
        if self._dragging == "pan":
            self.setCursor(Qt.CursorShape.ClosedHandCursor)
        elif not self._gesture:
            plain = Qt.CursorShape.ArrowCursor if self.tool.name == "select" else Qt.CursorShape.CrossCursor
            splitting = self._dragging == "wipe" or self._on_divider(position)
            self.setCursor(Qt.CursorShape.SplitHCursor if splitting else _EDGE_CURSORS.get(probe.edges, plain))
        (x, y), size = probe.points[0], self.canvas.camera.picture
        self.pointed.emit((int(x), int(y)) if 0 <= x < size.width() and 0 <= y < size.height() else None)
