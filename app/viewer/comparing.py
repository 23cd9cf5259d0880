"""Wires the Compare view: the frame on screen under two presets or methods."""

import functools
from collections.abc import Callable

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.viewer.preview import Preview
from reelmend.core.project.presets import Preset, built_in_presets, find_preset, user_presets
from reelmend.core.views.comparison import Contender, contender_still, method_contenders
from reelmend.core.views.still import Still
from reelmend.widgets.common.controls import literal

CHANNELS = ("compare left", "compare right")
FIRST_RIVAL = "kokaram-2004"


class CompareWiring(QObject):
    def __init__(
        self, parts: WindowParts, preview: Preview, apply: Callable[[Preset, range | None, str], None]
    ) -> None:
        """`apply` takes a preset, the frames that it is for, and a name for the change."""
        super().__init__(parts.window)
        self._parts, self._session, self._preview, self._apply = parts, parts.session, preview, apply
        self._bar, self._viewer = parts.views.compare_bar, parts.views.viewer
        self._contenders = [Contender(), _of(find_preset(FIRST_RIVAL))]
        self._asked: list[object] = [None, None]
        for side, menu in enumerate(self._bar.menus):
            menu.aboutToShow.connect(functools.partial(self._list, side))
        self._bar.adopted.connect(self._adopt)
        parts.actions["compare"].toggled.connect(self._update)
        preview.changed.connect(self._update)
        parts.session.project_changed.connect(self._update)

    def _list(self, side: int) -> None:
        def offer(menu: QMenu, text: str, contender: Contender) -> None:
            action = menu.addAction(literal(text), functools.partial(self._choose, side, contender))
            action.setCheckable(True)
            action.setChecked(contender == self._contenders[side])

        menu = self._bar.menus[side]
        for old in menu.findChildren(QMenu):
            old.deleteLater()
        menu.clear()
        for group in [Contender()], map(_of, built_in_presets() + user_presets()):
            for contender in group:
                offer(menu, contender.name, contender)
            menu.addSeparator()
        for title, contenders in method_contenders().items():
            methods = menu.addMenu(title)
            for contender in contenders:
                offer(methods, contender.name.removeprefix(f"{title}: "), contender)

    def _choose(self, side: int, contender: Contender) -> None:
        self._contenders[side] = contender
        self._update()

    def _adopt(self, side: int) -> None:
        contender, frames = self._contenders[side], self._parts.scope
        preset = contender.as_preset(self._session.project, None if frames is None else self._session.frame)
        self._apply(preset, frames, f"Use {contender.name}")

    def _update(self) -> None:
        session, comparing = self._session, self._parts.actions["compare"].isChecked() and self._session.is_open
        self._bar.setVisible(comparing)
        if not comparing or self._preview.ahead.playing:
            session.jobs.cancel(*CHANNELS)
            self._asked, self._viewer.canvas.compared = [None, None], [None, None]
            return
        project, index, viewing = session.project, session.frame, self._preview.viewing
        present = Contender().as_preset(project, index).settings
        for side, contender in enumerate(self._contenders):
            self._bar.show_choice(side, contender.name, in_use=contender.as_preset(project, index).settings == present)
            subject = session.reel, contender, index, project.settings, project.shots, project.edits
            asked = self._asked[side]
            if asked != (subject, viewing):
                # A zoom only redraws it, so the picture that is there can stay meanwhile.
                if not isinstance(asked, tuple) or asked[0] != subject:
                    self._show(side, None)
                self._asked[side] = subject, viewing
                session.jobs.start(
                    CHANNELS[side],
                    functools.partial(contender_still, session.reel, project, contender, index, viewing),
                    functools.partial(self._show, side),
                    failed=functools.partial(self._failed, side, index),
                    title=f"Comparing {contender.name}",
                )

    def _show(self, side: int, still: Still | None) -> None:
        self._viewer.canvas.compared[side] = still
        self._viewer.update()

    def _failed(self, side: int, index: int, problem: str) -> None:
        self._show(side, Still(index, problem=problem))
        self._parts.views.notices.post(problem, error=True, topic="compare")


def _of(preset: Preset) -> Contender:
    return Contender(preset.name[0].upper() + preset.name[1:], preset)
