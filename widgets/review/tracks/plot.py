"""x against time, with the projected strips behind it (Joyeux, figures 12 to 14)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtWidgets import QWidget

from reelmend.core.base.arrays import Array
from reelmend.core.edits.lines import Line
from reelmend.core.edits.tracks import Track
from reelmend.core.views.track_pictures import Sheet
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import column
from reelmend.widgets.common.plots import plain_plot

POINTS = 7
PICK_PIXELS = 6
"""On screen: how near a click must come to a track, which is too thin to hit exactly."""


class TrackPlot(QWidget):
    """The wheel zooms and a drag pans. A double click shows the whole width again."""

    frame_picked = Signal(int)
    point_picked = Signal(int, float, float, float)
    """A click, as the frame, x and y that it stands for, and how far off it may be."""

    def __init__(self) -> None:
        super().__init__()
        self._plot = plain_plot()
        self._sheet: Sheet | None = None
        self._numbers: Sequence[int] = ()
        self._tracks: Sequence[Track] = ()
        self._selected: Sequence[Track] = ()
        self._image = pg.ImageItem(axisOrder="row-major", autoDownsample=True)
        self._paths = {state: pg.PlotCurveItem(pen=pg.mkPen(colour)) for state, colour in theme.TRACK_COLOURS.items()}
        self._selected_path = pg.PlotCurveItem(pen=pg.mkPen(theme.ACCENT, width=1.5))
        self._measurements = pg.ScatterPlotItem(pen=None, brush=theme.tinted(theme.FIX, 0.8), size=3)
        self._cursor = pg.InfiniteLine(movable=True, pen=pg.mkPen(theme.TEXT), hoverPen=pg.mkPen(theme.ACCENT))
        for item in (self._image, self._measurements, *self._paths.values(), self._selected_path, self._cursor):
            self._plot.addItem(item)
        self._plot.invertY()
        self._plot.setLabel("left", "x", color=theme.MUTED)
        self._plot.setLabel("bottom", "Frame", color=theme.MUTED)
        self._plot.getAxis("bottom").tickStrings = self._frame_names
        self._cursor.sigDragged.connect(self._scrub)
        self._plot.scene().sigMouseClicked.connect(self._click)
        self.setToolTip(
            "Each frame's strips, top to bottom, run from left to right.\n"
            "Curves are filtered paths; dots are what was measured along the selected track.\n"
            "Click to go there, scroll to zoom, double-click to see the whole width."
        )
        self.setLayout(column(self._plot))

    def show_sheet(self, sheet: Sheet | None, numbers: Sequence[int]) -> None:
        self._sheet, self._numbers = sheet, numbers
        self._image.setVisible(sheet is not None)
        if sheet:
            frames, box = sheet.frames, sheet.box
            self._image.setImage(sheet.image, levels=(0, 255))
            self._image.setRect(QRectF(frames.start, box.left - 0.5, len(frames), box.width))
            self._plot.setLimits(xMin=frames.start, xMax=frames.stop, yMin=box.left - 0.5, yMax=box.right - 0.5)
            self._plot.setXRange(frames.start, frames.stop, padding=0)
        self._draw(zoom=True)

    def show_tracks(self, tracks: Sequence[Track], selected: Sequence[Track]) -> None:
        zoom = [track.pieces for track in selected] != [track.pieces for track in self._selected]
        self._tracks, self._selected = tracks, selected
        self._draw(zoom=zoom)

    def show_frame(self, frame: int) -> None:
        if not self._cursor.moving:
            self._cursor.setValue(frame + 0.5)

    def _draw(self, *, zoom: bool) -> None:
        for state, curve in self._paths.items():
            curve.setData(*self._path(self._lines([t for t in self._tracks if t.state == state])), connect="finite")
        lines = self._lines(self._selected)
        times, xs = self._path(lines)
        self._selected_path.setData(times, xs, connect="finite")
        single = bool(lines) and len(self._selected) == 1 and self._selected[0].kind in ("line", "bundle")
        self._measurements.setData(*self._measured_along(lines if single else []))
        if zoom and self._sheet:
            self._plot.setXRange(self._sheet.frames.start, self._sheet.frames.stop, padding=0)
        if zoom and lines:
            margin = 8 + 2 * max(line.reach for line in lines)
            self._plot.setYRange(np.nanmin(xs) - margin, np.nanmax(xs) + margin, padding=0)
        elif zoom:
            self._show_whole_width()

    def _show_whole_width(self) -> None:
        if self._sheet:
            self._plot.setYRange(self._sheet.box.left - 0.5, self._sheet.box.right - 0.5, padding=0)

    def _lines(self, tracks: Sequence[Track]) -> list[Line]:
        frames = self._sheet.frames if self._sheet else range(0)
        pieces = (p for track in tracks for p in track.pieces if p.first < frames.stop and p.last >= frames.start)
        return [line for piece in pieces for line in piece.lines if line.frame in frames and not line.rain]

    def _path(self, lines: Sequence[Line]) -> tuple[Array, Array]:
        """Some points along each line, and a break."""
        if not lines or not self._sheet:
            return np.empty(0), np.empty(0)
        frame, top, bottom = np.array([line[:3] for line in lines]).T[..., None]
        rows = top + (bottom - top) * np.r_[np.linspace(0, 1, POINTS), 1]
        xs = np.array([line.centres(its - 0.5) for line, its in zip(lines, rows, strict=True)])
        xs[:, -1] = np.nan
        return (frame + (rows - self._sheet.box.top) / self._sheet.box.height).ravel(), xs.ravel()

    def _measured_along(self, lines: Sequence[Line]) -> tuple[Array, Array]:
        if not lines or not (sheet := self._sheet):
            return np.empty(0), np.empty(0)
        near = np.zeros(len(sheet.times), bool)
        for line in lines:
            part = slice(*np.searchsorted(sheet.times, [line.frame, line.frame + 1]))
            rows = sheet.box.top + (sheet.times[part] - line.frame) * sheet.box.height
            near[part] = np.abs(sheet.xs[part] - line.centres(rows)) <= 1 + line.width / 2 + line.spreads(rows)
            near[part] &= sheet.signs[part] * line.contrast > 0
        return sheet.times[near], sheet.xs[near]

    def _frame_names(self, values: Sequence[float], *_: float) -> list[str]:
        known = range(len(self._numbers))
        return [str(self._numbers[int(at)]) if at % 1 == 0 and int(at) in known else "" for at in values]

    def _scrub(self) -> None:
        self.frame_picked.emit(int(self._cursor.value()))

    def _click(self, event: Any) -> None:
        if event.double():
            self._show_whole_width()
        elif self._sheet and event.button() == Qt.MouseButton.LeftButton:
            view, box = self._plot.getViewBox(), self._sheet.box
            point = view.mapSceneToView(event.scenePos())
            frame = min(max(int(point.x()), self._sheet.frames.start), self._sheet.frames.stop - 1)
            self.frame_picked.emit(frame)
            row = box.top + (point.x() - frame) * box.height
            self.point_picked.emit(frame, point.y(), row, PICK_PIXELS * view.viewPixelSize()[1])
