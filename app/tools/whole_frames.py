"""What is done to a frame as a whole: rebuilding it and nudging it."""

import functools
from collections.abc import Callable

from PySide6.QtCore import QObject

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.viewer.preview import Preview
from reelmend.core.base.errors import ReelmendError
from reelmend.core.edits.retouch import LONGEST_REBUILD
from reelmend.core.media.source import listed
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.jumps import nudge_into_line
from reelmend.widgets.tools.clone_options import NUDGE_STEP
from reelmend.widgets.viewer.gesture import Gesture

_WAYS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}


class WholeFrames(QObject):
    def __init__(self, parts: WindowParts, preview: Preview, shift_paint: Callable[[float, float], None]) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._preview, self._shift_paint = parts, parts.session, preview, shift_paint
        self._fields = parts.views.strip.nudge
        self._cuts_for: object = None
        parts.actions.on(
            rebuild=self._rebuild,
            line_up=self._line_up,
            no_nudge=lambda: self._set_nudge(self._copies, (0, 0)),
            **{f"nudge_{name}": functools.partial(self._press, *way) for name, way in _WAYS.items()},
        )
        self._fields.edited.connect(lambda: self._set_nudge(self._copies, self._fields.value))
        self._session.project_changed.connect(self._follow_project)
        self._session.frame_changed.connect(self._show)
        preview.changed.connect(self._show)

    def drag(self, gesture: Gesture) -> None:
        (x0, y0), (x1, y1) = gesture.points[0], gesture.points[-1]
        self._nudge_by(*(round(each / NUDGE_STEP) * NUDGE_STEP for each in (x1 - x0, y1 - y0)))

    @property
    def _copies(self) -> range:
        still, frame = self._preview.still, self._session.frame
        return still.copies if still and frame in still.copies else range(frame, frame + 1)

    def _rebuild(self) -> None:
        session, wanted = self._session, self._parts.actions["rebuild"].isChecked()
        marked = session.marked
        if marked and session.frame in marked and len(marked) <= LONGEST_REBUILD:
            frames = marked
        else:
            frames = range(session.frame, session.frame + 1) if wanted else self._copies
        label = f"{'Rebuild' if wanted else 'Bring back'} {listed(session.reel.source.numbers, frames)}"
        try:
            session.change(session.project.with_rebuilt(frames, wanted), label, frame=session.frame)
        except ReelmendError as error:
            session.say(str(error))
            self._show()

    def _press(self, right: int, down: int) -> None:
        move = self._shift_paint if self._parts.actions["clone"].isChecked() else self._nudge_by
        move(right * NUDGE_STEP, down * NUDGE_STEP)

    def _nudge_by(self, right: float, down: float) -> None:
        x, y = self._session.project.edits.nudge_on(self._copies)
        self._set_nudge(self._copies, (round(x + right, 2), round(y + down, 2)))

    def _line_up(self) -> None:
        session, copies = self._session, self._copies
        reel, project = session.reel, session.project
        session.jobs.start(
            "line up",
            lambda progress: nudge_into_line(Pipeline(reel, project, progress), copies.start),
            lambda move: self._set_nudge(copies, move) if move else session.say("This frame is a shot by itself."),
            title="Measuring the jump",
        )

    def _set_nudge(self, copies: range, move: tuple[float, float]) -> None:
        session = self._session
        try:
            if move != session.project.edits.nudge_on(copies):
                label = f"Nudge frame {session.number(copies.start)}"
                session.change(session.project.with_nudge(copies, move), label, merge=label, frame=session.frame)
        except ReelmendError as error:
            session.say(str(error))
            self._show()

    def _follow_project(self) -> None:
        """A ruined frame may have been listed as a cut, which it need not be once rebuilt."""
        self._show()
        session = self._session
        reel, project = session.reel, session.project
        near = {frame + step for frame in project.edits.rebuilt for step in (0, 1)}
        doubted = sorted(near.intersection(project.structure.cuts)) if near and project.structure else []
        if (state := (reel, doubted, project.edits.rebuilt if doubted else ())) != self._cuts_for:
            self._cuts_for = state
            session.jobs.start(
                "mended cuts",
                lambda progress: {at for at in doubted if not Pipeline(reel, project, progress).timeline.is_cut(at)},
                session.note_false_cuts,
                background=True,
            )

    def _show(self) -> None:
        edits, copies, viewer = self._session.project.edits, self._copies, self._parts.views.viewer
        rebuilt, (right, down) = any(frame in edits.rebuilt for frame in copies), edits.nudge_on(copies)
        self._parts.actions["rebuild"].setChecked(rebuilt)
        self._parts.actions["no_nudge"].setEnabled(bool(right or down))
        self._fields.show_move(right, down)
        cautions = ["Rebuilt: never photographed"] * rebuilt + [f"Nudged {right:g} right, {down:g} down"] * bool(
            right or down
        )
        if viewer.caution != (caution := " · ".join(cautions)):
            viewer.caution = caution
            viewer.update()
