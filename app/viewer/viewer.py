"""Wires the viewer: what it shows, how, and the read-outs about it."""

from collections.abc import Callable, Sequence
from typing import get_args

from PySide6.QtCore import QObject
from PySide6.QtGui import QActionGroup

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.viewer.preview import Preview
from reelmend.core.views.display import code_values
from reelmend.core.views.still import Layer, Viewing
from reelmend.widgets.common.controls import counted
from reelmend.widgets.common.track_shapes import TrackLine
from reelmend.widgets.viewer.canvas import Mode
from reelmend.widgets.viewer.overlay import MaskStyle

_MODES: dict[str, Mode] = {mode: mode for mode in get_args(Mode)}
_LAYERS = {
    "dirt_masks": (Layer.DIRT,),
    "scratch_masks": (Layer.SCRATCH,),
    "edit_masks": (Layer.FIX, Layer.KEEP, Layer.REJECTED),
    "near_misses": (Layer.NEAR_MISS,),
}
ZOOM_PER_PRESS = 1.5
"""Coarser than a notch of the wheel, since keys are slower to repeat."""


class ViewerWiring(QObject):
    def __init__(self, parts: WindowParts, preview: Preview, tracks_on: Callable[[int], Sequence[TrackLine]]) -> None:
        super().__init__(parts.window)
        self._parts, self._preview, self._tracks_on = parts, preview, tracks_on
        self._viewer = viewer = parts.views.viewer
        self._pixel: tuple[int, int] | None = None
        self._field: str | None = None
        self._field_names: tuple[str, ...] = ()
        self._fields = parts.actions.menus["Method's fields"]
        self._fields.setEnabled(False)
        self._field_group = QActionGroup(self)
        actions, camera = parts.actions, viewer.canvas.camera
        actions.on(
            fit=viewer.fit,
            actual_size=lambda: viewer.zoom_to(1),
            zoom_in=lambda: viewer.zoom_to(camera.zoom * ZOOM_PER_PRESS),
            zoom_out=lambda: viewer.zoom_to(camera.zoom / ZOOM_PER_PRESS),
            display=parts.views.strip.display_button.showMenu,
            refresh=preview.refresh,
            near_misses=self._show_near_misses,
        )
        for name in "masks", "filled", *_LAYERS:
            actions[name].toggled.connect(self.show)
        for name in "vectors", *_MODES:
            actions[name].toggled.connect(self._arrange)
        parts.views.strip.display.changed.connect(self._arrange)
        parts.session.opened.connect(self._reset)
        viewer.zoomed.connect(self._ask)
        viewer.pointed.connect(self._point)
        preview.changed.connect(self.show)
        preview.seen = viewer.part_seen

    def show(self) -> None:
        parts, canvas, still = self._parts, self._viewer.canvas, self._preview.still
        shown = {name for name in _LAYERS if parts.actions[name].isChecked() and parts.actions["masks"].isChecked()}
        layers = frozenset(layer for name in shown for layer in _LAYERS[name])
        opacity = parts.views.strip.display.opacity.value() / 100
        canvas.still, canvas.note = still, self._preview.note
        canvas.style = MaskStyle(layers, parts.actions["filled"].isChecked(), opacity)
        canvas.tracks = self._tracks_on(still.index) if still and "scratch_masks" in shown else ()
        protections = "edit_masks" in shown or parts.actions["protect"].isChecked()
        canvas.protected = parts.session.project.edits.protected(still.index) if still and protections else ()
        if canvas.follow_framing():
            self._viewer.reframe()
        self._viewer.update()
        if still and still.restored is not None and still.field_names != self._field_names:
            self._list_fields(still.field_names)
        repairs = ""
        if still and still.detection:
            count = len(still.detection.blotches) + len(still.scratches)
            repairs = f"{counted(count, 'repair')}, {still.share:.2%} of the picture"
        parts.status.repairs.setText(repairs)
        self._point(self._pixel)

    def _reset(self) -> None:
        self._viewer.reset(self._parts.session.reel.source.info)
        self._arrange()

    def _show_near_misses(self) -> None:
        if self._parts.actions["near_misses"].isChecked():
            self._parts.actions["masks"].setChecked(True)
            self._parts.session.say("Near misses are outlined in yellow. Click one to repair it.")

    def _arrange(self) -> None:
        parts, canvas = self._parts, self._viewer.canvas
        canvas.mode = _MODES[parts.actions.chosen("view")]
        if parts.session.is_open:
            aspect = parts.views.strip.display.aspect.currentData() or parts.session.reel.source.info.pixel_aspect
            canvas.camera.aspect = float(aspect)
            self._viewer.reframe()
            self.show()

    def _ask(self) -> None:
        canvas, strip = self._viewer.canvas, self._parts.views.strip
        strip.show_zoom(canvas.camera.zoom, canvas.camera.fitted)
        special = canvas.mode if canvas.mode == "difference" or canvas.mode == "dirt" else None
        amplify = strip.display.amplify.value() if special else 1
        vectors = self._parts.actions["vectors"].isChecked()
        self._preview.view(Viewing(strip.display.look, canvas.camera.shrink, special, amplify, self._field, vectors))

    def _list_fields(self, names: tuple[str, ...]) -> None:
        self._field_names = names
        self._fields.clear()
        self._fields.setEnabled(bool(names))
        for name in None, *names:
            action = self._field_group.addAction(self._fields.addAction((name or "none").capitalize()))
            action.setCheckable(True)
            action.setChecked(name == (self._field if self._field in names else None))
            action.triggered.connect(lambda _=False, name=name: self._choose_field(name))

    def _choose_field(self, name: str | None) -> None:
        self._field, self._viewer.canvas.field_name = name, (name or "").replace(":", ",").capitalize()
        self._ask()

    def _point(self, pixel: tuple[int, int] | None) -> None:
        self._pixel, rendered = pixel, self._preview.rendered
        text = "" if pixel is None else f"x {pixel[0]}  y {pixel[1]}"
        if pixel and rendered and rendered.original.box.holds(*pixel):
            before = code_values(rendered.original.frame, *pixel)
            moved = pixel if rendered.transform is None else tuple(map(round, rendered.transform @ (*pixel, 1)))
            after = code_values(rendered.restored.frame, *moved) if rendered.restored.box.holds(*moved) else before
            text += f" = {before}" if after == before else f" = {before} → {after}"
        self._parts.status.pixel.setText(text)
