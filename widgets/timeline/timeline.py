"""The reel from left to right: a ruler, thumbnails, damage, tracks and edits, at any zoom."""

import bisect
import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from reelmend.core.base.arrays import Array
from reelmend.core.edits.model import Edits
from reelmend.core.project.review import Review
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import tip
from reelmend.widgets.common.painting import Backing
from reelmend.widgets.common.track_shapes import TrackSpan

GUTTER, END_MARGIN = 64, 10
"""Pixels before the reel, for the lanes' names, and after it."""
# The top and the height of each lane.
RULER, CACHED, FILM, REPEATS = (0, 17), (17, 2), (20, 36), (52, 4)
"""Each lane's top and height, in pixels."""
DAMAGE, TRACKS, EDITS = (58, 13), (75, 7), (87, 7)
HEIGHT, SLIM_HEIGHT = 100, 58
"""Pixels. The slim timeline ends where the lanes under the thumbnails begin."""
WIDEST_FRAME = 64
"""Pixels: about one thumbnail, beyond which zooming in shows nothing more."""
HELP = (
    "Drag to move through the reel; scroll to zoom, and Shift-scroll to slide.\n"
    "The green line marks frames that are ready to play. Grey bars under the pictures mark repeats.\n"
    "A triangle is a ruined frame, a diamond a rebuilt one, and a ribbon a bookmark. Shots that are done are dimmed."
)
ZOOM_PER_NOTCH = 1.5
"""Steep, so that a feature's length comes down to single frames in a few turns of the wheel."""


@dataclass
class Lanes:
    """What the timeline shows. Frames are indexes."""

    numbers: Sequence[int] = (0,)
    aspect: float = 4 / 3
    starts: Sequence[int] = (0,)
    repeats: Sequence[int] = ()
    damage: Array = field(default_factory=lambda: np.zeros(1))
    """The share of each frame that was repaired, where that is known."""
    tracks: Sequence[TrackSpan] = ()
    edits: Edits = field(default_factory=Edits)
    review: Review = field(default_factory=Review)
    ruined: Sequence[int] = ()
    cached: Collection[int] = ()
    marked: range | None = None
    thumbnails: Mapping[int, QImage] = field(default_factory=dict)


class TimelineView(QWidget):
    """Change `lanes`, then call `redraw`."""

    scrubbed = Signal(int)
    thumbnails_wanted = Signal(list)

    def __init__(self) -> None:
        super().__init__()
        self.lanes = Lanes()
        self.frame = 0
        self._first, self._span = 0.0, 1.0
        self._backing, self._edition = Backing(), 0
        self._grabbed = 0.0
        self.setFixedHeight(HEIGHT)
        self.setToolTip(tip(HELP))
        self.setAccessibleName("Timeline")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setFont(theme.sized(self.font(), 0.85))
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def visible(self) -> range:
        return range(int(self._first), min(len(self.lanes.numbers), math.ceil(self._first + self._span)))

    def set_slim(self, slim: bool) -> None:
        """Leaves off the lanes under the thumbnails."""
        self.setFixedHeight(SLIM_HEIGHT if slim else HEIGHT)

    def redraw(self) -> None:
        self._edition += 1
        self.update()

    def show_frame(self, index: int) -> None:
        self.frame = index
        if index not in self.visible:
            self._show(index - self._span * (0.1 if index > self._first else 0.9), self._span)
        self.update()

    def fit(self) -> None:
        self._show(0, len(self.lanes.numbers))

    def zoom(self, factor: float, about: float | None = None) -> None:
        about = self.frame + 0.5 if about is None else about
        span = min(max(self._span / factor, self._room / WIDEST_FRAME), len(self.lanes.numbers))
        self._show(about - (about - self._first) * span / self._span, span)

    def x_of(self, frame: float) -> float:
        return GUTTER + (frame - self._first) * self._room / self._span

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta()
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier or abs(turn.x()) > abs(turn.y()):
            self._show(self._first - (turn.x() or turn.y()) / 1200 * self._span, self._span)
        else:
            self.zoom(ZOOM_PER_NOTCH ** (turn.y() / 120), self._frame_at(event.position().x()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grabbed = self._frame_at(event.position().x())
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        under = self._frame_at(event.position().x())
        if event.buttons() & Qt.MouseButton.MiddleButton:
            self._show(self._first + self._grabbed - under, self._span)
        elif event.buttons():
            self.scrubbed.emit(min(max(math.floor(under), self.visible.start - 1), self.visible.stop))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._backing.draw(painter, self, theme.WELL, self._edition, self._paint_lanes)
            painter.setClipRect(GUTTER - 6, 0, self._room + 12, HEIGHT)
            self._fill(painter, CACHED, ((index, index) for index in self.lanes.cached), theme.FIX)
            self._paint_playhead(painter)

    @property
    def _room(self) -> int:
        return max(1, self.width() - GUTTER - END_MARGIN)

    def _frame_at(self, x: float) -> float:
        return self._first + (x - GUTTER) * self._span / self._room

    def _show(self, first: float, span: float) -> None:
        self._first, self._span = min(max(first, 0), len(self.lanes.numbers) - span), span
        self.redraw()

    def _paint_lanes(self, painter: QPainter) -> None:
        lanes = self.lanes
        for name, (top, height) in ("Damage", DAMAGE), ("Tracks", TRACKS), ("Edits", EDITS):
            if top >= self.height():
                break
            painter.setPen(QColor(theme.MUTED))
            place = QRectF(0, top + height / 2 - 8, GUTTER - 8, 16)
            painter.drawText(place, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, name)
            painter.fillRect(GUTTER, top, self._room, height, QColor(theme.PANEL))
        painter.setClipRect(GUTTER, 0, self._room, HEIGHT)
        self._paint_ruler(painter)
        self._paint_film(painter)
        self._paint_repeats(painter)
        self._paint_damage(painter)
        for state in "rejected", "accepted", "pending":
            spans = ((span.first, span.last) for span in lanes.tracks if span.state == state)
            self._fill(painter, TRACKS, spans, theme.tinted(theme.TRACK_COLOURS[state], 0.7))
        self._fill(painter, TRACKS, ((span.first, span.last) for span in lanes.tracks if span.selected), theme.TEXT)
        self._paint_edits(painter)
        self._paint_flags(painter)
        if lanes.marked:
            first, last = lanes.marked[0], lanes.marked[-1]
            self._fill(painter, RULER, [(first, last)], theme.tinted(theme.ACCENT, 0.25))
            outside = (0, first - 1), (last + 1, len(lanes.numbers) - 1)
            self._fill(painter, (FILM[0], HEIGHT), outside, theme.tinted(theme.WELL, 0.65))
        if self._span < (frames := len(lanes.numbers)):
            left, width = self._room * self._first / frames, max(6, self._room * self._span / frames)
            painter.fillRect(QRectF(GUTTER + left, self.height() - 2, width, 2), QColor(theme.MUTED))

    def _paint_edits(self, painter: QPainter) -> None:
        edits = self.lanes.edits
        for lasting, colour in (edits.protections, theme.KEEP), (edits.stains, theme.FIX):
            self._fill(painter, EDITS, ((each.first, each.last) for each in lasting), theme.tinted(colour, 0.35))
        kept, fixed = ({mark.frame for mark in edits.marks if (mark.action == "fix") == fixes} for fixes in (0, 1))
        fixed.update(edits.rebuilt, edits.nudges, (stroke.frame for stroke in edits.strokes))
        for frames, colour in (kept, theme.KEEP), (fixed, theme.FIX):
            self._fill(painter, EDITS, ((frame, frame) for frame in frames), colour)

    def _paint_flags(self, painter: QPainter) -> None:
        """On the film itself, so that the slim timeline has them too."""
        lanes, (top, height) = self.lanes, FILM
        self._fill(painter, FILM, lanes.review.done, theme.tinted(theme.WELL, 0.45))
        self._fill(painter, (top, 2), lanes.review.done, theme.TEXT)
        warning, diamond = ((0, -12), (7, 0), (-7, 0)), ((0, -13), (6, -7), (0, -1), (-6, -7))
        ribbon = (-4, -height + 1), (4, -height + 1), (4, 14 - height), (0, 10 - height), (-4, 14 - height)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(theme.SURROUND))
        for frames, shape, colour in (
            (set(lanes.ruined).difference(lanes.edits.rebuilt), warning, theme.DIRT),
            (lanes.edits.rebuilt, diamond, theme.FIX),
            ([each.frame for each in lanes.review.bookmarks], ribbon, theme.SCRATCH),
        ):
            painter.setBrush(QColor(colour))
            for x in {3 * round(self.x_of(frame + 0.5) / 3) for frame in frames if frame in self.visible}:
                painter.drawPolygon([QPointF(x + dx, top + height + dy) for dx, dy in shape])
        painter.restore()

    def _paint_ruler(self, painter: QPainter) -> None:
        numbers = self.lanes.numbers
        widest = painter.fontMetrics().horizontalAdvance(str(numbers[-1]))
        least = (widest + 44) * self._span / self._room
        step = next(s for power in itertools.count() for s in (10**power, 2 * 10**power, 5 * 10**power) if s >= least)
        minor, visible = max(1, step // 5), self.visible
        painter.setPen(QColor(theme.MUTED))
        for index in range(visible.start - (visible.start + numbers[0]) % minor, visible.stop, minor):
            x, major = round(self.x_of(index)), (index + numbers[0]) % step == 0
            painter.fillRect(
                x, 4 if major else 13, 1, 12 if major else 3, QColor(theme.FAINT if major else theme.BORDER)
            )
            if major and index >= 0 and x + 4 + widest <= GUTTER + self._room:
                painter.drawText(x + 4, 12, str(numbers[index]))

    def _paint_film(self, painter: QPainter) -> None:
        lanes, visible, (top, height) = self.lanes, self.visible, FILM
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        starts = lanes.starts[
            bisect.bisect_right(lanes.starts, visible.start) - 1 : bisect.bisect_left(lanes.starts, visible.stop)
        ]
        crowded = len(starts) > self._room / 24
        frames_per_tile = height * lanes.aspect * self._span / self._room
        if frames_per_tile < 1:  # a wide frame holds its picture several times over, rather than stretched
            frames_per_tile = 1 / round(1 / frames_per_tile)
        # Frames on a coarse grid stand for their neighbours, so that sliding and zooming reuse what was read.
        grid = 2 ** max(0, math.floor(math.log2(frames_per_tile)))
        wanted = []
        for start, stop in itertools.pairwise([*([0] if crowded else starts), visible.stop]):
            for tile in itertools.count(max(0, int((visible.start - start) / frames_per_tile))):
                if (first := start + tile * frames_per_tile) + 1e-6 >= stop:
                    break
                index = max(start, int(first + 1e-6) // grid * grid)
                left, full = self.x_of(first), frames_per_tile * self._room / self._span
                place = QRectF(left, top, min(full, self.x_of(stop) - left), height)
                if image := lanes.thumbnails.get(index):
                    painter.drawImage(place, image, QRectF(0, 0, image.width() * place.width() / full, image.height()))
                else:
                    painter.fillRect(place, QColor(theme.RAISED))
                    wanted.append(index)
        self.thumbnails_wanted.emit(wanted)
        self._paint_cuts(painter, starts, crowded)

    def _paint_cuts(self, painter: QPainter, starts: Sequence[int], crowded: bool) -> None:
        top, height = FILM
        if crowded:
            self._fill(painter, (top, 5), ((start, start) for start in starts), theme.TEXT)
            return
        painter.setPen(QColor(theme.WELL))
        for shot, start in enumerate(starts, bisect.bisect_right(self.lanes.starts, starts[0])):
            if len(self.lanes.starts) > 1:
                x, width = round(self.x_of(start)), painter.fontMetrics().horizontalAdvance(str(shot)) + 8
                painter.fillRect(x - 3, top, 3, height, QColor(theme.WELL))
                painter.fillRect(x, top, 1, height, QColor(theme.TEXT))
                painter.fillRect(x, top, width, 13, QColor(theme.TEXT))
                painter.drawText(QRectF(x, top, width, 13), Qt.AlignmentFlag.AlignCenter, str(shot))

    def _paint_repeats(self, painter: QPainter) -> None:
        repeats, visible = self.lanes.repeats, self.visible
        seen = repeats[bisect.bisect_left(repeats, visible.start) : bisect.bisect_left(repeats, visible.stop)]
        if seen:
            painter.fillRect(GUTTER, REPEATS[0] - 1, self._room, REPEATS[1] + 1, QColor(theme.WELL))
            sampled = seen[:: 1 + len(seen) // self._room]
            self._fill(painter, REPEATS, ((index, index) for index in sampled), theme.MUTED)

    def _paint_damage(self, painter: QPainter) -> None:
        visible, (top, height) = self.visible, DAMAGE
        shares = self.lanes.damage[visible.start : visible.stop]
        if not shares.any():
            return
        edges = np.unique(np.linspace(0, len(shares), self._room // 2, endpoint=False).astype(int))
        bars = np.sqrt(np.maximum.reduceat(shares, edges) / max(self.lanes.damage.max(), 1e-3)) * height
        xs = np.rint([self.x_of(visible.start + edge) for edge in (*edges.tolist(), len(shares))]).tolist()
        sized = zip(itertools.pairwise(xs), np.ceil(bars).tolist(), strict=True)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.tinted(theme.DIRT, 0.65))
        painter.drawRects([QRectF(a, top + height - bar, b - a - (b - a > 4), bar) for (a, b), bar in sized if bar])

    def _fill(
        self, painter: QPainter, lane: tuple[int, int], spans: Iterable[tuple[int, int]], colour: QColor | str
    ) -> None:
        """Paints runs of frames, merged first, since there may be far more of them than pixels."""
        frames = np.array([(first, last + 1) for first, last in spans], float).reshape(-1, 2)
        if not len(frames):
            return
        frames = frames[(frames[:, 1] > np.maximum(frames[:, 0], self._first)) & (frames[:, 0] < self.visible.stop)]
        left, right = np.rint((frames - self._first) * self._room / self._span).astype(int).T
        steps = np.zeros(self._room + 2, int)
        np.add.at(steps, left.clip(0, self._room - 2), 1)
        np.add.at(steps, np.maximum(right, left + 2).clip(0, self._room), -1)
        changes = np.flatnonzero(np.diff(np.cumsum(steps) > 0, prepend=False))
        for start, stop in changes.reshape(-1, 2).tolist():
            painter.fillRect(GUTTER + start, lane[0], stop - start, lane[1], QColor(colour))

    def _paint_playhead(self, painter: QPainter) -> None:
        left, right = self.x_of(self.frame), self.x_of(self.frame + 1)
        x = round((left + right) / 2)
        if right - left > 4:
            painter.fillRect(QRectF(left, FILM[0], right - left, HEIGHT - FILM[0] - 5), theme.tinted(theme.ACCENT, 0.2))
        painter.fillRect(x - 1, 8, 2, HEIGHT - 13, QColor(theme.ACCENT))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.ACCENT))
        painter.drawPolygon([QPointF(x + dx, y) for dx, y in ((-5, 4), (5, 4), (5, 11), (0, 17), (-5, 11))])
