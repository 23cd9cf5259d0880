"""Measures what the scopes plot, while they are open."""

import functools
from collections.abc import Iterator

import cv2
import numpy as np
from PySide6.QtCore import QObject, QTimer

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.viewer.preview import Preview
from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.base.progress import Progress
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline, Rendered
from reelmend.core.views.curves import brightness_curve, path_curve
from reelmend.core.views.parade import parade
from reelmend.widgets.common import theme
from reelmend.widgets.review.scopes import SERIES_COLOURS, Scopes, Series
from reelmend.widgets.viewer.gesture import Gesture

LONGEST_TREND = 600
"""Of a longer shot, this many frames around the playhead are plotted."""
PLOT_MILLISECONDS = 250
"""A growing curve is drawn this often, since drawing it for every point would hold up the window."""
PATIENCE = 0.2
"""Seconds that a measurement may run on once stale, so that the plots still move during a drag."""
HISTOGRAM_BLUR = 1.5
"""Levels. It closes the gaps that stretched code values leave in a histogram."""


class ScopeWiring(QObject):
    def __init__(self, parts: WindowParts, preview: Preview) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._preview = parts, parts.session, preview
        self.scopes = Scopes()
        self._row = 0
        self._plotted_for: object = None
        self._points: list[tuple[float, ...]] = []
        self._plot = QTimer(self, singleShot=True, interval=PLOT_MILLISECONDS)
        self._plot.timeout.connect(self._plot_trend)
        parts.views.add_drawer("show_scopes", self.scopes)
        parts.actions["show_scopes"].toggled.connect(self._refresh)
        parts.views.viewer.gestured.connect(self._place_row)
        parts.views.viewer.zoomed.connect(self._measure_frame)
        self.scopes.kind.currentIndexChanged.connect(self._refresh)
        preview.finished.connect(self._refresh)
        self._session.opened.connect(self._reset)
        self._session.frame_changed.connect(self._mark_frame)

    @property
    def _is_open(self) -> bool:
        return self._parts.actions["show_scopes"].isChecked()

    def _reset(self) -> None:
        self._row, self._plotted_for = self._session.reel.source.info.height // 2, None

    def _place_row(self, gesture: Gesture) -> None:
        if gesture.tool.name == "select" and 0 <= gesture.points[0][1] < self._session.reel.source.info.height:
            self._row = int(gesture.points[0][1])
            self._refresh()

    def _refresh(self) -> None:
        viewer, row = self._parts.views.viewer, self._row if self._is_open else None
        if viewer.canvas.profile_row != row:
            viewer.canvas.profile_row = row
            viewer.update()
        if not self._is_open:
            self._session.jobs.cancel("trend")
            self._plotted_for = None
            return
        self._measure_frame()
        self._mark_frame()
        if self.scopes.kind.currentData() == "convergence":
            self._plot_convergence()
        else:
            self._measure_trend()

    def _measure_frame(self) -> None:
        rendered, still = self._preview.rendered, self._preview.still
        if self._is_open and rendered and still and still.area:
            columns = self._parts.views.viewer.columns_seen()
            work = functools.partial(_frame_plots, rendered, still.area, self._row, columns)
            self._session.jobs.start("scopes", work, self._plot_frame, patience=PATIENCE)

    def _plot_frame(self, plots: tuple[list[Series], list[Series], Array]) -> None:
        self.scopes.parade.draw(plots[2])
        self.scopes.histogram.draw(plots[0])
        self.scopes.profile.draw(plots[1])
        self.scopes.profile.caption.setText(f"levels along row {self._row}; click the picture to move it")

    def _mark_frame(self) -> None:
        by_frame = self.scopes.kind.currentData() != "convergence"
        if self._is_open:
            self.scopes.trend.mark(self._session.number(self._session.frame) if by_frame else None)

    def _plot_convergence(self) -> None:
        self._session.jobs.cancel("trend")
        self._plot.stop()
        self._plotted_for, rendered = None, self._preview.rendered
        outcomes = rendered.outcomes.items() if rendered else ()
        curves = {
            f"{step}: {name.lower()}": values
            for step, each in outcomes
            for name, values in each.curves.items()
            if values
        }
        key = dict(zip(curves, SERIES_COLOURS, strict=False))
        series = []
        for name, colour in key.items():
            values = np.array(curves[name])
            scale = 1.0 if len(key) == 1 else float(abs(values).max()) or 1.0
            series.append(Series(range(len(values)), values / scale, colour))
        names = {name.partition(": ")[2] for name in key}
        shared = names.pop() if len(names) == 1 else ""  # said once in the caption, or the key would crowd it out
        self.scopes.trend.draw(series, {name.removesuffix(f": {shared}"): colour for name, colour in key.items()})
        scaled = "by iteration" if len(key) == 1 else "by iteration, over its peak"
        empty = "None of the chosen methods iterates." if rendered else "Waiting for this frame…"
        self.scopes.trend.caption.setText(f"{shared} {scaled}".strip() if key else empty)

    def _measure_trend(self) -> None:
        session, kind = self._session, self.scopes.kind.currentData()
        shot, project = session.shot, session.project
        first = (session.frame - shot.start) // LONGEST_TREND * LONGEST_TREND
        frames = shot[first : first + LONGEST_TREND]
        state = kind, frames, project.values(frames.start), project.edits.area, project.edits.repeats
        if state != self._plotted_for:
            self._plotted_for, self._points = state, []
            work = functools.partial(_trend, session.reel, project, frames, kind)
            session.jobs.stream("trend", work, self._take, finished=self._plot_trend, background=True)
            self._plot_trend()

    def _take(self, point: tuple[float, ...]) -> None:
        self._points.append(point)
        if not self._plot.isActive():
            self._plot.start()

    def _plot_trend(self) -> None:
        trend, is_path = self.scopes.trend, self.scopes.kind.currentData() == "path"
        numbers, *values = np.array(self._points).reshape(-1, 5 if is_path else 3).T
        if is_path:
            colours = theme.ACCENT, theme.SCRATCH
            series = [Series(numbers, each, colours[place % 2], place < 2) for place, each in enumerate(values)]
            trend.draw(series, dict(zip("xy", colours, strict=True)))
        else:
            trend.draw([Series(numbers, values[0], theme.BEFORE), Series(numbers, values[1], theme.AFTER)])
        trend.caption.setText("pixels by frame; faint is before stabilising" if is_path else "mean level by frame")


def _frame_plots(
    rendered: Rendered, area: Box, row: int, columns: range, progress: Progress
) -> tuple[list[Series], list[Series], Array]:
    xs = np.array(columns, np.float32)
    places: Array = np.stack([xs, np.full_like(xs, row)], axis=1)[None]
    moved = places if rendered.transform is None else cv2.transform(places, rendered.transform)
    histograms, profiles = [], []
    before = area.moved(*(-each for each in rendered.hold.offset)).clipped(rendered.original.box)
    reframed = "reframe" in rendered.outcomes and rendered.outcomes["reframe"].picture
    after = rendered.restored.box if reframed else area
    sides = (rendered.original, before, places, theme.BEFORE), (rendered.restored, after, moved, theme.AFTER)
    for picture, box, along, colour in sides:
        # Codes stretched to levels would fill narrow bins unevenly, so the counts are smoothed.
        counts = cv2.calcHist([picture.luma[box.slices].clip(0, 255)], [0], None, [256], [-0.5, 255.5])
        histograms.append(
            Series(range(256), cv2.GaussianBlur(counts.reshape(1, -1), (0, 0), HISTOGRAM_BLUR)[0], colour)
        )
        profiles.append(Series(xs, cv2.remap(picture.luma, along, None, cv2.INTER_NEAREST)[0], colour))
    return histograms, profiles, parade(rendered.restored, after)


def _trend(reel: Reel, project: Project, frames: range, kind: str, progress: Progress) -> Iterator[tuple[float, ...]]:
    pipeline, numbers = Pipeline(reel, project, progress), reel.source.numbers
    if kind == "path":
        return ((numbers[point.index], *point.before[:2], *point.after[:2]) for point in path_curve(pipeline, frames))
    return ((numbers[point.index], point.before, point.after) for point in brightness_curve(pipeline, frames))
