"""What the window shows while nothing is open."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QWidget

from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import Actions, button, column, label, menu_button, row

INVITATION = "Drop a folder of frames, a video or a project here."


class Welcome(QWidget):
    def __init__(self, actions: Actions, recent: QMenu) -> None:
        super().__init__()
        symbol, title, self.message = label(), label("Reelmend"), label(INVITATION)
        symbol.setPixmap(theme.icon("filmstrip", theme.ACCENT).pixmap(64))
        title.setFont(theme.sized(self.font(), 2.2, bold=True))
        steps = label("Open a scan, look over what was repaired, then export. Your scan is never changed.", "muted")
        for each in symbol, title, self.message, steps:
            each.setAlignment(Qt.AlignmentFlag.AlignCenter)
        buttons = [button(actions[name].text(), actions[name].trigger) for name in ("open", "open_folder", "demo")]
        buttons[0].setDefault(True)
        choices = row(None, *buttons, menu_button("Recent", recent), None, spacing=8)
        self.setLayout(column(None, symbol, title, self.message, 12, choices, 12, steps, None, spacing=8))
