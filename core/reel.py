"""An open source, with everything measured on it that no setting or edit can change."""

import threading
from collections.abc import Mapping
from pathlib import Path

from reelmend.core.analysis.survey import Survey, survey
from reelmend.core.analysis.timeline import LOOKAHEAD, Continuity, Timeline
from reelmend.core.base.cache import Cache
from reelmend.core.base.settings import Choice
from reelmend.core.media.frame import Frame
from reelmend.core.media.opening import open_source
from reelmend.core.media.picture import LUMA_BYTES, Picture
from reelmend.core.media.source import Source, UnreadableFrame
from reelmend.core.motion.field import MotionField

SMALLEST_BUDGET = 192 * 1024 * 1024
"""Bytes. Small scans get this much however little they ask for, so that stepping back finds them cached."""
ROOMY_BUDGET = 2_500_000_000
"""Spare room in the cache stops here, which keeps a 16-bit 4K export within 3 GB."""
WORKING_BYTES = 8_500_000
"""What is kept for a picture beside itself. Motion and searches work at a bounded size, so this does not grow."""


class Reel:
    """Making one reads nothing. It outlives changes to the project, and its cache with it."""

    def __init__(self, source: Source, cache_bytes: int = SMALLEST_BUDGET) -> None:
        self.source = source
        self.cache = Cache(cache_bytes)
        self.unreadable = frozenset[int]()
        """The frames whose last reading failed."""
        self._companions: dict[Path, Source] = {}
        self._lock = threading.Lock()
        self.hold(1)

    def __len__(self) -> int:
        return len(self.source)

    def companion(self, path: Path) -> Source:
        """Another source that goes with the scan, such as its mattes. It is opened once, and closed with the reel."""
        with self._lock:
            if path not in self._companions:
                self._companions[path] = self.source.alike(open_source(path))
            return self._companions[path]

    def close(self) -> None:
        """Lets go of open files."""
        with self._lock:
            for source in self.source, *self._companions.values():
                source.close()

    def hold(self, pictures: int, spare: int = 0) -> None:
        """Makes room in the cache for this many pictures, beside those read ahead to find cuts, and spare ones."""
        info = self.source.info
        channels = 1 if info.layout.model == "grey" else 3
        sample_bytes = -(-info.layout.bits // 8) * (channels + info.layout.has_alpha)
        each = int(info.width * info.height * (sample_bytes + LUMA_BYTES)) + WORKING_BYTES
        needed = (pictures + LOOKAHEAD + 1) * each
        self.cache.reserve(max(needed, min(needed + spare * each, ROOMY_BUDGET)))

    @property
    def survey(self) -> Survey:
        return self.cache.get("survey", lambda: survey(self.source))

    def picture(self, index: int) -> Picture:
        key = "source", index
        return self.cache.get(key, lambda: Picture(self._read(index), self.survey.tone, key))

    def _read(self, index: int) -> Frame:
        try:
            frame = self.source.read(index)
        except UnreadableFrame:
            with self._lock:
                self.unreadable |= {index}
            raise
        if index in self.unreadable:
            with self._lock:
                self.unreadable -= {index}
        return frame

    def forget_unreadable(self) -> None:
        """Lets every frame be tried again, since its file may have been put right."""
        with self._lock:
            self.unreadable = frozenset()

    def timeline(self, cuts: Mapping[int, bool] | None = None, repeats: Mapping[int, bool] | None = None) -> Timeline:
        """The timeline as things stand. It does not learn of frames that go bad later, so its answers agree."""

        def continuity() -> Continuity:
            return Continuity(len(self), self.picture, self.survey.area, self.cache)

        return Timeline(len(self), continuity, cuts or {}, repeats or {}, self.unreadable)

    def motion(self, origin: int, target: int, estimator: Choice) -> MotionField:
        def estimate() -> MotionField:
            field: MotionField = estimator(self.picture(origin), self.picture(target))
            return field

        return self.cache.get(("motion", origin, target, estimator), estimate)
