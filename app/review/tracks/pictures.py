"""Makes the pictures of the track review in the background: the close-up, and the strips behind the plot."""

from collections.abc import Hashable, Sequence

from reelmend.app.session.session import Session
from reelmend.core.edits.tracks import BLOCK, Track
from reelmend.core.views.track_pictures import CloseUp, close_up, nearest_line, strip_sheet
from reelmend.widgets.review.tracks.view import TrackView


class TrackPictures:
    def __init__(self, session: Session, view: TrackView) -> None:
        self._session, self._view = session, view
        self._sheet_key: Hashable = None

    def forget(self) -> None:
        self._sheet_key = None
        self._view.plot.show_sheet(None, ())

    def show(self, selected: Sequence[Track]) -> None:
        session = self._session
        # After relinking to a shorter source, a track may lie beyond its end.
        if len(selected) == 1 and nearest_line(selected[0], session.frame).frame < len(session.reel):
            self._show_close_up(selected[0])
        self._show_strips()

    def _show_close_up(self, track: Track) -> None:
        reel, project, frame = self._session.reel, self._session.project, self._session.frame

        def show(made: CloseUp) -> None:
            if self._view.table.selected == [track]:
                self._view.detail.show_close_up(made)

        self._session.jobs.start("close-up", lambda progress: close_up(reel, project, track, frame, progress), show)

    def _show_strips(self) -> None:
        reel, project = self._session.reel, self._session.project
        stop = min((self._session.frame // BLOCK + 1) * BLOCK, len(reel))
        frames = range(max(stop - BLOCK, 0), stop)
        key = frames, project.chosen("scratches", frames.start).settings, project.edits.area
        if key != self._sheet_key:
            self._sheet_key = key
            self._session.jobs.start(
                "strips",
                lambda progress: strip_sheet(reel, project, frames, progress),
                lambda sheet: self._view.plot.show_sheet(sheet, reel.source.numbers),
                background=True,
            )
