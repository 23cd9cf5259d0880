"""Small pictures of frames, read when a view first asks for them."""

import functools
import math
from collections.abc import Iterable, Iterator

import cv2
from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QImage

from reelmend.app.session.session import Session
from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.reel import Reel
from reelmend.core.views.display import Look, displayed
from reelmend.widgets.common.painting import image_of

HEIGHT = 84
"""Pixels: twice what the list of shots shows, to be sharp on a high-density screen."""
MOST_KEPT = 1500
"""Thumbnails. That is many screenfuls, in some tens of megabytes."""
GATHER_MILLISECONDS = 120
"""Requests are gathered this long, so that a zoom or a scroll does not read every frame it passes."""


class Thumbnails(QObject):
    arrived = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.images: dict[int, QImage] = {}
        self._wanted: set[int] = set()
        self._asked: set[int] = set()
        self._gather = QTimer(self, singleShot=True, interval=GATHER_MILLISECONDS)
        self._gather.timeout.connect(self._read)
        session.opened.connect(self._forget)

    def want(self, indexes: Iterable[int]) -> None:
        if not self._session.is_open:
            return
        self._wanted.update(index for index in indexes if index not in self.images)
        if self._wanted - self._asked and not self._gather.isActive():
            self._gather.start()

    def _forget(self) -> None:
        self.images.clear()
        self._wanted, self._asked = set(), set()

    def _read(self) -> None:
        self._asked, self._wanted = self._wanted - self.images.keys(), set()
        work = functools.partial(_thumbnails, self._session.reel, sorted(self._asked))
        self._session.jobs.stream("thumbnails", work, self._keep, finished=self._done, background=True)

    def _keep(self, result: tuple[int, Array | None]) -> None:
        index, pixels = result
        blank = QImage(4, 3, QImage.Format.Format_RGB32)
        blank.fill(0)
        self.images[index] = blank if pixels is None else image_of(pixels).copy()
        if len(self.images) > MOST_KEPT:
            del self.images[next(iter(self.images))]
        self.arrived.emit()

    def _done(self) -> None:
        self._asked = set()


def _thumbnails(reel: Reel, indexes: list[int], progress: Progress) -> Iterator[tuple[int, Array | None]]:
    info = reel.source.info
    size = max(1, min(4 * HEIGHT, round(HEIGHT * info.pixel_aspect * info.width / info.height))), HEIGHT
    shrink = 2 ** max(0, math.floor(math.log2(info.height / HEIGHT)))
    for index in indexes:
        try:
            # Read past the reel's cache, where these frames would push out the ones being worked on.
            yield (
                index,
                cv2.resize(displayed(reel.source.read(index), Look(), shrink), size, interpolation=cv2.INTER_AREA),
            )
        except ReelmendError:
            yield index, None
