"""Writes a video: FFV1, ProRes or H.264, with as much of what the source holds as the container takes."""

import contextlib
import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

import av
from av.stream import Disposition

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.video import matroska
from reelmend.core.media.video.coding import Coding
from reelmend.core.media.video.container import open_container
from reelmend.core.media.video.excerpt import Excerpt
from reelmend.core.media.video.probe import FULL_RANGE, LIMITED_RANGE, UPRIGHT, Contents, Track
from reelmend.core.media.video.sound import sound_track
from reelmend.core.media.video.subtitles import subtitle_track

MUXERS = {".mkv": "matroska", ".mov": "mov", ".mp4": "mp4"}
ENCODERS = {
    "ffv1": ("ffv1", {"level": "3", "g": "1", "slicecrc": "1", "coder": "1"}),
    "prores": ("prores_ks", {"profile": "hq", "vendor": "apl0"}),
    "prores4444": ("prores_ks", {"profile": "4444", "vendor": "apl0"}),
    "h264": ("libx264", {"crf": "16", "preset": "fast"}),
}
_FIELD_ORDERS = {None: 1, "top": 2, "bottom": 3}
_QUICKTIME_TAGS = {"title", "artist", "album", "date", "comment", "genre", "copyright", "creation_time"}
"""Those with a place that every player knows. Any other needs the table of free keys, which then holds them all."""
_MILLISECOND = Fraction(1, 1000)


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """All that a video is to hold but its pictures."""

    coding: Coding
    rate: Fraction
    pixel_aspect: Fraction
    contents: Contents = field(default_factory=Contents)
    """Its tags, and the tracks and chapters to take from the excerpts."""
    sound: Excerpt | None = None
    extras: Excerpt | None = None
    """Where subtitles, chapters and attachments come from."""
    lead: int = 0
    """Frames' worth of sound before the first picture."""


class VideoSink:
    """Takes pictures in order. The file is whole only after `finish`."""

    def __init__(self, file: Path, final: Path, delivery: Delivery) -> None:
        """It writes to `file`; `final` is the name that chooses the container and that errors speak of."""
        self._file, self._final, self._delivery = file, final, delivery
        self._muxer = MUXERS[final.suffix.lower()]
        self._stack = contextlib.ExitStack()
        self._stream: av.VideoStream | None = None
        self._others: Iterator[Any] = iter(())
        self._marker: av.filter.Graph | None = None
        self._place = delivery.lead
        self._shape: Fraction | None = None

    def write(self, picture: av.VideoFrame) -> None:
        with self._explained(f"as {self._delivery.coding.format} at {picture.width}×{picture.height}"):
            stream = self._stream or self._start(picture)
            context, rate = stream.codec_context, self._delivery.rate
            picture.pts, picture.time_base, picture.duration = self._place, 1 / rate, 1
            picture.colorspace, picture.color_range = context.colorspace, context.color_range
            picture.color_primaries, picture.color_trc = context.color_primaries, context.color_trc
            if self._marker:
                self._marker.vpush(picture)
                picture = self._marker.vpull()
            self._output.mux(stream.encode(picture))
        self._place += 1
        self._write_others(self._place / rate)

    def finish(self, *, whole: bool = True) -> None:
        """If it is not `whole`, the other tracks end where the picture has got to."""
        assert self._stream is not None, "a video needs a frame"
        with self._explained(f"as {self._delivery.coding.format}"):
            self._output.mux(self._stream.encode(None))
            if whole:
                self._write_others(None)
            self._stack.close()
        if self._shape:
            matroska.set_display_shape(self._file, self._shape, self._delivery.contents.picture.tags.get("title", ""))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(av.FFmpegError, OSError):
            self._stack.close()

    def _write_others(self, until: Fraction | None) -> None:
        with self._explained("with its sound and subtitles"):
            for packet in self._others:
                reached = until is not None and _time(packet) >= until
                self._output.mux(packet)
                if reached:
                    return

    def _start(self, picture: av.VideoFrame) -> av.VideoStream:
        delivery, contents = self._delivery, self._delivery.contents
        flags = "+faststart" * (self._muxer == "mp4") + "+use_metadata_tags" * bool(
            contents.tags.keys() - _QUICKTIME_TAGS
        )
        options = {"fflags": "+bitexact"} | ({"movflags": flags} if flags and self._muxer != "matroska" else {})
        self._output = self._stack.enter_context(
            av.open(f"file:{self._file.absolute()}", "w", format=self._muxer, container_options=options)
        )
        self._output.metadata.update(contents.tags)
        encoder, settings = ENCODERS[delivery.coding.format]
        stream = self._output.add_stream(encoder, rate=delivery.rate, options=dict(settings))
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height, stream.pix_fmt = picture.width, picture.height, picture.format.name
        stream.codec_context.time_base = stream.time_base = 1 / delivery.rate
        stream.thread_type = "AUTO"
        self._label(stream, contents.picture)
        self._tag(stream)
        if contents.field_order:
            self._interlace(stream, picture)
        with self._explained("with its sound and subtitles"):
            self._others = heapq.merge(*self._other_tracks(), key=_time)
        if delivery.extras:
            self._add_extras(delivery.extras)
        self._stream = stream
        return stream

    def _tag(self, stream: av.VideoStream) -> None:
        context, contents = stream.codec_context, self._delivery.contents
        context.colorspace, context.color_primaries = contents.colourspace, contents.primaries
        context.color_trc = contents.transfer
        context.color_range = FULL_RANGE if self._delivery.coding.layout.full_range else LIMITED_RANGE
        context.field_order = _FIELD_ORDERS[contents.field_order]
        if contents.chroma_location:
            context.options["chroma_sample_location"] = contents.chroma_location
        if contents.states_aspect:
            context.sample_aspect_ratio = self._delivery.pixel_aspect
        if contents.states_aspect and self._muxer == "matroska":
            stream.metadata["title"] = matroska.padded(stream.metadata.get("title", ""))
            self._shape = self._delivery.pixel_aspect * stream.width / stream.height
        if contents.turn != UPRIGHT:
            a, b, c, d = contents.turn
            # Players that follow the matrix to the letter need the picture moved back into view.
            x, y = (-min(across, 0) * stream.width - min(down, 0) * stream.height for across, down in ((a, c), (b, d)))
            stream.set_display_matrix([a, b, 0, c, d, 0, min(x, 2**31 - 1), min(y, 2**31 - 1), 1 << 30])
        if contents.timecode:
            self._output.metadata["timecode"] = stream.metadata["timecode"] = contents.timecode
        if contents.reel_name:
            stream.metadata["reel_name"] = contents.reel_name

    def _interlace(self, stream: av.VideoStream, picture: av.VideoFrame) -> None:
        """Encoders go by each picture's own flags, which only a filter can set."""
        context, order = stream.codec_context, self._delivery.contents.field_order
        context.options["flags"] = "+ildct+ilme"
        if self._delivery.coding.format == "h264":
            context.options["x264-params"] = "tff=1" if order == "top" else "bff=1"
        graph = self._marker = av.filter.Graph()
        feed = graph.add(
            "buffer",
            video_size=f"{picture.width}x{picture.height}",
            pix_fmt=picture.format.name,
            time_base=f"{context.time_base.numerator}/{context.time_base.denominator}",
            colorspace=str(context.colorspace),
            range=str(context.color_range),
        )
        graph.link_nodes(feed, graph.add("setfield", "tff" if order == "top" else "bff"), graph.add("buffersink"))
        graph.configure()

    def _other_tracks(self) -> Iterator[Iterator[Any]]:
        """Each is read through a container of its own, at its own pace."""
        delivery = self._delivery
        kinds: Any = (
            (delivery.sound, delivery.contents.sounds, sound_track),
            (delivery.extras, delivery.contents.subtitles, subtitle_track),
        )
        for excerpt, tracks, carry in kinds:
            for track in tracks if excerpt else ():
                container = self._stack.enter_context(open_container(excerpt.path))
                for other in container.streams:
                    if other.index != track.index:
                        other.discard = av.stream.Discard.all
                if carried := carry(excerpt, container, track.index, self._output):
                    self._label(carried[0], track)
                    yield carried[1]

    def _label(self, stream: av.stream.Stream, track: Track) -> None:
        stream.metadata.update(track.tags)
        stream.disposition = Disposition(track.disposition)
        if self._muxer != "matroska" and "title" in track.tags:
            stream.metadata["handler_name"] = track.tags["title"]

    def _add_extras(self, excerpt: Excerpt) -> None:
        spans = ((excerpt.shown(each.start, each.end), each.tags) for each in self._delivery.contents.chapters)
        numbers = itertools.count(1)
        self._output.set_chapters(
            [
                {
                    "id": next(numbers),
                    "start": round(span[0] / _MILLISECOND),
                    "end": round(span[1] / _MILLISECOND),
                    "time_base": _MILLISECOND,
                    "metadata": dict(tags),
                }
                for span, tags in spans
                if span
            ]
        )
        if self._muxer == "matroska" and self._delivery.contents.attachments:
            for each in self._stack.enter_context(open_container(excerpt.path)).streams:
                if isinstance(each, av.stream.AttachmentStream) and each.name:
                    self._output.add_attachment(each.name, each.mimetype or "application/octet-stream", each.data)

    @contextlib.contextmanager
    def _explained(self, how: str) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise
        except av.FFmpegError as error:
            raise ReelmendError(
                f"{self._final} could not be written {how} ({(error.strerror or 'the encoder failed').lower()});"
                " choose another format, or a folder of frames."
            ) from error


def _time(packet: Any) -> Fraction:
    return Fraction((packet.pts or 0) * (packet.time_base or 0))
