"""The tools, and one press, drag and release made with them."""

import math
from dataclasses import dataclass, field
from typing import Literal

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter, QPen, QPolygonF, QTransform

from reelmend.core.base.geometry import Box
from reelmend.widgets.common import theme
from reelmend.widgets.viewer.overlay import draw_box

Shape = Literal["click", "brush", "box", "line"]
Space = Literal["scan", "film", "crop"]
"""On a raw capture, the film's coordinates are those of the frame held still, and the crop's are straight too."""
GRIP = 7
"""How near, in widget pixels, the pointer must be to take hold of something."""
LEAST_STEP, POINTS_PER_RADIUS = 0.7, 6
"""In source pixels, and along a brush's radius. Closer points would only swell the project file."""


@dataclass(frozen=True)
class Tool:
    name: str
    shape: Shape
    colour: str
    hint: str
    space: Space = "scan"


TOOLS = {
    tool.name: tool
    for tool in (
        Tool("select", "click", theme.TEXT, "Click a wrong repair to reject it. Scroll to zoom, drag to pan."),
        Tool("fix", "brush", theme.FIX, "Paint over damage that was missed."),
        Tool("fix_box", "box", theme.FIX, "Drag a box around a tear or a large blotch."),
        Tool("keep", "brush", theme.KEEP, "Paint to bring the original back."),
        Tool("protect", "box", theme.KEEP, "Drag a box around what must never be repaired.", "film"),
        Tool("line", "line", theme.SCRATCH, "Drag along a missed scratch, or click along it and double-click.", "film"),
        Tool(
            "area",
            "box",
            theme.ACCENT,
            "Drag the edges to leave out perforations, sound track and bars; Esc ends.",
            "film",
        ),
        Tool(
            "anchor",
            "box",
            theme.ACCENT,
            "Drag a box around what should hold still, such as a perforation; Esc ends.",
            "film",
        ),
    )
}
SET_UP_TOOLS = {
    tool.name: tool
    for tool in (
        Tool("crop", "box", theme.ACCENT, "Drag the crop's edges, or its middle to move it; Esc ends.", "crop"),
        Tool("hole", "box", theme.SCRATCH, "Drag the box onto this frame's perforation, or draw a new one round it."),
        Tool("pick_neutral", "click", theme.TEXT, "Click something that should be grey; Esc ends."),
        Tool("pick_black", "click", theme.TEXT, "Click something that should be black; Esc ends."),
        Tool("pick_white", "click", theme.TEXT, "Click something that should be white; Esc ends."),
        Tool("pick_base", "click", theme.TEXT, "In the Original view, click the negative's clear film; Esc ends."),
    )
}
"""They change settings, where the others make edits."""
ALL_EDGES = 0, 1, 2, 3


@dataclass
class Gesture:
    """Points are in source pixels, whatever the view and the stabiliser do."""

    tool: Tool
    frame: int
    mapping: QTransform
    radius: float
    held: Box | None = None
    """The box whose `edges` are being dragged, if it is not a new one."""
    edges: tuple[int, ...] = ()
    points: list[tuple[float, float]] = field(default_factory=list)

    def reach(self, position: QPointF) -> None:
        """Extends it to a place in the widget."""
        source = self.mapping.inverted()[0].map(position)
        point = round(source.x(), 2), round(source.y(), 2)
        if self.tool.shape not in ("brush", "line"):
            self.points[1:] = [point]
        elif not self.points or math.dist(point, self.points[-1]) >= max(LEAST_STEP, self.radius / POINTS_PER_RADIUS):
            self.points.append(point)

    @property
    def tolerance(self) -> float:
        return GRIP / math.hypot(self.mapping.m21(), self.mapping.m22())

    @property
    def moves(self) -> bool:
        return self.edges == ALL_EDGES

    @property
    def box(self) -> Box:
        if self.held and self.moves:
            return self.held.moved(
                *(round(end - start) for start, end in zip(self.points[0], self.points[-1], strict=True))
            )
        sides = [*self.points[0], *self.points[-1]]
        if self.held:
            sides = [self.points[-1][edge % 2] if edge in self.edges else side for edge, side in enumerate(self.held)]
        (left, right), (top, bottom) = sorted(map(round, sides[::2])), sorted(map(round, sides[1::2]))
        return Box(left, top, right, bottom)

    def draw(self, painter: QPainter) -> None:
        if self.tool.shape == "box":
            draw_box(painter, self.box, self.mapping, self.tool.colour, "")
        elif self.tool.shape != "click":
            path = QPolygonF([QPointF(*point) for point in self.points])
            pen = QPen(theme.tinted(self.tool.colour, 0.55), 2 * self.radius if self.tool.shape == "brush" else 2)
            pen.setCosmetic(self.tool.shape != "brush")
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
            pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
            painter.save()
            painter.setTransform(self.mapping)  # so that the stroke has the pixels' aspect, as the mark will
            painter.setPen(pen)
            painter.drawPolyline(path) if path.size() > 1 else painter.drawPoint(path.first())
            painter.restore()


def edges_near(box: Box, point: QPointF, tolerance: float) -> tuple[int, ...]:
    """Which of left, top, right and bottom, counted from 0, a press at this point takes hold of."""
    if not box.grown(math.ceil(tolerance)).holds(point.x(), point.y()):
        return ()
    gaps = [abs((point.x(), point.y())[edge % 2] - side) for edge, side in enumerate(box)]
    nearest = (min(pair, key=gaps.__getitem__) for pair in ((0, 2), (1, 3)))
    return tuple(edge for edge in nearest if gaps[edge] <= tolerance)
