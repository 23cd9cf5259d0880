"""Wires the colour step's work on the picture: picking colours, matching a shot, and saving a LUT."""

import functools
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog

from reelmend.app.common.window_parts import WindowParts
from reelmend.core.base.progress import Progress
from reelmend.core.base.settings import BRIGHTEST_COLOUR, colour_text
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.colour.shown import Scale
from reelmend.core.tasks.lut import save_lut
from reelmend.widgets.viewer.gesture import Gesture

_PICKING = "pick_"


class ColourTools(QObject):
    def __init__(self, parts: WindowParts) -> None:
        super().__init__(parts.window)
        self._parts, self._session = parts, parts.session
        self._reference: int | None = None
        parts.actions.on(take_reference=self._take_reference, match_shot=self._match, save_lut=self._save)
        parts.views.viewer.set_up.connect(self._pick)
        parts.views.parameters.signals.picking.connect(self._start_picking)
        self._session.opened.connect(self._forget)

    def _forget(self) -> None:
        self._reference = None

    def _start_picking(self, key: str) -> None:
        self._parts.actions[_PICKING + key.partition(".")[2]].trigger()

    def _pick(self, gesture: Gesture) -> None:
        session, name, (x, y) = self._session, gesture.tool.name.removeprefix(_PICKING), gesture.points[0]
        source, scope = session.project.source, self._parts.scope
        if name == gesture.tool.name or not (0 <= x < source.width and 0 <= y < source.height):
            return
        if scope is None or session.require_shot():
            implied = {"colour.negative": True} if name == "base" else {}
            work = functools.partial(_colour_at, session.reel, gesture.frame, int(x), int(y))
            session.jobs.start(
                "pick", work, lambda text: self._set({f"colour.{name}": text, **implied}, scope, f"Pick {name}")
            )
            self._parts.actions["select"].trigger()

    def _set(self, values: Mapping[str, object], frames: range | None, label: str) -> None:
        project = self._session.project
        if not project.chosen("colour", frames.start if frames else None).settings.enabled:
            values = {**values, "colour.enabled": True}
        self._session.change(project.with_settings(values, frames), label)

    def _take_reference(self) -> None:
        self._reference = self._session.number(self._session.frame)
        self._session.say(f"Frame {self._reference} is the reference. Go to another shot and match it.")

    def _match(self) -> None:
        session = self._session
        if self._reference is None:
            session.say("First go to a frame whose colour is right, and take it as the reference.")
        elif session.require_shot():
            values = {"colour.reference_frame": self._reference, "colour.reference": None}
            self._set(values, session.shot, f"Match shot {session.shot_number + 1} to frame {self._reference}")

    def _save(self) -> None:
        session = self._session
        usual = (session.path or session.scan).parent / f"{session.name} shot {session.shot_number + 1}.cube"
        if name := QFileDialog.getSaveFileName(self._parts.window, "Save as a LUT", str(usual), "LUTs (*.cube)")[0]:
            path = Path(name) if Path(name).suffix else Path(f"{name}.cube")
            reel, project, frame = session.reel, session.project, session.frame
            session.jobs.start(
                "LUT",
                lambda progress: save_lut(Pipeline(reel, project, progress), frame, path),
                lambda _: session.say(f"Saved {path.name}."),
                title="Saving the LUT",
            )


def _colour_at(reel: Reel, index: int, x: int, y: int, progress: Progress) -> str:
    shown = Scale.of(reel.source.info.layout, reel.survey.tone).around(reel.picture(index).frame, x, y)
    return colour_text((255 * shown).clip(0, BRIGHTEST_COLOUR))
