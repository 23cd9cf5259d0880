"""Starts the workstation."""

import logging
import signal
import sys
from pathlib import Path
from types import TracebackType

import cv2
from PySide6.QtWidgets import QApplication

from reelmend.app.background.compiling import COMPILER
from reelmend.app.background.garbage_collection import Collector
from reelmend.app.background.jobs import explain, spare_cores
from reelmend.app.background.reopening import Watchman, was_reopened
from reelmend.app.session import user_folders
from reelmend.app.shell.window import MainWindow
from reelmend.core.base.arrays import call_kernels_through
from reelmend.core.base.parallel import share_the_lock_briskly
from reelmend.core.base.process.places import crash_file
from reelmend.widgets.common import theme

CRASHED = "A library crashed, and Reelmend has started again. Your scan was not touched."


def new_window() -> MainWindow:
    """Sets up the process as the window needs it, and makes the window, which then shows any uncaught error."""
    application = QApplication.instance() or QApplication(sys.argv[:1])
    assert isinstance(application, QApplication)
    application.setApplicationName("Reelmend")
    application.setDesktopFileName("reelmend")
    theme.apply(application)
    share_the_lock_briskly()
    cv2.setNumThreads(spare_cores())
    call_kernels_through(COMPILER.call)
    Collector(application)
    window = MainWindow()

    def report(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        window.parts.complain(explain(error))

    sys.excepthook = report
    return window


def run(path: Path | None) -> int:
    """Opens a source or a project, or else the demo reel, and returns the exit status once the window closes."""
    user_folders.start_log()
    logging.getLogger(__name__).info("Starting on %s", path or "the demo reel")
    window = new_window()
    signal.signal(signal.SIGINT, lambda *_: window.close())
    watchman = Watchman()
    window.session.opened.connect(watchman.post)  # no sooner, or a crash at the start would go round for ever
    if path:
        window.documents.open(path)
    elif was_reopened():
        window.views.notices.post(CRASHED, {"Show the trace": lambda: user_folders.reveal(crash_file())}, topic="crash")
    else:
        window.documents.open_demo()
    window.documents.offer_recovery()
    window.show_as_last_time()
    status = QApplication.exec()
    watchman.dismiss()
    return status
