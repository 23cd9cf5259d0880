"""What every part of the window's wiring is handed."""

from dataclasses import dataclass

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QMainWindow

from reelmend.app.common.actions import ActionTable
from reelmend.app.session.session import Session
from reelmend.widgets.shell.bars import StatusBar
from reelmend.widgets.shell.workspace import Workspace


@dataclass(frozen=True)
class WindowParts:
    window: QMainWindow
    session: Session
    actions: ActionTable
    views: Workspace
    status: StatusBar
    settings: QSettings
    """The user's own, kept from one run to the next."""

    @property
    def scope(self) -> range | None:
        """The frames that a change of settings applies to, or None for the whole reel."""
        return self.session.shot if self.actions["scope_shot"].isChecked() else None

    def complain(self, text: str) -> None:
        self.views.notices.post(text, {"Show the log": self.actions["show_log"].trigger}, error=True, topic="error")
