"""The rows of controls around the work: the tool bar, the transport and the status bar."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QFontDatabase, QResizeEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QMenu, QProgressBar, QSizePolicy, QStatusBar

from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import (
    Actions,
    ElidedLabel,
    framed,
    icon_button,
    label,
    menu_button,
    restyle,
    row,
    rule,
    segments,
    styled,
    tip,
    tool_button,
)

VIEWS = ("original", "restored", "wipe", "side", "difference", "dirt", "compare")
TOOLS = ("select", "fix", "fix_box", "clone", "keep", "protect", "line")
DRAWERS = ("show_queue", "show_tracks", "show_repairs", "show_scopes", "show_exports")
REMARK_MILLISECONDS = 5000
"""Time to read one sentence."""


class ToolBar(QFrame):
    def __init__(self, actions: Actions, overlays: QMenu) -> None:
        super().__init__()
        styled(self, "bar")
        self.buttons = {name: tool_button(actions[name], text=True, icon=False) for name in VIEWS}
        self.buttons |= {name: tool_button(actions[name], text=True, size=16) for name in (*TOOLS, "masks", "open")}
        self.buttons |= {name: tool_button(actions[name]) for name in ("save", "undo", "redo")}
        self.buttons["export"] = styled(tool_button(actions["export"], text=True, size=16), "primary")
        more = menu_button("", overlays)
        more.setToolTip(tip("Choose what is drawn over the picture"))
        more.setAccessibleName("Overlays")
        more.setFixedWidth(19)
        more.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        views, tools = ([self.buttons[name] for name in names] for names in (VIEWS, TOOLS))
        for each in views:
            each.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        files = row(*(self.buttons[name] for name in ("open", "save", "undo", "redo")), spacing=0)
        middle = segments(views), segments([self.buttons["masks"], more]), segments(tools)
        self.setLayout(row(files, None, *middle, None, self.buttons["export"], spacing=8, margins=(6, 5, 8, 5)))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._full_width = 0

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a narrow window buttons lose their names rather than crowd each other, the plainest icons first."""
        self._full_width = self._full_width or self.sizeHint().width()
        styles, lacking = Qt.ToolButtonStyle, self._full_width - self.width()
        for name in dict.fromkeys(("open", "masks", "select", "fix_box", "line", *TOOLS)):
            button = self.buttons[name]
            button.setToolButtonStyle(styles.ToolButtonIconOnly if lacking > 0 else styles.ToolButtonTextBesideIcon)
            lacking -= button.fontMetrics().horizontalAdvance(f"{button.text()}  ")


class Transport(QFrame):
    typed = Signal(str)
    """A frame number or a timecode to go to."""

    def __init__(self, actions: Actions) -> None:
        super().__init__()
        styled(self, "foot")
        digits = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        digits.setPointSizeF(self.font().pointSizeF() * 1.1)
        self.number, self.timecode, self.remark = QLineEdit(), label(), ElidedLabel(role="muted")
        self.number.setFont(digits)
        self.timecode.setFont(digits)
        self.number.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.number.setFixedWidth(self.number.fontMetrics().horizontalAdvance("00000000") + 16)
        self.number.setToolTip(tip("Type a frame number or a timecode, then press Enter."))
        self.number.setAccessibleName("Frame")
        self._full_width = 0
        self.number.returnPressed.connect(self._entered)
        moves = (
            tool_button(actions[name], size=20) for name in ("previous_cut", "back", "play", "forward", "next_cut")
        )
        marks = (tool_button(actions[name]) for name in ("loop", "sound", "mark_in", "mark_out"))
        review = (tool_button(actions[name]) for name in ("next_damaged", "rebuild", "bookmark", "shot_done"))
        self.drawers = {name: tool_button(actions[name], text=True, size=16) for name in DRAWERS}
        place = label("Frame", "muted"), self.number, 4, self.timecode
        parts = (
            row(*moves, spacing=0),
            rule(),
            *place,
            rule(),
            row(*marks, spacing=0),
            rule(),
            row(*review, spacing=0),
            self.remark,
        )
        self.setLayout(row(*parts, segments(self.drawers.values()), spacing=8, margins=(6, 3, 8, 3), grow=self.remark))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """The panels' buttons give up their names, the last first, before the remark is cut short."""
        self._full_width = self._full_width or self.sizeHint().width()
        styles = Qt.ToolButtonStyle
        lacking = self._full_width + self.fontMetrics().horizontalAdvance("Shot 00, frame 000 of 000") - self.width()
        for button in reversed(self.drawers.values()):
            button.setToolButtonStyle(styles.ToolButtonIconOnly if lacking > 0 else styles.ToolButtonTextBesideIcon)
            lacking -= button.fontMetrics().horizontalAdvance(button.text())

    def show_place(self, number: int, timecode: str) -> None:
        self.number.setText(str(number))
        self.timecode.setText(timecode)

    def _entered(self) -> None:
        self.typed.emit(self.number.text())


class StatusBar(QStatusBar):
    def __init__(self) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self.source, self.repairs, self.pixel = (label(role="muted") for _ in range(3))
        self.remark, self.saved, self.task = ElidedLabel(), label(role="muted"), label()
        self.remark.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._progress = QProgressBar()
        self._progress.setTextVisible(False)
        self._progress.setFixedWidth(90)
        self.cancel = icon_button("close", "Cancel")
        self.activity = framed("", row(self.task, self._progress, self.cancel))
        self.activity.hide()
        parts = self.source, self.repairs, self.pixel, self.remark, self.activity, self.saved
        line = framed("", row(*parts, spacing=18, margins=(8, 0, 8, 0), grow=self.remark))
        line.setFont(theme.sized(self.font(), 0.92))
        line.setFixedHeight(self.cancel.sizeHint().height())
        line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.addWidget(line, 1)
        self._fading = QTimer(self, singleShot=True, interval=REMARK_MILLISECONDS)
        self._fading.timeout.connect(self.remark.clear)

    def say(self, text: str) -> None:
        self.remark.setText(text)
        self.remark.setToolTip(tip(text))
        self._fading.start()

    def show_saved(self, text: str, *, urgent: bool) -> None:
        self.saved.setText(text)
        restyle(self.saved, "role", "accent" if urgent else "muted")

    def show_activity(self, task: str, done: int = 0, total: int = 0) -> None:
        self.activity.setVisible(bool(task))
        self.task.setText(task)
        self._progress.setRange(0, total if task else 1)
        self._progress.setValue(done)
