"""Where the clone brush paints from, and how."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QFormLayout, QMenu, QWidget, QWidgetAction

from reelmend.core.edits.retouch import FURTHEST_TAKE, Stroke
from reelmend.widgets.common.controls import Choice, Slider, button, label, menu_button, row, tip

BOTH_SIDES = "both"
NUDGE_STEP = 0.25
"""Pixels."""


def _take_name(take: int) -> str:
    named = {-1: "Previous frame", 0: "This frame", 1: "Next frame"}
    return named.get(take) or f"{abs(take)} frames {'later' if take > 0 else 'earlier'}"


TAKES = {BOTH_SIDES: "Both sides"} | {str(each): _take_name(each) for each in range(-FURTHEST_TAKE, FURTHEST_TAKE + 1)}


class MoveFields(QWidget):
    """So many pixels right and down."""

    edited = Signal()

    def __init__(self, most: float) -> None:
        super().__init__()
        self.fields = [QDoubleSpinBox(decimals=2, singleStep=NUDGE_STEP, minimum=-most, maximum=most) for _ in "xy"]
        for field, name in zip(self.fields, ("Right", "Down"), strict=True):
            field.setKeyboardTracking(False)
            field.setAccessibleName(name)
            field.setFixedWidth(self.fontMetrics().horizontalAdvance("-0000.00") + 28)
            field.valueChanged.connect(self.edited)
        self.setLayout(row(label("Right"), self.fields[0], label("Down"), self.fields[1]))

    @property
    def value(self) -> tuple[float, float]:
        return self.fields[0].value(), self.fields[1].value()

    def show_move(self, right: float, down: float) -> None:
        for field, value in zip(self.fields, (right, down), strict=True):
            field.blockSignals(True)
            field.setValue(value)
            field.blockSignals(False)


class CloneOptions(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.take, self.softness, self.shift = Choice(TAKES), Slider(0, 100, 35), MoveFields(20_000)
        self.take.setMaxVisibleItems(len(TAKES))
        self.take.setToolTip(tip("Both sides rebuilds the part from the motion. Comma and full stop choose a frame."))
        self.aligned, self.matched = QCheckBox("Line it up by motion"), QCheckBox("Match the exposure")
        self.ghosted = QCheckBox("Show a ghost under the brush")
        panel, popup = QWidget(), QMenu(self)
        form = QFormLayout(panel)
        form.addRow("Soft edge", self.softness)
        form.addRow("Shift", row(self.shift, button("Reset", lambda: self.set_shift(0, 0))))
        for box in self.aligned, self.matched, self.ghosted:
            box.setChecked(True)
            box.toggled.connect(self.changed)
            form.addRow("", box)
        form.addRow(label("Alt and an arrow shift it by a quarter of a pixel.", "muted"))
        holder = QWidgetAction(popup)
        holder.setDefaultWidget(panel)
        popup.addAction(holder)
        self.more = menu_button("Options", popup)
        self.setLayout(row(label("From"), self.take, self.more))
        # A shift that suited one source would misplace another.
        self.take.currentIndexChanged.connect(lambda _: self.set_shift(0, 0))
        self.shift.edited.connect(self.changed)
        self.changed.connect(lambda: self.more.setText("Shifted" if any(self.shift.value) else "Options"))

    def set_shift(self, right: float, down: float) -> None:
        self.shift.show_move(right, down)
        self.changed.emit()

    def stroke(
        self, frame: int, points: tuple[tuple[float, float], ...], radius: float, pressures: tuple[float, ...] = ()
    ) -> Stroke:
        take = self.take.currentData()
        return Stroke(
            frame=frame,
            kind="rebuild" if take == BOTH_SIDES else "clone",
            points=points,
            radius=radius,
            pressures=pressures,
            softness=self.softness.value() / 100,
            take=0 if take == BOTH_SIDES else int(take),
            shift=self.shift.value,
            aligned=self.aligned.isChecked(),
            matched=self.matched.isChecked(),
        )
