"""The panel of settings, for the whole reel or for the shot on screen."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QScrollArea, QWidget

from reelmend.core.project.model import Project
from reelmend.core.project.papers import paper_followed
from reelmend.core.steps.catalogue import SECTIONS
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import Actions, column, framed, label, menu_button, row, segments, tool_button
from reelmend.widgets.parameters.paper import PaperView
from reelmend.widgets.parameters.rows import SettingRow, SettingSignals
from reelmend.widgets.parameters.section import SectionView, Shown

RESTING_HELP = "The defaults suit most film: you can export now. Point at a setting to learn what it does."
ROOM_FOR_HELP = 420
"""Pixels of height. A shorter panel gives the help's place to the settings."""
REEL_SECTIONS = "source", "output"
"""Their settings hold for the whole reel."""
EXPERT_SECTIONS = ("motion",)
"""Listed only on request, or while they hold a value."""
_SECTION_ACTIONS = {
    "scratches": ("show_tracks",),
    "colour": ("take_reference", "match_shot", "save_lut"),
    "reframe": ("crop", "hole", "auto_framing"),
    "stabilise": ("anchor",),
    "source": ("area",),
}


class ParameterPanel(QWidget):
    def __init__(self, actions: Actions, presets: QMenu) -> None:
        super().__init__()
        self.signals = SettingSignals(self)
        self.signals.explained.connect(self._explain)
        self.sections: dict[str, SectionView] = {}
        for name in sorted(SECTIONS, key=lambda name: name != "dirt"):
            own_actions = [actions[each] for each in _SECTION_ACTIONS.get(name, ())]
            self.sections[name] = SectionView(SECTIONS[name], self.signals, own_actions)
        self.sections["dirt"].title.setChecked(True)
        self.paper = PaperView(self.signals)
        self.scroller = QScrollArea()
        self.scroller.setWidgetResizable(True)
        self.scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._everything, self._holding = actions["every_setting"], set[str]()
        self._everything.toggled.connect(self._show_everything)
        switch = row(tool_button(self._everything, text=True, size=15), None, margins=(8, 6, 8, 6))
        self.scroller.setWidget(framed("", column(self.paper, *self.sections.values(), switch, None, spacing=0)))
        self.help = label(RESTING_HELP, "muted", wrap=True)
        self.help.setFont(theme.sized(self.help.font(), 0.92))
        self.help.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.help.setFixedHeight(3 * self.help.fontMetrics().lineSpacing())
        scopes = segments(tool_button(actions[name], text=True, icon=False) for name in ("scope_reel", "scope_shot"))
        self.presets = menu_button("Presets", presets)
        tune = tool_button(actions["tune"], text=True, size=15)
        copying = (tool_button(actions[name], size=15) for name in ("copy_settings", "paste_settings", "clear_shot"))
        head = column(row(scopes, None, self.presets), row(tune, None, *copying, spacing=0), spacing=3)
        head.setContentsMargins(8, 6, 6, 4)
        self._foot = framed("foot", column(self.help, margins=(12, 7, 10, 5)))
        self.setLayout(column(framed("bar", head), self.scroller, self._foot, spacing=0, grow=self.scroller))
        self.setMinimumWidth(292)

    def row(self, key: str) -> SettingRow:
        return self.paper.rows.get(key) or self.sections[key.partition(".")[0]].rows[key]

    def reveal(self, section: str) -> None:
        view, bar = self.sections[section], self.scroller.verticalScrollBar()
        view.title.setChecked(True)
        QTimer.singleShot(50, self, lambda: bar.setValue(view.y()))  # once its rows have been laid out

    def reveal_paper(self) -> None:
        """Folds the steps away, so that only the paper's parameters are open; without a paper, opens Dirt."""
        for name, view in self.sections.items():
            view.title.setChecked(name == "dirt" and not self.paper.paper)
        self.scroller.verticalScrollBar().setValue(0)

    def show_project(self, project: Project, frame: int, *, for_shot: bool) -> None:
        overrides = project.overrides(frame)
        for_reel = Shown(project.settings, project.settings, overrides)
        shown = Shown(project.values(frame), overrides, overrides) if for_shot else for_reel
        self.paper.show_settings(paper_followed(shown.values), shown)
        for name, view in self.sections.items():
            view.show_settings(for_reel if name in REEL_SECTIONS else shown)
        self._holding = {key.partition(".")[0] for key in (*project.settings, *overrides)}
        self._list_sections()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._foot.setVisible(self.height() >= ROOM_FOR_HELP)  # the tooltips say the same

    def _show_everything(self, wanted: bool) -> None:
        for view in self.sections.values():
            view.more.setChecked(wanted)
        self._list_sections()

    def _list_sections(self) -> None:
        for name in EXPERT_SECTIONS:
            self.sections[name].setVisible(self._everything.isChecked() or name in self._holding)

    def _explain(self, help: str) -> None:
        self.help.setText(help or RESTING_HELP)
