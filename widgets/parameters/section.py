"""One step's part of the panel: a switch, and the settings of the methods chosen for it."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCheckBox, QFrame, QToolButton, QWidget

from reelmend.core.base.settings import Section, SettingInfo, Value, describe
from reelmend.core.steps.catalogue import role_info
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import ElidedLabel, column, framed, icon_button, row, styled, tip, tool_button
from reelmend.widgets.parameters.rows import ChoiceRow, SettingRow, SettingSignals, row_for, spoken


@dataclass(frozen=True)
class Shown:
    """The settings as the panel shows them, for the reel or for one shot."""

    values: Mapping[str, Value]
    own: Mapping[str, Value]
    """Those set at that level, which a reset takes away."""
    overrides: Mapping[str, Value]
    """Those of the shot on screen."""

    def show_in(self, rows: Mapping[str, SettingRow]) -> None:
        for key, setting in rows.items():
            override = f"This shot has its own value: {spoken(self.overrides[key])}." if key in self.overrides else ""
            setting.show_value(self.values.get(key), changed=key in self.own, override=override)


def _folded(info: SettingInfo) -> SettingInfo:
    return dataclasses.replace(info, advanced=True)


class SectionView(QFrame):
    def __init__(self, section: Section, signals: SettingSignals, actions: Sequence[QAction] = ()) -> None:
        super().__init__()
        styled(self, "section")
        self.section, self._signals, self._actions = section, signals, actions
        self.rows: dict[str, SettingRow] = {}
        self._shown = Shown({}, {}, {})
        self._methods: dict[str, str] | None = None
        self._folded: list[str] = []
        self._body: QWidget | None = None
        self._enabled = next((info for info in describe(section.settings) if info.name == "enabled"), None)
        self.switch = QCheckBox()
        self.switch.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.switch.setAccessibleName(section.title)
        self.switch.clicked.connect(self._switched)
        self.title = styled(QToolButton(), "title")
        self.title.setText(section.title)
        self.title.setCheckable(True)
        self.title.setToolTip(tip(self._enabled.help if self._enabled else ""))
        self.title.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.title.toggled.connect(self._unfold)
        self.summary = ElidedLabel(role="muted")
        self.summary.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._flag = icon_button("circle-medium", "")
        self._flag.setIcon(theme.icon("circle-medium", theme.ACCENT))
        self._chevron = icon_button("chevron-down", "Show or hide the settings")
        self._chevron.clicked.connect(self.title.toggle)
        self.more = styled(QToolButton(self), "quiet")
        self.more.setCheckable(True)
        self.more.hide()
        self.more.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.more.toggled.connect(self._rebuild)
        lead = self.switch if self._enabled else 22
        head = row(lead, self.title, self._flag, self.summary, self._chevron, spacing=0, grow=self.summary)
        self._layout = column(head, row(self.more, None), spacing=4, margins=(12, 6, 10, 6))
        self.setLayout(self._layout)

    def show_settings(self, shown: Shown) -> None:
        self._shown, name = shown, self.section.name
        if self._enabled:
            value = shown.values.get(f"{name}.enabled")
            self.switch.setChecked(bool(self._enabled.default if value is None else value))
        overridden = [key for key in shown.overrides if key.startswith(f"{name}.")]
        self._flag.setVisible(bool(overridden))
        self._flag.setToolTip(tip(f"This shot has its own {', '.join(overridden)}."))
        if not self.title.isChecked():
            return
        roles = self.section.roles.items()
        methods = {role: str(shown.values.get(f"{name}.{role}") or each.default) for role, each in roles}
        if methods != self._methods:
            self._build(methods)
        shown.show_in(self.rows)
        changed = sum(key in shown.own for key in self._folded)
        count = f"{len(self._folded)}, {changed} set" if changed else len(self._folded)
        self.more.setText("Fewer settings" if self.more.isChecked() else f"More settings ({count})")

    def _switched(self, on: bool) -> None:
        self._signals.edited.emit(f"{self.section.name}.enabled", on)
        if on:
            self.title.setChecked(True)

    def _unfold(self, open: bool) -> None:
        self._chevron.setIcon(theme.icon("chevron-up" if open else "chevron-down", theme.MUTED))
        self._rebuild()

    def _rebuild(self) -> None:
        self._clear()
        self.show_settings(self._shown)

    def _clear(self) -> None:
        if self._body:
            self._body.hide()
            self._body.deleteLater()
        self._body, self._methods, self.rows = None, None, {}
        self.more.hide()

    def _listed(self, methods: Mapping[str, str]) -> list[SettingInfo]:
        """The first role leads, since its settings are the ones most often tuned."""
        groups = [
            [self._choice(name, method), *describe(self.section.roles[name].methods[method].settings)]
            for name, method in methods.items()
        ]
        own = [info for info in describe(self.section.settings) if info is not self._enabled]
        # Beside several methods' settings, the step's own would push the other steps off a laptop's screen.
        folded = [info if info.symbol else _folded(info) for info in own]
        groups.insert(1, folded if len(groups) > 1 else own)
        return list({info.name: info for group in groups for info in group}.values())

    def _choice(self, role: str, method: str) -> SettingInfo:
        """Few need another method than the default, so the choice is folded away until one is made."""
        info = role_info(self.section, role)
        return _folded(info) if self._enabled and method == info.default else info

    def _build(self, methods: dict[str, str]) -> None:
        self._clear()
        self._methods, infos = methods, self._listed(methods)
        folded = [info for info in infos if info.advanced]
        for info in [info for info in infos if not info.advanced] + (folded if self.more.isChecked() else []):
            key = f"{self.section.name}.{info.name}"
            setting = self.rows[key] = row_for(key, info, self._signals)
            if info.name in methods and isinstance(setting, ChoiceRow):
                table = self.section.roles[info.name].methods
                setting.help = f"{info.help} {table[methods[info.name]].summary}"
                for place, method in enumerate(table.values()):
                    setting.choice.setItemData(place, tip(method.summary), Qt.ItemDataRole.ToolTipRole)
        buttons = [row(tool_button(action, text=True, size=15), None) for action in self._actions]
        self._body = framed("", column(*self.rows.values(), *buttons, spacing=5))
        self._layout.insertWidget(1, self._body)
        self._folded = [f"{self.section.name}.{info.name}" for info in folded]
        self.more.setVisible(bool(folded))
