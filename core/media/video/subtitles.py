"""Carries subtitles into a video: as they are where the container takes them, else as plain text."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer, OutputContainer

from reelmend.core.media.video.excerpt import Excerpt

_TEXT = {"subrip", "ass", "ssa", "webvtt", "mov_text", "text"}
_COPIED_INTO = {
    "matroska": {"subrip", "ass", "webvtt", "dvd_subtitle", "dvb_subtitle", "hdmv_pgs_subtitle"},
    "mov": {"mov_text"},
    "mp4": {"mov_text"},
}
_MILLISECOND = Fraction(1, 1000)
_PLAIN_STYLE = (
    b"[Script Info]\nScriptType: v4.00+\n\n[V4+ Styles]\nFormat: Name, Fontname, Fontsize, PrimaryColour\n"
    b"Style: Default,Arial,16,&Hffffff\n\n[Events]\nFormat: Layer, Start, End, Style, Text\n"
)
"""QuickTime's text encoder makes its header from this."""


def subtitle_track(
    excerpt: Excerpt, container: InputContainer, index: int, output: OutputContainer
) -> tuple[av.stream.Stream, Iterator[Any]] | None:
    """The new stream and its packets, or None if the output can hold nothing of it."""
    stream: Any = container.streams[index]
    codec, kind = stream.codec_context and stream.codec_context.codec.canonical_name, output.format.name
    copied = codec in _COPIED_INTO[kind]
    if not (copied or codec in _TEXT) or excerpt.joins:
        return None
    target: Any
    if copied:
        target = output.add_stream_from_template(stream, opaque=True)
    elif kind == "matroska":
        target = output.add_mux_stream("subrip")
    else:
        target = output.add_stream("mov_text")
        target.codec_context.subtitle_header = _PLAIN_STYLE
    target.time_base = _MILLISECOND

    def packets() -> Iterator[Any]:
        last = -1
        for packet in container.demux(stream):
            if not packet.size or packet.pts is None:
                continue
            span = excerpt.shown(*(at * stream.time_base for at in (packet.pts, packet.pts + (packet.duration or 0))))
            if span is None or (not copied and not (text := _text_of(packet))):
                continue
            if not copied:
                packet = av.Packet(text if kind == "matroska" else len(text).to_bytes(2) + text)
            start, end = (round(each / _MILLISECOND) for each in span)
            last = max(start, last + (kind != "matroska"))  # QuickTime cannot start two at once
            packet.stream, packet.time_base, packet.is_keyframe = target, _MILLISECOND, True
            packet.pts, packet.dts, packet.duration = last, last, max(end - last, 0)
            yield packet

    return target, packets()


def _text_of(packet: Any) -> bytes:
    try:
        text = b"\n".join(each.dialogue for each in packet.decode())
    except av.FFmpegError:
        return b""
    return re.sub(rb"\\[Nn]", b"\n", text)[:0xFFFF]
