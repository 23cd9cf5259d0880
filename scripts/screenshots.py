"""Makes the pictures in docs/images from the demo reel. It needs no display: python scripts/screenshots.py"""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from PySide6.QtCore import QEventLoop
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QWidget

from reelmend.app.shell import launch
from reelmend.core.search.acceptance import accept_tracks
from reelmend.widgets.export.dialog import ExportDialog

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
SIZE = 1440, 880
FRAME = 30
_JPEG = [cv2.IMWRITE_JPEG_QUALITY, 90, cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444]


def wait(window: launch.MainWindow, condition: Callable[[], object]) -> None:
    """Until the condition has held for a while, since views catch up on timers. An error in the window ends the run."""
    held = 0
    while held < 40:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        if errors := window.errors():
            window.close_unasked()
            raise SystemExit(f"The window shows an error: {errors[0]}")
        held = held + 1 if condition() else 0


def write(name: str, pixels: np.ndarray) -> None:
    (IMAGES / f"{name}.jpg").write_bytes(cv2.imencode(".jpg", pixels[..., :3], _JPEG)[1].tobytes())


def photograph(name: str, widget: QWidget) -> None:
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    write(name, np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4))


def main() -> None:
    window = launch.new_window()
    session, actions = window.session, window.parts.actions

    def settle() -> None:
        wait(window, lambda: window.preview.rendered and window.preview.settled and not session.jobs.busy())

    window.resize(*SIZE)
    window.show()
    window.documents.open_demo()
    settle()
    window.views.notices.dismiss("source")
    session.go_to(FRAME)
    window.tracks.search.search_reel()
    actions["show_tracks"].trigger()
    actions["original"].trigger()
    settle()
    photograph("tracks", window)

    session.change(accept_tracks(session.project, "confident"), "Accept tracks")
    session.go_to(FRAME)
    window.tracks.select([])
    actions["show_tracks"].trigger()
    actions["wipe"].trigger()
    settle()
    photograph("window", window)
    write("before-after", np.hstack([window.preview.still.original, window.preview.still.restored]))

    actions["show_repairs"].trigger()
    actions["side"].trigger()
    settle()
    photograph("repairs", window)

    session.undo()
    actions["export"].trigger()
    dialog = window.findChild(ExportDialog)
    dialog.output.setText("~/Films/harbour-restored")
    settle()
    photograph("export", dialog)
    window.close_unasked()


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {f"XDG_{kind}_HOME": home for kind in ("CONFIG", "CACHE", "DATA", "STATE")}
        main()
