import cv2
import numpy as np
import pytest

from reelmend.core.steps.colour.cube import read_cube
from support.captures import captures, faded, in_bytes, scene
from support.media import write_frames


def opened(start, folder, frames):
    operator = start()
    write_frames(folder, images=[np.ascontiguousarray(frame[..., ::-1]) for frame in frames])
    operator.open(folder)
    return operator


def test_a_capture_is_set_up_in_one_click_and_its_crop_and_holes_are_dragged(start, tmp_path):
    operator = opened(start, tmp_path / "scan", captures()[1])
    session, preview, offer = operator.session, operator.preview, operator.views.notices.shown["capture"]
    assert "raw capture of Super 8" in offer.text and "reframe.enabled" not in session.project.settings
    operator.click(offer.buttons["Set it up"])
    session.change(session.project.with_settings({"dirt.enabled": False, "scratches.enabled": False}), "Faster")
    operator.settle()
    assert "capture" not in operator.views.notices.shown
    assert operator.views.parameters.sections["reframe"].summary.text() == "Super 8"
    width = preview.still.framed.size[0]

    operator.actions["crop"].trigger()
    operator.settle()
    crop, to_scan = preview.still.framed.crop.box, preview.still.framed.to_scan
    operator.press("+")
    operator.settle()
    assert operator.viewer.canvas.gripped == crop
    x, y = to_scan @ (crop.left - 0.5, (crop.top + crop.bottom) / 2, 1)
    operator.draw((x, y), (x + 10, y), (x + 20, y))
    assert preview.still.framed.size[0] == pytest.approx(width - 20, abs=2)

    operator.actions["hole"].trigger()
    hole = preview.still.framed.hold.holes[0].middle
    operator.draw((hole.real, hole.imag), (hole.real, hole.imag + 3), (hole.real, hole.imag + 6))
    assert preview.still.framed.hold.holes[0].middle == pytest.approx(hole + 6j, abs=0.7)
    assert [(shot.first, shot.last) for shot in session.project.shots] == [(0, 0)]

    operator.actions["auto_framing"].trigger()
    operator.actions["select"].trigger()
    operator.settle()
    assert preview.still.framed.size[0] == width and not session.project.shots and operator.actions["wipe"].isChecked()
    for view in "difference", "dirt", "side":
        operator.actions[view].trigger()
        operator.settle()
    assert not operator.window.errors()


@pytest.mark.parametrize("own_rate", [None, 24])
def test_the_speed_of_silent_film_is_offered_unless_one_was_set(start, tmp_path, own_rate):
    operator = opened(start, tmp_path / "scan", captures()[1])
    session, notices = operator.session, operator.views.notices.shown
    session.change(session.project.with_steps().with_settings({"reframe.enabled": None, "source.rate": own_rate}), "")
    operator.settle()
    operator.click(notices["capture"].buttons["Set it up"])
    operator.settle()
    if not own_rate:
        operator.click(notices["silent speed"].buttons["Play at 18"])
        operator.settle()
    assert session.reel.source.info.rate == (own_rate or 18) and not notices


def test_a_turned_picture_lines_up_with_its_scan_and_is_painted_in_the_scans_pixels(start, tmp_path):
    picture = np.full((108, 160, 3), 60, np.uint8)
    picture[20:40, 20:40] = picture[20:40, 120:140] = 220, 40, 40
    operator = opened(start, tmp_path / "scan", [picture])
    session = operator.session
    session.change(session.project.with_steps("reframe").with_settings({"reframe.turn": 270}), "Turn")
    operator.settle()
    assert operator.screen_pixel(30, 30) == operator.screen_pixel(130, 30) == (220, 40, 40)
    assert operator.place_of(130, 30).y() < operator.place_of(30, 30).y()
    operator.actions["keep"].trigger()
    operator.draw((30, 90))
    assert session.project.edits.marks[0].points[0] == pytest.approx((30.5, 90.5), abs=0.6)


def test_a_picked_grey_shows_on_the_parade_and_is_saved_as_a_lut(start, tmp_path):
    picture = cv2.rectangle(in_bytes(faded(scene())), (100, 50), (130, 80), (180, 120, 125), -1)
    operator = opened(start, tmp_path / "scan", [picture])
    operator.session.change(operator.session.project.with_steps(), "Faster")
    operator.views.parameters.reveal("colour")
    operator.actions["show_scopes"].setChecked(True)
    operator.settle()
    before = operator.window.scopes.scopes.parade.traces
    operator.click(operator.views.parameters.row("colour.neutral").picker)
    operator.draw((115, 65))
    operator.settle()
    assert (
        operator.session.project.settings["colour.neutral"] == "180,120,125" and operator.actions["select"].isChecked()
    )
    assert np.ptp(operator.preview.rendered.restored.frame.samples[65, 115]) <= 1
    after = operator.window.scopes.scopes.parade.traces
    heights = [[int(each[:, 128 * channel + 92, 3].argmax()) for channel in range(3)] for each in (before, after)]
    assert np.ptp(heights[0]) == 30 and np.ptp(heights[1]) <= 1
    operator.will_choose(tmp_path / "shot.cube")
    operator.actions["save_lut"].trigger()
    operator.settle()
    assert read_cube(tmp_path / "shot.cube").lattice.values.shape == (33, 33, 33, 3)
