"""Where the window keeps the user's own files: preferences, the log, recovery copies and the demo reel."""

import logging
import logging.handlers
from pathlib import Path

from PySide6.QtCore import QSettings, QUrl
from PySide6.QtGui import QDesktopServices

from reelmend.core.base.process.crashes import record_crashes
from reelmend.core.base.process.places import folders, log_file
from reelmend.core.media.atomic import cause_of

LOG_BYTES = 1_000_000
"""For each of the log's files: small enough to send with a report of a fault."""


def preferences() -> QSettings:
    return QSettings(str(folders().user_config_path / "window.ini"), QSettings.Format.IniFormat)


def recovery_folder() -> Path:
    return folders().user_data_path / "recovery"


def cache_folder() -> Path:
    return folders().user_cache_path


def start_log() -> None:
    log = logging.getLogger("reelmend")
    log.setLevel(logging.INFO)
    try:
        log_file().parent.mkdir(parents=True, exist_ok=True)
        handler = logging.handlers.RotatingFileHandler(
            log_file(), "a", LOG_BYTES, 2, "utf-8", errors="backslashreplace"
        )
    except OSError as error:
        log.warning("The log %s cannot be written: %s.", log_file(), cause_of(error))
        return
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.addHandler(handler)
    record_crashes()


def reveal(path: Path) -> None:
    """Opens a file or a folder in whatever the desktop uses for it."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(path))
