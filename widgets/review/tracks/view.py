"""The review view: its tools above the plot, the list and the detail."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QDoubleSpinBox, QMenu, QSpinBox, QSplitter, QWidget

from reelmend.core.edits.tracks import CONFIDENT, Track
from reelmend.widgets.common.controls import (
    Actions,
    ElidedLabel,
    column,
    framed,
    label,
    menu_button,
    row,
    tool_button,
)
from reelmend.widgets.review.tracks.detail import TrackDetail
from reelmend.widgets.review.tracks.plot import TrackPlot
from reelmend.widgets.review.tracks.table import TrackTable

CORRECTIONS = ("start", "end", "split", "merge", "reopen", "delete")
_FIELDS = {
    "x": ("x", 1, "Moves the selected track sideways on all its frames."),
    "width": (
        "Width",
        1,
        "The width at half its depth, in pixels, of the selected line or of each strand of a bundle.",
    ),
    "top": ("Top", 0, "The row at which the selected track starts."),
    "bottom": ("Bottom", 0, "The row at which the selected track ends."),
}


class TrackView(QWidget):
    shown_changed = Signal()
    field_edited = Signal(str, float)
    """The name of a field of the track's summary, and its new value."""

    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self.plot, self.table, self.detail = TrackPlot(), TrackTable(), TrackDetail()
        self.status = ElidedLabel("", "muted")
        self.status.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.threshold = QSpinBox(suffix="%", minimum=0, maximum=100, singleStep=5, value=round(100 * CONFIDENT))
        self.threshold.setAccessibleName("Confidence from which to accept")
        self.threshold.editingFinished.connect(self.table.setFocus)
        self.fields = {name: self._field(name) for name in _FIELDS}
        menu = QMenu(self)
        menu.addActions([actions[name] for name in CORRECTIONS])
        verdicts = row(
            *(tool_button(actions[name], text=True, size=16) for name in ("accept", "reject", "accept_above")),
            self.threshold,
            None,
            spacing=4,
        )
        labelled = (
            part for name, field in self.fields.items() for part in (4, label(_FIELDS[name][0], "muted"), field)
        )
        search = tool_button(actions["search"], text=True, size=16)
        searching = row(menu_button("Correct", menu), self.status, search, spacing=4, grow=self.status)
        self._tools = row(verdicts, row(*labelled, None, spacing=4), spacing=4, margins=(4, 2, 4, 2))
        self._tools.addLayout(searching, 1)
        self._panes = panes = QSplitter(childrenCollapsible=False, handleWidth=2)
        for pane in (self.plot, self.table, self.detail):
            panes.addWidget(pane)
        self.setLayout(column(framed("strip", self._tools), panes, spacing=0, grow=panes))
        self.set_upright(False)
        self.setFocusProxy(self.table)
        self.addActions(list(actions.values()))
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.table.addActions([actions[name] for name in ("accept", "reject", *CORRECTIONS)])

    def set_upright(self, upright: bool) -> None:
        """For a tall dock: the tools in rows, and the panes one above another."""
        directions = QBoxLayout.Direction
        self._tools.setDirection(directions.TopToBottom if upright else directions.LeftToRight)
        self._panes.setOrientation(Qt.Orientation.Vertical if upright else Qt.Orientation.Horizontal)
        self._panes.setSizes([150, 150, 230] if upright else [400, 460, 506])
        self.detail.set_upright(upright)

    def show_selection(self, selected: Sequence[Track], width: int, height: int) -> None:
        """The picture's size bounds what can be typed."""
        self.detail.show_tracks(selected)
        self.plot.show_tracks(self.table.tracks, selected)
        limits = {"x": (0, width), "width": (0.5, width), "top": (0, height), "bottom": (1, height)}
        for name, field in self.fields.items():
            field.blockSignals(True)
            field.setEnabled(len(selected) == 1)
            field.setRange(*limits[name])
            if len(selected) == 1:
                field.setValue(getattr(selected[0].summary, name))
            else:
                field.clear()
            field.blockSignals(False)

    def showEvent(self, event: QShowEvent) -> None:
        self.shown_changed.emit()

    def hideEvent(self, event: QHideEvent) -> None:
        self.shown_changed.emit()

    def _field(self, name: str) -> QDoubleSpinBox:
        title, decimals, help = _FIELDS[name]
        field = QDoubleSpinBox(decimals=decimals, singleStep=0.5 if decimals else 4)
        field.setKeyboardTracking(False)
        field.setFixedWidth(self.fontMetrics().horizontalAdvance("0000.0") + 28)
        field.setToolTip(help)
        field.setAccessibleName(title)
        field.valueChanged.connect(lambda value: self.field_edited.emit(name, value))
        return field
