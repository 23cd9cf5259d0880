"""Which part of the picture is on screen, and how large."""

import math

from PySide6.QtCore import QPointF, QRectF, QSizeF
from PySide6.QtGui import QTransform

LARGEST_ZOOM = 64.0
"""Screen pixels for one of the scan's: ample for judging a single sample."""
MARGIN = 8
"""Pixels around a fitted picture, so that its edges can be seen."""


class Camera:
    """`zoom` counts the screen's own pixels per source pixel, so that 1 is true 1:1 on any screen."""

    def __init__(self) -> None:
        self.picture = QSizeF(1, 1)
        self.extent: QSizeF | None = None
        """What fitting must show, about the picture's middle, if not the picture: a reframed one's size."""
        self.detail = 1.0
        """The output's pixels for one of the source's, where it has fewer."""
        self.aspect = 1.0
        self.pane = QSizeF(1, 1)
        self.density = 1.0
        self._zoom: float | None = None
        self._centre = QPointF()

    @property
    def fitted(self) -> bool:
        return self._zoom is None

    @property
    def zoom(self) -> float:
        return self._zoom or self._fitting_zoom()

    @property
    def scale(self) -> float:
        """Widget pixels per source pixel."""
        return self.zoom / self.density

    @property
    def centre(self) -> QPointF:
        return QPointF(self.picture.width() / 2, self.picture.height() / 2) if self.fitted else self._centre

    @property
    def shrink(self) -> int:
        """How much smaller than the source an image can be and still hold all that the screen shows."""
        return int(2 ** max(0, math.floor(-math.log2(self.zoom * max(1.0, self.aspect) / self.detail))))

    def fit(self) -> None:
        self._zoom = None

    def zoom_to(self, zoom: float, offset: QPointF | None = None) -> None:
        """Keeps still whatever lies `offset` from the pane's centre."""
        offset = offset or QPointF()
        anchor = self.centre + self._in_picture(offset)
        self._zoom = min(max(zoom, min(1.0, self._fitting_zoom() / 2)), LARGEST_ZOOM)
        self.look_at(anchor - self._in_picture(offset))

    def pan(self, offset: QPointF) -> None:
        self.look_at(self.centre - self._in_picture(offset))

    def look_at(self, point: QPointF) -> None:
        self._zoom = self.zoom
        width, height = self.picture.width(), self.picture.height()
        self._centre = QPointF(min(max(point.x(), 0), width), min(max(point.y(), 0), height))

    def mapping(self, pane: QRectF) -> QTransform:
        """From the picture to the widget. The picture's corner falls on a screen pixel, so 1:1 is not resampled."""
        across, down = self.scale * self.aspect, self.scale
        left, top = pane.center().x() - across * self.centre.x(), pane.center().y() - down * self.centre.y()
        return QTransform(across, 0, 0, down, *(round(edge * self.density) / self.density for edge in (left, top)))

    def _in_picture(self, offset: QPointF) -> QPointF:
        return QPointF(offset.x() / (self.scale * self.aspect), offset.y() / self.scale)

    def _fitting_zoom(self) -> float:
        extent = self.extent or self.picture
        across = max(self.pane.width() - 2 * MARGIN, 16) / (extent.width() * self.aspect)
        return min(across, max(self.pane.height() - 2 * MARGIN, 16) / extent.height()) * self.density
