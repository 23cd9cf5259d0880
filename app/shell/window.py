"""The main window. It only puts the parts together; each of them wires itself."""

from importlib import metadata, resources
from pathlib import Path

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QApplication, QMainWindow, QMessageBox

from reelmend.app.background.compiling import COMPILER
from reelmend.app.background.diagnostics import diagnostics
from reelmend.app.common.actions import ActionTable
from reelmend.app.common.window_parts import WindowParts
from reelmend.app.export.queue import Exports
from reelmend.app.files.opening import Documents
from reelmend.app.parameters.panel import PanelWiring
from reelmend.app.review.contact_sheet import ContactSheetWiring
from reelmend.app.review.queue.wiring import QueueWiring
from reelmend.app.review.scopes import ScopeWiring
from reelmend.app.review.tracks.view import TrackReview
from reelmend.app.session import user_folders
from reelmend.app.session.session import Session
from reelmend.app.shell.key_filter import KeyFilter
from reelmend.app.shell.layouts import Layouts
from reelmend.app.shell.status import Status
from reelmend.app.timeline.flags import Flags
from reelmend.app.timeline.playback import Playback
from reelmend.app.timeline.timeline import TimelineWiring
from reelmend.app.tools.corrections import Corrections
from reelmend.app.viewer.comparing import CompareWiring
from reelmend.app.viewer.preview import Preview
from reelmend.app.viewer.viewer import ViewerWiring
from reelmend.core.base.process.places import log_file
from reelmend.widgets.common.dialogs import Question, ShortcutSheet
from reelmend.widgets.shell.bars import StatusBar
from reelmend.widgets.shell.workspace import Workspace

_REMEMBERED = ("filled", "loop", "sound", "every_setting")


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("Reelmend")
        self.setWindowIcon(QIcon(str(resources.files("reelmend.resources") / "icon.svg")))
        self.setAcceptDrops(True)
        self.session = session = Session(self)
        actions = ActionTable(self)
        self.views = views = Workspace(actions, actions.menus)
        self.parts = parts = WindowParts(self, session, actions, views, StatusBar(), user_folders.preferences())
        self.setCentralWidget(views)
        self.setStatusBar(parts.status)
        self._closing = False
        session.opened.connect(actions.enable)
        session.opened.connect(views.show_reel)
        session.jobs.failed.connect(parts.complain)

        self.preview = preview = Preview(session)
        self.tracks = tracks = TrackReview(session, self)
        tracks.search.search_when_idle(preview.ahead)
        views.add_drawer("show_tracks", tracks.view)
        actions.menus["T&racks"].addActions([actions["show_tracks"], actions["line"]])
        actions.menus["T&racks"].addSeparator()
        actions.menus["T&racks"].addActions(tracks.actions)
        viewing = ViewerWiring(parts, preview, tracks.lines)
        tracks.changed.connect(viewing.show)
        self.documents = Documents(parts)
        self.playback = Playback(parts, preview.ahead)
        self.repairs, self.scopes = ContactSheetWiring(parts), ScopeWiring(parts, preview)
        self.review = QueueWiring(parts, tracks)
        self.exports = Exports(parts, self.documents.saving.home)
        self.exports.busy_changed.connect(preview.ahead.stand_aside)
        self._keys = KeyFilter(parts)
        panel = PanelWiring(parts, preview)
        self._wiring = (
            viewing,
            panel,
            CompareWiring(parts, preview, panel.apply),
            Corrections(parts, preview, tracks),
            TimelineWiring(parts, preview.ahead, tracks),
            Flags(parts, self.playback),
            Status(parts, preview, (session.jobs, self.documents.jobs)),
        )
        self.layouts = Layouts(parts)
        actions.on(
            quit=self.close,
            full_screen=lambda: self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen),
            shortcuts=lambda: ShortcutSheet(self, actions.shortcuts()).show(),
            show_log=lambda: user_folders.reveal(log_file()),
            copy_diagnostics=self._copy_diagnostics,
            about=self._about,
        )
        self._restore_switches()
        views.rehearse()

    def show_as_last_time(self) -> None:
        geometry = self.parts.settings.value("layout/window")
        if isinstance(geometry, QByteArray) and self.restoreGeometry(geometry):
            self.show()
        else:
            self.resize(self.screen().availableSize() * 0.9)
            self.showMaximized()

    def errors(self) -> list[str]:
        """Every error that the window shows: in a notice, in the viewer or in the export queue."""
        still = self.preview.still
        notices = [notice.text for notice in self.views.notices.shown.values() if notice.error]
        exports = [row.status.text() for row in self.exports.queue.rows if row.failed]
        return notices + ([still.problem] if still and still.problem else []) + exports

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]:
            self.documents.open(Path(paths[0]))

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._closing or not (self.exports.orders or self.session.modified):
            self._shut_down()
            return
        event.ignore()
        if self.exports.orders:
            text = "A sequence keeps its finished frames, and carries on if exported again. A video starts afresh."
            answers = {"Stop and quit": lambda: self.documents.saving.guard(self.close_unasked)}
            Question(self, "An export is still running", text, answers).open()
        else:
            self.documents.saving.guard(self.close_unasked)

    def close_unasked(self) -> None:
        self._closing = True
        self.close()

    def _shut_down(self) -> None:
        settings = self.parts.settings
        self.layouts.close()
        settings.setValue("layout/window", self.saveGeometry())
        for name in _REMEMBERED:
            settings.setValue(f"layout/{name}", int(self.parts.actions[name].isChecked()))
        settings.sync()
        self._keys.close()
        self.playback.play(0)
        self.playback.sound.close()
        self.session.jobs.cancel_all()
        COMPILER.close()
        self.exports.jobs.close()
        self.documents.close()
        self.session.jobs.close(2.0)

    def _restore_switches(self) -> None:
        settings, actions = self.parts.settings, self.parts.actions
        for name in _REMEMBERED:
            if settings.contains(f"layout/{name}"):
                actions[name].setChecked(str(settings.value(f"layout/{name}")) == "1")

    def _copy_diagnostics(self) -> None:
        def copy(text: str) -> None:
            QApplication.clipboard().setText(text)
            self.session.say("The diagnostics are on the clipboard.")

        shown, screen = QApplication.platformName(), self.screen()
        display = f"{shown}, {screen.size().width()}x{screen.size().height()} at {screen.devicePixelRatio():g}x"
        self.documents.jobs.start("diagnostics", lambda _: "\n".join(map(str, diagnostics(display))), copy)

    def _about(self) -> None:
        text = f"Reelmend {metadata.version('reelmend')} restores scanned film.\nIts log is {log_file()}."
        box = QMessageBox(QMessageBox.Icon.NoIcon, "About Reelmend", text, parent=self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()
