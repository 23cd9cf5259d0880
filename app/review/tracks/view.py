"""Wires the review of line tracks to the session: selection, decisions, corrections and what they show."""

import math
from collections.abc import Callable, Hashable, Sequence

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtGui import QAction

from reelmend.app.review.tracks.pictures import TrackPictures
from reelmend.app.review.tracks.search import TrackSearch
from reelmend.app.review.tracks.shapes import Point, distance_to, guide_through, shape_of
from reelmend.app.session.session import Session
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.edits import corrections
from reelmend.core.edits.tracks import BLOCK, State, Track, TrackBook
from reelmend.core.search.drawn_track import TASK, line_through, track_drawn
from reelmend.core.views.track_pictures import nearest_line
from reelmend.widgets.common import theme
from reelmend.widgets.common.controls import counted
from reelmend.widgets.common.track_shapes import TrackLine, TrackSpan
from reelmend.widgets.review.tracks.view import TrackView

SETTLE_MILLISECONDS = 150
"""Longer than a key's repeat, so that running down the list makes no close-up for each track passed."""
_VERBS = {"accepted": "Accept", "rejected": "Reject", "pending": "Reopen"}
SAME_TRACK_PIXELS = 20
"""With twice its width: how far a new search may move a track that should stay selected."""


class TrackReview(QObject):
    changed = Signal()
    """The tracks or the selection did, so `lines` and `spans` may have."""

    def __init__(self, session: Session, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._session = session
        self._book = TrackBook()
        self._selected: list[Track] = []
        self._clicks: list[Point] = []
        self.search = TrackSearch(session, self)
        self.named_actions = self._make_actions()
        self.actions = list(self.named_actions.values())
        self.view = view = TrackView(self.named_actions)
        self._pictures = TrackPictures(session, view)
        self._settling = QTimer(view, singleShot=True, interval=SETTLE_MILLISECONDS)
        self._settling.timeout.connect(self._start_slow_work)
        session.opened.connect(self._reset)
        session.project_changed.connect(self._follow_project)
        session.frame_changed.connect(self._follow_frame)
        session.shots_changed.connect(self._settling.start)
        view.shown_changed.connect(self._settling.start)
        view.shown_changed.connect(self.changed)
        view.shown_changed.connect(self._share_keys)
        view.field_edited.connect(self._set_field)
        view.table.chosen.connect(self._follow_table)
        view.plot.frame_picked.connect(session.go_to)
        view.plot.point_picked.connect(self.pick)
        self._share_keys()
        self._show_selection()
        if session.is_open:
            self._follow_project()

    @property
    def _highlighted(self) -> set[Track]:
        """With the view closed nothing could clear the selection, and its rails would stay over the picture."""
        return set(self._selected) if self.view.isVisible() else set()

    def lines(self, frame: int) -> list[TrackLine]:
        if not (self.view.isVisible() or self._session.project.chosen("scratches", frame).settings.enabled):
            return []  # an accepted track would pass for a repaired one
        selected = self._highlighted
        shapes = [shape_of(line, track.state, track in selected) for track, line in self._book.on(frame)]
        return [*shapes, guide_through(self._clicks)] if self._clicks else shapes

    def spans(self) -> list[TrackSpan]:
        selected = self._highlighted
        return [TrackSpan(each.first, each.last, each.state, each in selected) for each in self._book.tracks]

    def pick(self, frame: int, x: float, y: float, tolerance: float) -> bool:
        """Selects the track at a point of the picture, if there is one."""
        near = [(distance_to(line, x, y), track) for track, line in self._book.on(frame)]
        distance, track = min(near, key=lambda entry: entry[0], default=(math.inf, None))
        if track is None or distance > tolerance:
            return False
        self.select([track])
        return True

    def select(self, tracks: Sequence[Track]) -> None:
        self.view.table.select(tracks)
        self._follow_table()
        if self.view.isVisible():
            self.view.table.setFocus()

    def draw_line(self, frame: int, *points: Point, tolerance: float = 1) -> bool:
        """Follows a missed line through time from where it was drawn, and offers it for review.

        A drag is a whole line. Clicks add up to one until the last is repeated, and until then the answer is False.
        """
        session = self._session
        reel, project, info = session.reel, session.project, session.reel.source.info
        clicked = all(math.dist(point, points[0]) <= tolerance for point in points)
        if clicked and not (self._clicks and math.dist(points[0], self._clicks[-1]) <= tolerance):
            self._clicks.append(points[0])
            session.say("Click further along the scratch, and double-click at its end.")
            self.changed.emit()
            return False
        path = [*self._clicks, *(() if clicked else points)]
        self.forget_clicks()
        try:
            drawn = line_through(frame, path, Box(0, 0, info.width, info.height))
        except ReelmendError as error:
            session.say(str(error))
            return False

        def add(track: Track) -> None:
            self._commit(self._book.adding(track), "Draw a line", [track])
            self.select([track])
            session.say(
                f"Followed the line over {counted(track.last - track.first + 1, 'frame')}. Accept it to repair it."
            )

        session.jobs.start(
            f"drawn line {drawn}",
            lambda progress: track_drawn(reel, project, drawn, progress),
            add,
            title=TASK,
        )
        return True

    def forget_clicks(self) -> None:
        if self._clicks:
            self._clicks = []
            self.changed.emit()

    def _make_actions(self) -> dict[str, QAction]:
        def here() -> int:
            return self._session.frame

        table: dict[str, tuple[str, str, str, Callable[[], object]]] = {
            "accept": ("Accept", "check", "A", lambda: self._decide("accepted")),
            "reject": ("Reject", "close", "R", lambda: self._decide("rejected")),
            "accept_above": ("Accept all confident", "check-all", "", self._accept_above),
            "start": ("Start on this frame", "ray-start", "", lambda: self._trim(here(), len(self._session.reel))),
            "end": ("End on this frame", "ray-end", "", lambda: self._trim(0, here())),
            "split": ("Split at this frame", "content-cut", "S", self._split),
            "merge": ("Merge", "call-merge", "", self._merge),
            "reopen": ("Make pending again", "restore", "", lambda: self._decide("pending")),
            "delete": ("Delete", "delete-outline", "Del", lambda: self._correct("Delete track", lambda track: [])),
            "search": ("Search the reel", "magnify", "", self.search.search_reel),
        }
        actions = {}
        for name, (text, icon, key, act) in table.items():
            action = actions[name] = QAction(theme.icon(icon), text, self)
            action.setShortcut(key)
            action.triggered.connect(lambda _=False, act=act: act())
        actions["accept"].setToolTip("Repair the selected tracks, and go to the next that is pending (A)")
        actions["reject"].setToolTip("Leave the selected tracks as scanned, and go to the next that is pending (R)")
        actions["accept_above"].setIconText("Accept all from")
        actions["accept_above"].setToolTip("Accept every pending track with at least this confidence")
        actions["search"].setToolTip("Shots are searched as you reach them. This searches all the rest.")
        return actions

    def _share_keys(self) -> None:
        """While the view is open its keys work from the picture too, where the operator goes to judge a track."""
        contexts = Qt.ShortcutContext
        for action in self.actions:
            action.setShortcutContext(contexts.WindowShortcut if self.view.isVisible() else contexts.WidgetShortcut)

    def _decide(self, state: State) -> None:
        chosen, listed = self._selected, self.view.table.tracks
        place, decided = listed.index(chosen[-1]), set(chosen)
        waiting = (each for each in listed[place:] + listed[:place] if each.state == "pending" and each not in decided)
        following = next(waiting, None) if state != "pending" else None
        label = f"{_VERBS[state]} {counted(len(chosen), 'track')}"
        self._commit(self._book.deciding(chosen, state), label, [track.decided(state) for track in chosen])
        if following:
            self.select([following])
        elif state != "pending":
            self._session.say("No more tracks are pending.")

    def _accept_above(self) -> None:
        least = self.view.threshold.value()
        sure = [track for track in self._book.pending() if round(100 * track.confidence) >= least]
        if sure:
            self._commit(self._book.deciding(sure, "accepted"), f"Accept {counted(len(sure), 'track')}", None)
        self._session.say(f"Accepted {counted(len(sure), 'track')} of at least {least}% confidence.")

    def _trim(self, first: int, last: int) -> None:
        self._correct("Trim track", lambda track: corrections.trimmed(track, first, last))

    def _split(self) -> None:
        self._correct("Split track", lambda track: corrections.split(track, self._session.frame))

    def _merge(self) -> None:
        try:
            self._replace("Merge tracks", corrections.merged(self._selected))
        except ReelmendError as error:
            self._session.say(str(error))

    def _set_field(self, name: str, value: float) -> None:
        track = self._selected[0]
        if name == "x":
            label, changed = "Move track", corrections.moved(track, value - track.summary.x)
        elif name == "width":
            label, changed = "Change track width", corrections.widened(track, value / track.summary.width)
        else:
            label, changed = "Change track extent", corrections.spanning(track, **{name: round(value)})
        if changed:
            self._replace(label, changed, merge=(name, track.first, round(track.summary.contrast)))
        else:
            self._session.say("A track's top must lie above its bottom.")
            self._show_selection()

    def _correct(self, label: str, correct: Callable[[Track], list[Track]]) -> None:
        self._replace(label, [new for track in self._selected for new in correct(track)])

    def _replace(self, label: str, new: list[Track], merge: Hashable = None) -> None:
        kept = [track.changed(kept=True) for track in new]
        self._commit(self._book.replacing(self._selected, new), label, kept, merge)

    def _commit(self, book: TrackBook, label: str, selected: list[Track] | None, merge: Hashable = None) -> None:
        session = self._session
        self._selected = self._selected if selected is None else selected
        session.change(session.project.with_edits(tracks=book), label, merge=merge, frame=session.frame)

    def _reset(self) -> None:
        self._selected, self._clicks = [], []
        self._pictures.forget()

    def _follow_project(self) -> None:
        book = self._session.project.edits.tracks
        if book is not self._book:
            states = {track.pieces: track.state for track in self._book.tracks}
            self._book, present = book, set(book.tracks)
            # An undone decision is what the operator wants to look at again.
            undone = [each for each in book.pending() if states.get(each.pieces, "pending") != "pending"]
            self._selected = undone or self._selected
            matches = (track if track in present else _successor(track, book) for track in self._selected)
            self.view.table.show_tracks(book.tracks, self._session.reel.source.numbers, list(filter(None, matches)))
            self._selected = self.view.table.selected
            self._show_selection()
        self._show_status()
        self._settling.start()

    def _follow_table(self) -> None:
        self._selected = self.view.table.selected
        if len(self._selected) == 1:
            self._session.go_to(nearest_line(self._selected[0], self._session.frame).frame)
        self.view.detail.show_close_up(None)
        self._show_selection()
        self._settling.start()

    def _follow_frame(self, frame: int) -> None:
        self.forget_clicks()
        self.view.plot.show_frame(frame)
        self._enable_actions()
        self._settling.start()

    def _show_selection(self) -> None:
        source = self._session.project.source if self._session.is_open else None
        self.view.show_selection(self._selected, source.width if source else 1, source.height if source else 1)
        self._enable_actions()
        self.changed.emit()

    def _enable_actions(self) -> None:
        frame, selected = self._session.frame, self._selected
        inside = bool(selected) and all(track.first <= frame <= track.last for track in selected)
        possible = {
            "accept_above": any(track.state == "pending" for track in self._book.tracks),
            "start": inside,
            "end": inside,
            "split": inside and all(track.first < frame for track in selected),
            "merge": len(selected) > 1,
            "reopen": any(track.state != "pending" for track in selected),
            "search": self._session.is_open,
        }
        for name, action in self.named_actions.items():
            action.setEnabled(possible.get(name, bool(selected)))

    def _show_status(self) -> None:
        session, tracks = self._session, self._book.tracks
        if not session.project.chosen("scratches", session.frame).settings.enabled:
            text = "Scratches is turned off for this shot"
        elif tracks:
            text = f"{len(self._book.pending()):,} of {counted(len(tracks), 'track')} pending"
        else:
            text = (
                "No scratches or gate dirt found here"
                if session.frame // BLOCK in self._book.searched
                else "Not searched yet"
            )
        self.view.status.setText(text)

    def _start_slow_work(self) -> None:
        session = self._session
        if not session.is_open or not self.view.isVisible():
            return
        frame = session.frame
        self.search.search_shot()
        self._show_status()
        here = range(frame, frame + 1)
        if not self._selected and (waiting := [t for t in self.view.table.tracks if t.state == "pending"]):
            self.view.table.select([track for track in waiting if track.touches(here)][:1])
            self._selected = self.view.table.selected
            self._show_selection()
        self._pictures.show(self._selected)


def _apart(first: Track, second: Track) -> float:
    return math.dist(*((each.summary.x, each.summary.top * (each.kind == "gate")) for each in (first, second)))


def _successor(track: Track, book: TrackBook) -> Track | None:
    """What a selected track has become after an undo or a new search."""
    frames, summary = range(track.first, track.last + 1), track.summary
    kinds = ("line", "bundle") if track.kind in ("line", "bundle") else (track.kind,)
    alike = [each for each in book.tracks if each.kind in kinds and each.touches(frames)]
    best = min(alike, key=lambda each: (each.pieces != track.pieces, _apart(each, track)), default=None)
    return best if best and abs(best.summary.x - summary.x) < SAME_TRACK_PIXELS + 2 * summary.width else None
