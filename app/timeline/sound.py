"""Keeps the sound with the picture, which leads, since it never drops a frame."""

import functools

from PySide6.QtCore import QObject

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.timeline.speaker import Speaker
from reelmend.core.base.arrays import Array
from reelmend.core.base.progress import Progress
from reelmend.core.media.source import Source
from reelmend.core.project.model import Project

BLOCK = 480
"""Frames whose sound is decoded at once."""
MOST_BLOCKS = 6
RATE, CHANNELS = 48_000, 2
DRIFT_SECONDS = 0.04
"""Beyond this the sound jumps to the picture. It is about a frame, and less than an audience notices."""


class Sound(QObject):
    def __init__(self, parts: WindowParts) -> None:
        super().__init__(parts.window)
        self._session, self._wanted = parts.session, parts.actions["sound"]
        self.speaker = Speaker(RATE, CHANNELS)
        self._timing: object = None
        self._asked: set[int] = set()
        self._on = False
        self._wanted.toggled.connect(self.hush)
        self._session.opened.connect(self._forget)
        self._session.project_changed.connect(self._follow_project)

    @property
    def playing(self) -> bool:
        return self.speaker.place is not None

    def follow(self, index: int) -> None:
        """This frame is going on screen now."""
        if not self._wanted.isChecked() or not self._wanted.isEnabled():
            return
        self._switch(on=True)
        for block in index // BLOCK, index // BLOCK + 1:
            self._fetch(block)
        place, wanted = self.speaker.place, _sample_at(self._session.reel.source, index) + self.speaker.delay
        if place is None or abs(place - wanted) > DRIFT_SECONDS * RATE:
            self.speaker.move_to(wanted)

    def hush(self) -> None:
        self.speaker.move_to(None)

    def stop(self) -> None:
        self.hush()
        self._switch(on=False)

    def close(self) -> None:
        self._on = False
        self.speaker.switch(False)

    def _switch(self, *, on: bool) -> None:
        if on != self._on:
            self._on = on
            # By the time it runs, the wish may be another.
            self._session.jobs.start("speaker", lambda _: self.speaker.switch(self._on), lambda _: None)

    def _forget(self) -> None:
        self._timing = None
        self._wanted.setEnabled(self._session.reel.source.info.sound is not None)

    def _follow_project(self) -> None:
        if (timing := self._session.project.chosen("source")) != self._timing:
            self._timing, self._asked, self.speaker.blocks = timing, set(), {}
            self._fetch(self._session.frame // BLOCK)

    def _fetch(self, block: int) -> None:
        session = self._session
        frames = range(len(session.reel))[block * BLOCK : (block + 1) * BLOCK]
        if frames and block not in self._asked and self._wanted.isEnabled():
            self._asked.add(block)
            work = functools.partial(_decoded, session.reel.source, session.project, frames)
            session.jobs.start(f"sound {block}", work, functools.partial(self._keep, block), failed=session.say)

    def _keep(self, block: int, samples: Array) -> None:
        source = self._session.reel.source
        self._asked = set(sorted(self._asked, key=lambda other: abs(other - block))[:MOST_BLOCKS])
        starts = {_sample_at(source, each * BLOCK) for each in self._asked}
        blocks = self.speaker.blocks | {_sample_at(source, block * BLOCK): samples}
        self.speaker.blocks = {start: each for start, each in blocks.items() if start in starts}


def _sample_at(source: Source, index: int) -> int:
    return round(index * RATE / source.info.rate)


def _decoded(source: Source, project: Project, frames: range, progress: Progress) -> Array:
    from reelmend.core.views.sound import sound_of  # PyAV is slow to load

    return sound_of(source, project, frames, RATE)
