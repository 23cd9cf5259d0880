"""Writes a video: FFV1, ProRes or H.264, with the source's rate, shape, colour tags, timecode and sound."""

import contextlib
import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Self

import av

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.convert import converted
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.source import Source
from reelmend.core.media.timing import timecode_after
from reelmend.core.media.video import matroska, pixels
from reelmend.core.media.video.sound import Sound, SoundWriter
from reelmend.core.media.video.source import FULL_RANGE, LIMITED_RANGE, UNSPECIFIED, VideoSource, VideoTags

_MUXERS = {".mkv": "matroska", ".mov": "mov", ".mp4": "mp4"}
_ENCODERS = {
    "ffv1": ("ffv1", {"level": "3", "g": "1", "slicecrc": "1", "coder": "1"}),
    "prores": ("prores_ks", {"profile": "hq", "vendor": "apl0"}),
    "prores4444": ("prores_ks", {"profile": "4444", "vendor": "apl0"}),
    "h264": ("libx264", {"crf": "16", "preset": "fast"}),
}
_COLOURSPACES = {"601": (6, 5, 4), "709": (1, 7), "2020": (9, 10)}
_RGB, _BT709, _PROGRESSIVE = 0, 1, 1


@dataclass(frozen=True)
class Coding:
    """How a codec will hold a source's frames."""

    format: str
    layout: Layout
    subsampling: tuple[int, int]

    @classmethod
    def of(cls, format: str, frame: Frame) -> "Coding":
        layout = frame.layout
        if layout.floating or format != "ffv1":
            transfer = "display" if layout.transfer == "linear" else layout.transfer
            layout = dataclasses.replace(layout, floating=False, bits=min(layout.bits, 16), transfer=transfer)
        if format == "ffv1":
            model = "rgb" if layout.model == "grey" and layout.has_alpha else layout.model
            coding = cls(format, dataclasses.replace(layout, model=model), frame.subsampling)
            known = {each.name for each in av.Codec("ffv1", "w").video_formats or ()}
            if coding.pixel_format in known:
                return coding
            return cls(format, dataclasses.replace(coding.layout, bits=16), (1, 1))
        layout = dataclasses.replace(
            layout,
            model="yuv",
            bits=8 if format == "h264" else 10,
            full_range=format == "h264" and layout.model == "yuv" and layout.full_range,
            matrix=layout.matrix if layout.model == "yuv" else "709",
            has_alpha=format == "prores4444" and layout.has_alpha,
        )
        # 4:2:0 cannot describe an odd width or height.
        h264 = (1, 1) if frame.width % 2 or frame.height % 2 else (2, 2)
        return cls(format, layout, {"h264": h264, "prores": (2, 1), "prores4444": (1, 1)}[format])

    @property
    def pixel_format(self) -> str:
        name = pixels.planar_name(self.layout.model, self.layout.bits, self.subsampling, self.layout.has_alpha)
        return {"gbrp": "bgr0", "gbrap": "bgra"}.get(name, name)

    def picture(self, frame: Frame) -> av.VideoFrame:
        """Ready for the encoder. Any thread may call this."""
        return pixels.to_av(converted(frame, self.layout, self.subsampling), self.pixel_format)


class VideoSink:
    """Takes the pictures of those frames of a source, in order. The file is whole only after `finish`."""

    def __init__(self, file: Path, final: Path, source: Source, frames: range, coding: Coding) -> None:
        """It writes to `file`; `final` is the name that chooses the container and that errors speak of."""
        self._file, self._final, self._source, self._frames, self._coding = file, final, source, frames, coding
        self._stack = contextlib.ExitStack()
        self._stream: av.VideoStream | None = None
        self._sound: SoundWriter | None = None
        self._written = 0
        self._shape: Fraction | None = None
        self.warnings: list[str] = []

    def write(self, picture: av.VideoFrame) -> None:
        with self._explained():
            stream = self._stream or self._start(picture)
            context, rate = stream.codec_context, self._source.info.rate
            picture.pts, picture.time_base, picture.duration = self._written, 1 / rate, 1
            picture.colorspace, picture.color_range = context.colorspace, context.color_range
            picture.color_primaries, picture.color_trc = context.color_primaries, context.color_trc
            self._output.mux(stream.encode(picture))
            self._written += 1
            if self._sound:
                self._sound.write_until(self._written / rate)

    def finish(self) -> None:
        assert self._stream is not None, "a video needs a frame"
        with self._explained():
            self._output.mux(self._stream.encode(None))
            if self._sound and self._written == len(self._frames):
                self._sound.write_until(None)
            self._stack.close()
        if self._shape:
            matroska.set_display_shape(self._file, self._shape)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(av.FFmpegError, OSError):
            self._stack.close()

    def _start(self, picture: av.VideoFrame) -> av.VideoStream:
        info, muxer = self._source.info, _MUXERS[self._final.suffix.lower()]
        options = {"fflags": "+bitexact"} | ({"movflags": "+faststart"} if muxer == "mp4" else {})
        self._output = self._stack.enter_context(
            av.open(f"file:{self._file.absolute()}", "w", format=muxer, container_options=options)
        )
        encoder, settings = _ENCODERS[self._coding.format]
        stream = self._output.add_stream(encoder, rate=info.rate, options=dict(settings))
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height, stream.pix_fmt = picture.width, picture.height, picture.format.name
        stream.codec_context.time_base = stream.time_base = 1 / info.rate
        stream.thread_type = "AUTO"
        self._tag(stream)
        if info.timecode:
            timecode = timecode_after(info.timecode, self._frames.start, info.rate)
            self._output.metadata["timecode"] = stream.metadata["timecode"] = timecode
        if self._coding.format == "h264" and self._coding.subsampling == (1, 1):
            self.warnings.append(
                f"{self._final} is 4:4:4, which some players cannot show, because ordinary H.264 needs an even width"
                f" and height and the picture is {picture.width}×{picture.height}."
            )
        if sound := self._sound_wanted():
            self._sound = SoundWriter(sound, self._output, self._stack)
        self._stream = stream
        return stream

    def _tag(self, stream: av.VideoStream) -> None:
        context, layout = stream.codec_context, self._coding.layout
        guess = _BT709 if layout.transfer == "display" and self._coding.format != "ffv1" else UNSPECIFIED
        tags = self._source.tags if isinstance(self._source, VideoSource) else VideoTags(UNSPECIFIED, guess, guess)
        spaces = {"yuv": _COLOURSPACES[layout.matrix], "rgb": (_RGB,), "grey": (UNSPECIFIED,)}[layout.model]
        context.colorspace = tags.colourspace if tags.colourspace in spaces else spaces[0]
        context.color_range = FULL_RANGE if layout.full_range else LIMITED_RANGE
        context.color_primaries, context.color_trc = tags.primaries, tags.transfer
        context.field_order = tags.field_order or _PROGRESSIVE
        if tags.states_aspect:
            context.sample_aspect_ratio = self._source.info.pixel_aspect
        if tags.states_aspect and self._output.format.name == "matroska":
            stream.metadata["title"] = matroska.PLACEHOLDER
            self._shape = self._source.info.pixel_aspect * stream.width / stream.height
        if tags.rotation:
            stream.set_display_rotation(tags.rotation)

    def _sound_wanted(self) -> Sound | None:
        source, frames = self._source, self._frames
        path, rate = source.info.sound, source.info.rate
        if path is None:
            return None
        if not isinstance(source, VideoSource) or path != source.path:
            return Sound(path, None, frames.start / rate, len(frames) / rate)
        if rate != source.own_rate:
            self.warnings.append(f"{self._final} has no sound, which would not stay in sync at the changed frame rate.")
            return None
        start = source.time_of(0)
        length = None if len(frames) == len(source) else len(frames) / rate
        return Sound(path, start, source.time_of(frames.start) - start, length)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise
        except av.FFmpegError as error:
            info, cause = self._source.info, (error.strerror or "the encoder failed").lower()
            raise ReelmendError(
                f"{self._final} could not be written as {self._coding.format} at {info.width}×{info.height} ({cause});"
                " choose another format, or a folder of frames."
            ) from error
