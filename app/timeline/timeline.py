"""Wires the timeline and the lists of shots and changes."""

import bisect

from PySide6.QtCore import QObject, QTimer

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.review.tracks.view import TrackReview
from reelmend.app.timeline.repaired_share import RepairedShare
from reelmend.app.timeline.shot_finder import ShotFinder
from reelmend.app.timeline.thumbnails import Thumbnails
from reelmend.app.timeline.timecodes import timecode_of
from reelmend.app.viewer.read_ahead import ReadAhead
from reelmend.widgets.common.controls import counted
from reelmend.widgets.timeline.sidebar import ShotEntry
from reelmend.widgets.timeline.timeline import Lanes

REDRAW_MILLISECONDS = 150
"""Results arrive frame by frame, and the lanes are rebuilt no more often than this."""


class TimelineWiring(QObject):
    def __init__(self, parts: WindowParts, ahead: ReadAhead, tracks: TrackReview) -> None:
        super().__init__(parts.window)
        self._parts, self._ahead, self._tracks = parts, ahead, tracks
        self._session = session = parts.session
        self._timeline, self._sidebar = parts.views.timeline, parts.views.sidebar
        self._thumbnails = Thumbnails(session)
        self._finder, self._damage = ShotFinder(session), RepairedShare(session, ahead)
        self._repeats: object = None
        self._redraw = QTimer(self, singleShot=True, interval=REDRAW_MILLISECONDS)
        self._redraw.timeout.connect(self._draw)
        parts.actions.on(
            timeline_in=lambda: self._timeline.zoom(2),
            timeline_out=lambda: self._timeline.zoom(0.5),
            timeline_fit=self._timeline.fit,
            cut=lambda: self._correct("cuts", "cut"),
            repeat=lambda: self._correct("repeats", "repeat"),
            measure_damage=self._damage.measure,
            undo=session.undo,
            redo=session.redo,
        )
        self._timeline.addActions(
            [
                parts.actions[name]
                for name in ("cut", "repeat", "rebuild", "bookmark", "mark_in", "mark_out", "unmark", "timeline_fit")
            ]
        )
        self._sidebar.shots.entry = self._entry
        self._sidebar.state_chosen.connect(session.revert_to)
        self._timeline.thumbnails_wanted.connect(self._thumbnails.want)
        self._thumbnails.arrived.connect(self._draw_soon)
        self._finder.advanced.connect(self._follow_project)
        self._damage.changed.connect(self._draw_soon)
        ahead.arrived.connect(self._draw_soon)
        ahead.cleared.connect(self._timeline.update)
        tracks.changed.connect(self._draw_soon)
        session.opened.connect(self._reset)
        session.project_changed.connect(self._follow_project)
        session.shots_changed.connect(self._follow_shots)
        session.range_changed.connect(self._draw)
        session.frame_changed.connect(self._follow_frame)

    def _reset(self) -> None:
        source, self._repeats = self._session.reel.source, None
        aspect = min(4.0, float(source.info.pixel_aspect) * source.info.width / source.info.height)
        damage, images = self._damage.shares, self._thumbnails.images
        self._timeline.lanes = Lanes(
            source.numbers, aspect, damage=damage, cached=self._ahead.rendered, thumbnails=images
        )
        self._timeline.fit()

    def _follow_project(self) -> None:
        session, lanes, actions = self._session, self._timeline.lanes, self._parts.actions
        project, history = session.project, session.history
        measured = self._finder.structure.repeats
        if self._repeats != (measured, project.edits.repeats):
            self._repeats = measured, project.edits.repeats
            repeats = dict.fromkeys(measured, True) | project.edits.repeats
            lanes.repeats = sorted(index for index, repeated in repeats.items() if repeated)
        self._sidebar.history.show_history([entry.label for entry in history.entries], history.position)
        actions["undo"].setEnabled(history.position > 0)
        actions["redo"].setEnabled(history.position + 1 < len(history.entries))
        self._describe_frame()
        self._draw_soon()

    def _follow_shots(self) -> None:
        self._describe_frame()
        self._draw()

    def _follow_frame(self, index: int) -> None:
        self._timeline.show_frame(index)
        self._describe_frame()

    def _describe_frame(self) -> None:
        session, actions, repeats = self._session, self._parts.actions, self._timeline.lanes.repeats
        frame, place = session.frame, bisect.bisect_left(repeats, session.frame)
        starts_shot = frame == session.shot.start
        repeated = not starts_shot and frame in repeats[place : place + 1]
        actions["cut"].setChecked(starts_shot)
        actions["cut"].setEnabled(frame > 0)
        actions["repeat"].setChecked(repeated)
        actions["repeat"].setEnabled(not starts_shot)
        self._sidebar.shots.show_shots(len(session.starts), session.shot_number)
        facts = [f"Shot {session.shot_number + 1}, frame {frame - session.shot.start + 1} of {len(session.shot):,}"]
        if (note := session.project.review.note_at(frame)) is not None:
            facts.insert(0, f"“{note}”" if note else "Bookmarked")
        facts += ["repeats the frame before"] * repeated
        if session.marked:
            facts.append(f"in {session.number(session.marked[0])}, out {session.number(session.marked[-1])}")
        self._parts.views.transport.remark.setText(" · ".join(facts))

    def _draw_soon(self) -> None:
        if not self._redraw.isActive():
            self._redraw.start()

    def _draw(self) -> None:
        session, lanes = self._session, self._timeline.lanes
        lanes.starts, lanes.marked, lanes.tracks = session.starts, session.marked, self._tracks.spans()
        lanes.edits, lanes.review = session.project.edits, session.project.review
        self._describe_frame()
        self._timeline.redraw()
        self._sidebar.shots.viewport().update()

    def _entry(self, shot: int) -> ShotEntry:
        session = self._session
        start, stop = [*session.starts[shot : shot + 2], len(session.reel)][:2]
        self._thumbnails.want([start])
        time, own = timecode_of(session.reel.source, start), bool(session.project.overrides(start))
        done = session.project.review.is_done(range(start, stop))
        return ShotEntry(time, counted(stop - start, "frame"), self._thumbnails.images.get(start), own, done)

    def _correct(self, field: str, action: str) -> None:
        session, wanted = self._session, self._parts.actions[action].isChecked()
        corrected = getattr(session.project.edits, field) | {session.frame: wanted}
        label = f"{'Add' if wanted else 'Remove'} {action}, frame {session.number(session.frame)}"
        session.change(session.project.with_edits(**{field: corrected}), label, frame=session.frame)
