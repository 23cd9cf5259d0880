import subprocess
import sys
import threading

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QLabel

from reelmend.app.export import queue as export_queue
from reelmend.app.session import user_folders
from reelmend.core.project.file import load_project
from reelmend.widgets.export.dialog import ExportDialog
from scripts import screenshots
from support.clips import as_codes, pan
from support.scans import read_scan, write_scan

KILLED = """
import os, sys, signal
from pathlib import Path
from reelmend.app.session import user_folders
from reelmend.app.shell import launch
from PySide6.QtCore import QTimer

window = launch.new_window()
def edit():
    window.session.change(window.session.project.with_settings({"dirt.K": 44}), "Tune")
def die_once_autosaved():
    if list(user_folders.recovery_folder().glob("[!.]*.reelmend")):
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
window.session.opened.connect(lambda: QTimer.singleShot(0, edit))
window.documents.open(Path(sys.argv[1]))
timer = QTimer(interval=20, timeout=die_once_autosaved)
timer.start()
launch.QApplication.exec()
"""


def test_work_is_recovered_after_a_kill(operator, start, tmp_path):
    project = tmp_path / "reel.reelmend"
    operator.save(project)
    assert subprocess.run([sys.executable, "-c", KILLED, project], timeout=240, check=False).returncode
    assert load_project(project).settings == {}
    later = start()
    later.window.documents.offer_recovery()
    [notice] = later.views.notices.shown.values()
    later.click(notice.buttons["Recover"])
    later.settle()
    assert later.session.modified and later.session.project.settings == {"dirt.K": 44}
    later.until(lambda: not later.window.documents.autosave.leftovers())
    assert not operator.window.documents.autosave.leftovers(), "a running window's copy is its own"
    later.press("Ctrl+S")
    later.until(lambda: not list(user_folders.recovery_folder().glob("*.reelmend")))
    assert load_project(project).settings == {"dirt.K": 44}


def test_changes_are_never_lost_without_asking(operator, scan, tmp_path):
    operator.draw((40, 30))
    assert not operator.window.close()
    operator.answer("Cancel")
    operator.open(scan)
    operator.will_choose(scan / "reel_0100.png" / "not a folder")
    operator.answer("Save")
    assert operator.session.modified and operator.notices, "a failed save goes no further"
    operator.window.close()
    operator.will_choose(tmp_path / "kept")
    operator.answer("Save")
    operator.until(lambda: not operator.window.isVisible())
    assert len(load_project(tmp_path / "kept.reelmend").edits.marks) == 1


def test_a_moved_source_is_relinked_and_recent_projects_and_layout_are_remembered(operator, start, scan, tmp_path):
    project = tmp_path / "reel.reelmend"
    operator.draw((40, 30))
    operator.save(project)
    operator.actions["show_sidebar"].trigger()
    operator.window.close()
    moved = scan.rename(tmp_path / "moved")
    later = start()
    assert later.window.documents.recent.paths == [project, scan]
    later.open(project)
    later.will_choose(moved / "reel_0100.png")
    later.answer("Find the source…")
    assert later.session.path == project and later.session.modified
    assert len(later.session.project.edits.marks) == 1 and later.preview.rendered
    assert not later.views.sidebar.isVisible()


@pytest.mark.parametrize("shape", [(4, 108, 160), (12, 64, 80)], ids=["shorter", "smaller"])
def test_a_changed_source_is_asked_about_and_works_with_edits_that_fall_outside_it(operator, tmp_path, shape):
    operator.draw((120, 80))
    operator.go_to(9)
    operator.press("I", "Right", "O", "Ctrl+B", "Right", "Ctrl+R", "P")
    operator.draw((100, 70), (150, 100))
    operator.press("F")
    operator.draw((130, 20), (140, 30))
    operator.press("T")
    operator.draw((90, 5), (90, 50), (90, 100))
    operator.press("A")
    operator.settle()
    edits, other = operator.session.project.edits, write_scan(tmp_path / "other", as_codes(pan(*shape)))
    operator.will_choose(other)
    operator.actions["relink"].trigger()
    operator.answer("Cancel")
    assert operator.session.project.source.path != other
    operator.actions["relink"].trigger()
    operator.answer("Use it anyway")
    assert operator.session.project.edits.marks == edits.marks and len(operator.session.reel) == shape[0]
    assert operator.session.marked == (range(9, 11) if shape[0] == 12 else None)
    for key in "F7", "F8", "F6", "Up", "Ctrl+Z", "Ctrl+Shift+Z":
        operator.press(key)
        operator.qtbot.wait(350)  # the drawers start their work after a pause
        operator.settle()
        operator.window.grab()
        assert operator.preview.rendered.restored.luma.shape == shape[1:] and not operator.notices
    operator.press("Alt+X")
    operator.export(tmp_path / "out")
    assert len(read_scan(tmp_path / "out")) == shape[0]
    operator.save(tmp_path / "relinked.reelmend")
    assert load_project(tmp_path / "relinked.reelmend").source.path == other


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent")  # its newer form is not in every Qt we support
def test_a_drop_opens_and_a_bad_one_is_named_as_plain_text(start, scan, tmp_path):
    operator, bad = start(), tmp_path / ("big.mov" if sys.platform == "win32" else "<h1>big.mov")
    bad.write_text("not a film")
    for path in scan, bad:
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(path)])
        how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        QApplication.sendEvent(operator.window, QDragEnterEvent(QPoint(9, 9), *how))
        QApplication.sendEvent(operator.window, QDropEvent(QPointF(9, 9), *how))
        operator.settle()
    assert len(operator.session.reel) == 12
    assert bad.name in operator.notices[0]
    for label in operator.window.findChildren(QLabel):
        assert "<h1>" not in label.toolTip()
        assert "<h1>" not in label.text() or label.textFormat() == Qt.TextFormat.PlainText


def test_the_window_works_around_a_corrupt_frame(start, scan, tmp_path):
    (scan / "reel_0105.png").write_bytes((scan / "reel_0105.png").read_bytes()[:300])
    operator = start()
    operator.open(scan)
    operator.go_to(5)
    assert "reel_0105.png" in operator.preview.still.problem and operator.preview.still.original is None
    operator.draw((40, 30))
    operator.press("Left", "Left")
    operator.settle()
    assert operator.preview.rendered.mask()[30, 40] and not operator.notices
    operator.press("Space")
    operator.until(lambda: operator.session.frame == 11)
    row = operator.export(tmp_path / "out")
    assert "reel_0105.png" in row.status.text()
    operator.click(row.buttons["Skip such frames"])
    operator.until(lambda: not operator.window.exports.orders)
    assert len(read_scan(tmp_path / "out")) == 11


def test_an_export_replaces_files_only_when_told_to(operator, tmp_path):
    (tmp_path / "out").mkdir()
    theirs = tmp_path / "out" / "reel_0100.png"
    theirs.write_text("someone else's")
    row = operator.export(tmp_path / "out")
    assert theirs.read_text() == "someone else's" and "--" not in row.status.text()
    operator.click(row.buttons["Overwrite"])
    operator.until(lambda: not operator.window.exports.orders)
    assert theirs.read_bytes().startswith(b"\x89PNG")


def test_changes_made_while_another_reel_is_opening_are_asked_about_too(operator, scan):
    operator.window.documents.open(scan)
    operator.press("Ctrl+B")
    operator.answer("Cancel")
    assert operator.session.project.edits.cuts == {3: True}


def test_exports_queue_from_a_snapshot_and_can_be_cancelled(operator, scan, tmp_path, monkeypatch):
    release, export = threading.Event(), export_queue._export
    monkeypatch.setattr(export_queue, "_export", lambda *arguments: release.wait(60) and export(*arguments))
    operator.export(tmp_path / "first", wait=False)
    operator.draw((40, 30))
    cancelled = operator.export(tmp_path / "second", wait=False)
    operator.export(tmp_path / "third", wait=False)
    operator.click(cancelled.buttons["Cancel"])
    assert not operator.window.close()
    operator.answer("Cancel")
    release.set()
    operator.until(lambda: not operator.window.exports.orders)
    first, third = (read_scan(tmp_path / name)["reel_0103.png"][30, 40] for name in ("first", "third"))
    assert first > 50 > third and not (tmp_path / "second").exists()


def test_the_export_dialog_hands_on_what_was_chosen(operator, tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(operator.window.exports, "add", lambda *order: asked.append(order))
    operator.press("Ctrl+E")
    dialog = operator.dialog(ExportDialog)
    operator.choose(dialog.format, "prores4444")
    operator.choose(dialog.frames, "Shot 1")
    operator.choose(dialog.acceptance, "confident")
    dialog.masks.click()
    operator.click(dialog.more)
    operator.type_into(dialog.scheduler, "tcp://127.0.0.1:8786")
    [(_, output, options)] = asked
    assert output == tmp_path / "scan-restored.mov" and options.masks == tmp_path / "scan-restored-masks"
    assert (options.format, options.frames, options.accept_tracks) == ("prores4444", range(7), "confident")
    assert options.scheduler == "tcp://127.0.0.1:8786"


def test_export_offers_to_review_a_drawn_track_that_is_pending(operator):
    operator.press("T")
    operator.draw((100, 5), (100, 50), (100, 100))
    operator.until(lambda: operator.session.project.edits.tracks.pending())
    operator.press("F6", "Ctrl+E")
    dialog = operator.dialog(ExportDialog)
    assert dialog.pending.text().startswith("1 track waits")
    operator.click(dialog.review)
    assert operator.window.tracks.view.isVisible() and not operator.window.exports.orders
    assert np.allclose(operator.viewer.canvas.tracks[0].points[4][0], 100, atol=3)


def test_the_export_dialog_starts_from_the_in_and_out_points(operator):
    operator.press("I", "Right", "O", "Ctrl+E")
    assert operator.dialog(ExportDialog).frames.currentText() == "In to out (103–104): 2 frames"


@pytest.mark.parametrize("opened", ["", "reel_0104.png", "reel_%04d.png"])
def test_a_sequence_is_named_after_its_folder_however_it_was_opened(start, scan, opened):
    folder, operator = scan.rename(scan.with_name("Wedding 1962.07")), start()
    operator.open(folder / opened)
    operator.press("Ctrl+E")
    assert operator.dialog(ExportDialog).output.text() == f"{folder}-restored"


def test_every_kind_of_error_on_show_is_listed_and_stops_the_screenshots(operator, scan, tmp_path):
    assert not operator.window.errors()
    (scan / "reel_0111.png").write_bytes(b"")
    operator.open(scan)
    operator.go_to(11)
    operator.export(tmp_path / "out")
    operator.window.parts.complain("Something else.")
    notice, in_viewer, in_queue = operator.window.errors()
    assert notice == "Something else." and "reel_0111.png" in in_viewer and "reel_0111.png" in in_queue
    with pytest.raises(SystemExit, match="Something else"):
        screenshots.wait(operator.window, lambda: True)


def test_the_dialog_offers_a_stopped_sequence_again_but_never_a_finished_one(operator, scan):
    def offered():
        operator.press("Ctrl+E")
        dialog = operator.dialog(ExportDialog)
        name = dialog.output.text()
        dialog.reject()
        operator.return_to_window()
        return name

    output = scan.with_name("scan-restored")
    (scan / "reel_0111.png").write_bytes(b"")
    operator.open(scan)
    row = operator.export(output)
    assert row.failed and offered() == str(output)
    operator.click(row.buttons["Skip such frames"])
    operator.until(lambda: not operator.window.exports.orders)
    assert not row.failed and offered() == f"{output}-2"


def test_a_reel_is_closed_when_another_opens_but_not_under_a_job(operator, scan, monkeypatch):
    release, closed = threading.Event(), threading.Event()
    old = operator.session.reel
    monkeypatch.setattr(old, "close", closed.set)
    operator.session.jobs.start("slow read", lambda _: release.wait(60), print)
    operator.window.documents.open(scan)
    operator.until(lambda: operator.session.reel is not old)
    assert not closed.wait(0.1)
    release.set()
    assert closed.wait(60)
