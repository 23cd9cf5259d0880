"""Wires the tools that set up a capture on the picture: its crop, and its perforations."""

from PySide6.QtCore import QObject

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.viewer.preview import Preview
from reelmend.core.analysis.film.sheet import Rect
from reelmend.core.base.geometry import Box
from reelmend.core.steps.reframe.framing import SMALLEST_CROP
from reelmend.core.steps.reframe.settings import SIDES, ReframeSettings
from reelmend.core.views.framed import Framed
from reelmend.widgets.viewer.gesture import Gesture

_TOOLS = "crop", "hole"
_BY_HAND = tuple(
    f"reframe.{name}" for name in ReframeSettings.model_fields if name.startswith(("crop_", "hole_", "pattern_"))
)
_SMALLEST_HOLE = 6
"""Pixels each way. A smaller box is a slipped click."""


class FramingTools(QObject):
    def __init__(self, parts: WindowParts, preview: Preview) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._preview = parts, parts.session, preview
        self._view_before: str | None = None
        parts.actions.on(auto_framing=self._forget)
        for name in _TOOLS:
            parts.actions[name].toggled.connect(self._change_tool)
        parts.views.viewer.set_up.connect(self._apply)
        preview.changed.connect(self._show)

    @property
    def _tool(self) -> str | None:
        return next((name for name in _TOOLS if self._parts.actions[name].isChecked()), None)

    @property
    def _framed(self) -> Framed | None:
        return self._preview.still.framed if self._preview.still else None

    def _change_tool(self) -> None:
        """They work on the whole scan, which only the Original view shows."""
        actions, session = self._parts.actions, self._session
        if self._tool is None:
            self._parts.views.viewer.canvas.set_up_box = None
            if self._view_before and actions["original"].isChecked():
                actions[self._view_before].setChecked(True)
            self._view_before = None
            return
        self._view_before = self._view_before or actions.chosen("view")
        actions["original"].setChecked(True)
        if not session.project.chosen("reframe").settings.enabled:
            session.change(session.project.with_settings({"reframe.enabled": True}), "Reframe on")
        self._show()

    def _show(self) -> None:
        framed, viewer, still = self._framed, self._parts.views.viewer, self._preview.still
        if still and still.restored is not None:
            summary = "" if not (framed and framed.crop) else framed.gauge or "no film edge"
            sections = self._parts.views.parameters.sections
            sections["reframe"].summary.setText(summary)
            sections["output"].summary.setText("×".join(map(str, framed.size)) if framed else "")
        if self._tool == "crop":
            viewer.canvas.set_up_box = framed.crop.box if framed and framed.crop else None
        elif self._tool == "hole":
            viewer.canvas.set_up_box = self._hole_box(framed) if framed else None
        viewer.update()

    def _hole_box(self, framed: Framed) -> Box | None:
        """That nearest the scan's middle, which is the surest to be in view."""
        source = self._session.project.source
        middle = complex(source.width, source.height) / 2
        hole: Rect | None = min(framed.hold.holes, key=lambda each: abs(each.middle - middle), default=None)
        return hole and Box(*(round(edge + 0.5) for edge in hole))

    def _apply(self, gesture: Gesture) -> None:
        framed, box = self._framed, gesture.box
        if gesture.tool.name == "crop" and framed and framed.crop:
            self._crop(box, framed.crop.uncropped)
        elif gesture.tool.name == "hole" and gesture.moves and framed:
            (x0, y0), (x1, y1) = gesture.points[0], gesture.points[-1]
            self._place_hole(framed.hold.holes[0].middle + complex(x1 - x0 + 0.5, y1 - y0 + 0.5), gesture.frame)
        elif gesture.tool.name == "hole" and min(box.width, box.height) >= _SMALLEST_HOLE:
            self._teach(box, gesture.frame)

    def _crop(self, box: Box, whole: Box) -> None:
        session, scope = self._session, self._parts.scope
        if min(box.width, box.height) < SMALLEST_CROP:
            session.say(f"Drag a box at least {SMALLEST_CROP} pixels each way.")
        elif scope is None or session.require_shot():
            sides = whole.width, whole.height, -whole.width, -whole.height
            shares = (100 * (edge - own) / side for edge, own, side in zip(box, whole, sides, strict=True))
            values = {
                f"reframe.crop_{side}": round(min(max(share, -100), 100), 2)
                for side, share in zip(SIDES, shares, strict=True)
            }
            session.change(session.project.with_settings(values, scope), "Crop")

    def _place_hole(self, middle: complex, frame: int) -> None:
        session, source = self._session, self._session.project.source
        shares = {"x": middle.real / source.width, "y": middle.imag / source.height}
        values = {f"reframe.hole_{axis}": round(100 * min(max(share, -1), 2), 3) for axis, share in shares.items()}
        project = session.project.with_settings(values, range(frame, frame + 1))
        session.change(project, f"Perforation, frame {session.number(frame)}", frame=frame)

    def _teach(self, box: Box, frame: int) -> None:
        session, source = self._session, self._session.project.source
        edges = zip(SIDES, box, (source.width, source.height) * 2, strict=True)
        values = {
            f"reframe.pattern_{side}": round(100 * min(max(edge / length, 0), 1), 3) for side, edge, length in edges
        }
        session.change(
            session.project.with_settings({**values, "reframe.pattern_frame": session.number(frame)}),
            "Perforation's pattern",
        )

    def _forget(self) -> None:
        project = self._session.project
        found = project.with_settings(dict.fromkeys(_BY_HAND)).without_overrides(_BY_HAND, range(project.source.frames))
        if (found.settings, found.shots) != (project.settings, project.shots):
            self._session.change(found, "Use the found crop and perforations")
