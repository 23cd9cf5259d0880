"""The strip above the picture: the present tool's options and hint, and how the picture is displayed."""

from PySide6.QtWidgets import QCheckBox, QFrame, QMenu, QSizePolicy, QWidget, QWidgetAction

from reelmend.core.edits.marks import Donor
from reelmend.core.views.display import Look
from reelmend.widgets.common.controls import (
    Actions,
    Choice,
    ElidedLabel,
    Slider,
    framed,
    label,
    menu_button,
    row,
    styled,
    tip,
    tool_button,
)
from reelmend.widgets.tools.clone_options import CloneOptions, MoveFields
from reelmend.widgets.viewer.display_panel import DisplayPanel
from reelmend.widgets.viewer.gesture import Tool

DONORS: dict[Donor, str] = {
    "auto": "Automatic",
    "previous": "Previous frame",
    "next": "Next frame",
    "spatial": "Surroundings",
}
SPANS = {
    "shot": "This shot",
    "onward": "Rest of shot",
    "frame": "This frame",
    "marked": "In to out",
    "reel": "Whole reel",
}


class ViewerStrip(QFrame):
    def __init__(self, actions: Actions) -> None:
        super().__init__()
        styled(self, "strip")
        self.hint = ElidedLabel(role="muted")
        self.brush_size, self._size_reading = Slider(1, 200, 6), label(role="muted")
        self.brush_size.setFixedWidth(90)
        self.brush_size.setToolTip(tip("The brush's size; [ and ] change it."))
        self.brush_size.valueChanged.connect(self._show_size)
        self._show_size()
        self.donor, self.span, self.follow = Choice(DONORS), Choice(SPANS), QCheckBox("Follow the motion")
        self.donor.setToolTip(
            tip("Where the repair takes its pixels from. It also redoes your last fix on this frame.")
        )
        sizing = framed("", row(label("Size"), self.brush_size, self._size_reading))
        self.fix_span, self.clone, self.nudge = Choice(SPANS), CloneOptions(), MoveFields(2000)
        self.fix_span.select("frame")
        self.fix_span.setToolTip(tip("The frames to fix. A stain or a hair that lasts is painted once."))
        self.fix_span.currentIndexChanged.connect(self._show_options)
        self._tool = ""
        # A fixing tool also goes by "spot" or "stain", as it is for one frame or many.
        self._options: dict[QWidget, tuple[str, ...]] = {
            sizing: ("fix", "keep", "clone"),
            self.fix_span: ("fix", "fix_box"),
            framed("", row(label("Take from"), self.donor)): ("spot",),
            self.span: ("protect",),
            self.follow: ("protect", "stain"),
            self.clone: ("clone",),
            self.nudge: ("nudge",),
            tool_button(actions["line_up"], text=True, size=14): ("nudge",),
            tool_button(actions["no_nudge"], text=True, size=14): ("nudge",),
            tool_button(actions["unprotect"], text=True, size=14): ("protect",),
            tool_button(actions["near_misses"], text=True, size=14): ("select",),
            tool_button(actions["auto_area"], text=True, size=14): ("area",),
            tool_button(actions["no_anchor"], text=True, size=14): ("anchor",),
        }
        for options in self._options:
            options.hide()  # at once, or the window would open wide enough for them all
        zooms = QMenu(self)
        zooms.addActions([actions[name] for name in ("fit", "actual_size", "zoom_in", "zoom_out")])
        self.zoom = menu_button("Fit", zooms)
        self.display = DisplayPanel()
        popup = QMenu(self)
        holder = QWidgetAction(popup)
        holder.setDefaultWidget(self.display)
        popup.addAction(holder)
        self.display_button = menu_button("Display", popup)
        self.display.changed.connect(self._mark_display)
        parts = self.hint, *self._options, self.zoom, self.display_button
        self.setLayout(row(*parts, spacing=10, margins=(10, 0, 4, 0), grow=self.hint))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)  # no tool may push the panels aside
        self.setFixedHeight(self.donor.sizeHint().height() + 10)

    def show_tool(self, tool: Tool) -> None:
        self.hint.setText(tool.hint)
        self.hint.setToolTip(tip(tool.hint))
        self._tool = tool.name
        self._show_options()

    def _show_options(self) -> None:
        names = {self._tool}
        if self._tool in self._options[self.fix_span]:
            names.add("spot" if self.fix_span.currentData() == "frame" else "stain")
        for widget, tools in sorted(self._options.items(), key=lambda item: not names.isdisjoint(item[1])):
            widget.setVisible(not names.isdisjoint(tools))

    def show_zoom(self, zoom: float, fitted: bool) -> None:
        self.zoom.setText(f"Fit, {zoom:.0%}" if fitted else f"{zoom:.0%}")

    def _show_size(self) -> None:
        self._size_reading.setText(f"{2 * self.brush_size.value()} px")

    def _mark_display(self) -> None:
        adjusted = self.display.look != Look() or self.display.aspect.currentData()
        self.display_button.setText("Display, adjusted" if adjusted else "Display")
