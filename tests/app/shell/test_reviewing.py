import numpy as np
import pytest
from PySide6.QtTest import QTest

from reelmend.app.review.queue import gathering
from reelmend.core.search.review_queue import Flagged
from reelmend.widgets.export.batch_dialog import BatchDialog
from reelmend.widgets.timeline.note_dialog import NoteDialog
from support.clips import as_codes, pan, speck
from support.scans import read_scan, write_scan


def gathered(operator):
    queue = operator.window.review
    operator.until(lambda: len(queue.gathering.seen) == len(operator.session.reel))
    operator.until(lambda: "Worst first" in queue.view.state.text())
    operator.settle()
    return queue.view


@pytest.fixture
def reviewer(start, tmp_path):
    """On a reel with a flash at index 8, a speck that is repaired at 5, and one too large to be at 2."""
    frames = pan(11, 108, 160)
    speck(frames[5], 100, 60, radius=3)
    speck(frames[2], 40, 30, radius=6)
    frames[8] = frames[8] + 70
    operator = start()
    operator.open(write_scan(tmp_path / "reel", as_codes(frames)))
    settings = {"dirt.detector": "sdip", "dirt.K": 40, "dirt.largest": 6.5, "scratches.enabled": False}
    operator.session.change(
        operator.session.project.with_settings(settings).with_settings({"dirt.enabled": False}, range(7, 11)), "Tune"
    )
    operator.press("F4")
    return operator


def test_one_key_settles_each_item_worst_first_and_a_later_sitting_carries_on(reviewer, start, tmp_path, monkeypatch):
    view = gathered(reviewer)
    assert [(item.frame, getattr(item, "kind", Flagged)) for item in view.items] == [
        (8, Flagged),
        (5, "repair"),
        (2, "left"),
    ]
    assert view.count.text() == "3 left" and reviewer.session.frame == 8
    reviewer.press("A")
    reviewer.settle()
    loop = view.close_up.loop
    assert reviewer.session.project.edits.rebuilt == (8,) and reviewer.session.frame == 5
    assert loop.frames == (3, 4, 5, 6, 7) and loop.crop.holds(100, 60)
    assert [np.array_equal(*pair) for pair in zip(loop.scanned, loop.repaired, strict=True)] == [1, 1, 0, 1, 1]
    places = set()
    reviewer.until(lambda: places.add(view.close_up.place) or len(places) == 5)

    reviewer.press("R", "A")
    reviewer.settle()
    assert view.count.text() == "0 left, 3 judged" and reviewer.preview.rendered.mask()[30, 40]
    assert [(mark.frame, mark.action) for mark in reviewer.session.project.edits.marks] == [(5, "reject"), (2, "fix")]
    reviewer.press("Ctrl+Z")
    reviewer.settle()
    assert view.count.text() == "1 left, 2 judged" and not reviewer.preview.rendered.mask().any()
    reviewer.save(tmp_path / "reel.reelmend")
    reviewer.window.close()

    rendered = []
    monkeypatch.setattr(gathering, "doubts_in", lambda pipeline, frames: rendered.extend(frames) or ())
    later = start()
    later.open(tmp_path / "reel.reelmend")
    assert [item.frame for item in gathered(later).items] == [2] and not rendered


def test_down_skips_a_repair_is_kept_and_a_done_shot_leaves_the_queue(reviewer):
    view = gathered(reviewer)
    reviewer.press("Down", "A")
    assert reviewer.session.frame == 2
    reviewer.press("R")
    assert not reviewer.session.project.edits.marks
    assert [item.frame for item in view.items] == [8]
    reviewer.go_to(5)
    assert reviewer.preview.rendered.mask()[60, 100]
    reviewer.press("Ctrl+D")
    assert not view.items and reviewer.views.sidebar.shots.entry(0).done


def test_a_pending_track_waits_in_the_queue_and_panels_in_view_share_their_keys(operator):
    def states():
        return [track.state for track in operator.session.project.edits.tracks.tracks]

    operator.press("T")
    operator.draw((100, 5), (100, 50), (100, 100))
    docks = operator.views.docks.docks
    operator.click(docks["show_tracks"].floater)
    operator.return_to_window()
    operator.viewer.setFocus()
    operator.press("Q")
    view = gathered(operator)
    assert docks["show_tracks"].on_show and states() == ["pending"]
    row = next(row for row, item in enumerate(view.items) if hasattr(item, "track"))
    operator.press(*["Down"] * row, "A")
    assert states() == ["accepted"] and view.count.text().endswith("1 judged")


def test_bookmarks_and_done_shots_are_reached_by_keys_and_undone(operator):
    operator.press("Shift+B")
    dialog = operator.dialog(NoteDialog)
    operator.type_into(dialog.note, "<b>Ask</b> the archive")
    operator.return_to_window()
    operator.press("Ctrl+D", "Shift+Down")
    assert operator.session.frame == 7 and not operator.actions["shot_done"].isChecked()
    operator.press("Ctrl+Up")
    assert operator.session.frame == 3 and "<b>Ask</b> the archive" in operator.views.transport.remark.text()
    assert operator.session.project.review.done == ((0, 6),)
    operator.press("Ctrl+Z", "Ctrl+Z")
    assert not operator.session.modified and not operator.views.sidebar.flags.flags


def test_panels_float_close_and_reset_and_each_layout_keeps_its_own(operator):
    docks = operator.views.docks.docks

    def shown():
        operator.qtbot.wait(20)
        operator.until(operator.viewer.updatesEnabled)
        assert all(dock.action.isChecked() == dock.panel.isVisible() for dock in docks.values())
        return {name.removeprefix("show_") for name, dock in docks.items() if dock.action.isChecked()}

    for key, panels in (
        ("F6", {"tracks"}),
        ("F7", {"repairs"}),
        ("F7", {"settings"}),
        ("F3", set()),
        ("F2", {"settings"}),
    ):
        operator.press(key)
        assert shown() == {"sidebar", *panels}
    operator.click(docks["show_sidebar"].closer)
    operator.click(docks["show_settings"].floater)
    operator.return_to_window()
    operator.viewer.setFocus()
    operator.press("F3", "F2")
    assert shown() == {"settings"} and docks["show_settings"].isFloating()
    operator.actions["reset_layout"].trigger()
    assert shown() == {"sidebar", "settings"} and not docks["show_settings"].isFloating()


def test_the_full_screen_viewer_shows_the_picture_alone_and_keeps_its_keys(operator):
    window, size = operator.window, operator.viewer.size()
    operator.press("Shift+F")
    operator.until(lambda: operator.viewer.size() == window.size())
    operator.return_to_window()
    operator.press("Right", "2")
    assert window.isFullScreen() and operator.session.frame == 4 and operator.viewer.canvas.mode == "restored"
    operator.press("Esc")
    operator.until(lambda: operator.viewer.size() == size)
    assert not window.isFullScreen() and operator.views.parameters.isVisible()


def test_several_reels_queue_and_a_bad_one_stops_none(operator, tmp_path):
    (tmp_path / "bad.mov").write_bytes(b"no film")
    operator.session.change(operator.session.project.with_steps(), "No steps")
    operator.will_choose_several(tmp_path / "bad.mov", write_scan(tmp_path / "other") / "reel_0100.png")
    operator.press("Ctrl+Shift+E")
    dialog = operator.dialog(BatchDialog)
    operator.click(dialog.add_files)
    operator.type_into(dialog.output, str(tmp_path / "all"), enter=False)
    QTest.keyClick(dialog.output, "\r")
    operator.until(lambda: operator.notices)
    assert operator.notices == ["Exported 1 of 2 reels; 1 failed."] and len(read_scan(tmp_path / "all" / "reel")) == 7
