import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from reelmend.core.base.geometry import Box
from support.clips import as_codes, pan, speck
from support.scans import write_scan

DARK, BRIGHT = (40, 30), (120, 80)


def repaired(operator, place):
    return bool(operator.preview.rendered.mask()[place[::-1]])


def test_a_click_rejects_a_repair_in_any_view_and_another_brings_it_back(operator):
    for view in "123456":
        operator.press(view)
        operator.settle()
        operator.draw(DARK)
        assert not repaired(operator, DARK) and repaired(operator, BRIGHT)
        operator.draw(DARK)
        assert repaired(operator, DARK) and not operator.session.project.edits.marks


def test_a_rejection_survives_other_settings_and_undo_returns_to_its_frame(operator):
    operator.draw(DARK)
    operator.set("dirt.sensitivity", "70")
    assert not repaired(operator, DARK)
    operator.go_to(9)
    operator.press("Ctrl+Z", "Ctrl+Z")
    operator.settle()
    assert operator.session.frame == 3 and repaired(operator, DARK)
    history = operator.views.sidebar.history
    operator.views.sidebar.setCurrentWidget(history)
    assert [history.item(row).text() for row in range(history.count())] == [
        "Opened",
        "Reject repair, frame 103",
        "Dirt sensitivity 70",
    ]
    operator.click(history.viewport(), history.visualItemRect(history.item(2)).center())
    assert operator.session.project.settings == {"dirt.sensitivity": 70}


def test_a_near_miss_can_be_clicked_only_while_near_misses_show(operator):
    operator.click(operator.views.parameters.sections["dirt"].more)
    operator.set("dirt.largest", "1")
    operator.draw(DARK)
    assert not repaired(operator, DARK)
    operator.press("N")
    operator.draw(DARK)
    assert repaired(operator, DARK) and not repaired(operator, BRIGHT)


def test_the_keep_brush_brings_the_original_back_and_the_box_repairs_what_it_holds(operator):
    operator.press("E", *"]]]]]]")
    operator.draw((38, 30), (42, 30))
    operator.press("G")
    operator.draw((60, 60), (70, 66))
    rendered = operator.preview.rendered
    changed = rendered.restored.luma != rendered.original.luma
    assert not changed[24:37, 34:47].any()
    assert rendered.mask()[61:66, 61:70].all() and not rendered.mask()[55:59, 55:75].any()


def test_a_repair_can_be_taken_from_another_source(operator):
    operator.press("G")
    operator.draw((60, 50), (76, 66))
    first = operator.preview.rendered.restored.luma
    operator.choose(operator.views.strip.donor, "spatial")
    operator.settle()
    assert [mark.donor for mark in operator.session.project.edits.marks] == ["spatial"]
    assert not np.array_equal(first, operator.preview.rendered.restored.luma)
    operator.pick_from_menu(DARK, "Next frame")
    assert {blotch.donor for blotch in operator.preview.rendered.dirt.blotches} == {"auto", "spatial", "next"}


def test_a_protection_follows_the_pan_through_its_shot_and_can_be_ended(operator):
    operator.go_to(0)
    operator.press("P")
    operator.click(operator.views.strip.follow, QPoint(8, operator.views.strip.follow.height() // 2))
    operator.draw((36, 20), (56, 40))
    [protection] = operator.session.project.edits.protections
    assert (protection.first, protection.last) == (0, 6)
    assert protection.box_at(6).left == pytest.approx(protection.box.left - 12, abs=1)
    operator.go_to(3)
    assert not repaired(operator, DARK) and repaired(operator, BRIGHT)
    operator.go_to(2)
    operator.pick_from_menu(DARK, "End protection here")
    operator.go_to(3)
    assert repaired(operator, DARK)


def test_dragging_an_edge_of_the_picture_area_leaves_what_lies_beyond_it(operator):
    operator.press("C")
    operator.draw((159, 20), (130, 20), (100, 20))
    assert operator.session.project.edits.area in (Box(0, 0, 100, 108), Box(0, 0, 101, 108))
    assert repaired(operator, DARK) and not repaired(operator, BRIGHT)
    operator.click_action("auto_area")
    assert operator.session.project.edits.area is None


def test_the_contact_sheet_lists_a_shots_repairs_and_rejects_with_one_key(operator):
    operator.go_to(0)
    operator.click_action("show_repairs")
    sheet = operator.window.repairs.sheet
    operator.until(lambda: len(sheet.cards) == 2)
    assert all(card.copies.start == 3 and not np.array_equal(card.before, card.after) for card in sheet.cards)
    operator.press("R", "R")
    operator.settle()
    assert operator.session.frame == 3 and not operator.preview.rendered.mask().any()
    operator.press("Ctrl+Z")
    assert [sheet.is_rejected(card) for card in sheet.cards] == [True, False]


def test_masks_and_clicks_land_on_the_right_pixels_of_a_stabilised_picture(start, tmp_path):
    world = pan(9, 130, 180, step=(0, 0))
    frames = [frame[10:118, 10 + 9 * (index == 4) :][:, :160].copy() for index, frame in enumerate(world)]
    speck(frames[4], 60, 50, radius=2)
    operator = start()
    operator.open(write_scan(tmp_path / "scan", as_codes(frames)))
    operator.actions["anchor"].trigger()
    operator.draw((20, 15), (140, 95))
    assert operator.session.project.settings["stabilise.region_left"] == pytest.approx(12.5, abs=0.7)
    operator.go_to(4)
    operator.press("1", "V")
    as_scanned = operator.place_of(60, 50)
    operator.press("2", "Shift+M")
    moved = (operator.place_of(60, 50) - as_scanned).x() / operator.viewer.canvas.camera.scale
    assert moved > 5
    red, _, blue = operator.screen_pixel(60, 50)
    assert red > blue + 100
    operator.press("M")
    operator.draw((60, 50))
    assert not repaired(operator, (60, 50))
    assert max(operator.screen_pixel(60, 50)) < 40, "the speck is back, and where the viewer says it is"


def test_an_open_drawers_keys_work_from_the_picture_and_a_closed_ones_do_not(operator):
    def edits():
        return operator.session.project.edits

    operator.press("T")
    operator.draw((100, 5), (100, 50), (100, 100))
    operator.until(lambda: edits().tracks.pending())
    operator.press("F7")
    operator.until(lambda: operator.window.repairs.sheet.cards)
    operator.viewer.setFocus()
    operator.press("A", "R")
    assert len(edits().marks) == 1 and edits().tracks.pending()
    operator.press("F6")
    operator.viewer.setFocus()
    operator.press("R")
    assert len(edits().marks) == 1 and [track.state for track in edits().tracks.tracks] == ["rejected"]


def test_escape_abandons_a_stroke_and_then_the_tool(operator):
    operator.press("F")
    QTest.mousePress(operator.viewer, Qt.MouseButton.LeftButton, pos=operator.place_of(20, 20))
    for tool in "fix", "select":
        operator.press("Esc")
        assert operator.viewer.tool.name == tool
    QTest.mouseRelease(operator.viewer, Qt.MouseButton.LeftButton, pos=operator.place_of(20, 20))
    assert not operator.session.modified
