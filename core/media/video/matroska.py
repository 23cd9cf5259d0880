"""Gives a Matroska file its pixel aspect, which PyAV has no way of telling the muxer.

The video track is written with padding in its name, whose bytes then make room for the display size.
"""

import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

_PADDING = "pixel aspect." + "." * 11
"""Enough for the display size, and for the name's length to be written in its longest form."""
_SEGMENT, _TRACKS, _TRACK, _CRC = b"\x18\x53\x80\x67", b"\x16\x54\xae\x6b", b"\xae", b"\xbf"
_NAME, _VIDEO, _WIDTH, _HEIGHT, _UNIT = b"\x53\x6e", b"\xe0", b"\x54\xb0", b"\x54\xba", b"\x54\xb2"
_VOID = b"\xec"
_AS_A_RATIO = b"\x81\x03"
_HEAD_BYTES = 1024 * 1024
"""Ample for the list of tracks, which the muxer writes before any frame."""


def padded(title: str) -> str:
    return title + _PADDING


def set_display_shape(path: Path, shape: Fraction, title: str) -> None:
    """`shape` is the shown width over the shown height. The file's first track must be the video."""
    with path.open("rb+") as file:
        head = bytearray(file.read(_HEAD_BYTES))
        tracks = _child(head, _child(head, slice(0, len(head)), _SEGMENT), _TRACKS)
        track = _child(head, tracks, _TRACK)
        rebuilt = b"".join(
            _with_shape(head, body, shape) if kind == _VIDEO else head[whole]
            for kind, whole, body in _children(head, track)
            if kind != _NAME
        )
        if name := title.encode():
            rebuilt += _NAME + (1 << 28 | len(name)).to_bytes(4) + name
        spare = track.stop - track.start - len(rebuilt) - 2
        assert 0 <= spare < 127, "the padding must free the bytes that are added"
        head[track] = rebuilt + _VOID + bytes([0x80 | spare]) + bytes(spare)
        kind, whole, body = next(_children(head, tracks))
        if kind == _CRC:
            head[body] = struct.pack("<I", zlib.crc32(head[whole.stop : tracks.stop]))
        file.seek(tracks.start)
        file.write(head[tracks])


def _with_shape(data: bytearray, body: slice, shape: Fraction) -> bytes:
    kept = b"".join(data[part] for kind, part, _ in _children(data, body) if kind != _UNIT)
    kept += struct.pack(">2sBI2sBI", _WIDTH, 0x84, shape.numerator, _HEIGHT, 0x84, shape.denominator)
    kept += _UNIT + _AS_A_RATIO
    return _VIDEO + (1 << 28 | len(kept)).to_bytes(4) + kept


def _children(data: bytearray, span: slice) -> Iterator[tuple[bytes, slice, slice]]:
    """Each element's kind, its whole extent, and that of its body."""
    start = span.start
    while start < min(span.stop, len(data)):
        size_at = start + 9 - data[start].bit_length()
        size_bytes = 9 - data[size_at].bit_length()
        body = size_at + size_bytes
        stop = body + (int.from_bytes(data[size_at:body]) ^ 1 << 7 * size_bytes)
        yield bytes(data[start:size_at]), slice(start, stop), slice(body, stop)
        start = stop


def _child(data: bytearray, span: slice, wanted: bytes) -> slice:
    return next(body for kind, _, body in _children(data, span) if kind == wanted)
