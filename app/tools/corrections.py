"""Turns what the operator does on the picture into marks on the frame."""

import functools
from typing import Literal

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtWidgets import QMenu

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.review.tracks.view import TrackReview
from reelmend.app.review.verdicts import blotch_near, marks_behind, with_donor, with_marks
from reelmend.app.tools.cloning import Cloning
from reelmend.app.tools.regions import Regions
from reelmend.app.tools.stains import Stains
from reelmend.app.tools.whole_frames import WholeFrames
from reelmend.app.viewer.preview import Preview
from reelmend.core.base.geometry import Box
from reelmend.core.edits.marks import Donor, Mark
from reelmend.core.edits.retouch import Stroke
from reelmend.core.project.model import Project
from reelmend.core.steps.dirt.blotch import Blotch, Detection
from reelmend.core.views.still import Layer
from reelmend.widgets.tools.easel import CLONE, NUDGE, Painting
from reelmend.widgets.tools.strip import DONORS
from reelmend.widgets.viewer.gesture import SET_UP_TOOLS, TOOLS, Gesture

_TOOLS = TOOLS | SET_UP_TOOLS | {tool.name: tool for tool in (CLONE, NUDGE)}


class Corrections(QObject):
    def __init__(self, parts: WindowParts, preview: Preview, tracks: TrackReview) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._preview, self._tracks = parts, parts.session, preview, tracks
        self._regions, self._stains, self._cloning = Regions(parts, preview), Stains(parts), Cloning(parts, preview)
        self._frames = WholeFrames(parts, preview, self._cloning.shift_by)
        viewer, size = parts.views.viewer, parts.views.strip.brush_size
        parts.actions.on(
            smaller=lambda: size.setValue(size.value() - max(1, size.value() // 5)),
            larger=lambda: size.setValue(size.value() + max(1, size.value() // 4)),
            clear_marks=self._clear,
        )
        for name in _TOOLS:
            parts.actions[name].toggled.connect(self._change_tool)
        size.valueChanged.connect(self._change_tool)
        parts.views.strip.donor.activated.connect(self._redo_last_fix)
        viewer.gestured.connect(self._apply)
        viewer.escaped.connect(parts.actions["select"].trigger)
        viewer.menu_asked.connect(self._offer)
        parts.session.opened.connect(lambda: size.setValue(max(4, parts.session.reel.source.info.width // 120)))
        self._change_tool()

    def _change_tool(self) -> None:
        views, tool = self._parts.views, _TOOLS[self._parts.actions.chosen("tool")]
        views.viewer.radius = views.strip.brush_size.value()
        views.viewer.use(tool)
        views.strip.show_tool(tool)
        self._tracks.forget_clicks()

    def _apply(self, gesture: Gesture) -> None:
        name, points = gesture.tool.name, gesture.points
        if name == "select":
            self._click(gesture)
        elif isinstance(gesture, Painting):
            self._cloning.paint(gesture)
        elif name == "nudge":
            self._frames.drag(gesture)
        elif name in ("fix", "keep"):
            self._paint(gesture, "fix" if name == "fix" else "keep")
        elif name == "fix_box":
            if not (box := gesture.box).empty:
                corners = (box.left, box.top), (box.right - 1, box.bottom - 1)
                mark = Mark(frame=gesture.frame, action="fix", shape="box", points=corners, donor=self._donor)
                self._add(mark, "Fix box")
        elif name == "line":
            if self._tracks.draw_line(gesture.frame, *((x - 0.5, y) for x, y in points), tolerance=gesture.tolerance):
                self._parts.actions["show_tracks"].setChecked(True)
        else:
            self._regions.apply(gesture)

    @property
    def _donor(self) -> Donor:
        donor: Donor = self._parts.views.strip.donor.currentData()
        return donor

    @property
    def _copies(self) -> range:
        still, frame = self._preview.still, self._session.frame
        return (still.copies or range(still.index, still.index + 1)) if still else range(frame, frame + 1)

    def _paint(self, gesture: Gesture, action: Literal["fix", "keep"]) -> None:
        donor = self._donor if action == "fix" else "auto"
        points = tuple(gesture.points)
        mark = Mark(
            frame=gesture.frame, action=action, shape="brush", points=points, radius=gesture.radius, donor=donor
        )
        self._add(mark, f"{action.capitalize()} brush")

    def _add(self, mark: Mark, label: str) -> None:
        project = self._session.project
        if mark.region(Box(0, 0, project.source.width, project.source.height)).box.empty:
            return
        if mark.action == "fix" and self._parts.views.strip.fix_span.currentData() != "frame":
            self._stains.add(mark)
            return
        if mark.action == "keep" and project.edits.strokes_on(self._copies):
            eraser = Stroke(frame=mark.frame, kind="erase", points=mark.points, radius=mark.radius)
            project = project.with_edits(strokes=(*project.edits.strokes, eraser))
        self._change(with_marks(project, [mark]), label, mark.frame)
        if mark.action == "fix" and not project.chosen("dirt", mark.frame).settings.enabled:
            self._session.say("Fixes are made by the Dirt step, which is switched off here.")

    def _change(self, project: Project, label: str, frame: int) -> None:
        self._session.change(project, f"{label}, frame {self._session.number(frame)}", frame=frame)

    def _under(self, gesture: Gesture) -> tuple[Blotch | None, Detection]:
        still = self._preview.still
        found = still.detection if still and still.index == gesture.frame and still.detection else Detection()
        offered = found.near_misses if Layer.NEAR_MISS in self._parts.views.viewer.canvas.style.layers else ()
        candidates = *found.blotches, *found.rejected, *offered
        return blotch_near(candidates, *gesture.points[0], gesture.tolerance), found

    def _click(self, gesture: Gesture) -> None:
        (x, y), (blotch, found) = gesture.points[0], self._under(gesture)
        if self._parts.actions["show_scopes"].isChecked() and not blotch:
            return  # such a click places the cross-section
        if blotch:
            self._toggle(blotch, found, gesture.frame)
        elif self._tracks.pick(gesture.frame, x - 0.5, y, gesture.tolerance):
            self._parts.actions["show_tracks"].setChecked(True)

    def _toggle(self, blotch: Blotch, found: Detection, frame: int) -> None:
        project, marks = self._session.project, self._session.project.edits.marks_on(self._copies)
        if blotch in found.near_misses:
            label, project = "Accept near miss", with_marks(project, [Mark.around(blotch.region, frame, "fix")])
        elif blotch.by_operator:
            label, project = "Remove fix", with_marks(project, (), marks_behind(marks, "fix", blotch.region)[-1:])
        elif rejections := marks_behind(marks, "reject", blotch.region):
            label, project = "Restore repair", with_marks(project, (), rejections)
        else:
            label, project = "Reject repair", with_marks(project, [Mark.around(blotch.region, frame, "reject")])
            self._session.say("Repair rejected. Click it again to bring it back.")
        self._change(project, label, frame)

    def _offer(self, gesture: Gesture, place: QPoint) -> None:
        menu, actions = QMenu(self._parts.window), self._parts.actions
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        blotch, found = self._under(gesture)
        if blotch:
            repaired = blotch in found.blotches
            text = "Remove this fix" if blotch.by_operator else "Reject this repair" if repaired else "Repair this"
            menu.addAction(text, functools.partial(self._toggle, blotch, found, gesture.frame))
            sources = menu.addMenu("Take the repair from")
            for donor, name in DONORS.items():
                choice = sources.addAction(name, functools.partial(self._take_from, blotch, self._copies, donor))
                choice.setCheckable(True)
                choice.setChecked(repaired and blotch.donor == donor)
            menu.addSeparator()
        self._stains.offer(menu, gesture)
        self._regions.offer(menu, gesture)
        menu.addActions([actions[name] for name in ("rebuild", "clear_marks", "near_misses", "fit", "actual_size")])
        menu.popup(place)

    def _take_from(self, blotch: Blotch, copies: range, donor: Donor) -> None:
        project = with_donor(self._session.project, copies, blotch, donor)
        self._change(project, f"Take from {DONORS[donor].lower()}", copies.start)

    def _redo_last_fix(self) -> None:
        project = self._session.project
        last = [mark for mark in project.edits.marks_on(self._copies) if mark.action == "fix"][-1:]
        if last and last[0].donor != self._donor:
            redone = last[0].model_copy(update={"donor": self._donor})
            marks = tuple(redone if mark is last[0] else mark for mark in project.edits.marks)
            self._change(project.with_edits(marks=marks), f"Take from {DONORS[self._donor].lower()}", redone.frame)

    def _clear(self) -> None:
        project = self._session.project
        marks, copies = project.edits.marks_on(self._copies), self._copies
        if marks or project.edits.strokes_on(copies):
            project = project.with_edits(
                strokes=tuple(each for each in project.edits.strokes if each.frame not in copies)
            )
            self._change(with_marks(project, (), marks), "Clear corrections", self._session.frame)
