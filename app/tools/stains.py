"""Fixes that last over a range of frames."""

from collections.abc import Iterable

from PySide6.QtWidgets import QMenu

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.tools.spans import follow, frames_for, offer_ends
from reelmend.core.base.geometry import Box
from reelmend.core.edits.marks import Mark, Point
from reelmend.core.edits.retouch import Stain
from reelmend.widgets.viewer.gesture import Gesture


class Stains:
    def __init__(self, parts: WindowParts) -> None:
        self._session, self._strip, self._canvas = parts.session, parts.views.strip, parts.views.viewer.canvas

    def add(self, mark: Mark) -> None:
        """Over the frames that the strip says."""
        if not (frames := frames_for(self._session, self._strip.fix_span.currentData(), mark.frame)):
            return
        mark = mark.model_copy(update={"points": tuple(map(self._on_film, mark.points))})

        def keep(path: tuple[Point, ...] = ()) -> None:
            first, last = frames[0], frames[-1]
            stain = Stain(first=first, last=last, shape=mark.shape, points=mark.points, radius=mark.radius, path=path)
            self._replace((), [stain], f"Fix frames {self._session.number(first)}–{self._session.number(last)}")

        if self._strip.follow.isChecked():
            follow(self._session, mark.region(self._whole).box, mark.frame, frames, keep)
        else:
            keep()

    def offer(self, menu: QMenu, gesture: Gesture) -> None:
        reach = round(gesture.tolerance)
        for stain in reversed(self._session.project.edits.stains_on(gesture.frame)):
            if stain.region_at(gesture.frame, self._whole).box.grown(reach).holds(*self._on_film(gesture.points[0])):
                offer_ends(menu, stain, gesture.frame, "the lasting fix", self._replace)
                return

    def _on_film(self, point: Point) -> Point:
        """A stain moves with the film, where a raw capture is held still."""
        framed = self._canvas.still and self._canvas.still.framed
        dx, dy = framed.hold.offset if framed else (0, 0)
        return point[0] + dx, point[1] + dy

    @property
    def _whole(self) -> Box:
        return Box(0, 0, self._session.project.source.width, self._session.project.source.height)

    def _replace(self, old: Iterable[Stain], new: Iterable[Stain], label: str) -> None:
        project, gone = self._session.project, set(map(id, old))
        stains = (*(each for each in project.edits.stains if id(each) not in gone), *new)
        self._session.change(project.with_edits(stains=stains), label, frame=self._session.frame)
