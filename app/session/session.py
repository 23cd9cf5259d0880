"""What is open, where the operator is in it, and its history. Everything else in the window follows this."""

import bisect
import itertools
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from reelmend.app.background.jobs import Jobs
from reelmend.app.session.history import Entry, History
from reelmend.core.media.listing import STILL_SUFFIXES, VIDEO_SUFFIXES
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel

SHOT_UNKNOWN = "The ends of this shot are still being found; try again in a moment."


def renders_alike(first: Project, second: Project) -> bool:
    """Whether they differ at most in what was measured or is pending, which changes no pixel."""

    def essence(project: Project) -> object:
        edits = project.edits
        return project.settings, project.shots, dict(edits) | {"tracks": edits.tracks.fingerprint()}

    return essence(first) == essence(second)


class Session(QObject):
    """Frames are indexes from 0. `reel` and `project` exist once `is_open`.

    Work that reads frames goes to `jobs`, with the reel and project of the moment it was asked for.
    """

    opened = Signal()
    """There is another reel, and the old one's jobs are cancelled. The next three signals follow."""
    project_changed = Signal()
    shots_changed = Signal()
    frame_changed = Signal(int)
    range_changed = Signal()
    saved = Signal()
    said = Signal(str)

    reel: Reel
    history: History

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.jobs = Jobs(self)
        self.is_open = False
        self.path: Path | None = None
        """The project's file, once it has one."""
        self.frame = 0
        self.marked: range | None = None
        """From the in point to the out point."""
        self.starts = [0]
        """The first frame of each shot known so far."""
        self._early_shots: set[range] = set()
        self._false_cuts: set[int] = set()

    def open(self, reel: Reel, project: Project, path: Path | None = None, *, saved: bool = True) -> None:
        self.history, self.path = History(project, saved=saved), path
        self.frame, self.marked = 0, None
        self.replace_reel(reel)

    def replace_reel(self, reel: Reel) -> None:
        """Goes on with the same project and history on a source that was opened again."""
        self.jobs.cancel_all()
        if self.is_open and self.reel is not reel:
            self.jobs.afterwards(self.reel.close)
        self.reel, self.is_open, self._early_shots = reel, True, set()
        self.frame, self._false_cuts = min(self.frame, len(reel) - 1), set()
        self.marked = (self.marked and range(len(reel))[self.marked.start : self.marked.stop]) or None
        self.starts = self._find_starts()
        self.opened.emit()
        self.project_changed.emit()
        self.shots_changed.emit()
        self.range_changed.emit()
        self.frame_changed.emit(self.frame)

    @property
    def project(self) -> Project:
        return self.history.current.project

    @property
    def modified(self) -> bool:
        return self.is_open and self.history.modified

    @property
    def scan(self) -> Path:
        """The video or the still, or the folder of a sequence however that was opened."""
        source = self.project.source.path
        return source.parent if source.suffix.lower() in STILL_SUFFIXES and len(self.reel) > 1 else source

    @property
    def name(self) -> str:
        whole = self.path or self.scan
        return whole.stem if self.path or whole.suffix.lower() in STILL_SUFFIXES | VIDEO_SUFFIXES else whole.name

    def change(self, project: Project, label: str, *, merge: Hashable = None, frame: int | None = None) -> None:
        """Makes an undoable change. Undo goes back to `frame`; quick changes with the same `merge` key are one."""
        if project is not self.project:
            self.history.push(Entry(label, project, frame), merge)
            self._announce()

    def amend(self, change: Callable[[Project], Project]) -> None:
        """Records a measurement in every state of the history: it is no step to undo, and no unsaved work."""
        self.history.amend(change)
        self._announce()

    def undo(self) -> None:
        self.revert_to(self.history.position - 1)

    def redo(self) -> None:
        self.revert_to(self.history.position + 1)

    def revert_to(self, position: int) -> None:
        history = self.history
        if position == history.position or not 0 <= position < len(history.entries):
            return
        crossed = history.entries[position + (position < history.position)]
        self.say(f"{'Undid' if position < history.position else 'Redid'}: {crossed.label}")
        history.move_to(position)
        self._announce()
        if crossed.frame is not None:
            self.go_to(crossed.frame)

    def go_to(self, index: int) -> None:
        index = min(max(index, 0), len(self.reel) - 1)
        if index != self.frame:
            self.frame = index
            self.frame_changed.emit(index)

    def mark_range(self, frames: range | None) -> None:
        self.marked = frames or None
        self.range_changed.emit()

    def number(self, index: int) -> int:
        """The number that users see for a frame."""
        return self.reel.source.numbers[index]

    def say(self, text: str) -> None:
        """A passing remark in the status bar."""
        self.said.emit(text)

    @property
    def shot_number(self) -> int:
        """Counted from 0."""
        return bisect.bisect_right(self.starts, self.frame) - 1

    @property
    def shot(self) -> range:
        """The shot that holds the current frame. Until `shot_known`, it may turn out to be several."""
        return self.shot_at(self.frame)

    def shot_at(self, frame: int) -> range:
        following = bisect.bisect_right(self.starts, frame)
        stop = self.starts[following] if following < len(self.starts) else len(self.reel)
        return range(self.starts[following - 1], stop)

    @property
    def shot_known(self) -> bool:
        return self.project.structure is not None or any(self.frame in shot for shot in self._early_shots)

    def require_shot(self) -> bool:
        """Whether the shot is known. If not, the operator is told why nothing happened."""
        if not self.shot_known:
            self.say(SHOT_UNKNOWN)
        return self.shot_known

    def note_shots(self, edges: Sequence[int]) -> None:
        """Takes in the shots between these frames, measured before the whole reel has been."""
        self._early_shots.update(itertools.starmap(range, itertools.pairwise(edges)))
        self.starts = self._find_starts()
        self.shots_changed.emit()

    def note_false_cuts(self, frames: set[int]) -> None:
        """Measured cuts that are none, now that the frames there are rebuilt."""
        if frames != self._false_cuts:
            self._false_cuts = frames
            self.starts = self._find_starts()
            self.shots_changed.emit()

    def _announce(self) -> None:
        before, self.starts = self.starts, self._find_starts()
        self.project_changed.emit()
        if self.starts != before:
            self.shots_changed.emit()

    def _find_starts(self) -> list[int]:
        structure, corrected = self.project.structure, self.project.edits.cuts
        early = (edge for shot in self._early_shots for edge in (shot.start, shot.stop))
        cuts = dict.fromkeys(structure.cuts if structure else early, True)
        cuts |= dict.fromkeys(self._false_cuts, False) | corrected
        return [0, *sorted(index for index, is_cut in cuts.items() if is_cut and 0 < index < len(self.reel))]
