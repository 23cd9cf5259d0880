"""Wires the review queue: what is left, the close-up of the item in hand, and its verdict."""

import functools
from collections.abc import Iterator, Sequence
from typing import Literal

from PySide6.QtCore import QObject, QTimer

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.review.queue.gathering import Gathering
from reelmend.app.review.tracks.view import TrackReview
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.review_queue import Flagged, Item, Pending, judged, place_of, waiting
from reelmend.core.views.display import Look
from reelmend.core.views.loops import Loop, scanned_loop, with_repair
from reelmend.widgets.review.queue.view import QueueView
from reelmend.widgets.review.queue.wording import wording_of

SORT_MILLISECONDS = 600
"""While items arrive they are ranked this often."""
SETTLE_MILLISECONDS = 300
"""Gathering starts afresh on new settings, so it waits until a slider has stopped."""
LOOPS_AHEAD = 2


class QueueWiring(QObject):
    def __init__(self, parts: WindowParts, tracks: TrackReview) -> None:
        super().__init__(parts.window)
        self._parts, self._session, self._tracks = parts, parts.session, tracks
        self.view, self.gathering = QueueView(), Gathering(parts.session)
        self._current: Item | None = None
        self._browsing = False
        """Whether the operator has left the head of the queue."""
        self._begun = False
        """Until they give a verdict or move, the item in hand is the worst so far. Then it holds still."""
        self._loops: dict[Item, Loop] = {}
        self._loops_for: object = None
        self._verdicts: dict[int, Item] = {}
        """By the place in the history that undoing each goes back to."""
        self._sort = QTimer(self, singleShot=True, interval=SORT_MILLISECONDS)
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MILLISECONDS)
        self._sort.timeout.connect(self._refresh)
        self._settle.timeout.connect(self._gather)
        parts.views.add_drawer("show_queue", self.view)
        parts.actions["show_queue"].toggled.connect(self._switch)
        parts.views.strip.display.changed.connect(self._follow_project)
        self.view.chosen.connect(self._choose)
        self.view.repair.triggered.connect(lambda: self._judge("repair"))
        self.view.leave.triggered.connect(lambda: self._judge("leave"))
        self.gathering.advanced.connect(lambda: self._sort.isActive() or self._sort.start())
        self._session.opened.connect(self._forget)
        self._session.project_changed.connect(self._follow_project)

    @property
    def _is_open(self) -> bool:
        return self._parts.actions["show_queue"].isChecked() and self._session.is_open

    def _forget(self) -> None:
        self._current, self._browsing, self._verdicts, self._loops_for = None, False, {}, None
        self._begun = False
        self.view.numbers = self._session.reel.source.numbers
        if self._is_open:
            self._switch()

    def _switch(self) -> None:
        if self._is_open:
            self._loops_for = None
            self._tracks.search.search_reel()
            self.gathering.go_on()
            self._refresh(go=True)
        else:
            self.gathering.pause()
            self._session.jobs.cancel("loops")
            self._parts.views.viewer.show_spot(None)
            self.view.show_item(None)

    def _gather(self) -> None:
        if self._is_open:
            self.gathering.go_on()
            self._refresh()

    def _follow_project(self) -> None:
        if self._is_open:
            self._settle.start()
            self._refresh()

    def _refresh(self, *, go: bool = False) -> None:
        if not self._is_open:
            return
        session, row = self._session, max(0, self.view.row)
        items = waiting(session.project, self.gathering.doubts)
        undone = self._verdicts.pop(session.history.position, None)
        if self._begun and (wanted := undone or self._current) in items:
            row = items.index(wanted)
        else:
            row = min(row, len(items) - 1) if self._browsing else 0
        self.view.show_items(items, row)
        self._show_count(len(items))
        self._take_up(items[row] if items else None, go=go or self.view.list.hasFocus() or undone is not None)

    def _show_count(self, left: int) -> None:
        session, jobs = self._session, self._session.jobs
        seen, frames = len(self.gathering.seen), len(session.reel)
        done = sum(min(last + 1, frames) - first for first, last in session.project.review.done if first < frames)
        searching = jobs.busy("structure", "ruins", "track search")
        if seen + done < frames or self.gathering.busy:
            state = f"{seen / frames:.0%} of the reel gathered" + ("" if self.gathering.busy else "; stopped")
        else:
            state = "still searching the reel" if searching else ""
        self.view.show_count(left, len(self._verdicts), state)
        if state and not self._sort.isActive():
            self._sort.start()

    def _choose(self, row: int) -> None:
        self._browsing, self._begun = row > 0, True
        self._take_up(self.view.items[row], go=True, again=True)

    def _take_up(self, item: Item | None, *, go: bool, again: bool = False) -> None:
        """The picture goes to it only while the operator is working the queue, and not while they paint."""
        session, fresh = self._session, item != self._current
        self._current = item
        self.view.show_item(item)
        if item and go and (fresh or again):
            self._parts.actions["stop"].trigger()
            session.go_to(item.frame)
        here = item and item.frame == session.frame and not isinstance(item, Flagged)
        spot = place_of(item, session.project) if item and here else None
        if spot and isinstance(item, Pending) and (still := self._parts.views.viewer.canvas.still) and still.framed:
            spot = spot.moved(*(-each for each in still.framed.hold.offset))  # a track lies on the film as it is held
        if spot != self._parts.views.viewer.canvas.spot:
            self._parts.views.viewer.show_spot(spot)
        self._make_loops(fresh)

    def _make_loops(self, fresh: bool) -> None:
        session, look = self._session, self._parts.views.strip.display.look
        project, items = session.project, self.view.items[max(0, self.view.row) :][: 1 + LOOPS_AHEAD]
        if (state := (project.settings, project.shots, project.edits.rebuilt, look)) != self._loops_for:
            self._loops, self._loops_for, fresh = {}, state, True
        if not fresh:
            return
        self._loops = {item: self._loops[item] for item in items if item in self._loops}
        self.view.close_up.show_loop(self._loops.get(self._current) if self._current else None)
        lacking = [item for item in items if item not in self._loops or not self._loops[item].repaired]
        work = functools.partial(_loops, session.reel, project, lacking, look)
        session.jobs.stream("loops", work, self._keep_loop)

    def _keep_loop(self, made: tuple[Item, Loop]) -> None:
        item, self._loops[item] = made
        if item == self._current:
            self.view.close_up.show_loop(made[1])

    def _judge(self, verdict: Literal["repair", "leave"]) -> None:
        session, item = self._session, self._current
        if item is None:
            return
        try:
            project = judged(session.project, item, verdict)
        except ReelmendError as error:
            session.say(str(error))
            return
        self._begun = True
        self.view.list.setFocus()
        words = wording_of(item)
        label = f"{words.repair if verdict == 'repair' else words.leave}, frame {session.number(item.frame)}"
        session.change(project, label, frame=item.frame)
        self._verdicts[session.history.position - 1] = item
        self._show_count(len(self.view.items))


def _loops(
    reel: Reel, project: Project, items: Sequence[Item], look: Look, progress: Progress
) -> Iterator[tuple[Item, Loop]]:
    pipeline = Pipeline(reel, project, progress)
    for item in items:
        loop = scanned_loop(pipeline, item, look)
        yield item, loop
        try:
            yield item, with_repair(loop, pipeline, item, look)
        except ReelmendError:  # the verdict will say why
            continue
