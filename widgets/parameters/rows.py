"""One setting: its name, symbol and unit, a control that suits its kind, and a way back."""

import math
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QColor, QEnterEvent, QIcon, QPixmap
from PySide6.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QSizePolicy, QWidget

from reelmend.core.base.settings import SettingInfo, Value, colour_levels
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import (
    Choice,
    ElidedLabel,
    Part,
    Slider,
    button,
    column,
    icon_button,
    label,
    literal,
    restyle,
    row,
    tip,
)
from reelmend.widgets.parameters.marked_slider import MarkedSlider

STEPS = 1000
"""Positions of a slider: more than it has pixels, so that none of its travel is lost."""
CONTROL_WIDTH = 116
"""Pixels, the same for every kind of row so that they line up."""
DEFAULT_TRAVEL = 0.38
"""Where along a bent slider its default lies: left of the middle, with room to go both ways."""
MOST_BEND, LOW_DEFAULT = 3.0, 0.3
"""The largest power, and the share of the range under which a default would be cramped without one."""
AUTOMATIC_SHARE = 0.15
"""Of the range: where an automatic value is taken to lie, for bending its slider."""


def spoken(value: Value) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return "auto" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


class SettingSignals(QObject):
    """One for the whole panel. Rows come and go with the method, so each speaks through this and none is wired."""

    edited = Signal(str, object)
    """The key, and a value or the text that was typed for one."""
    reset = Signal(str)
    picking = Signal(str)
    """The key of a colour that is to be picked from the picture."""
    explained = Signal(str)


class SettingRow(QWidget):
    def __init__(self, key: str, info: SettingInfo, signals: SettingSignals) -> None:
        super().__init__()
        self.key, self.info, self._signals = key, info, signals
        self.help = info.help
        self._state: object = None
        self._title = ElidedLabel(info.title)
        self._flag = label("shot", "accent")
        self._flag.setFont(theme.sized(self._flag.font(), 0.8, bold=True))
        self.reset_button = icon_button("restore", "Reset")
        self.reset_button.clicked.connect(lambda: self._signals.reset.emit(key))
        self.setAccessibleName(info.title)

    def show_value(self, value: Value, *, changed: bool, override: str) -> None:
        """`override` is a sentence if the present shot has a value of its own."""
        if (value, changed, override) == self._state:
            return
        self._state = value, changed, override
        info = self.info
        self.reset_button.setVisible(changed)
        self._flag.setVisible(bool(override))
        self._flag.setToolTip(tip(override))
        limits = f" From {info.low:g} to {info.high:g}." if info.low is not None else ""
        self.setToolTip(tip(f"{info.title}\n{self.help}\nDefault: {spoken(info.default)}.{limits}\n{self.key}"))
        self._show(info.default if value is None else value, changed)

    def refresh(self) -> None:
        """Makes the next `show_value` count, as after something was typed that was refused."""
        self._state = None

    def enterEvent(self, event: QEnterEvent) -> None:
        self._signals.explained.emit(self.help)

    def leaveEvent(self, event: QEvent) -> None:
        self._signals.explained.emit("")

    def _show(self, value: Value, changed: bool) -> None:
        raise NotImplementedError

    def _lay_out(self, *controls: QWidget, below: QWidget | None = None) -> None:
        parts: list[Part] = [self._title, self._flag, self.reset_button, *controls]
        if self.info.symbol:
            symbol = label(self.info.symbol, "accent")
            symbol.setMinimumWidth(11)
            parts.insert(0, symbol)
        self.setLayout(column(row(*parts, spacing=4, grow=self._title), *filter(None, [below]), spacing=0))


class NumberRow(SettingRow):
    def __init__(self, key: str, info: SettingInfo, signals: SettingSignals) -> None:
        super().__init__(key, info, signals)
        assert info.low is not None and info.high is not None
        self._low, self._high = info.low, info.high
        self._bend = self._bend_for(info.default)
        self.field = QLineEdit()
        self.field.setPlaceholderText("auto")
        self.field.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.field.setFixedWidth(52)
        self.field.setAccessibleName(info.title)
        self.field.editingFinished.connect(self._typed)
        self.field.returnPressed.connect(self.field.clearFocus)
        unit = label(info.unit, "muted")
        unit.setMinimumWidth(CONTROL_WIDTH - 56)
        self.slider = (
            Slider(0, STEPS)
            if info.paper is None
            else MarkedSlider(STEPS, self.position_of(info.paper), f"paper {info.paper:g}")
        )
        self.slider.setAccessibleName(info.title)
        self.slider.setSingleStep(max(10, round(STEPS / (info.high - info.low))) if info.kind == "int" else 10)
        self.slider.valueChanged.connect(lambda position: self._signals.edited.emit(key, self.value_at(position)))
        # A size or a frame's number is typed: no slider could land on one.
        typed = info.kind == "int" and info.high - info.low > 10 * STEPS
        self._lay_out(self.field, unit, below=None if typed else self.slider)
        if typed:
            self.slider.setParent(self)
            self.slider.hide()

    def value_at(self, position: int) -> float:
        value = self._low + (self._high - self._low) * (position / STEPS) ** self._bend
        digits = 0 if self.info.kind == "int" or not value else max(0, 1 - math.floor(math.log10(abs(value))))
        return float(min(max(round(value, digits + (self._high - self._low < 2)), self._low), self._high))

    def position_of(self, value: float) -> int:
        return round(STEPS * math.pow(max(0.0, (value - self._low) / (self._high - self._low)), 1 / self._bend))

    def _bend_for(self, default: Value) -> float:
        """A slider gives more of its travel to the low end where that is where the useful values are."""
        share = AUTOMATIC_SHARE if default is None else (float(default) - self._low) / (self._high - self._low)
        wide = self.info.kind == "float" or self._high - self._low > 30
        return min(MOST_BEND, math.log(share) / math.log(DEFAULT_TRAVEL)) if wide and 0 < share < LOW_DEFAULT else 1.0

    def _typed(self) -> None:
        if self.field.isModified():
            self.field.setModified(False)
            self.refresh()
            self._signals.edited.emit(self.key, self.field.text().replace(",", "."))

    def _show(self, value: Value, changed: bool) -> None:
        self.field.setText("" if value is None else spoken(value))
        restyle(self.slider, "changed", changed)
        restyle(self.slider, "automatic", value is None)
        if value is None or not (self.slider.isSliderDown() or self.value_at(self.slider.value()) == value):
            self.slider.blockSignals(True)
            self.slider.setValue(round(DEFAULT_TRAVEL * STEPS) if value is None else self.position_of(float(value)))
            self.slider.blockSignals(False)


class ChoiceRow(SettingRow):
    def __init__(self, key: str, info: SettingInfo, signals: SettingSignals) -> None:
        super().__init__(key, info, signals)
        automatic = {"": "auto"} if info.default is None and "auto" not in info.choices else {}
        self.choice = Choice(automatic | {name: name for name in info.choices})
        self.choice.setFixedWidth(CONTROL_WIDTH)
        self.choice.setMaxVisibleItems(20)
        self.choice.setAccessibleName(info.title)
        self.choice.activated.connect(lambda: self._signals.edited.emit(key, self.choice.currentData()))
        self._lay_out(self.choice)

    def _show(self, value: Value, changed: bool) -> None:
        self.choice.select(value)


class SwitchRow(SettingRow):
    def __init__(self, key: str, info: SettingInfo, signals: SettingSignals) -> None:
        super().__init__(key, info, signals)
        self.box = QCheckBox()
        self.box.setFixedWidth(CONTROL_WIDTH)
        self.box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.box.setAccessibleName(info.title)
        self.box.clicked.connect(lambda on: self._signals.edited.emit(key, on))
        self._lay_out(self.box)

    def _show(self, value: Value, changed: bool) -> None:
        self.box.setChecked(bool(value))


class PathRow(SettingRow):
    def __init__(self, key: str, info: SettingInfo, signals: SettingSignals) -> None:
        super().__init__(key, info, signals)
        self.chooser = button("", self._choose)
        self.chooser.setFixedWidth(CONTROL_WIDTH)
        self.chooser.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self._lay_out(self.chooser)

    def _choose(self) -> None:
        if name := QFileDialog.getOpenFileName(self, self.info.title)[0]:
            self._signals.edited.emit(self.key, name)

    def _show(self, value: Value, changed: bool) -> None:
        name = Path(str(value)).name if value else "Choose…"
        self.chooser.setText(literal(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, 90)))
        self.chooser.setToolTip(tip(str(value or "")))


class ColourRow(SettingRow):
    def __init__(self, key: str, info: SettingInfo, signals: SettingSignals) -> None:
        super().__init__(key, info, signals)
        self.picker = button("", lambda: self._signals.picking.emit(key))
        self.picker.setFixedWidth(CONTROL_WIDTH)
        self.picker.setAccessibleName(f"Pick {info.title.lower()}")
        self._lay_out(self.picker)

    def _show(self, value: Value, changed: bool) -> None:
        self.picker.setText("Pick again" if value else "Pick…")
        if value:
            swatch = QPixmap(14, 14)
            swatch.fill(QColor(*(min(255, round(level)) for level in colour_levels(str(value)))))
        self.picker.setIcon(QIcon(swatch) if value else theme.icon("eyedropper"))


def row_for(key: str, info: SettingInfo, signals: SettingSignals) -> SettingRow:
    kinds: dict[str, type[SettingRow]] = {"choice": ChoiceRow, "bool": SwitchRow, "path": PathRow, "colour": ColourRow}
    return kinds.get(info.kind, NumberRow)(key, info, signals)
