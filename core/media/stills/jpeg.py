"""JPEG: catches the damage that decoders paint over, and keeps a file's markers round a repaired picture."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import Bytes, checksum_of
from reelmend.core.media.frame import Frame
from reelmend.core.media.limits import check_picture
from reelmend.core.media.stills import icc, print_colours
from reelmend.core.media.stills.header import Header, counted, frame_from, plausible_aspect, read_whole, stored_from
from reelmend.core.media.stills.tiff_tags import exif_orientation

_QUALITY = 98
_START, _END = b"\xff\xd8", b"\xff\xd9"
_SCAN, _JFIF, _EXIF, _PROFILE, _PHOTOSHOP, _ADOBE, _COMMENT = 0xDA, 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xFE
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_READABLE_FRAMES = 0xC0, 0xC1, 0xC2, 0xC9, 0xCA
_SEQUENTIAL_FRAMES = 0xC0, 0xC1
_HUFFMAN, _FIRST_AC_TABLE, _END_OF_BLOCK = 0xC4, b"\x10", b"\0"
_HOLE = bytes(128)
"""A quarter of a disk sector. As coded data it would be several blocks with all their coefficients alike."""
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_SUBSAMPLINGS = {0x21: "422", 0x22: "420", 0x12: "440", 0x41: "411"}
_HELD = {"Exif": (_EXIF, b"Exif"), "XMP": (_EXIF, b"http"), "IPTC": (_PHOTOSHOP, b""), "comment": (_COMMENT, b"")}
_STRAY_BYTES = 4
"""After the last block. Some cameras leave this many; more mean that the decoder lost its place."""
_USUAL_DENSITIES = 0, 1, 72


def read(file: BinaryIO, path: Path) -> Frame:
    from reelmend.core.media.stills import oiio  # slow to load

    data = file.read()
    verify(data, path)
    segments = [(kind, segment[4:]) for kind, segment in _segments(data) if _is_note(kind)]
    with oiio.opened(path) as picture:
        stored, spec = oiio.pixels(picture, path), picture.spec()
        aspect, profile = spec.get_float_attribute("PixelAspectRatio", 1), spec.getattribute("ICCProfile")
    profile = b"" if profile is None else np.asarray(profile, np.uint8).tobytes()

    def first(wanted: int, start: bytes) -> bytes:
        return next((body for kind, body in segments if kind == wanted and body.startswith(start)), b"")

    jfif = first(_JFIF, b"JFIF")
    holds = [name for name, marker in _HELD.items() if first(*marker)]
    holds += ["resolution"] * (any(jfif[7:8]) and int.from_bytes(jfif[8:10]) not in _USUAL_DENSITIES)
    holds += ["colour profile"] * (bool(profile) and not icc.suits(profile, stored.shape[2]))
    if _frame_header(data)[5] == 4:
        holds.append("CMYK values")
        stored = print_colours.to_rgb(_inks(data, path), "CMYK")
    header = Header(
        format="jpeg",
        path=path,
        checksum=checksum_of([data]),
        pixel_aspect=plausible_aspect(aspect, 1),
        profile=profile if icc.suits(profile, stored.shape[2]) else None,
        orientation=exif_orientation(exif_of(data)),
        holds=tuple(holds),
        unrestored=counted(bool(first(_PROFILE, b"MPF")), "set of further pictures"),
    )
    return frame_from(stored, header, 8, stored.shape[2], False)


def exif_of(data: bytes) -> bytes:
    return next((each[10:] for kind, each in _segments(data) if kind == _EXIF and each[4:9] == b"Exif\0"), b"")


def verify(data: bytes, path: Path) -> None:
    """JPEG has no checksum, but damaged data seldom ends where the last block does."""
    segments = [(kind, segment) for kind, segment in _segments(data) if not _is_note(kind)]
    kind, head = next(((kind, each[4:]) for kind, each in segments if kind in _FRAMES), (0, b""))
    if len(head) < 9 or not any(kind == _SCAN for kind, _ in segments):
        raise ReelmendError(f"{path} is cut off or corrupt: its header cannot be read.")
    bits, height, width, channels = struct.unpack_from(">BHHB", head)
    check_picture(path, width, height, channels)
    if kind not in _READABLE_FRAMES or bits != 8 or channels not in (1, 3, 4):
        manner = "lossless " if kind % 4 == 3 else "" if kind in _READABLE_FRAMES else "hierarchical "
        raise ReelmendError(f"{path} is {manner}JPEG with {channels} channels of {bits} bits, which cannot be read.")
    stream = _START + b"".join(segment for _, segment in segments)
    complaint = _complaint(stream)
    if _stray_bytes(complaint) and stream.endswith(b"\0"):  # padding, unless the last blocks were made of it
        bare = stream.rstrip(b"\0")
        complaint = _complaint(bare + b"\0" * bare.endswith(b"\xff"))
    lost = complaint.startswith(("Corrupt", "Premature")) and not 0 < _stray_bytes(complaint) <= _STRAY_BYTES
    # A progressive file that stops between scans decodes cleanly, but blurred.
    unfinished = _END not in data[data.rindex(segments[-1][1][:64]) :] and (kind % 4 == 2 or not any(data[-8:]))
    if lost or unfinished or (kind in _SEQUENTIAL_FRAMES and _has_hole(segments)):
        raise ReelmendError(f"{path} is cut off or corrupt: its data does not end where its picture does.")


def rewritten(frame: Frame, header: Header) -> list[Bytes]:
    """Turned, subsampled and marked as its source is."""
    import simplejpeg

    assert header.path is not None
    data, stored = read_whole(header.path).tobytes(), stored_from(frame, header.orientation)
    verify(data, header.path)
    head = _frame_header(data)
    if head[5] == 4:
        stored = ~print_colours.with_changes(_inks(data, header.path), stored, "CMYK")
    model = {1: "GRAY", 3: "RGB", 4: "CMYK"}[stored.shape[2]]
    subsampling = "Gray" if model == "GRAY" else _SUBSAMPLINGS.get(head[7] if head[10:11] == b"\x11" else 0, "444")
    fresh = simplejpeg.encode_jpeg(np.ascontiguousarray(stored), _QUALITY, model, subsampling)
    stale = (b"MPF\0", *[b"ICC_"] * (head[5] != stored.shape[2]))
    notes = (each for kind, each in _segments(data) if _is_note(kind) and kind != _ADOBE and each[4:8] not in stale)
    return [_START, *notes, *(each for kind, each in _segments(fresh) if kind != _JFIF), _END]


def encoded(frame: Frame, facts: Header, scratch: Path) -> list[Bytes]:
    from reelmend.core.media.stills import oiio

    attributes: dict[str, object] = {"compression": f"jpeg:{_QUALITY}", "jpeg:subsampling": "4:4:4"}
    attributes["PixelAspectRatio"] = float(facts.pixel_aspect)
    if facts.profile:
        attributes["ICCProfile"] = f"uint8[{len(facts.profile)}]", np.frombuffer(facts.profile, np.uint8)
    return [oiio.written([(oiio.spec_for(frame.samples, attributes), frame.samples)], "jpeg", scratch)]


def _segments(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each from its marker on, up to the end of the first picture. A scan's has its coded data too."""
    end = len(_START)
    while (marker := _MARKER.search(data, end)) and marker[0] != _END:
        start, kind = marker.start(), marker[0][1]
        end = start + 2 + max(2, int.from_bytes(data[start + 2 : start + 4]))
        if kind == _SCAN:
            end = following.start() if (following := _MARKER.search(data, end)) else len(data)
        yield kind, data[start:end]


def _is_note(kind: int) -> bool:
    return _JFIF <= kind <= 0xEF or kind == _COMMENT


def _frame_header(data: bytes) -> bytes:
    return next(segment[4:] for kind, segment in _segments(data) if kind in _FRAMES)


def _inks(data: bytes, path: Path) -> Array:
    """Stored inverted, as Photoshop does it and readers expect."""
    import simplejpeg

    try:
        return np.asarray(~simplejpeg.decode_jpeg(data, "CMYK", strict=False))
    except ValueError as error:
        raise ReelmendError(f"{path} is cut off or corrupt.") from error


def _complaint(stream: bytes) -> str:
    """libjpeg's first warning. An eighth of the size is enough to walk all the data."""
    import simplejpeg

    try:
        model = "CMYK" if _frame_header(stream)[5] == 4 else "GRAY"
        simplejpeg.decode_jpeg(stream + _END, model, min_height=1, min_width=1, strict=True)
    except (ValueError, KeyError) as error:
        return str(error)
    return ""


def _has_hole(segments: list[tuple[int, bytes]]) -> bool:
    """A decoder may come out of a run of zeros in step. Flat areas are zeros too, but only if they end a block."""
    tables = b"".join(segment[4:] for kind, segment in segments if kind == _HUFFMAN)
    while tables and not tables.startswith(_FIRST_AC_TABLE):
        tables = tables[17 + sum(tables[1:17]) :]
    scans = (segment.rstrip(b"\0") for kind, segment in segments if kind == _SCAN)
    return tables[17:18] != _END_OF_BLOCK and any(_HOLE in scan for scan in scans)


def _stray_bytes(complaint: str) -> int:
    found = re.search(r"(\d+) extraneous bytes before marker 0xd9", complaint)
    return int(found[1]) if found else 0
