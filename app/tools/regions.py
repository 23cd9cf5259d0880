"""The boxes that outlast a frame: protections, the picture area and the stabiliser's region."""

from collections.abc import Iterable

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.tools.spans import follow, frames_for, offer_ends
from reelmend.app.viewer.preview import Preview
from reelmend.core.base.geometry import Box
from reelmend.core.edits.marks import Point, Protection
from reelmend.widgets.viewer.gesture import Gesture

SMALLEST_AREA = 16
"""Pixels each way. A smaller box is a slipped click, and too little to measure motion in."""
_ANCHOR_KEYS = tuple(f"stabilise.region_{side}" for side in Box._fields)


class Regions(QObject):
    def __init__(self, parts: WindowParts, preview: Preview) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._preview = parts, parts.session, preview
        parts.actions.on(
            unprotect=lambda: self._replace(self._on(self._session.frame), (), "Remove protection"),
            auto_area=lambda: self._set_area(None),
            no_anchor=lambda: self._set_anchor(None),
        )
        for name in "area", "anchor", "protect":
            parts.actions[name].toggled.connect(self._show)
        preview.changed.connect(self._show)

    def apply(self, gesture: Gesture) -> None:
        box = gesture.box.clipped(self._whole)
        if gesture.tool.name == "protect":
            if not box.empty:
                self._protect(box, gesture)
        elif min(box.width, box.height) < SMALLEST_AREA:
            self._session.say(f"Drag a box at least {SMALLEST_AREA} pixels each way.")
        elif gesture.tool.name == "area":
            self._set_area(box)
        else:
            self._set_anchor(box)

    def offer(self, menu: QMenu, gesture: Gesture) -> None:
        """Adds what can be done to the protection under the pointer, if there is one."""
        frame = gesture.frame
        for each in [each for each in self._on(frame) if each.box_at(frame).holds(*gesture.points[0])][-1:]:
            offer_ends(menu, each, frame, "protection", self._replace)

    @property
    def _whole(self) -> Box:
        return Box(0, 0, self._session.project.source.width, self._session.project.source.height)

    def _on(self, frame: int) -> list[Protection]:
        return [each for each in self._session.project.edits.protections if each.first <= frame <= each.last]

    def _show(self) -> None:
        still, tool, box = self._preview.still, self._parts.actions.chosen("tool"), None
        if still and tool == "area":
            box = self._session.project.edits.area or still.area
        elif still and tool == "anchor":
            values, whole = self._session.project.values(still.index), self._whole
            if any(values.get(key) is not None for key in _ANCHOR_KEYS):
                shares = [values.get(key) for key in _ANCHOR_KEYS]
                shares = [
                    edge if share is None else share for share, edge in zip(shares, (0, 0, 100, 100), strict=True)
                ]
                box = Box(
                    *(round(float(share or 0) * side / 100) for share, side in zip(shares, whole[2:] * 2, strict=True))
                )
        elif still and tool == "protect":
            box = next((each.box_at(still.index) for each in reversed(self._on(still.index))), None)
        self._parts.views.viewer.canvas.adjustable = box
        self._parts.views.viewer.update()

    def _set_area(self, box: Box | None) -> None:
        if box != self._session.project.edits.area:
            self._session.change(self._session.project.with_edits(area=box), "Picture area")

    def _set_anchor(self, box: Box | None) -> None:
        values: dict[str, object] = dict.fromkeys(_ANCHOR_KEYS)
        if box:
            shares = [round(100 * edge / side, 3) for edge, side in zip(box, self._whole[2:] * 2, strict=True)]
            values = dict(zip(_ANCHOR_KEYS, shares, strict=True)) | {"stabilise.enabled": True}
        self._session.change(self._session.project.with_settings(values, self._parts.scope), "Stabiliser's region")

    def _protect(self, box: Box, gesture: Gesture) -> None:
        session, strip, frame = self._session, self._parts.views.strip, gesture.frame
        if gesture.held:
            old = self._on(frame)[-1]
            placed = old.box_at(frame)
            resized = old.model_copy(update={"box": box.moved(old.box.left - placed.left, old.box.top - placed.top)})
            self._replace([old], [resized], "Resize protection")
            return
        if not (frames := frames_for(session, strip.span.currentData(), frame)):
            return

        def keep(path: tuple[Point, ...] = ()) -> None:
            protection = Protection(first=frames[0], last=frames[-1], box=box, path=path)
            self._replace((), [protection], "Protect a moving region" if path else "Protect a region")

        if strip.follow.isChecked():
            follow(session, box, frame, frames, keep)
        else:
            keep()

    def _replace(self, old: Iterable[Protection], new: Iterable[Protection], label: str) -> None:
        project, gone = self._session.project, set(map(id, old))
        protections = (*(each for each in project.edits.protections if id(each) not in gone), *new)
        if protections != project.edits.protections:
            self._session.change(project.with_edits(protections=protections), label)
