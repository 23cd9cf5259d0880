"""A video file as a source."""

import dataclasses
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.frame import Frame, Layout, Matrix
from reelmend.core.media.limits import check_frame_count, check_picture
from reelmend.core.media.settings import SourceSettings
from reelmend.core.media.source import Source, SourceInfo, UnreadableFrame
from reelmend.core.media.timing import checked_timecode, exact_rate
from reelmend.core.media.video import ffv1, pixels
from reelmend.core.media.video.combing import SAMPLE_FRAMES, combing
from reelmend.core.media.video.container import open_container
from reelmend.core.media.video.index import Index, index_of, packets, picture_stream
from reelmend.core.media.video.reader import Reader

UNSPECIFIED, LIMITED_RANGE, FULL_RANGE = 2, 1, 2
_MATRICES: dict[int, Matrix] = {1: "709", 4: "601", 5: "601", 6: "601", 7: "709", 9: "2020", 10: "2020"}
_LOGARITHMIC = 9, 10
_TALLEST_INTERLACED = 1088
"""Rows: 1080i as it is coded. No larger format is interlaced."""
_SAME_RATE = 0.05
"""The share by which the measured rate may miss the stated one: a few dropped frames do not make another."""
_MOST_JITTER = 0.3
"""Frames that a timestamp may be off its place. Containers round them, but half a frame would be a gap."""
_TRIES = 30
"""Frames tried for the first picture, since a stream cut from another may start with some that do not decode."""


@dataclass(frozen=True)
class VideoTags:
    """What a video says that only another video can repeat, in FFmpeg's numbers."""

    colourspace: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    field_order: int = 0
    rotation: int = 0
    states_aspect: bool = True


class VideoSource(Source):
    def __init__(self, path: Path, settings: SourceSettings) -> None:
        self.path = path
        self._lock = threading.Lock()
        with open_container(path) as container:
            stream = picture_stream(container, path)
            if not stream.width:
                raise ReelmendError(f"{path} is corrupt, or claims a picture over the limit of 200 megapixels.")
            check_picture(path, stream.width, stream.height)
            check_frame_count(path, stream.frames)
            self._index = index_of(path)
            self.numbers = range(len(self._index))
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
                picture = self._reader.frame(index)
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

    def time_of(self, index: int) -> Fraction:
        """When a frame is shown, in seconds on the clock that the file's sound follows."""
        if self._steady:
            return self._start + index / self.own_rate
        return int(self._index.stamps[index]) * self._tick

    def close(self) -> None:
        with self._lock:
            self._reader.close()

    def _describe(self, container: InputContainer, stream: av.VideoStream, settings: SourceSettings) -> None:
        first = next(filter(None, map(self._reader.frame, self.numbers[:_TRIES])), None)
        if first is None:
            raise ReelmendError(f"{self.path} starts with no frame that can be decoded.")
        self._format = pixels.planar_equal(first.format)
        self.tags = VideoTags(
            first.colorspace,
            first.color_primaries,
            first.color_trc,
            stream.codec_context.field_order,
            first.rotation,
            bool(stream.sample_aspect_ratio),
        )
        layout, assumption = self._layout(first, settings)
        self._measure_time(stream)
        tags = [container.metadata, *(each.metadata for each in container.streams)]
        timecodes = (value for each in tags for key, value in each.items() if key.lower() == "timecode")
        self.info = SourceInfo(
            len(self.numbers),
            first.width,
            first.height,
            layout,
            stream.codec_context.codec.canonical_name,
            exact_rate(settings.rate) if settings.rate else self.own_rate,
            Fraction(stream.sample_aspect_ratio or 1),
            checked_timecode(next(timecodes, None)),
            sound=settings.sound or (self.path if container.streams.audio else None),
        )
        notes = assumption, self._interlacing(first), *self._oddities(container, stream)
        self.info = dataclasses.replace(self.info, warnings=tuple(filter(None, notes)))

    def _layout(self, first: av.VideoFrame, settings: SourceSettings) -> tuple[Layout, str | None]:
        layout = pixels.plain_layout(self._format)
        yuv, assumed = layout.model == "yuv", {}
        matrix = _MATRICES.get(first.colorspace) if settings.matrix == "auto" else settings.matrix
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
        layout = dataclasses.replace(layout, matrix=matrix, full_range=full, transfer=transfer)
        return layout, note if yuv and assumed else None

    def _measure_time(self, stream: av.VideoStream) -> None:
        self._tick = Fraction(stream.time_base or 1)
        self._start = (int(self._index.stamps[0]) if self._index.timed else stream.start_time or 0) * self._tick
        stated = [exact_rate(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate]
        self.own_rate, self._steady = next(iter(stated), Fraction(24)), True
        if self._index.timed and len(self._index) > 1:
            measured = exact_rate((len(self._index) - 1) / (int(np.ptp(self._index.stamps)) * self._tick))
            fitting = (rate for rate in (*stated, measured) if _keeps_to(self._index, self._tick, rate))
            found = next(fitting, None)
            nearly = abs(measured / self.own_rate - 1) < _SAME_RATE
            self.own_rate, self._steady = found or (self.own_rate if nearly else measured), found is not None

    def _interlacing(self, first: av.VideoFrame) -> str | None:
        found = None
        if 16 <= first.height <= _TALLEST_INTERLACED:
            middle = max(0, len(self) - SAMPLE_FRAMES) // 2
            gain = np.float32(255 / self.info.layout.peak)
            try:
                samples = (self.read(index).samples for index in self.numbers[middle : middle + SAMPLE_FRAMES])
                found = combing(each[:, ::4, each.shape[2] // 2] * gain for each in samples)
            except UnreadableFrame:
                found = None
        if found == "pulled down":
            return (
                f"{self.path} has 3:2 pull-down, which mixes film frames and hides dirt; undo it first,"
                " for example with FFmpeg's `-vf fieldmatch,decimate`."
            )
        if found or first.interlaced_frame or self.tags.field_order > 1:
            return (
                f"{self.path} {'is' if found else 'is marked as'} interlaced, and repair needs whole film frames;"
                " if its fields differ, match them first (FFmpeg's `-vf fieldmatch`) or deinterlace it (`-vf bwdif`)."
            )
        return None

    def _oddities(self, container: InputContainer, stream: av.VideoStream) -> Iterator[str]:
        if not self._steady:
            yield (
                f"{self.path} has frames of unequal length, or gaps; they are taken at a steady"
                f" {float(self.own_rate):.5g} a second, so sound may drift."
            )
        if self.tags.rotation:
            yield f"{self.path} is marked to be shown turned by {self.tags.rotation}°; only video output keeps that."
        if self._index.timed and (claimed := _claimed_seconds(container, stream)):
            missing = round(claimed * self.own_rate) - len(self)
            if missing > 1 and self._steady:
                yield f"{self.path} is cut off: it ends after frame {len(self) - 1}, about {missing:,} frames early."


def _keeps_to(index: Index, tick: Fraction, rate: Fraction) -> bool:
    late = (index.stamps - index.stamps[0]) * float(tick * rate) - np.arange(len(index))
    return bool(abs(late).max() < _MOST_JITTER)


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
