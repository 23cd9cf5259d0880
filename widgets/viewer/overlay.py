"""Draws masks, fields, vectors, tracks and regions over the picture. `mapping` goes from source to widget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF, QTransform

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.motion.field import MotionField
from reelmend.core.views.framed import Framed
from reelmend.core.views.still import Layer
from reelmend.widgets.common import theme
from reelmend.widgets.common.painting import image_of
from reelmend.widgets.common.track_shapes import TrackLine

COLOURS = {
    Layer.DIRT: theme.DIRT,
    Layer.SCRATCH: theme.SCRATCH,
    Layer.FIX: theme.FIX,
    Layer.KEEP: theme.KEEP,
    Layer.NEAR_MISS: theme.DOUBT,
    Layer.REJECTED: theme.KEEP,
}
_RIM = 8
"""Added to a label for the pixels just outside its region."""
_VECTOR_SPACING = 28
"""Pixels on screen between arrows, so that they stay apart at any zoom."""


@dataclass(frozen=True)
class MaskStyle:
    layers: frozenset[Layer] = frozenset()
    filled: bool = False
    opacity: float = 0.8


def rect_of(box: Box) -> QRectF:
    return QRectF(box.left, box.top, box.width, box.height)


def draw_masks(painter: QPainter, labels: Array, mapping: QTransform, clip: QRectF, style: MaskStyle) -> None:
    """`mapping` starts from the label map. Outlines are traced on the screen, so they stay thin at any zoom."""
    density = painter.device().devicePixelRatioF()
    seen = (mapping.mapRect(QRectF(0, 0, labels.shape[1], labels.shape[0])) & clip).toAlignedRect()
    if seen.isEmpty() or not style.layers:
        return
    part = mapping.inverted()[0].mapRect(QRectF(seen)).toAlignedRect().adjusted(-2, -2, 2, 2)
    left, top = max(0, part.left()), max(0, part.top())
    labels, mapping = (
        labels[top : part.bottom() + 1, left : part.right() + 1],
        QTransform.fromTranslate(left, top) * mapping,
    )
    to_image = mapping * QTransform(density, 0, 0, density, -seen.left() * density, -seen.top() * density)
    shown = cv2.LUT(labels, np.array([value if value in style.layers else 0 for value in range(256)], np.uint8))
    if math.hypot(to_image.m21(), to_image.m22()) < 1:
        shown = cv2.dilate(shown, np.ones((2, 2), np.uint8))
    linear = np.array([[to_image.m11(), to_image.m21()], [to_image.m12(), to_image.m22()]])
    # Qt counts from a pixel's corner and OpenCV from its centre.
    shift = linear.sum(axis=1) / 2 + [to_image.dx() - 0.5, to_image.dy() - 0.5]
    size = round(seen.width() * density), round(seen.height() * density)
    inside = cv2.warpAffine(shown, np.column_stack([linear, shift]), size, flags=cv2.INTER_NEAREST)
    indexes = cv2.dilate(inside, np.ones((2 * round(density) + 1,) * 2, np.uint8))
    indexes += _RIM
    cv2.copyTo(inside, inside, indexes)
    image = image_of(indexes)
    image.setColorTable(_colour_table(style))
    painter.drawImage(QRectF(seen), image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied))


def _colour_table(style: MaskStyle) -> list[int]:
    table = [0] * 2 * _RIM
    for layer, colour in COLOURS.items():
        solid = style.filled and layer not in (Layer.NEAR_MISS, Layer.REJECTED)
        table[layer] = theme.tinted(colour, style.opacity * (0.4 if layer == Layer.KEEP else 1) * solid).rgba()
        table[layer + _RIM] = theme.tinted(colour, min(1.0, style.opacity * (0.4 if solid else 1.25))).rgba()
    return table


def draw_field(painter: QPainter, field: Array, picture: QRectF, mapping: QTransform, opacity: float) -> None:
    """From dark blue for 0 to yellow for 1."""
    colours = cv2.cvtColor(cv2.applyColorMap(field, cv2.COLORMAP_CIVIDIS), cv2.COLOR_BGR2BGRA)
    painter.save()
    painter.setTransform(mapping)
    painter.setOpacity(opacity)
    painter.drawImage(picture, image_of(colours))
    painter.restore()


def draw_vectors(painter: QPainter, motion: MotionField, picture: QRectF, mapping: QTransform, clip: QRectF) -> None:
    """From each point of a grid to where it lies in the next picture."""
    seen = mapping.inverted()[0].mapRect(clip) & picture
    step = max(2, round(_VECTOR_SPACING / math.hypot(mapping.m21(), mapping.m22())))
    rows, columns = motion.vectors.shape[:2]
    lines = []
    for y in range(int(seen.top()) // step * step + step // 2, int(seen.bottom()), step):
        for x in range(int(seen.left()) // step * step + step // 2, int(seen.right()), step):
            dx, dy = motion.vectors[min(int(y / motion.cell), rows - 1), min(int(x / motion.cell), columns - 1)]
            lines.append(mapping.map(QLineF(x, y, x + float(dx), y + float(dy))))
    for colour, rim in (QColor(0, 0, 0, 150), 1.5), (QColor(theme.TEXT), 0):  # to show on sky and in shadow
        painter.setPen(QPen(colour, 1 + rim))
        painter.drawLines(lines)
        painter.setPen(QPen(colour, 2.5 + rim))
        painter.drawPoints([line.p1() for line in lines])


def draw_tracks(painter: QPainter, lines: Sequence[TrackLine], mapping: QTransform, opacity: float) -> None:
    """The selected track is drawn as two rails, which leave the line itself in view. Others only show their ends."""
    for line in lines:
        path = mapping.map(QPolygonF([QPointF(x + 0.5, y) for x, y in line.points]))
        colour = theme.tinted(theme.TRACK_COLOURS[line.state], 1.0 if line.selected else opacity)
        if line.shape == "guide":
            painter.setPen(QPen(QColor(theme.SCRATCH), 1.5))
            painter.drawPolyline(path)
            painter.setBrush(QColor(theme.SCRATCH))
            for point in path.toList():
                painter.drawEllipse(point, 2.5, 2.5)
        elif line.shape == "outline":
            painter.setPen(QPen(colour, 1, Qt.PenStyle.DashLine if line.selected else Qt.PenStyle.DotLine))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRoundedRect(path.boundingRect().adjusted(-3, -3, 3, 3), 3, 3)
        elif len(line.points) > 1:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            for end, inward in (path.first(), 7), (path.last(), -7):
                painter.drawPolygon([end + QPointF(-4, 0), end + QPointF(4, 0), end + QPointF(0, inward)])
            painter.setPen(QPen(colour, 1, Qt.PenStyle.DashLine))
            zoom = math.hypot(mapping.m11(), mapping.m12())
            reaches = [(line.width / 2 + each) * zoom + 4 for each in line.spreads or [0] * path.size()]
            for side in (-1, 1) if line.selected else ():
                painter.drawPolyline(
                    [at + QPointF(side * by, 0) for at, by in zip(path.toList(), reaches, strict=True)]
                )


def draw_box(painter: QPainter, box: Box, mapping: QTransform, colour: str, name: str, *, grips: bool = False) -> None:
    corners = mapping.map(QPolygonF(rect_of(box)))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for pen in QPen(QColor(0, 0, 0, 130), 3), QPen(QColor(colour), 1.2):
        painter.setPen(pen)
        painter.drawPolygon(corners)
    if name:
        height = painter.fontMetrics().height() + 10
        above = corners.first().y() > height  # where it hides nothing of what the box holds
        draw_badge(painter, name, corners.first() + (QPointF(0, -height) if above else QPointF(5, 5)), colour=colour)
    if grips:
        painter.setPen(QColor(theme.SURROUND))
        painter.setBrush(QColor(colour))
        for side in range(4):
            for point in corners.at(side), (corners.at(side) + corners.at(side + 1)) / 2:
                painter.drawRect(QRectF(point.x() - 3.5, point.y() - 3.5, 7, 7))


def draw_film(painter: QPainter, framed: Framed, mapping: QTransform, *, with_crop: bool) -> None:
    """A capture's perforations and crop, over its scan. Those that were not seen whole are in the colour of doubt."""
    colour = theme.SCRATCH if framed.hold.guide in ("perforation", "hand") else theme.DOUBT
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for hole in framed.hold.holes:
        rect = mapping.mapRect(QRectF(hole.left + 0.5, hole.top + 0.5, hole.width, hole.height))
        radius = 0.16 * min(rect.width(), rect.height())
        for pen in QPen(QColor(0, 0, 0, 130), 3), QPen(QColor(colour), 1.4):
            painter.setPen(pen)
            painter.drawRoundedRect(rect, radius, radius)
    if framed.crop and with_crop:
        draw_box(painter, framed.crop.box, transform_of(framed.to_scan) * mapping, theme.ACCENT, "")


def transform_of(matrix: Array) -> QTransform:
    (a, b, dx), (c, d, dy) = matrix.tolist()
    # The matrix counts from a pixel's centre, and Qt from its corner.
    return QTransform(a, c, b, d, dx + (1 - a - b) / 2, dy + (1 - c - d) / 2)


def draw_badge(painter: QPainter, text: str, corner: QPointF, *, right: bool = False, colour: str = theme.TEXT) -> None:
    metrics = painter.fontMetrics()
    badge = QRectF(corner.x(), corner.y(), metrics.horizontalAdvance(text) + 14, metrics.height() + 6)
    if right:
        badge.moveRight(corner.x())
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(20, 20, 20, 230))
    painter.drawRoundedRect(badge, 4, 4)
    painter.setPen(QColor(colour))
    painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, text)
