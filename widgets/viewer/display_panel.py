"""The settings that change only what is on screen."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QWidget

from reelmend.core.views.display import Look
from reelmend.widgets.common.controls import Choice, Slider, button, label, row

CURVES = {"auto": "As the source says", "display": "Codes as stored", "log": "Log (Cineon)", "linear": "Linear light"}
ASPECTS = {
    0.0: "As the source says",
    1.0: "Square",
    12 / 11: "PAL 4:3",
    16 / 11: "PAL 16:9",
    10 / 11: "NTSC 4:3",
    40 / 33: "NTSC 16:9",
    4 / 3: "Anamorphic 1.33",
    2.0: "Anamorphic 2",
}


class DisplayPanel(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.gain, self.gamma = Slider(-40, 40), Slider(40, 250, 100)
        self.amplify, self.opacity = Slider(1, 32, 4), Slider(10, 100, 80)
        self.curve, self.aspect = Choice(CURVES), Choice(ASPECTS)
        self._readings = {slider: label(role="muted") for slider in (self.gain, self.gamma, self.amplify, self.opacity)}
        form = QFormLayout(self)
        form.addRow(label("For the screen only: the export is not affected.", "muted"))
        for name, (slider, reading) in zip(
            ("Gain", "Gamma", "Difference", "Mask opacity"), self._readings.items(), strict=True
        ):
            slider.setMinimumWidth(140)
            reading.setMinimumWidth(62)
            form.addRow(name, row(slider, reading))
            slider.valueChanged.connect(self._announce)
        for name, choice in ("View as", self.curve), ("Pixel aspect", self.aspect):
            form.addRow(name, choice)
            choice.currentIndexChanged.connect(self._announce)
        form.addRow(row(None, button("Reset", self.reset)))
        self._announce()

    @property
    def look(self) -> Look:
        return Look(self.gain.value() / 10, self.gamma.value() / 100, self.curve.currentData())

    def reset(self) -> None:
        for slider, value in zip(self._readings, (0, 100, 4, 80), strict=True):
            slider.setValue(value)
        self.curve.setCurrentIndex(0)
        self.aspect.setCurrentIndex(0)

    def _announce(self) -> None:
        look = self.look
        texts = f"{look.stops:+.1f} stops", f"{look.gamma:.2f}", f"×{self.amplify.value()}", f"{self.opacity.value()}%"
        for reading, text in zip(self._readings.values(), texts, strict=True):
            reading.setText(text)
        self.changed.emit()
