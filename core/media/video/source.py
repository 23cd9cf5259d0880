"""A video file as a source."""

import dataclasses
import threading
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.media.frame import Curve, Frame, Layout, Matrix
from reelmend.core.media.limits import check_frame_count, check_picture
from reelmend.core.media.settings import SourceSettings
from reelmend.core.media.source import Source, SourceInfo, UnreadableFrame, listed
from reelmend.core.media.turning import Turn
from reelmend.core.media.video import ffv1, pixels
from reelmend.core.media.video.clock import clock_of
from reelmend.core.media.video.container import open_container
from reelmend.core.media.video.index import index_of, packets, picture_stream
from reelmend.core.media.video.probe import FULL_RANGE, LIMITED_RANGE, UNSPECIFIED, probe
from reelmend.core.media.video.reader import Reader

MATRICES: dict[int, Matrix] = {6: "601", 5: "601", 1: "709", 9: "2020", 4: "fcc", 7: "240m", 8: "ycgco"}
"""By FFmpeg's numbers. The first for a matrix is the one written."""
_RGB, _RESERVED = 0, 3
_LOGARITHMIC = 9, 10
_CURVES: dict[int, Curve] = {16: "pq", 18: "hlg"}
_TRIES = 30
"""Frames tried for the first picture, since a stream cut from another may start with some that do not decode."""


class VideoSource(Source):
    """Its frames are the beats of a steady clock, so a picture that the file holds for longer fills several."""

    def __init__(self, path: Path, settings: SourceSettings, progress: Progress) -> None:
        self.path = path
        self._lock = threading.Lock()
        with open_container(path) as container:
            stream = picture_stream(container, path)
            if not stream.width:
                raise ReelmendError(f"{path} is corrupt, or claims a picture over the limit of 200 megapixels.")
            check_picture(path, stream.width, stream.height)
            check_frame_count(path, stream.frames)
            self._index = index_of(path, progress)
            self.times = times = self._index.times
            stated = filter(None, (stream.guessed_rate, stream.average_rate, stream.codec_context.framerate))
            self.clock = clock_of(times.seconds, times.end, stated, slotted=container.format.name in ("avi", "ogg"))
            check_frame_count(path, self.clock.frames)
            sounds = (each for each in container.streams.audio if each.start_time is not None and each.time_base)
            self.sound_start = min((each.start_time * each.time_base for each in sounds), default=None)  # type: ignore[operator]
            self.numbers = range(self.clock.frames)
            sealed = stream.codec_context.name == "ffv1" and ffv1.has_checksums(packets(container, stream))
            self._reader = Reader(path, self._index, 4 * stream.width * stream.height, sealed=sealed)
            try:
                self._describe(container, stream, settings)
            except BaseException:
                self.close()
                raise

    def read(self, index: int) -> Frame:
        with self._lock:
            try:
                picture = self._reader.frame(self.clock.picture(index))
            except ReelmendError as error:
                raise UnreadableFrame(str(error)) from error
            if picture is None or picture.is_corrupt:
                raise UnreadableFrame(f"Frame {index} of {self.path} is cut off or corrupt.")
            if (picture.width, picture.height) != (self.info.width, self.info.height):
                raise UnreadableFrame(
                    f"Frame {index} of {self.path} is {picture.width}×{picture.height},"
                    f" but the video starts at {self.info.width}×{self.info.height}."
                )
            picture = pixels.as_planar(picture, self._format)
        return pixels.from_av(picture, self.info.layout)

    def files(self) -> Iterator[Path]:
        yield self.path

    @property
    def stored_at(self) -> Sequence[int]:
        return [int(place) for place in self.clock.places]

    def close(self) -> None:
        with self._lock:
            self._reader.close()

    def _describe(self, container: InputContainer, stream: av.VideoStream, settings: SourceSettings) -> None:
        first = next(filter(None, map(self._reader.frame, range(len(self._index))[:_TRIES])), None)
        if first is None:
            raise ReelmendError(f"{self.path} starts with no frame that can be decoded.")
        self._format = pixels.planar_equal(first)
        self.contents = probe(container, stream, first)
        self.turn = Turn.of(self.contents.turn)
        layout, assumption = self._layout(first, settings)
        held = tuple(self.clock.held.tolist())
        self.info = SourceInfo(
            len(self.numbers),
            first.width,
            first.height,
            layout,
            stream.codec_context.codec.canonical_name,
            self.clock.rate,
            Fraction(stream.sample_aspect_ratio or 1),
            self.contents.timecode,
            tuple(filter(None, (assumption, *self._oddities(container, stream)))),
            settings.sound or (self.path if container.streams.audio else None),
            field_order=self.contents.field_order,
            flagged={"held": held} if held else {},
        )

    def _layout(self, first: av.VideoFrame, settings: SourceSettings) -> tuple[Layout, str | None]:
        layout = pixels.plain_layout(self._format)
        yuv, assumed = layout.model == "yuv", {}
        matrix = MATRICES.get(first.colorspace) if settings.matrix == "auto" else settings.matrix
        if matrix is None and first.colorspace not in (_RGB, UNSPECIFIED, _RESERVED):
            matrix = "2020"  # constant luminance and ICtCp, which no matrix describes
        if matrix is None:
            matrix = "709" if first.width >= 1280 or first.height > 576 or not yuv else "601"
            assumed["matrix"] = f"BT.{matrix}"
        if settings.range != "auto":
            full = settings.range == "full"
        elif first.color_range in (LIMITED_RANGE, FULL_RANGE) and layout.model != "rgb":
            full = first.color_range == FULL_RANGE
        else:
            full = not yuv or first.format.name.startswith("yuvj")
            assumed["range"] = "full range" if full else "limited range"
        transfer = settings.transfer
        if transfer == "auto":
            # FFmpeg marks whatever it made from DPX as linear, so that tag is not believed.
            transfer = "log" if first.color_trc in _LOGARITHMIC else "display"
        note = (
            f"{self.path} does not state its colour {' or '.join(assumed)}, so it is taken as"
            f" {', '.join(assumed.values())}; set {' or '.join(f'source.{key}' for key in assumed)} to change that."
        )
        layout = dataclasses.replace(
            layout, matrix=matrix, full_range=full, transfer=transfer, curve=_CURVES.get(first.color_trc, "srgb")
        )
        return layout, note if yuv and assumed else None

    def _oddities(self, container: InputContainer, stream: av.VideoStream) -> Iterator[str]:
        clock, contents, rate = self.clock, self.contents, f"{float(self.clock.rate):.5g}"
        held = clock.held.tolist()
        if clock.variable:
            yield (
                f"{self.path} has frames of unequal length. To keep time, its {len(self._index):,} pictures are laid on"
                f" {clock.frames:,} frames at a steady {rate} a second."
            )
        elif held:
            yield f"{self.path} has gaps, in which the picture is held to keep time: {listed(self.numbers, held)}."
        if lost := len(self._index) + len(held) - clock.frames:
            yield f"{self.path} has {lost:,} pictures too brief for {rate} frames a second, which are left out."
        if self.turn:
            yield f"{self.path} is marked to be shown turned or mirrored. Exports are, but the preview is not."
        if contents.colourspace not in (*MATRICES, _RGB, UNSPECIFIED, _RESERVED):
            yield f"{self.path} has a colour coding that is only approximated, as BT.2020, wherever it becomes RGB."
        if self._index.timed and (claimed := _claimed_seconds(container, stream)):
            missing = round(claimed * clock.rate) - clock.frames
            if missing > 1 and not clock.variable:
                yield f"{self.path} is cut off: it ends after frame {clock.frames - 1}, about {missing:,} frames early."


def _claimed_seconds(container: InputContainer, stream: av.VideoStream) -> float | None:
    """How long the header says the picture runs."""
    start = float((stream.start_time or 0) * (stream.time_base or 0))
    if container.format.name.startswith("mov") and stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
    except (KeyError, ValueError):
        return None
    length = 3600 * hours + 60 * minutes + seconds - start
    return length if container.duration and 0 < length <= container.duration / av.time_base + 1 else None
