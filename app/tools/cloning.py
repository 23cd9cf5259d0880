"""Wires the clone brush: where it paints from, its ghost, and its strokes."""

import functools

from PySide6.QtCore import QObject, QPointF
from PySide6.QtGui import QTransform

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.viewer.preview import Preview
from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.edits.retouch import FURTHEST_TAKE
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.views.ghost import ghost_of
from reelmend.widgets.common.painting import image_of
from reelmend.widgets.tools.clone_options import BOTH_SIDES
from reelmend.widgets.tools.easel import Ghost, Painting


class Cloning(QObject):
    def __init__(self, parts: WindowParts, preview: Preview) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._preview = parts, parts.session, preview
        self._easel, self._options = parts.views.viewer, parts.views.strip.clone
        self._ghost: Ghost | None = None
        self._ghost_for: object = None
        parts.actions.on(take_earlier=lambda: self._step(-1), take_later=lambda: self._step(1))
        parts.actions["clone"].toggled.connect(self._follow)
        self._options.changed.connect(self._follow)
        self._easel.picked.connect(self._pick)
        preview.finished.connect(self._dry)
        preview.finished.connect(self._follow)
        self._session.frame_changed.connect(self._dry)
        self._session.opened.connect(self._forget)

    def paint(self, gesture: Painting) -> None:
        session, options, easel = self._session, self._options, self._easel
        if easel.anchor is not None:
            x, y = gesture.points[0]
            options.set_shift(round(easel.anchor.x() - x), round(easel.anchor.y() - y))
            easel.anchor = None
        stroke = options.stroke(gesture.frame, tuple(gesture.points), gesture.radius, gesture.pressures)
        project = session.project
        if stroke.kind == "clone" and not stroke.take and not any(stroke.shift):
            session.say("Ctrl-click the place to paint from, or choose another frame.")
        elif stroke.bounds.meets(Box(0, 0, project.source.width, project.source.height)):
            name = "Patch" if stroke.kind == "rebuild" else "Reveal" if stroke.take else "Clone"
            label = f"{name}, frame {session.number(stroke.frame)}"
            easel.wet.append(gesture)
            session.change(project.with_edits(strokes=(*project.edits.strokes, stroke)), label, frame=stroke.frame)

    def shift_by(self, right: float, down: float) -> None:
        """Moves the paint that way, and so its source the other."""
        x, y = self._options.shift.value
        self._options.set_shift(x - right, y - down)

    def _pick(self, x: float, y: float) -> None:
        if self._options.take.currentData() == BOTH_SIDES:
            self._options.take.select("0")
        self._easel.anchor = QPointF(x, y)
        self._easel.update()
        self._session.say("Now paint: the stroke starts from the place you picked.")

    def _step(self, way: int) -> None:
        present = self._options.take.currentData()
        take = way + (0 if present == BOTH_SIDES else int(present))
        self._parts.actions["clone"].trigger()
        if abs(take) <= FURTHEST_TAKE:
            self._options.take.select(str(take or BOTH_SIDES))

    def _dry(self) -> None:
        self._easel.wet.clear()
        self._easel.update()

    def _forget(self) -> None:
        self._ghost = self._ghost_for = None
        self._options.set_shift(0, 0)

    def _follow(self) -> None:
        session, easel, rendered = self._session, self._easel, self._preview.rendered
        if easel.shift != (shift := QPointF(*self._options.shift.value)):
            easel.shift, easel.anchor = shift, None
        if not self._parts.actions["clone"].isChecked():
            session.jobs.cancel("ghost")
            self._ghost = self._ghost_for = easel.anchor = None
        elif rendered:
            reel, project, viewing = session.reel, session.project, self._preview.viewing
            probe = self._options.stroke(rendered.index, ((0, 0),), 1).model_copy(update={"shift": (0, 0)})
            wanted = probe, viewing.look, viewing.shrink, project.values(probe.frame), project.edits.rebuilt
            if wanted != self._ghost_for:
                self._ghost, self._ghost_for = None, wanted
                session.jobs.start(
                    "ghost",
                    lambda progress: ghost_of(Pipeline(reel, project, progress), probe, viewing),
                    functools.partial(self._take, probe.frame, viewing.shrink),
                    title="Preparing the paint",
                )
        easel.ghost = self._ghost if self._options.ghosted.isChecked() else None
        easel.update()

    def _take(self, frame: int, shrink: int, image: Array | None) -> None:
        if image is None:
            self._session.say("There is no frame on that side to paint from.")
        else:
            self._ghost = Ghost(frame, image_of(image).copy(), QTransform.fromScale(shrink, shrink))
        self._follow()
