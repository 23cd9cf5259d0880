"""The selected track: a close-up before and after, its cross-section, and why it has its confidence."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QBoxLayout, QScrollArea, QWidget

from reelmend.core.base.arrays import Array
from reelmend.core.edits.matte import matte_from
from reelmend.core.edits.tracks import Track
from reelmend.core.views.track_pictures import CloseUp
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import column, counted, label, row
from reelmend.widgets.common.painting import image_of
from reelmend.widgets.common.plots import plain_plot
from reelmend.widgets.review.tracks.table import kind_of

_TINTS = {(0, True): "red", (1, True): "green", (2, True): "blue", (0, False): "cyan", (1, False): "magenta"}
TINT_LEVELS, TINT_SHARE = 5, 0.3
"""A line is named by its colour once that stands out by these levels, and this share of its contrast."""


def described(track: Track) -> str:
    if track.rain:
        return "Rain"
    summary = track.summary
    if track.group:
        return f"A group of {counted(summary.lines, 'short-lived line')}"
    kind, depth = ["Bright" if summary.contrast > 0 else "Dark"], counted(round(abs(summary.contrast)), "level")
    if track.kind == "gate":
        trembles = " that trembles" * bool(matte_from(track.longest_piece.matte).tremble)
        return f"{kind[0]} gate dirt{trembles}, {depth} deep"
    if len(colour := track.longest_piece.colour) == 3:
        tints = [level - sum(colour) / 3 for level in colour]
        channel = max(range(3), key=lambda index: abs(tints[index]))
        if abs(tints[channel]) > max(TINT_LEVELS, TINT_SHARE * abs(summary.contrast)):
            kind.append(_TINTS.get((channel, tints[channel] > 0), "yellow"))
    return f"{' '.join(kind)} {kind_of(track).lower()}, {depth} deep"


class _Crop(QWidget):
    """A few pixels, enlarged without smoothing until they fill it."""

    def __init__(self) -> None:
        super().__init__()
        self.image: QImage | None = None
        self._whole = False
        self.setMinimumSize(64, 48)

    def show_pixels(self, pixels: Array | None, *, whole: bool = False) -> None:
        """If `whole`, none of them is cut off to fill it."""
        self._whole = whole
        self.image = None if pixels is None else image_of(pixels).copy()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.WELL))
            if self.image:
                target = QRect()
                modes = Qt.AspectRatioMode
                fit = modes.KeepAspectRatio if self._whole else modes.KeepAspectRatioByExpanding
                target.setSize(self.image.size().scaled(self.size(), fit))
                target.moveCenter(self.rect().center())
                painter.drawImage(target, self.image)


class TrackDetail(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.before, self.after = _Crop(), _Crop()
        self.title, self.reasons = label("", "heading", wrap=True), label("", "muted", wrap=True)
        section = self._section = plain_plot()
        section.setMouseEnabled(False, False)
        section.setMinimumWidth(110)
        section.setToolTip("The mean level at each distance in pixels from the line's centre, before and after.")
        self._sections = [
            pg.PlotCurveItem(pen=pg.mkPen(c, width=2), antialias=True) for c in (theme.BEFORE, theme.AFTER)
        ]
        for curve in self._sections:
            section.addItem(curve)
        words, scroller = QWidget(), QScrollArea()
        words.setLayout(column(self.title, self.reasons, None, spacing=3, margins=(4, 0, 0, 0)))
        scroller.setWidget(words)
        scroller.setWidgetResizable(True)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        pictures = row(spacing=4)
        parts = (
            ("Before", "muted", self.before, 2),
            ("After", "accent", self.after, 2),
            ("Profile", "muted", section, 3),
        )
        for name, role, widget, share in parts:
            pictures.addLayout(column(label(name, role), widget, spacing=2, grow=widget), share)
        self._layout = row(margins=(6, 3, 4, 4), spacing=4)
        self._layout.addLayout(pictures, 7)
        self._layout.addWidget(scroller, 5)
        self.setLayout(self._layout)

    def set_upright(self, upright: bool) -> None:
        directions = QBoxLayout.Direction
        self._layout.setDirection(directions.TopToBottom if upright else directions.LeftToRight)

    def show_tracks(self, selected: Sequence[Track]) -> None:
        if len(selected) == 1:
            self.title.setText(described(selected[0]))
            self.reasons.setText("\n".join(f"• {reason}" for reason in selected[0].longest_piece.reasons))
        else:
            self.title.setText(f"{len(selected)} tracks selected" if selected else "No track selected")
            advice = "A accepts and R rejects." if selected else "Click one to see it; then A accepts and R rejects."
            self.reasons.setText(f"{advice} Draw a missed scratch with the Line tool.")
            self.show_close_up(None)

    def show_close_up(self, view: CloseUp | None) -> None:
        self.before.show_pixels(view.before if view else None, whole=bool(view and view.whole))
        self.after.show_pixels(view.after if view else None, whole=bool(view and view.whole))
        for side in "left", "bottom":  # with nothing plotted, their numbers would mean nothing
            self._section.showAxis(side, view is not None)
        sections = (view.section_before, view.section_after) if view else ([], [])
        for curve, levels in zip(self._sections, sections, strict=True):
            curve.setData(view.offsets if view else [], levels)
