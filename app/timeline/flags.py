"""The frames that stand out from the reel, ruined or bookmarked, and the shots that are done."""

import functools
from collections.abc import Iterable

from PySide6.QtCore import QObject

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.timeline.playback import Playback
from reelmend.core.base.progress import Progress
from reelmend.core.project.model import Project
from reelmend.core.project.review import Ruin
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.ruined_frames import next_damaged_frame
from reelmend.core.search.ruins import TASK, find_ruins
from reelmend.widgets.common.controls import counted
from reelmend.widgets.timeline.note_dialog import NoteDialog
from reelmend.widgets.timeline.sidebar import Flag

MOST_LISTED = 500
"""Rows. The keys and the timeline reach any number."""


class Flags(QObject):
    def __init__(self, parts: WindowParts, playback: Playback) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._seek = parts, parts.session, playback.seek
        self._list = parts.views.sidebar.flags
        self._found: list[Ruin] | None = None
        """So far, once the search has begun."""
        parts.actions.on(
            next_damaged=lambda: self._to_ruin(backwards=False),
            previous_damaged=lambda: self._to_ruin(backwards=True),
            next_bookmark=lambda: self._to_bookmark(backwards=False),
            previous_bookmark=lambda: self._to_bookmark(backwards=True),
            next_undone=self._to_undone,
            bookmark=self._ask_note,
            no_bookmark=lambda: self._set_note(self._session.frame, None),
            shot_done=self._mark_done,
        )
        parts.views.sidebar.flag_chosen.connect(self._choose)
        self._session.opened.connect(self._forget)
        self._session.project_changed.connect(self._follow_project)
        self._session.shots_changed.connect(self._follow_frame)
        self._session.frame_changed.connect(self._follow_frame)

    @property
    def _ruins(self) -> tuple[Ruin, ...] | None:
        """None until the whole reel has been searched."""
        structure = self._session.project.structure
        return structure.ruined if structure else None

    def _forget(self) -> None:
        self._found = None

    def _follow_project(self) -> None:
        session = self._session
        if session.project.structure is None:
            session.jobs.cancel("ruins")
            self._forget()
        elif self._ruins is None and self._found is None:
            self._found = []
            work = functools.partial(find_ruins, session.reel, session.project)
            session.jobs.stream("ruins", work, self._note, finished=self._keep, title=TASK, background=True)
        self._show()

    def _note(self, ruin: Ruin) -> None:
        self._found = [*(self._found or ()), ruin]
        self._show()

    def _keep(self) -> None:
        found, frames = tuple(self._found or ()), len(self._session.reel)

        def with_ruins(project: Project) -> Project:
            if project.structure is None or project.source.frames != frames:  # as under another cadence
                return project
            structure = project.structure.model_copy(update={"ruined": found})
            return project.model_copy(update={"structure": structure})

        self._session.amend(with_ruins)
        if found:
            self._session.say(
                f"Found {counted(len(found), 'ruined frame')}. D goes to the next, and Shift+R rebuilds it."
            )

    def _show(self) -> None:
        session, timeline = self._session, self._parts.views.timeline
        project, ruins = session.project, self._ruins or self._found or ()
        flags = {each.frame: Flag(each.frame, "ruined", each.fault.capitalize()) for each in ruins}
        flags |= {frame: Flag(frame, "rebuilt", "Rebuilt") for frame in project.edits.rebuilt}
        marked = (Flag(each.frame, "bookmark", each.note or "Bookmark") for each in project.review.bookmarks)
        listed = sorted(flag for flag in (*flags.values(), *marked) if flag.frame < len(session.reel))
        self._list.show_flags(
            [flag._replace(text=f"{session.number(flag.frame)}  {flag.text}") for flag in listed[:MOST_LISTED]],
            "Still looking for ruined frames." if self._ruins is None else "No ruined frames. Shift+B adds a bookmark.",
        )
        if timeline.lanes.ruined != (frames := [each.frame for each in ruins]):
            timeline.lanes.ruined = frames
            timeline.redraw()
        self._follow_frame()

    def _follow_frame(self) -> None:
        session, actions = self._session, self._parts.actions
        actions["no_bookmark"].setEnabled(session.project.review.note_at(session.frame) is not None)
        actions["shot_done"].setChecked(session.project.review.is_done(session.shot))
        self._list.show_frame(session.frame)

    def _choose(self, row: int) -> None:
        for flag in self._list.flags[row : row + 1]:
            self._seek(flag.frame)

    def _to_ruin(self, *, backwards: bool) -> None:
        session = self._session
        reel, project, start = session.reel, session.project, session.frame

        def search(progress: Progress) -> list[int]:
            pipeline = Pipeline(reel, project)
            timeline, area = pipeline.timeline, pipeline.area
            index = next_damaged_frame(reel, timeline, start, area=area, backwards=backwards, progress=progress)
            return [] if index is None else [index]

        arrive = functools.partial(self._to_nearest, "ruined frame", backwards)
        if (ruins := self._ruins) is not None:
            arrive(each.frame for each in ruins)
        else:  # histograms are rougher, but they can start from here at once
            session.jobs.start("damaged", search, arrive, title="Looking for damage")

    def _to_bookmark(self, *, backwards: bool) -> None:
        self._to_nearest("bookmark", backwards, (each.frame for each in self._session.project.review.bookmarks))

    def _to_undone(self) -> None:
        session = self._session
        if session.require_shot():
            undone = (start for start in session.starts if not session.project.review.is_done(session.shot_at(start)))
            self._to_nearest("shot left to do", False, undone)

    def _to_nearest(self, noun: str, backwards: bool, frames: Iterable[int]) -> None:
        here = self._session.frame
        if beyond := [frame for frame in frames if (frame < here if backwards else frame > here)]:
            self._seek(max(beyond) if backwards else min(beyond))
        else:
            self._session.say(f"There is no {noun} {'before' if backwards else 'after'} this one.")

    def _ask_note(self) -> None:
        session, frame = self._session, self._session.frame
        self._seek(frame)
        dialog = NoteDialog(self._parts.window, session.number(frame), session.project.review.note_at(frame))
        dialog.noted.connect(functools.partial(self._set_note, frame))
        dialog.open()

    def _set_note(self, frame: int, note: str | None) -> None:
        session, review = self._session, self._session.project.review
        if note != review.note_at(frame):
            label = f"{'Remove bookmark' if note is None else 'Bookmark'}, frame {session.number(frame)}"
            session.change(session.project.with_review(review.with_bookmark(frame, note)), label, frame=frame)

    def _mark_done(self) -> None:
        session, done = self._session, self._parts.actions["shot_done"].isChecked()
        if not session.require_shot():
            self._follow_frame()
            return
        project = session.project.with_review(session.project.review.with_done(session.shot, done))
        session.change(project, f"Shot {session.shot_number + 1} {'done' if done else 'reopened'}", frame=session.frame)
