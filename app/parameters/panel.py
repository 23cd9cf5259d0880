"""Wires the settings panel: the reel's settings, a shot's own, and copying them."""

from collections.abc import Callable

from PySide6.QtCore import QObject

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.parameters.colouring import ColourTools
from reelmend.app.parameters.framing import FramingTools
from reelmend.app.parameters.preset_menu import PresetMenu
from reelmend.app.session.session import SHOT_UNKNOWN
from reelmend.app.viewer.preview import Preview
from reelmend.core.base.errors import ReelmendError
from reelmend.core.project.model import Project
from reelmend.core.project.papers import Paper
from reelmend.core.project.presets import Preset
from reelmend.core.search.acceptance import pending_tracks
from reelmend.core.steps.catalogue import known_settings
from reelmend.widgets.common.controls import counted
from reelmend.widgets.parameters.panel import REEL_SECTIONS
from reelmend.widgets.parameters.rows import spoken


class PanelWiring(QObject):
    def __init__(self, parts: WindowParts, preview: Preview) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._preview = parts, parts.session, preview
        self._panel = parts.views.parameters
        self._copied: Preset | None = None
        self._overrides: object = None
        parts.actions.on(
            tune=self._tune_on_first_frame,
            copy_settings=self._copy,
            paste_settings=self._paste,
            clear_shot=self._clear_shot,
        )
        parts.actions["scope_shot"].toggled.connect(self._show)
        self._presets = PresetMenu(parts, self.apply)
        self._tools = FramingTools(parts, preview), ColourTools(parts)
        self._panel.signals.edited.connect(self._edit)
        self._panel.signals.reset.connect(self._reset)
        self._panel.paper.restored.connect(self._use_values_of)
        self._session.project_changed.connect(self._show)
        self._session.shots_changed.connect(self._follow_frame)
        self._session.frame_changed.connect(self._follow_frame)
        preview.changed.connect(self._count)

    def _follow_frame(self) -> None:
        session = self._session
        if self._overrides != (session.shot, session.project.overrides(session.frame)):
            self._show()

    def _show(self) -> None:
        session, actions = self._session, self._parts.actions
        project, overrides = session.project, session.project.overrides(session.frame)
        self._overrides = session.shot, overrides
        self._panel.show_project(project, session.frame, for_shot=actions["scope_shot"].isChecked())
        actions["scope_shot"].setIconText(f"Shot {session.shot_number + 1} only")
        actions["clear_shot"].setEnabled(bool(overrides))
        actions["paste_settings"].setEnabled(self._copied is not None)
        here, waiting = pending_tracks(project, session.shot), pending_tracks(project)
        self._panel.sections["scratches"].summary.setText(f"{here} to review" if here else "")
        actions["show_tracks"].setIconText(f"Tracks ({waiting})" if waiting else "Tracks")

    def _count(self) -> None:
        still = self._preview.still
        found = still.detection if still else None
        self._panel.sections["dirt"].summary.setText(f"{counted(len(found.blotches), 'spot')} here" if found else "")

    def _change(
        self, make: Callable[[Project], Project], label: str, frames: range | None, merge: object = None
    ) -> None:
        session = self._session
        try:
            if frames is not None and not session.shot_known:
                raise ReelmendError(SHOT_UNKNOWN)
            project = make(session.project)
        except ReelmendError as error:
            self._parts.views.notices.post(str(error), error=True, topic="setting")
        else:
            self._parts.views.notices.dismiss("setting")
            if (project.settings, project.shots) != (session.project.settings, session.project.shots):
                where = "" if frames is None else f", shot {session.shot_number + 1}"
                session.change(project, label + where, merge=merge and (merge, frames))
        self._show()

    def _scope_for(self, key: str) -> range | None:
        if key.startswith("reframe.hole_"):
            return range(self._session.frame, self._session.frame + 1)
        for_reel = key.partition(".")[0] in REEL_SECTIONS or key.startswith(("reframe.gauge", "reframe.pattern_"))
        return None if for_reel else self._parts.scope

    def _edit(self, key: str, value: object) -> None:
        info, frames = known_settings()[key], self._scope_for(key)
        section, name = key.split(".")
        shown = spoken(value if isinstance(value, bool | float) else str(value) or None)
        label = " ".join(filter(None, (section.capitalize(), "" if name == "enabled" else info.symbol or name, shown)))
        merge = key if info.kind in ("int", "float") else None

        def edited(project: Project) -> Project:
            # A switch has no reset of its own, so one set back to the reel's position follows the reel again.
            if frames and name == "enabled" and value == project.chosen(section).settings.enabled:
                return project.without_overrides((key,), frames)
            return project.with_settings({key: value}, frames)

        self._change(edited, label, frames, merge)
        if frames is None and key in self._session.project.overrides(self._session.frame):
            self._session.say("This shot keeps its own value; the change shows on the others.")

    def _reset(self, key: str) -> None:
        frames = self._scope_for(key)

        def reset(project: Project) -> Project:
            return project.with_settings({key: None}) if frames is None else project.without_overrides((key,), frames)

        self._change(reset, f"Reset {key}", frames)

    def _use_values_of(self, paper: Paper) -> None:
        frames = self._parts.scope
        self._change(lambda project: project.with_settings(paper.values, frames), f"Values of {paper.name}", frames)

    def _tune_on_first_frame(self) -> None:
        actions = self._parts.actions
        actions["stop"].trigger()
        self._session.go_to(self._session.shot.start)
        for name in "masks", "dirt_masks", "show_settings", "original":
            actions[name].setChecked(True)
        self._panel.sections["dirt"].title.setChecked(True)
        self._session.say("Move the sliders until the outlines hold the dirt and nothing else.")

    def _copy(self) -> None:
        self._copied = Preset.of(self._session.project, "copied", self._session.frame)
        self._session.say("Settings copied. Go to another shot and paste them.")
        self._show()

    def _paste(self) -> None:
        if self._copied:
            self.apply(self._copied, self._session.shot, "Paste settings")

    def _clear_shot(self) -> None:
        shot = self._session.shot
        keys = tuple(key for each in self._session.project.shots for key in each.settings)
        self._change(lambda project: project.without_overrides(keys, shot), "Follow the reel", shot)

    def apply(self, preset: Preset, frames: range | None, label: str) -> None:
        def applied(project: Project) -> Project:
            project = preset.applied(project, frames)
            if frames is None:
                return project
            own = project.overrides(frames.start).items()
            same = tuple(key for key, value in own if value == project.settings.get(key))
            return project.without_overrides(same, frames)

        before = self._panel.paper.paper
        self._change(applied, label, frames)
        if before or self._panel.paper.paper:
            self._panel.reveal_paper()
