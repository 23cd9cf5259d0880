import numpy as np
import pytest

from reelmend.core.project.papers import papers
from reelmend.core.project.presets import find_preset
from reelmend.widgets.parameters.paper import PaperView
from reelmend.widgets.parameters.rows import SettingSignals
from reelmend.widgets.parameters.section import Shown


def pick(menu, *path):
    menu.aboutToShow.emit()
    for text in path:
        action = next(action for action in menu.actions() if action.text() == text)
        menu = action.menu() or menu
    action.trigger()


@pytest.mark.parametrize("name", papers())
def test_each_of_a_papers_values_is_marked_where_its_slider_has_it(qtbot, name):
    paper, view = papers()[name], PaperView(SettingSignals())
    qtbot.addWidget(view)
    view.show_settings(paper, Shown(paper.values, {}, {}))
    for key, value in paper.values.items():
        slider = view.rows[key].slider
        assert slider.value() == slider.mark and view.rows[key].value_at(slider.mark) == pytest.approx(value, rel=0.03)


def test_a_papers_preset_opens_its_parameters_and_no_others(operator):
    panel, presets = operator.views.parameters, operator.actions.menus["Presets"]
    assert not panel.paper.isVisible()
    pick(presets, "Geman 1992")
    operator.settle()
    assert [row.info.symbol for row in panel.paper.rows.values()] == ["α", "αc", "αp", "δ", "δc", "δp"]
    operator.until(lambda: all(not row.visibleRegion().isEmpty() for row in panel.paper.rows.values()))
    assert all(row.slider.mark_tip().y() + 8 <= row.slider.height() for row in panel.paper.rows.values())
    assert not any(section.rows for section in panel.sections.values())
    operator.set("denoise.delta", "7")
    assert operator.session.project.settings["denoise.delta"] == 7 and panel.paper.isVisible()
    operator.click(panel.paper.use_values)
    assert [operator.session.project.settings[f"denoise.delta{end}"] for end in ("", "_c", "_p")] == [5, 10, 10]
    pick(presets, "Standard")
    assert not panel.paper.isVisible() and "dirt.K" in panel.sections["dirt"].rows


def test_two_methods_are_compared_on_one_frame_and_one_is_adopted(operator):
    bar, canvas, untouched = operator.views.compare_bar, operator.viewer.canvas, operator.session.project.settings

    def halves():
        operator.settle()
        return [pane.image for pane in canvas.panes(operator.viewer.rect().toRectF())]

    operator.press("7")
    pick(bar.menus[0], "Dirt detector", "sdip")
    pick(bar.menus[1], "Kokaram 1999")
    left, right = halves()
    assert bar.isVisible() and operator.session.project.settings == untouched
    assert left[30, 40, 0] > 60 > right[30, 40, 0] and np.array_equal(right, canvas.still.original)
    operator.go_to(4)
    assert halves() and [still.index for still in canvas.compared] == [4, 4]
    operator.click(bar.users[0])
    assert operator.session.project.settings["dirt.detector"] == "sdip" and not bar.users[0].isEnabled()
    operator.click(bar.users[1])
    assert operator.session.project.settings == find_preset("kokaram-1999").settings
    operator.press("2")
    assert not bar.isVisible() and len(halves()) == 1
