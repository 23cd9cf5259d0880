"""Plots of the frame and the shot, before and after."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyqtgraph
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from reelmend.core.base.arrays import Array
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import Choice, ElidedLabel, column, label, row
from reelmend.widgets.common.plots import plain_plot
from reelmend.widgets.review.parade import Parade

TRENDS = {"brightness": "Brightness", "path": "Path", "convergence": "Convergence"}
SERIES_COLOURS = (theme.ACCENT, theme.SCRATCH, theme.FIX, theme.KEEP, theme.DOUBT)


class Series(NamedTuple):
    x: Sequence[float] | Array
    y: Sequence[float] | Array
    colour: str
    faint: bool = False


class Plot(QWidget):
    def __init__(self, title: QWidget, caption: str = "") -> None:
        super().__init__()
        self.caption = ElidedLabel(caption, "muted")
        self.series: Sequence[Series] = ()
        self._key = label()
        self._key.setTextFormat(Qt.TextFormat.RichText)
        self._curves: list[Any] = []
        self._plot = plain_plot()
        self._plot.setMouseEnabled(False, False)
        self._plot.getAxis("bottom").tickStrings = _whole_numbers
        self._playhead = pyqtgraph.InfiniteLine(pen=pyqtgraph.mkPen(theme.FAINT))
        self._playhead.hide()
        self._plot.addItem(self._playhead, ignoreBounds=True)
        self.setLayout(column(_head(title, self.caption, self._key), self._plot, spacing=0))

    def hide_scale(self) -> None:
        self._plot.hideAxis("left")

    def draw(self, series: Sequence[Series], key: Mapping[str, str] | None = None) -> None:
        """`key` gives the colour for each of our own names."""
        self.series = series
        key = {"before": theme.BEFORE, "after": theme.AFTER} if key is None else key
        self._key.setText("&nbsp; ".join(f'<font color="{colour}">— {name}</font>' for name, colour in key.items()))
        while len(self._curves) < len(series):
            self._curves.append(pyqtgraph.PlotCurveItem(antialias=True))
            self._plot.addItem(self._curves[-1])
        for curve, each in zip(self._curves, series, strict=False):
            pen = pyqtgraph.mkPen(theme.tinted(each.colour, 0.4 if each.faint else 1))
            curve.setData(list(each.x), list(each.y), pen=pen)
        for place, curve in enumerate(self._curves):
            curve.setVisible(place < len(series))

    def mark(self, x: float | None) -> None:
        self._playhead.setVisible(x is not None)
        self._playhead.setValue(x or 0)


def _head(title: QWidget, caption: QWidget, *key: QWidget) -> QWidget:
    head = QWidget()
    head.setLayout(row(title, caption, *key, spacing=8, margins=(10, 0, 10, 0), grow=caption))
    head.setFixedHeight(28)
    return head


def _whole_numbers(values: Sequence[float], *_: float) -> list[str]:
    """There is no frame, column or iteration between two others."""
    return [f"{value:.0f}" if value % 1 == 0 else "" for value in values]


class Scopes(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.kind = Choice(TRENDS)
        self.histogram = Plot(label("Histogram", "heading"), "levels")
        self.histogram.hide_scale()
        self.profile = Plot(label("Cross-section", "heading"))
        self.trend = Plot(self.kind)
        self.parade, paraded = Parade(), QWidget()
        paraded.setLayout(
            column(_head(label("RGB parade", "heading"), ElidedLabel("restored", "muted")), self.parade, spacing=0)
        )
        layout = row(spacing=2)
        for plot, share in (self.histogram, 2), (paraded, 3), (self.profile, 3), (self.trend, 3):
            layout.addWidget(plot, share)
        self.setLayout(layout)
