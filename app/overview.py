"""Wires the timeline and the lists of shots and changes, and looks for shots and tracks in the background."""

import bisect
import functools
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QObject, QTimer

from reelmend.app.desk import Desk
from reelmend.app.playback import timecode_of
from reelmend.app.read_ahead import ReadAhead
from reelmend.app.thumbnails import Thumbnails
from reelmend.app.track_review import TrackReview
from reelmend.core.errors import ReelmendError
from reelmend.core.progress import Progress
from reelmend.core.project.model import Project, Structure
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.render.still import Still
from reelmend.core.render.structure import joined, measure_structure
from reelmend.widgets.controls import counted
from reelmend.widgets.sidebar import ShotEntry
from reelmend.widgets.timeline import Lanes

PART = 96
"""Shots are listed as they are found, this many frames at a time."""
REDRAW_MILLISECONDS = 150
IDLE_MILLISECONDS = 2500


class Overview(QObject):
    def __init__(self, desk: Desk, ahead: ReadAhead, tracks: TrackReview) -> None:
        super().__init__(desk.window)
        self._desk, self._ahead, self._tracks = desk, ahead, tracks
        self._session = session = desk.session
        self._timeline, self._sidebar = desk.views.timeline, desk.views.sidebar
        self._thumbnails = Thumbnails(session)
        self._measured = Structure()
        self._reached, self._seeking_shot = 0, False
        self._settings: object = None
        self._repeats: object = None
        self._redraw = QTimer(self, singleShot=True, interval=REDRAW_MILLISECONDS)
        self._redraw.timeout.connect(self._draw)
        self._idle = QTimer(self, singleShot=True, interval=IDLE_MILLISECONDS)
        self._idle.timeout.connect(self._look_for_tracks)
        desk.actions.on(
            timeline_in=lambda: self._timeline.zoom(2),
            timeline_out=lambda: self._timeline.zoom(0.5),
            timeline_fit=self._timeline.fit,
            cut=lambda: self._correct("cuts", "cut"),
            repeat=lambda: self._correct("repeats", "repeat"),
            measure_damage=self._measure_damage,
            undo=session.undo,
            redo=session.redo,
        )
        self._timeline.addActions(
            [desk.actions[name] for name in ("cut", "repeat", "mark_in", "mark_out", "unmark", "timeline_fit")]
        )
        self._sidebar.shots.entry = self._entry
        self._sidebar.state_chosen.connect(session.revert_to)
        self._timeline.thumbnails_wanted.connect(self._thumbnails.want)
        self._thumbnails.arrived.connect(self._draw_soon)
        ahead.arrived.connect(self._note_damage)
        ahead.cleared.connect(self._timeline.update)
        tracks.changed.connect(self._draw_soon)
        session.opened.connect(self._reset)
        session.project_changed.connect(self._follow_project)
        session.shots_changed.connect(self._follow_shots)
        session.range_changed.connect(self._draw)
        session.frame_changed.connect(self._follow_frame)

    def _reset(self) -> None:
        session = self._session
        source, self._measured, self._repeats = session.reel.source, Structure(), None
        self._reached, self._seeking_shot = 0, False
        aspect = min(4.0, float(source.info.pixel_aspect) * source.info.width / source.info.height)
        damage, images = np.zeros(len(source), np.float32), self._thumbnails.images
        self._timeline.lanes = Lanes(
            source.numbers, aspect, damage=damage, cached=self._ahead.stills, thumbnails=images
        )
        self._timeline.fit()
        if session.project.structure is None:
            work = functools.partial(_structure, session.reel)
            session.jobs.stream(
                "structure",
                work,
                self._note_part,
                finished=self._keep_structure,
                title="Finding shots",
                background=True,
            )

    def _note_part(self, part: Structure) -> None:
        self._measured = joined([self._measured, part])
        self._reached += PART
        if part.cuts:
            self._session.note_shots([0, *self._measured.cuts])
        self._follow_project()

    def _keep_structure(self) -> None:
        self._session.jobs.cancel("shot")
        self._session.amend(lambda project: project.model_copy(update={"structure": self._measured}))

    def _follow_project(self) -> None:
        session, lanes, actions = self._session, self._timeline.lanes, self._desk.actions
        project, history = session.project, session.history
        measured = (project.structure or self._measured).repeats
        if self._repeats != (measured, project.edits.repeats):
            self._repeats = measured, project.edits.repeats
            repeats = dict.fromkeys(measured, True) | project.edits.repeats
            lanes.repeats = sorted(index for index, repeated in repeats.items() if repeated)
        if self._settings != (project.settings, project.shots):
            self._settings = project.settings, project.shots
            session.jobs.cancel("damage")
            lanes.damage[:] = 0
        self._sidebar.history.show_history([entry.label for entry in history.entries], history.position)
        actions["undo"].setEnabled(history.position > 0)
        actions["redo"].setEnabled(history.position + 1 < len(history.entries))
        self._describe_frame()
        self._draw_soon()

    def _follow_shots(self) -> None:
        self._describe_frame()
        self._draw()

    def _follow_frame(self, index: int) -> None:
        session = self._session
        self._timeline.show_frame(index)
        self._describe_frame()
        nearly_reached = session.jobs.busy("structure") and index < self._reached + PART
        if not (session.shot_known or nearly_reached or self._seeking_shot):
            self._seeking_shot = True
            work = functools.partial(_shot_around, session.reel, index)
            session.jobs.start("shot", work, self._note_shot, background=True)

    def _note_shot(self, shot: range) -> None:
        self._seeking_shot = False
        self._session.note_shots([shot.start, shot.stop])
        self._follow_frame(self._session.frame)

    def _describe_frame(self) -> None:
        session, actions, repeats = self._session, self._desk.actions, self._timeline.lanes.repeats
        frame, place = session.frame, bisect.bisect_left(repeats, session.frame)
        starts_shot = frame == session.shot.start
        repeated = not starts_shot and frame in repeats[place : place + 1]
        actions["cut"].setChecked(starts_shot)
        actions["cut"].setEnabled(frame > 0)
        actions["repeat"].setChecked(repeated)
        actions["repeat"].setEnabled(not starts_shot)
        self._sidebar.shots.show_shots(len(session.starts), session.shot_number)
        facts = [f"Shot {session.shot_number + 1}, frame {frame - session.shot.start + 1} of {len(session.shot):,}"]
        facts += ["repeats the frame before"] * repeated
        if session.marked:
            facts.append(f"in {session.number(session.marked[0])}, out {session.number(session.marked[-1])}")
        self._desk.views.transport.remark.setText(" · ".join(facts))

    def _draw_soon(self) -> None:
        if not self._redraw.isActive():
            self._redraw.start()

    def _draw(self) -> None:
        session, lanes = self._session, self._timeline.lanes
        edits = session.project.edits
        lanes.starts, lanes.marked, lanes.tracks = session.starts, session.marked, self._tracks.spans()
        lanes.marks, lanes.protections = edits.marks, edits.protections
        self._describe_frame()
        self._timeline.redraw()
        self._sidebar.shots.viewport().update()

    def _entry(self, shot: int) -> ShotEntry:
        session = self._session
        start, stop = [*session.starts[shot : shot + 2], len(session.reel)][:2]
        self._thumbnails.want([start])
        time, own = timecode_of(session.reel.source, start), bool(session.project.overrides(start))
        return ShotEntry(time, counted(stop - start, "frame"), self._thumbnails.images.get(start), own)

    def _correct(self, field: str, action: str) -> None:
        session, wanted = self._session, self._desk.actions[action].isChecked()
        corrected = getattr(session.project.edits, field) | {session.frame: wanted}
        label = f"{'Add' if wanted else 'Remove'} {action}, frame {session.number(session.frame)}"
        session.change(session.project.with_edits(**{field: corrected}), label, frame=session.frame)

    def _look_for_tracks(self) -> None:
        """So that the operator learns of a shot's scratches without having to ask."""
        if self._session.jobs.busy() or self._ahead.playing:
            self._idle.start()
        else:
            self._tracks.search.search_shot()

    def _note_damage(self, still: Still) -> None:
        self._idle.start()
        if still.labels is not None:
            self._timeline.lanes.damage[still.index] = still.share
        self._draw_soon()

    def _measure_damage(self) -> None:
        def note(result: tuple[int, float]) -> None:
            self._timeline.lanes.damage[result[0]] = result[1]
            self._draw_soon()

        work = functools.partial(_damage, self._session.reel, self._session.project)
        self._session.jobs.stream("damage", work, note, title="Measuring damage", background=True)


def _structure(reel: Reel, progress: Progress) -> Iterator[Structure]:
    def count(first: int, task: str, done: int, total: int) -> None:
        progress.report(task, first + done, len(reel))

    for first in range(0, len(reel), PART):
        counting = Progress(functools.partial(count, first))
        yield measure_structure(reel, counting, frames=range(first, min(first + PART, len(reel))))


def _shot_around(reel: Reel, index: int, progress: Progress) -> range:
    """As measured, before the operator's corrections, which the session applies."""

    def cuts_in(start: int, stop: int) -> tuple[int, ...]:
        return measure_structure(reel, progress, frames=range(max(0, start), min(stop, len(reel)))).cuts

    start = next((cuts[-1] for stop in range(index + 1, 0, -48) if (cuts := cuts_in(stop - 48, stop))), 0)
    ahead = range(index + 1, len(reel), 48)
    return range(start, next((cuts[0] for first in ahead if (cuts := cuts_in(first, first + 48))), len(reel)))


def _damage(reel: Reel, project: Project, progress: Progress) -> Iterator[tuple[int, float]]:
    pipeline, info = Pipeline(reel, project, progress.muted()), reel.source.info
    for index in range(len(reel)):
        progress.report("Measuring damage", index, len(reel))
        try:
            dirt = sum(blotch.region.area for blotch in pipeline.detect_dirt(index).blotches)
        except ReelmendError:
            continue
        yield index, dirt / (info.width * info.height)
