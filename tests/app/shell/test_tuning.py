import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QInputDialog, QLineEdit

from reelmend.core.base.settings import describe
from reelmend.core.project.presets import user_presets
from reelmend.core.steps.catalogue import SECTIONS, checked, known_settings
from reelmend.widgets.parameters.rows import STEPS, SettingSignals, row_for
from reelmend.widgets.parameters.section import SectionView, Shown


def choose_preset(operator, text):
    menu = operator.actions.menus["Presets"]
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text().startswith(text)).trigger()


@pytest.mark.parametrize("section", SECTIONS.values(), ids=SECTIONS)
def test_every_setting_of_every_method_has_a_row(qtbot, section):
    view = SectionView(section, SettingSignals())
    qtbot.addWidget(view)
    view.title.setChecked(True)
    view.more.setChecked(True)
    for role_name, role in section.roles.items():
        for name, method in role.methods.items():
            view.show_settings(Shown({f"{section.name}.{role_name}": name}, {}, {}))
            assert {f"{section.name}.{info.name}" for info in describe(method.settings)} <= view.rows.keys()
    own = {f"{section.name}.{info.name}" for info in describe(section.settings) if info.name != "enabled"}
    assert own <= view.rows.keys()


def test_every_slider_spans_its_range_in_order_with_values_that_are_accepted(qtbot):
    for key, info in known_settings().items():
        if info.kind in ("int", "float"):
            row = row_for(key, info, SettingSignals())
            qtbot.addWidget(row)
            values = [checked({key: row.value_at(position)})[key] for position in range(0, STEPS + 1, 20)]
            assert values == sorted(values) and (values[0], values[-1]) == (info.low, info.high), key


def test_the_papers_symbols_are_in_plain_sight(operator):
    panel = operator.views.parameters
    assert all(not panel.row(f"dirt.{name}").visibleRegion().isEmpty() for name in "SnK")
    view = SectionView(SECTIONS["denoise"], SettingSignals())
    operator.qtbot.addWidget(view)
    view.title.setChecked(True)
    view.show_settings(Shown({"denoise.method": "geman"}, {}, {}))
    assert {"α", "αc", "αp", "δ", "δc", "δp"} <= {row.info.symbol for row in view.rows.values()}


def test_a_newcomer_sees_few_controls_and_one_click_shows_them_all(operator):
    panel = operator.views.parameters
    assert list(panel.sections["dirt"].rows) == [f"dirt.{name}" for name in ("sensitivity", "K", "S", "n")]
    for view in panel.sections.values():
        view.title.setChecked(True)
    assert max(len(view.rows) for view in panel.sections.values()) <= 7
    assert not panel.sections["motion"].isVisible()
    operator.click_action("every_setting")
    assert {"dirt.detector", "colour.lut", "motion.method"} <= {
        key for view in panel.sections.values() if view.isVisible() for key in view.rows
    }
    operator.click_action("every_setting")
    assert "dirt.detector" not in panel.sections["dirt"].rows and not panel.sections["motion"].isVisible()


def test_nothing_that_was_set_is_hidden_without_a_sign(operator):
    panel, session = operator.views.parameters, operator.session
    chosen = {"dirt.repair": "paste", "dirt.growth": 3, "motion.method": "rigid"}
    session.change(session.project.with_settings(chosen), "Settings")
    assert "dirt.repair" in panel.sections["dirt"].rows and panel.sections["motion"].isVisible()
    assert panel.sections["dirt"].more.text().endswith(", 1 set)")


def test_the_count_follows_a_setting_which_resets(operator):
    panel = operator.views.parameters
    assert panel.sections["dirt"].summary.text() == "2 spots here"
    operator.click(panel.sections["dirt"].more)
    operator.choose(panel.row("dirt.detector").choice, "sdip")
    operator.set("dirt.K", "7")
    assert len(operator.preview.still.detection.blotches) > 2
    operator.click(panel.row("dirt.K").reset_button)
    operator.settle()
    assert "dirt.K" not in operator.session.project.settings
    assert panel.sections["dirt"].summary.text() == "2 spots here"


def test_a_drag_is_one_step_to_undo_and_a_wrong_value_is_refused_in_words(operator):
    row = operator.views.parameters.row("dirt.S")
    for position in 500, 550, 600:
        row.slider.setValue(position)
    assert len(operator.session.history.entries) == 2
    shown = row.field.text()
    operator.set("dirt.S", "900")
    assert operator.notices == ["dirt.S must be a number from 1 to 128, not '900'."] and row.field.text() == shown
    operator.set("dirt.S", "7,5")
    assert operator.session.project.settings == {"dirt.S": 7.5} and not operator.notices


def test_a_shot_has_settings_of_its_own_which_can_be_copied(operator):
    session = operator.session
    operator.set("dirt.S", "12")
    operator.click_action("scope_shot")
    operator.set("dirt.K", "40")
    assert session.project.overrides(3) == {"dirt.K": 40} and not session.project.overrides(7)
    assert operator.views.sidebar.shots.entry(0).has_settings
    operator.click_action("copy_settings")
    operator.press("Down")
    assert operator.views.parameters.row("dirt.K").field.text() == ""
    operator.click_action("paste_settings")
    assert session.project.overrides(7) == {"dirt.K": 40}
    operator.click_action("clear_shot")
    assert session.project.values(7) == {"dirt.S": 12} and session.project.overrides(3) == {"dirt.K": 40}


def test_presets_apply_and_the_users_own_are_kept(operator):
    choose_preset(operator, "Strong")
    strong = operator.session.project.settings
    operator.set("dirt.K", "33")
    choose_preset(operator, "Save these")
    operator.type_into(operator.dialog(QInputDialog).findChild(QLineEdit), "R&D <b>")
    operator.settle()
    assert [preset.name for preset in user_presets()] == ["R&D <b>"]
    choose_preset(operator, "Gentle")
    assert operator.session.project.settings != strong
    choose_preset(operator, "R&&D <b>")
    assert strong and operator.session.project.settings == strong | {"dirt.K": 33}


def test_a_source_setting_opens_the_source_again_and_keeps_the_history(operator):
    operator.draw((40, 30))
    operator.views.parameters.sections["source"].title.setChecked(True)
    operator.set("source.rate", "18")
    assert operator.session.reel.source.info.rate == 18 and operator.session.frame == 3
    operator.press("Ctrl+Z")
    operator.settle()
    assert operator.session.reel.source.info.rate == 24 and len(operator.session.project.edits.marks) == 1


def test_a_shots_switch_set_back_follows_the_reel_again(operator):
    operator.click_action("scope_shot")
    for overrides in {"deflicker.enabled": True}, {}:
        operator.click(operator.views.parameters.sections["deflicker"].switch, QPoint(6, 8))
        assert operator.session.project.overrides(3) == overrides
