import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QPainter, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from reelmend.app.viewer import preview as preview_module
from reelmend.app.viewer.read_ahead import ReadAhead
from reelmend.core.render.pipeline import Pipeline
from reelmend.widgets.shell.bars import TOOLS, VIEWS
from reelmend.widgets.timeline.timeline import Lanes, TimelineView
from support.clips import as_codes, pan, speck
from support.scans import read_scan, write_scan


def scroll(widget, place, notches):
    none, phase = Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    turn = QPoint(0, 120 * notches)
    event = QWheelEvent(QPointF(place), QPointF(place), QPoint(), turn, Qt.MouseButton.NoButton, none, phase, False)
    QApplication.sendEvent(widget, event)


def test_each_view_shows_what_it_is_named_for(operator):
    def grey(view):
        operator.press(view)
        operator.settle()
        return operator.screen_pixel(40, 30)[1], operator.screen_pixel(120, 80)[1], operator.screen_pixel(20, 80)[1]

    dark, bright, plain = grey("1")
    assert dark < 20 and bright > 235
    assert all(50 < level < 205 for level in grey("2")[:2])
    assert grey("3")[0] == dark and grey("3")[1] < 205
    assert grey("5") == (255, 0, 128)
    assert min(grey("6")[:2]) > 200 and grey("6")[2] < plain / 3


def test_the_original_shows_while_its_key_is_held(operator):
    operator.press("2")
    QTest.keyPress(operator.viewer, Qt.Key.Key_B)
    assert operator.screen_pixel(40, 30)[1] < 20
    QTest.keyRelease(operator.viewer, Qt.Key.Key_B)
    assert operator.screen_pixel(40, 30)[1] > 50


def test_zoom_holds_the_pixel_under_the_pointer_and_shows_true_pixels(operator, scan):
    frame = read_scan(scan)["reel_0103.png"]
    operator.press("1")
    place = operator.place_of(100, 40)
    scroll(operator.viewer, place, 6)
    assert (operator.place_of(100, 40) - place).manhattanLength() <= 4
    assert [operator.screen_pixel(x, 40)[0] for x in range(96, 104)] == frame[40, 96:104].tolist()
    QTest.mouseMove(operator.viewer, operator.place_of(101, 41))
    assert operator.window.parts.status.pixel.text() == f"x 101  y 41 = {frame[41, 101]}"


def test_gain_changes_the_screen_and_not_the_project(operator):
    before = operator.screen_pixel(20, 80)[0]
    operator.views.strip.display.gain.setValue(-20)
    operator.settle()
    assert operator.screen_pixel(20, 80)[0] < 0.6 * before and not operator.session.modified


def test_keys_step_jump_and_mark(operator):
    session = operator.session
    for key, frame in ("Right", 4), ("Down", 7), ("Left", 6), ("Up", 0), ("End", 11), ("Up", 7), ("Home", 0):
        operator.press(key)
        assert session.frame == frame
    operator.press("Right", "I", "Down", "O")
    assert session.marked == range(1, 8)
    operator.type_into(operator.views.transport.number, "00:00:00:09")
    assert (session.frame, operator.views.transport.number.text()) == (9, "109")
    timeline = operator.views.timeline
    operator.drag(timeline, *(QPoint(round(timeline.x_of(frame + 0.5)), 30) for frame in (2, 5)))
    assert session.frame == 5


def test_playback_shows_every_frame_restored_and_loops_between_the_marks(operator):
    operator.press("I", "Right", "Right", "O", "Ctrl+L")
    shown = []
    operator.session.frame_changed.connect(lambda _: shown.append(operator.preview.still))
    operator.press("Space")
    operator.until(lambda: len(shown) >= 7)
    operator.press("K")
    assert [still.index for still in shown[:7]] == [3, 4, 5, 3, 4, 5, 3]
    assert all(still.restored is not None for still in shown)
    operator.press("Alt+X", "Ctrl+L", "J")
    operator.until(lambda: not operator.preview.ahead.playing)
    assert operator.session.frame == 0


def test_a_shot_too_long_for_memory_is_rendered_once_and_then_played_from_disk(operator, monkeypatch):
    monkeypatch.setattr(ReadAhead, "_capacity", lambda _: 4)
    rendered, shown, render = [], [], Pipeline.render
    monkeypatch.setattr(
        Pipeline, "render", lambda self, index, **how: rendered.append(index) or render(self, index, **how)
    )
    operator.press("F5", "Ctrl+L")
    operator.session.frame_changed.connect(lambda _: shown.append(operator.preview.still))
    operator.press("Space")
    operator.until(lambda: len(shown) >= 16)
    rendered.clear()
    operator.until(lambda: len(shown) >= 30)
    assert not rendered and len(operator.preview.ahead.stills) <= 4
    assert all(np.array_equal(first.restored, again.restored) for first, again in zip(shown, shown[12:], strict=False))
    operator.press("K")
    operator.set("dirt.S", "100")
    assert all(index in rendered for index in operator.preview.ahead.rendered)


def test_zoomed_in_the_visible_part_comes_first_and_then_the_whole(start, tmp_path):
    frames = pan(5, 300, 400)
    speck(frames[2], 200, 150)
    speck(frames[2], 30, 30)
    operator, shown = start(), []
    operator.open(write_scan(tmp_path / "large", as_codes(frames)))
    operator.viewer.zoom_to(12)
    operator.settle()
    operator.preview.changed.connect(lambda: shown.append(operator.preview.still))
    operator.preview.ahead.stand_aside(True)
    operator.preview.ahead.clear(operator.preview.viewing)
    operator.go_to(2)
    part, *_, whole = (still for still in shown if still.index == 2 and still.restored is not None)
    assert part.labels[150, 200] and not part.labels[30, 30] and whole.labels[150, 200] and whole.labels[30, 30]
    assert part.area == whole.area and operator.preview.ahead.stills[2] is whole


def test_cuts_and_repeats_are_corrected_by_hand(operator):
    assert operator.session.starts == [0, 7]
    operator.press("Ctrl+B", "Down", "Ctrl+B", "Right", "Ctrl+R")
    assert operator.session.starts == [0, 3] and operator.views.timeline.lanes.repeats == [8]
    operator.press("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert operator.session.starts == [0, 7]


def test_a_slow_preview_shows_the_scan_meanwhile_and_is_never_shown_on_another_frame(operator, scan, monkeypatch):
    release, restore, frames = threading.Event(), preview_module._restored, list(read_scan(scan).values())

    def slow(*arguments):
        result = list(restore(*arguments))
        arguments[-1].report("Iterating", 2, 5)
        release.wait(60)
        return result

    monkeypatch.setattr(preview_module, "_restored", slow)
    seen, status = [], operator.window.parts.status
    operator.press("F5")
    operator.until(lambda: status.activity.isVisible() and status.task.text() == "Iterating")
    operator.preview.changed.connect(lambda: seen.append(operator.preview.still))
    operator.press("Right")
    operator.until(lambda: operator.preview.still.index == 4)
    assert operator.preview.still.labels is None and np.array_equal(operator.preview.still.original[..., 0], frames[4])
    release.set()
    operator.settle()
    assert {still.index for still in seen} == {4} and seen[-1].restored is not None

    release.clear()
    operator.press("F5")
    operator.until(lambda: status.activity.isVisible() and status.task.text() == "Iterating")
    operator.click(status.cancel)
    release.set()
    operator.settle()
    assert "cancelled" in operator.preview.note and operator.preview.rendered is None


def test_scopes_plot_the_row_that_was_clicked_and_the_shot(operator):
    operator.press("F8")
    operator.draw((70, 30))
    scopes = operator.window.scopes.scopes
    before, after = scopes.profile.series
    assert before.y[40] < 20 < after.y[40] and before.y[100] == after.y[100]
    assert list(scopes.trend.series[0].x) == list(range(100, 107))
    operator.choose(scopes.kind, "path")
    operator.settle()
    assert abs(scopes.trend.series[0].y[-1] + 12) < 1, "the camera pans two pixels a frame"


def test_an_iterative_methods_fields_and_convergence_can_be_seen(operator):
    operator.click(operator.views.parameters.sections["dirt"].more)
    operator.choose(operator.views.parameters.row("dirt.detector").choice, "jondi")
    operator.settle()
    operator.actions["masks"].setChecked(False)
    fields = operator.actions.menus["Method's fields"].actions()
    next(action for action in fields if "corruption" in action.text()).trigger()
    operator.settle()
    (dark_red, _, dark_blue), (bright_red, _, bright_blue) = (
        operator.screen_pixel(40, 30),
        operator.screen_pixel(120, 80),
    )
    assert dark_blue > dark_red + 30 and bright_red > bright_blue + 30, "the field holds the dirt's own level"
    operator.actions["show_scopes"].trigger()
    scopes = operator.window.scopes.scopes
    operator.choose(scopes.kind, "convergence")
    energy = scopes.trend.series[0].y
    assert energy[-1] < energy[0] and scopes.trend.caption.text().startswith("energy")
    assert operator.viewer.canvas.field_name == "Dirt, corruption"


def test_everything_fits_a_laptop_and_no_key_has_two_meanings(operator):
    for drawer in "F3", "F4", "F2", "Q", "F6", "F7", "F8", "F9":
        operator.press(drawer)
        operator.qtbot.wait(50)  # layouts catch up in the event loop
        assert operator.window.size().toTuple() == (1366, 730) and operator.viewer.height() >= 768 / 2 + 16
    for name in *VIEWS, *TOOLS, "export":
        button = operator.views.toolbar.buttons[name]
        assert button.width() >= button.sizeHint().width()
    keys = [key.toString() for action in operator.actions.values() for key in action.shortcuts()]
    assert len(keys) == len(set(keys)) and not {"", "A", "R", "S", "Del"} & set(keys)


def test_keys_for_a_shot_wait_until_its_ends_are_known(operator):
    session = operator.session
    session.amend(lambda project: project.model_copy(update={"structure": None}))
    session.go_to(9)
    operator.press("Down", "Up", "Shift+X")
    assert (session.frame, session.marked) == (9, None)
    assert "still being found" in operator.window.parts.status.remark.text()


@pytest.mark.parametrize("frames", [1, 3, 7, 40])
def test_thumbnails_keep_their_shape_on_a_short_reel(qtbot, frames):
    half_white = QImage(48, 36, QImage.Format.Format_RGB32)
    half_white.fill(0)
    with QPainter(half_white) as painter:
        painter.fillRect(0, 0, 24, 36, Qt.GlobalColor.white)
    timeline = TimelineView()
    qtbot.addWidget(timeline)
    timeline.lanes = Lanes(range(frames), thumbnails=dict.fromkeys(range(frames), half_white))
    timeline.resize(1000, timeline.height())
    timeline.fit()
    image = timeline.grab().toImage()
    white = "".join("w" if image.pixelColor(x, 45).blue() > 150 else " " for x in range(1000))
    assert 18 <= max(map(len, white.split())) <= 32
