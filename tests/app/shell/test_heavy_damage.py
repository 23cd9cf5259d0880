import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QInputDevice, QPointingDevice, QTabletEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from reelmend.core.project.file import load_project
from support.clips import as_codes, pan
from support.scans import write_scan
from support.workstation import LEFT

TRUTH = pan(9, 108, 160, grain=1)
HOLE = np.s_[40:60, 60:100]


def on(start, folder, frames):
    """With no automatic repair, so that all that changes is the operator's doing."""
    operator = start()
    operator.open(write_scan(folder, as_codes(frames)))
    operator.session.amend(lambda project: project.with_steps())
    operator.press("2", "M")
    operator.go_to(4)
    return operator


@pytest.fixture
def burnt(start, tmp_path):
    frames = [frame.copy() for frame in TRUTH]
    frames[4][HOLE] = 255
    return on(start, tmp_path / "burnt", frames)


def misfit(operator, where=HOLE):
    return np.abs(operator.preview.rendered.restored.luma - TRUTH[operator.session.frame])[where].mean()


def edits(operator):
    return operator.session.project.edits


def test_a_ruined_frame_is_flagged_reached_by_its_key_and_rebuilt_only_when_asked(burnt, tmp_path):
    burnt.press("Home", "D")
    burnt.settle()
    flags = burnt.views.sidebar.flags
    assert burnt.session.frame == 4 and misfit(burnt) > 50
    assert [flag.text for flag in flags.flags] == ["104  Lost"] and burnt.views.timeline.lanes.ruined == [4]
    burnt.press("Shift+R")
    burnt.settle()
    assert misfit(burnt) < 2 and "never photographed" in burnt.viewer.caution
    burnt.save(tmp_path / "reel.reelmend")
    assert load_project(tmp_path / "reel.reelmend").edits.rebuilt == (4,)
    burnt.press("End")
    burnt.views.sidebar.setCurrentWidget(flags)
    burnt.click(flags.viewport(), flags.visualItemRect(flags.item(0)).center())
    burnt.press("Ctrl+Z")
    burnt.settle()
    assert burnt.session.frame == 4 and misfit(burnt) > 50 and not burnt.actions["rebuild"].isChecked()

    burnt.press("Left", "I", "Right", "Right", "O", "Shift+R", "Alt+X", "Right", "Shift+R")
    assert edits(burnt).rebuilt == (3, 4, 5) and "At most 3" in burnt.window.parts.status.remark.text()


def test_a_missing_frame_is_filled_and_its_shot_is_one_again(start, tmp_path):
    sorted(write_scan(tmp_path / "gap", as_codes(TRUTH)).iterdir())[4].unlink()
    operator = start()
    operator.open(tmp_path / "gap")
    operator.press("D")
    operator.settle()
    assert operator.session.frame == 4 and operator.preview.still.problem and operator.session.starts == [0, 4, 5]
    operator.press("Shift+R")
    operator.settle()
    assert misfit(operator) < 2 and operator.session.starts == [0] and not operator.window.errors()


def test_the_clone_brush_shows_its_ghost_paints_from_any_side_and_is_erased_by_keep(burnt):
    burnt.press("W", *"]" * 7)
    burnt.settle()
    QTest.mouseMove(burnt.viewer, burnt.place_of(70, 50))
    assert burnt.screen_pixel(72, 52)[0] < 220 and burnt.screen_pixel(96, 50)[0] == 255
    for keys, kind, take in ((), "rebuild", 0), (",", "clone", -1), ("...", "clone", 2):
        burnt.press(*keys)
        burnt.draw((58, 50), (80, 50), (102, 50))
        [stroke] = edits(burnt).strokes
        assert (stroke.kind, stroke.take) == (kind, take) and misfit(burnt, np.s_[44:56, 60:100]) < 2.5
        burnt.press("Ctrl+Z")
    burnt.press("Ctrl+Y", "E")
    burnt.draw((90, 50))
    assert misfit(burnt, np.s_[47:53, 87:93]) > 50 and misfit(burnt, np.s_[47:53, 62:68]) < 2.5
    burnt.pick_from_menu((20, 20), "Clear this frame's corrections")
    assert not edits(burnt).strokes and not burnt.preview.rendered.mask().any()


def test_a_picked_place_is_cloned_from_and_the_arrows_shift_it(burnt):
    burnt.press("W")
    QTest.mouseClick(burnt.viewer, LEFT, Qt.KeyboardModifier.ControlModifier, burnt.place_of(70, 85))
    burnt.draw((70, 50), (75, 50))
    burnt.press("Alt+Left", "Alt+Left", "Alt+Down")
    burnt.draw((90, 50))
    assert [(each.take, each.shift) for each in edits(burnt).strokes] == [(0, (0, 35)), (0, (0.5, 34.75))]
    assert burnt.preview.rendered.restored.luma[49:52, 70:75].max() <= 255 and not edits(burnt).nudges


def test_a_pens_pressure_sets_the_width_along_the_stroke(burnt):
    kinds = QInputDevice.DeviceType.Stylus, QPointingDevice.PointerType.Pen, QInputDevice.Capability.Pressure
    pen, events = QPointingDevice("pen", 7, *kinds, 1, 1), QTabletEvent.Type

    def touch(kind, x, pressure):
        """As Qt delivers it: the tablet's event, and then a mouse event for any that was not taken."""
        place = QPointF(burnt.place_of(x, 20))
        event = QTabletEvent(
            kind, pen, place, place, pressure, 0, 0, 0, 0, 0, Qt.KeyboardModifier.NoModifier, LEFT, LEFT
        )
        QApplication.sendEvent(burnt.viewer, event)
        assert not event.isAccepted()
        return place.toPoint()

    burnt.press("W", *"]" * 7)
    QTest.mousePress(burnt.viewer, LEFT, pos=touch(events.TabletPress, 30, 0.1))
    QTest.mouseMove(burnt.viewer, touch(events.TabletMove, 120, 1))
    burnt.viewer.grab()
    QTest.mouseRelease(burnt.viewer, LEFT, pos=touch(events.TabletRelease, 120, 0))
    burnt.settle()
    mask = burnt.preview.rendered.mask()
    assert edits(burnt).strokes[0].pressures == (0.1, 1) and mask[:, 120].sum() > 2 * mask[:, 30].sum() > 0
    burnt.draw((30, 90), (60, 90))
    assert edits(burnt).strokes[1].pressures == ()


@pytest.mark.parametrize("drift", [0, 2])
def test_a_stain_is_painted_once_for_the_shot_fixed_or_following(start, tmp_path, drift):
    frames = [frame.copy() for frame in TRUTH]
    for index, frame in enumerate(frames):
        frame[40:70, 80 - drift * index :][:, :3] = 0
    operator = on(start, tmp_path / "stained", frames)
    operator.press("F")
    operator.choose(operator.views.strip.fix_span, "shot")
    if drift:
        operator.tick(operator.views.strip.follow)
    operator.draw((81 - 4 * drift, 40), (81 - 4 * drift, 70))
    for index in 0, 8:
        operator.go_to(index)
        assert misfit(operator, np.s_[40:70, 80 - drift * index : 83 - drift * index]) < 8
    operator.go_to(6)
    operator.pick_from_menu((81 - 6 * drift, 55), "End the lasting fix here")
    assert [(each.first, each.last) for each in edits(operator).stains] == [(0, 6)]


def test_a_jump_is_nudged_by_keys_by_dragging_or_into_line(start, tmp_path):
    frames = [frame.copy() for frame in TRUTH]
    frames[4] = np.roll(frames[4], 3, axis=0)
    operator = on(start, tmp_path / "jumping", frames)
    operator.press("Alt+Up", "Alt+Up", "Alt+Right")
    assert edits(operator).nudges == {4: (0.25, -0.5)}
    operator.press("Ctrl+Z", "U")
    operator.settle()
    operator.draw((80, 60), (80, 56))
    assert edits(operator).nudges[4] == pytest.approx((0, -4), abs=0.3)
    operator.click_action("line_up")
    operator.settle()
    assert edits(operator).nudges[4] == pytest.approx((0, -3), abs=0.2) and misfit(operator) < 2
