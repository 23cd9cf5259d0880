"""What a video holds beside its pictures. Sources and finished outputs are probed alike, and then compared."""

import contextlib
import re
import struct
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition

from reelmend.core.media.source import FieldOrder
from reelmend.core.media.timing import checked_timecode

UNSPECIFIED, LIMITED_RANGE, FULL_RANGE = 2, 1, 2
UPRIGHT = 65536, 0, 0, 65536
_FIELD_ORDERS: dict[int, FieldOrder] = {2: "top", 3: "bottom", 4: "top", 5: "bottom"}
"""FFmpeg writes the last two for the field that is shown first, whatever their names say."""
_EXTRAS = {
    "Mastering display metadata": "the HDR mastering display",
    "Content light level": "the HDR light levels",
    "HDR Dynamic Metadata": "dynamic HDR metadata",
    "Dolby Vision": "Dolby Vision metadata",
    "DOVI": "Dolby Vision metadata",
    "Ambient viewing": "the ambient viewing light",
    "ICC profile": "the colour profile",
    "Stereo 3D": "the stereoscopic layout",
    "Spherical": "the spherical projection",
    "Frame cropping": "the crop for display",
    "ATSC A53": "closed captions",
    "Active format": "the active format description",
}
"""By the start of FFmpeg's name for such side data."""
_HOUSEKEEPING = re.compile(
    r"(encoder|software|major_brand|minor_version|compatible_brands|vendor_id|handler_name|duration|bps|number_of_\w+"
    r"|_statistics_\w+|timecode|reel_name|rotate|alpha_mode|stereo_mode)(-\w+)?"
)
"""Tags about the file itself, or that are carried in another way."""
_STOCK_NAMES = re.compile(r".*(handler|core media|produced by|mainconcept|bento4|gopro).*", re.IGNORECASE)
_LOG_LOCK = threading.Lock()


@dataclass(frozen=True)
class Track:
    index: int
    codec: str | None
    """None if FFmpeg cannot decode it."""
    tags: Mapping[str, str]
    disposition: int
    channels: int = 0
    rate: int = 0

    @classmethod
    def of(cls, stream: av.stream.Stream) -> "Track":
        context: Any = stream.codec_context
        tags = plain_tags(stream.metadata)
        # QuickTime has no one place for a track's title.
        name = tags.pop("name", None) or stream.metadata.get("handler_name", "").strip()
        if name and not _STOCK_NAMES.fullmatch(name):
            tags.setdefault("title", name)
        tags.pop("creation_time", None)
        if tags.get("language") == "und":
            del tags["language"]
        sound = (context.channels, context.rate) if context and stream.type == "audio" else ()
        return cls(stream.index, context and context.codec.canonical_name, tags, int(stream.disposition), *sound)


@dataclass(frozen=True)
class Chapter:
    start: Fraction
    end: Fraction
    tags: Mapping[str, str]


@dataclass(frozen=True)
class Contents:
    """Colour is in FFmpeg's numbers."""

    colourspace: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    chroma_location: str | None = None
    field_order: FieldOrder | None = None
    turn: tuple[int, int, int, int] = UPRIGHT
    """The part of the display matrix that turns, mirrors and scales, in 65,536ths."""
    states_aspect: bool = True
    timecode: str | None = None
    reel_name: str | None = None
    tags: Mapping[str, str] = field(default_factory=dict)
    picture: Track = field(default_factory=lambda: Track(0, None, {}, 0))
    sounds: tuple[Track, ...] = ()
    subtitles: tuple[Track, ...] = ()
    attachments: tuple[str, ...] = ()
    chapters: tuple[Chapter, ...] = ()
    extras: frozenset[str] = frozenset()
    """In words, whatever else it has."""


def probe(container: InputContainer, stream: av.VideoStream, first: av.VideoFrame) -> Contents:
    """`first` is the stream's first picture."""
    described = _described(container, first)
    shown = re.search(r" cl:(\w+) .* i:([PTB]) ", described)
    location, scan = shown.groups() if shown else ("unspecified", "P")
    subsampled = not first.format.is_rgb and first.format.chroma_width(64) * first.format.chroma_height(64) < 64 * 64
    by_picture: dict[str, FieldOrder] = {"T": "top", "B": "bottom"}
    tags = [{key.lower(): value for key, value in each.metadata.items()} for each in (container, *container.streams)]
    # An MPEG stream's own timecode is mostly an encoder's count from zero.
    counted = checked_timecode(first.metadata.get("timecode"))
    timecode = checked_timecode(next((each["timecode"] for each in tags if "timecode" in each), None))
    matrix = first.side_data.get("DISPLAYMATRIX")
    a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix)) if matrix else (65536, 0, 0, 0, 65536)
    return Contents(
        colourspace=first.colorspace,
        primaries=first.color_primaries,
        transfer=first.color_trc,
        chroma_location=location if subsampled and location != "unspecified" else None,
        field_order=by_picture.get(scan) or _FIELD_ORDERS.get(stream.codec_context.field_order),
        turn=(a, b, c, d),
        states_aspect=bool(stream.sample_aspect_ratio),
        timecode=timecode or (counted if counted and counted[:8] != "00:00:00" else None),
        reel_name=next((each["reel_name"] for each in tags if each.get("reel_name")), None),
        tags=plain_tags(container.metadata),
        picture=Track.of(stream),
        sounds=tuple(map(Track.of, container.streams.audio)),
        subtitles=tuple(map(Track.of, container.streams.subtitles)),
        attachments=tuple(each.name or "" for each in container.streams if each.type == "attachment"),
        chapters=tuple(
            Chapter(each["start"] * each["time_base"], each["end"] * each["time_base"], plain_tags(each["metadata"]))
            for each in container.chapters()
            if each["time_base"]
        ),
        extras=frozenset(_extras(container, stream, first, described)),
    )


def plain_tags(metadata: Mapping[str, str]) -> dict[str, str]:
    return {key.lower(): value for key, value in metadata.items() if value and not _HOUSEKEEPING.fullmatch(key.lower())}


def _extras(container: InputContainer, stream: av.VideoStream, first: av.VideoFrame, described: str) -> Iterator[str]:
    for start, words in _EXTRAS.items():
        if re.search(rf"^( {{6}}|  side data - ){start}(?![^\n]*(: 2D|type - 2D))", described, re.M | re.I):
            yield words
    if {key.lower(): value for key, value in stream.metadata.items()}.get("alpha_mode") == "1" and (
        stream.codec_context.codec.canonical_name in ("vp8", "vp9")
    ):
        yield "the alpha channel"
    if re.search(r"f(16|32)", first.format.name):
        yield "floating-point samples, which become 16 bits"
    for other in container.streams:
        if other.type == "video" and other is not stream:
            yield "the cover picture" if other.disposition & Disposition.attached_pic else "further video tracks"
        # Timecodes, chapters and a DVD's menus also come as tracks of data.
        elif other.type == "data" and not (
            "timecode" in other.metadata or container.chapters() or "dvd_nav" in (other.name or "")
        ):
            yield "data tracks"


def _described(container: InputContainer, first: av.VideoFrame) -> str:
    """FFmpeg's own account, since PyAV gives no other way to a frame's field order or its chroma location."""
    graph = av.filter.Graph()
    graph.threads = 1
    feed = graph.add_buffer(width=first.width, height=first.height, format=first.format, time_base=Fraction(1))
    graph.link_nodes(feed, graph.add("showinfo", "checksum=0"), graph.add("buffersink")).configure()
    with _LOG_LOCK, av.logging.Capture(local=False) as lines:
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        try:
            with contextlib.suppress(av.FFmpegError):
                graph.push(first)
                graph.pull()
            whole: str = container.dumps_format()  # type: ignore[attr-defined]
        finally:
            av.logging.set_level(level)
    return "".join(text for _, name, text in lines if "showinfo" in name) + "\n" + whole
