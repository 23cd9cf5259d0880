"""The menu of presets: choosing one, and saving and deleting the user's own."""

import functools
from collections.abc import Callable

from PySide6.QtCore import QObject

from reelmend.app.common.window_parts import WindowParts
from reelmend.core.project.presets import Preset, built_in_presets, delete_preset, save_preset, user_presets
from reelmend.widgets.common.controls import literal, tip
from reelmend.widgets.common.dialogs import Question, ask_text


class PresetMenu(QObject):
    def __init__(self, parts: WindowParts, apply: Callable[[Preset, range | None, str], None]) -> None:
        """`apply` takes a preset, the frames that it is for, and a name for the change."""
        super().__init__(parts.window)
        self._parts, self._session, self._apply = parts, parts.session, apply
        parts.actions.menus["Presets"].aboutToShow.connect(self._list)

    def _list(self) -> None:
        menu = self._parts.actions.menus["Presets"]
        menu.clear()
        menu.setToolTipsVisible(True)
        own = user_presets(lambda error: self._parts.complain(str(error)))
        session, frames = self._session, self._parts.scope
        if not session.is_open:
            return
        present = Preset.of(session.project, "present", None if frames is None else session.frame).settings
        built_in = built_in_presets()
        papers = [preset for preset in built_in if preset.name[-4:].isdecimal()]  # named by author and year
        for group in [preset for preset in built_in if preset not in papers], papers, own:
            for preset in group:
                name = preset.name[0].upper() + preset.name[1:]
                action = menu.addAction(literal(name), functools.partial(self._apply, preset, frames, f"Preset {name}"))
                action.setToolTip(tip(preset.summary or name))
                action.setCheckable(True)
                action.setChecked(preset.settings == present)
            menu.addSeparator()
        ask_name = functools.partial(ask_text, self._parts.window, "Save preset", "Name of the preset", self._save)
        menu.addAction("Save these settings as a preset…", ask_name)
        if own:
            deleting = menu.addMenu("Delete a preset")
            for preset in own:
                deleting.addAction(literal(preset.name), functools.partial(self._ask_to_delete, preset.name))

    def _save(self, name: str) -> None:
        session = self._session
        project, frame = session.project, None if self._parts.scope is None else session.frame

        def save() -> None:
            done = f"Saved the preset {name}."
            session.jobs.start(
                f"preset {name}", lambda _: save_preset(Preset.of(project, name, frame)), lambda _: session.say(done)
            )

        if any(preset.name.casefold() == name.strip().casefold() for preset in user_presets()):
            Question(
                self._parts.window, f"Replace the preset {name}?", "You have one of that name.", {"Replace": save}
            ).open()
        else:
            save()

    def _ask_to_delete(self, name: str) -> None:
        def delete() -> None:
            session, done = self._session, f"Deleted the preset {name}."
            session.jobs.start(f"preset {name}", lambda _: delete_preset(name), lambda _: session.say(done))

        Question(
            self._parts.window,
            f"Delete the preset {name}?",
            "Projects that used it keep their settings.",
            {"Delete": delete},
        ).open()
