import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from reelmend.app.background import compiling
from reelmend.widgets.common.dialogs import Question
from support.clips import as_codes, scenery, speck
from support.scans import write_scan


def screen(widget):
    image = widget.grab().toImage()
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def test_motion_vectors_point_to_where_the_picture_goes(operator):
    operator.press("1", "M")
    plain = screen(operator.viewer)
    operator.actions["vectors"].trigger()
    operator.settle()
    assert np.allclose(np.median(operator.preview.still.motion.vectors, (0, 1)), (-2, 0), atol=0.3)
    drawn = (screen(operator.viewer) != plain).any(2)
    assert (drawn[:, 5:] & drawn[:, :-5]).sum() > 3 * (drawn[5:] & drawn[:-5]).sum(), "they lie along the pan"
    operator.go_to(6)
    assert operator.preview.still.motion is None, "nothing moves across a cut"


def test_pixel_aspect_stretches_the_picture_and_the_brush_but_not_the_marks(operator):
    strip, viewer = operator.views.strip, operator.viewer
    operator.choose(strip.display.aspect, 2.0)
    operator.return_to_window()
    operator.press("1", "F")
    operator.settle()
    square = operator.place_of(90, 90) - operator.place_of(40, 40)
    assert abs(square.x() - 2 * square.y()) <= 2 and operator.screen_pixel(40, 30)[1] < 20
    assert "adjusted" in strip.display_button.text()
    plain, place = screen(viewer), operator.place_of(100, 50)
    QTest.mousePress(viewer, Qt.MouseButton.LeftButton, pos=place)
    reach = round(1.5 * viewer.radius * viewer.canvas.camera.scale)
    painted = (screen(viewer) != plain).any(2)
    assert painted[place.y(), place.x() + reach] and not painted[place.y() + reach, place.x()]
    QTest.mouseRelease(viewer, Qt.MouseButton.LeftButton, pos=place)
    assert np.allclose(operator.session.project.edits.marks[0].points, [(100.5, 50.5)], atol=0.5)


def test_damage_is_measured_on_every_frame_as_the_preview_would_find_it(operator, monkeypatch):
    lane, remark = operator.views.timeline.lanes.damage, operator.window.parts.status.remark
    previewed = lane.copy()
    monkeypatch.setattr(operator.preview.ahead, "fill", lambda: None)
    lane[:] = 1
    operator.actions["measure_damage"].trigger()
    operator.settle()
    assert lane[3] > 0 and np.allclose(lane, previewed) and "frame is 103" in remark.text()
    operator.click(operator.views.parameters.sections["dirt"].switch, QPoint(6, 8))
    operator.actions["measure_damage"].trigger()
    operator.settle()
    assert not lane.any() and remark.text().startswith("Nothing")


def test_tools_masks_and_plots_follow_a_steadied_picture(start, tmp_path):
    world = scenery(128, 180)
    frames = [world[10:118, 10:170].copy() for _ in range(7)]
    frames[3] = 0.85 * world[4:112, 2:162]  # dimmer, and lying 8 to the right and 6 down
    frames = [frame + np.random.default_rng(t).normal(0, 2, frame.shape).astype("f4") for t, frame in enumerate(frames)]
    speck(frames[3], 60, 50)
    operator = start()
    operator.open(write_scan(tmp_path / "weaving", as_codes(frames)))
    settings = {"stabilise.enabled": True, "stabilise.mode": "lock", "deflicker.enabled": True}
    operator.session.change(operator.session.project.with_settings(settings), "Steady")
    operator.go_to(3)
    operator.press("1")
    scanned = operator.place_of(60, 50)
    operator.press("2", "Shift+M")
    operator.settle()
    assert (scanned - operator.place_of(60, 50)).x() > 4 * operator.viewer.canvas.camera.scale
    red, _, blue = operator.screen_pixel(60, 50)
    assert red > blue + 100, "the mask lies on the repair"
    operator.press("M", "E")
    operator.draw((59, 50), (61, 50))
    assert operator.screen_pixel(60, 50)[1] < 25, "the speck is back, under the brush"

    operator.press("F8")
    operator.settle()
    scopes = operator.window.scopes.scopes
    before, after = scopes.trend.series
    assert np.ptp(before.y) > 12 and np.ptp(after.y) < np.ptp(before.y) / 2
    operator.choose(scopes.kind, "path")
    operator.settle()
    assert np.allclose([each.y[3] - each.y[0] for each in scopes.trend.series], (8, 6, 0, 0), atol=0.7)


def test_a_track_is_highlighted_only_while_its_list_is_open_and_hidden_when_its_step_is_off(operator):
    operator.press("T")
    operator.draw((100, 5), (100, 50), (100, 100))
    assert operator.viewer.canvas.tracks[0].selected
    operator.press("F6")
    assert not operator.viewer.canvas.tracks[0].selected
    operator.click(operator.views.parameters.sections["scratches"].switch, QPoint(6, 8))
    operator.settle()
    assert not operator.viewer.canvas.tracks


def test_compiling_is_explained_even_when_the_picture_is_not_waiting(operator, monkeypatch):
    monkeypatch.setattr(compiling.Compiler, "status", (6, 21))
    status = operator.window.parts.status
    operator.until(lambda: status.activity.isVisible() and status.task.text() == compiling.TASK)
    assert "part 7 of 21" in operator.viewer.canvas.reason


def test_a_default_button_has_room_for_its_name(operator):
    question = Question(operator.window, "Title", "Text", {"Wmmmmmmm mmmmmmmW": print})
    question.open()
    button = question.buttons["Wmmmmmmm mmmmmmmW"]
    inked = np.flatnonzero((screen(button)[4:-4, 4:-4].max(2) < 150).any(0))
    assert abs(np.ptp(inked) - button.fontMetrics().horizontalAdvance(button.text())) <= 3
    question.reject()
