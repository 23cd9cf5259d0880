"""Moving through the reel: playing, stepping, jumping, and the in and out points."""

import bisect
import time

from PySide6.QtCore import QObject, Qt, QTimer

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.timeline.sound import Sound
from reelmend.app.timeline.timecodes import index_of, timecode_of
from reelmend.app.viewer.read_ahead import ReadAhead
from reelmend.widgets.common import theme

FASTEST = 8
"""Frames at a step. Each press of a shuttle key doubles the stride, up to this."""
READY_FOR_SOUND = 12
"""Frames that must be ready to play before the sound comes in."""
RETRY_MILLISECONDS = 10
"""The wait for a frame that is not ready: a fraction of the time that one is on screen."""


class Playback(QObject):
    """Playback waits for frames that are not ready rather than dropping them, since dirt lasts one frame."""

    def __init__(self, parts: WindowParts, ahead: ReadAhead) -> None:
        super().__init__(parts.window)
        self._parts, self._ahead = parts, ahead
        self._session = session = parts.session
        self.sound = Sound(parts)
        self._due, self._stepping = 0.0, False
        self._timer = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        parts.actions.on(
            play=lambda: self.play(0 if ahead.playing else 1),
            play_forward=lambda: self.play(min(FASTEST, max(1, 2 * ahead.stride))),
            play_backward=lambda: self.play(max(-FASTEST, min(-1, 2 * ahead.stride))),
            stop=lambda: self.play(0),
            back=lambda: self.seek(session.frame - 1),
            forward=lambda: self.seek(session.frame + 1),
            second_back=lambda: self.seek(session.frame - round(session.reel.source.info.rate)),
            second_forward=lambda: self.seek(session.frame + round(session.reel.source.info.rate)),
            previous_cut=self._previous_cut,
            next_cut=lambda: self.seek(session.shot.stop) if session.require_shot() else None,
            start=lambda: self.seek(0),
            end=lambda: self.seek(len(session.reel)),
            go_to=self._ask_frame,
            mark_in=self._mark_in,
            mark_out=self._mark_out,
            mark_shot=lambda: session.mark_range(session.shot) if session.require_shot() else None,
            unmark=lambda: session.mark_range(None),
        )
        parts.actions["play"].setAutoRepeat(False)
        parts.actions.groups["view"].triggered.connect(self._resume)
        parts.actions["masks"].triggered.connect(self._resume)
        parts.views.timeline.scrubbed.connect(self.seek)
        parts.views.transport.typed.connect(self._go_to_typed)
        parts.views.sidebar.shot_chosen.connect(lambda shot: self.seek(session.starts[shot]))
        session.opened.connect(lambda: self.play(0))
        session.frame_changed.connect(self._follow_frame)
        session.range_changed.connect(self._resume)

    def seek(self, index: int) -> None:
        self.play(0)
        self._session.go_to(index)

    def play(self, stride: int) -> None:
        session, actions = self._session, self._parts.actions
        if not stride and not self._ahead.playing:
            return
        actions["play"].setIcon(theme.icon("pause" if stride else "play"))
        if not stride:
            self._timer.stop()
            self.sound.stop()
            self._ahead.stop()
            return
        span = session.marked if session.marked and session.frame in session.marked else range(len(session.reel))
        if session.frame + stride not in span and not self._ahead.playing:
            self._step_to(span[0 if stride > 0 else -1])
        scans_only = actions["original"].isChecked() and not actions["masks"].isChecked()
        self._ahead.play(stride, span, scans_only=scans_only)
        self.sound.hush()
        if abs(stride) > 1:
            session.say(f"{abs(stride)} times the speed")
        self._due = time.monotonic()
        self._wait_for_next()

    def _resume(self) -> None:
        self.play(self._ahead.stride)

    def _wait_for_next(self) -> None:
        interval, now = 1 / float(self._session.reel.source.info.rate), time.monotonic()
        self._due = max(self._due, now - interval) + interval  # after a wait, carry on without hurrying
        self._timer.start(max(0, round(1000 * (self._due - now))))

    def _tick(self) -> None:
        span, index = self._ahead.span, self._session.frame + self._ahead.stride
        if span is None or (index not in span and not self._parts.actions["loop"].isChecked()):
            self.play(0)
            return
        index = span[(index - span.start) % len(span)]
        if self._ahead.is_ready(index):
            self._wait_for_next()
            self._sound_at(index, span)
            self._step_to(index)
        else:
            self.sound.hush()
            self._ahead.fill()
            self._timer.start(RETRY_MILLISECONDS)

    def _sound_at(self, index: int, span: range) -> None:
        """Only where the picture will keep up, since sound in snatches is worse than none."""
        coming = range(index, min(span.stop, index + READY_FOR_SOUND))
        if self._ahead.stride == 1 and (self.sound.playing or all(map(self._ahead.is_ready, coming))):
            self.sound.follow(index)

    def _step_to(self, index: int) -> None:
        self._stepping = True
        self._session.go_to(index)
        self._stepping = False

    def _follow_frame(self, index: int) -> None:
        if not self._stepping:
            self.play(0)
        source = self._session.reel.source
        self._parts.views.transport.show_place(source.numbers[index], timecode_of(source, index))

    def _previous_cut(self) -> None:
        session = self._session
        if session.frame == session.shot.start or session.require_shot():
            self.seek(session.starts[max(0, bisect.bisect_left(session.starts, session.frame) - 1)])

    def _ask_frame(self) -> None:
        self.play(0)
        self._parts.views.transport.number.setFocus()
        self._parts.views.transport.number.selectAll()

    def _go_to_typed(self, text: str) -> None:
        index = index_of(self._session.reel.source, text)
        if index is None:
            self._session.say("Type a frame number, or a timecode such as 00:01:30:12.")
        else:
            self.seek(index)
        self._follow_frame(self._session.frame)
        self._parts.views.viewer.setFocus()

    def _mark_in(self) -> None:
        session = self._session
        stop = session.marked.stop if session.marked and session.marked.stop > session.frame else len(session.reel)
        session.mark_range(range(session.frame, stop))

    def _mark_out(self) -> None:
        session = self._session
        start = session.marked.start if session.marked and session.marked.start <= session.frame else 0
        session.mark_range(range(start, session.frame + 1))
