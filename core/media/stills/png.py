"""PNG: what its chunks say of colour and geometry, and quick writing among the chunks of the source."""

import dataclasses
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import cv2

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import Bytes, checksum_of
from reelmend.core.media.frame import Curve, Frame, Transfer
from reelmend.core.media.limits import check_picture
from reelmend.core.media.stills import icc
from reelmend.core.media.stills.header import (
    Header,
    counted,
    frame_from,
    plausible_aspect,
    read_exactly,
    read_whole,
    stored_from,
)
from reelmend.core.media.stills.tiff_tags import exif_orientation, orientation_from_exif

_SIGNATURE_BYTES, _HEAD_BYTES = 8, 33
_NEVER_KEPT = {b"tRNS", b"hIST", b"acTL", b"fcTL", b"fdAT", b"iDOT"}
_TIED_TO_TYPE = {b"bKGD", b"sBIT"}
_COLOUR, _INDEXED = 2, 3
_HELD = {
    "Exif": (b"eXIf",),
    "text": (b"tEXt", b"zTXt", b"iTXt"),
    "offset": (b"oFFs",),
    "HDR mastering data": (b"mDCV", b"cLLI"),
}
_D65 = icc.SRGB[6:]
# The code points of ITU-T H.273.
_PRIMARIES = {
    4: (0.67, 0.33, 0.21, 0.71, 0.14, 0.08, 0.310, 0.316),
    5: (0.64, 0.33, 0.29, 0.60, 0.15, 0.06, *_D65),
    **dict.fromkeys((6, 7), (0.630, 0.340, 0.310, 0.595, 0.155, 0.070, *_D65)),
    8: (0.681, 0.319, 0.243, 0.692, 0.145, 0.049, 0.310, 0.316),
    9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, *_D65),
    10: (1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3),
    11: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060, 0.314, 0.351),
    12: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060, *_D65),
    22: (0.630, 0.340, 0.295, 0.605, 0.155, 0.077, *_D65),
}
_TRANSFERS: dict[int, Transfer | Curve] = {5: 2.8, 8: "linear", 9: "log", 10: "log", 16: "pq", 17: 2.6, 18: "hlg"}
_LARGEST_PROFILE = 2**24
_USUAL_DENSITIES = 2834, 2835, 3779, 3780
"""Pixels a metre: 72 and 96 an inch."""


def read(file: BinaryIO, path: Path, size: int) -> Frame:
    from reelmend.core.media.stills import oiio  # slow to load

    data = _verified(file, path, size)
    notes = [(kind, chunk) for kind, chunk in _chunks(data.data) if kind != b"IDAT" and _is_whole(chunk)]
    says = {kind: bytes(chunk[8:-4]) for kind, chunk in reversed(notes) if kind != b"fdAT"}
    stored = oiio.decoded(path)
    colours = 3 if stored.shape[2] >= 3 else 1
    profile = _profile(says.get(b"iCCP", b""), colours)
    # The standard's order: cICP, then a profile, then sRGB, then gAMA and cHRM.
    meaning: Transfer | Curve | None = None
    primaries, full_range = None, True
    if len(codes := says.get(b"cICP", b"")) == 4:
        meaning, profile, full_range = _TRANSFERS.get(codes[1], "srgb"), None, bool(codes[3])
        primaries = _PRIMARIES.get(codes[0])
    elif not profile and b"sRGB" not in says:
        if gamma := int.from_bytes(says.get(b"gAMA", b"")[:4]):
            meaning = icc.power(round(100_000 / gamma, 3))
        if len(says.get(b"cHRM", b"")) == 32:
            points = [each / 100_000 for each in struct.unpack(">8I", says[b"cHRM"])]
            primaries = icc.unusual([*points[2:], *points[:2]])
    across, down, metric = struct.unpack(">IIB", says.get(b"pHYs", b"").ljust(9, b"\0")[:9])
    holds = [name for name, kinds in _HELD.items() if any(kind in says for kind in kinds)]
    exif = says.get(b"eXIf", b"").removeprefix(b"Exif\0\0")
    header = Header(
        format="png",
        path=path,
        checksum=checksum_of([data]),
        pixel_aspect=plausible_aspect(down, across),
        profile=profile,
        # ImageMagick has a chunk of its own for this.
        orientation=exif_orientation(exif) or orientation_from_exif(int.from_bytes(says.get(b"orNT", b"")[:1])),
        primaries=primaries,
        holds=(*holds, *["resolution"] * (metric == 1 and across not in _USUAL_DENSITIES)),
        unrestored=counted(int.from_bytes(says.get(b"acTL", b"")[:4]) - 1, "further animation frame"),
    )
    frame = frame_from(stored, header, 8 * stored.itemsize, colours, stored.shape[2] > colours, meaning)
    return dataclasses.replace(frame, layout=dataclasses.replace(frame.layout, full_range=full_range))


def compressed(image: Array) -> memoryview:
    """A grey, RGB or RGBA array as a bare PNG file."""
    if image.ndim == 3 and image.shape[2] > 1:
        image = cv2.cvtColor(image, cv2.COLOR_RGB2BGR if image.shape[2] == 3 else cv2.COLOR_RGBA2BGRA)
    return cv2.imencode(".png", image)[1].ravel().data


def rewritten(frame: Frame, header: Header, scratch: Path) -> list[Bytes]:
    """Among the source's chunks, each on its own side of the picture, since readers skip some that come after."""
    assert header.path is not None
    bare, source = _bare(stored_from(frame, header.orientation), scratch), read_whole(header.path).data
    old_type, new_type = bytes(source[24:26]), bytes(bare[24:26])
    dropped = _NEVER_KEPT | (_TIED_TO_TYPE if old_type != new_type else set())
    dropped |= {b"iCCP"} if (old_type[1] ^ new_type[1]) & _COLOUR else set()
    before: list[Bytes] = []
    after: list[Bytes] = []
    side, palette = before, b""
    for kind, chunk in _chunks(source):
        side, palette = after if kind == b"IDAT" else side, bytes(chunk[8:-4]) if kind == b"PLTE" else palette
        if kind == b"bKGD" and old_type[1] == _INDEXED and len(colour := palette[3 * chunk[8] :][:3]) == 3:
            side.append(_chunk(kind, struct.pack(">3H", *(each * (2 ** new_type[0] // 255) for each in colour))))
        elif kind[:1].islower() and kind not in dropped:
            side.append(chunk)
    return [bare[:_HEAD_BYTES], *before, bare[_HEAD_BYTES:-12], *after, bare[-12:]]


def encoded(frame: Frame, facts: Header, scratch: Path) -> list[Bytes]:
    bare, chunks = _bare(stored_from(frame), scratch), []
    if facts.profile:
        chunks.append(_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(facts.profile)))
    if frame.layout.transfer == "linear":  # for readers that know no profiles
        chunks.append(_chunk(b"gAMA", struct.pack(">I", 100_000)))
    if facts.pixel_aspect != 1:
        chunks.append(
            _chunk(b"pHYs", struct.pack(">IIB", facts.pixel_aspect.denominator, facts.pixel_aspect.numerator, 0))
        )
    return [bare[:_HEAD_BYTES], *chunks, bare[_HEAD_BYTES:]]


def _verified(file: BinaryIO, path: Path, size: int) -> Array:
    """The file's bytes. Damage is caught here because libpng would print its own complaint."""
    head = file.read(_HEAD_BYTES)
    if head[12:16] == b"CgBI":
        raise ReelmendError(f"{path} is Apple's own variant of PNG, which cannot be read; save it as ordinary PNG.")
    if len(head) == _HEAD_BYTES and head[12:16] == b"IHDR":
        check_picture(path, *struct.unpack_from(">II", head, 16))
    file.seek(0)
    data = read_exactly(file, path, size)
    critical = [(kind, chunk) for kind, chunk in _chunks(data.data) if kind[:1].isupper()]
    if not critical or critical[-1][0] != b"IEND":
        raise ReelmendError(f"{path} is cut off.")
    if not all(_is_whole(chunk) for _, chunk in critical):
        raise ReelmendError(f"{path} is corrupt: its own checksums do not hold.")
    return data


def _is_whole(chunk: memoryview) -> bool:
    return zlib.crc32(chunk[4:-4]) == int.from_bytes(chunk[-4:])


def _profile(body: bytes, colours: int) -> bytes | None:
    try:
        profile = zlib.decompressobj().decompress(body.partition(b"\0")[2][1:], _LARGEST_PROFILE)
    except zlib.error:
        return None
    return profile if icc.suits(profile, colours) else None


def _bare(stored: Array, scratch: Path) -> memoryview:
    if stored.shape[2] != 2:
        return compressed(stored)
    from reelmend.core.media.stills import oiio  # OpenCV cannot write grey with alpha

    spec = oiio.spec_for(stored, {})
    spec.channelnames, spec.alpha_channel = ("Y", "A"), 1
    whole = memoryview(oiio.written([(spec, stored)], "png", scratch))
    return memoryview(b"".join([whole[:_SIGNATURE_BYTES], *(c for kind, c in _chunks(whole) if kind[:1].isupper())]))


def _chunks(file: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    start, kind = _SIGNATURE_BYTES, b""
    while kind != b"IEND" and start + 12 <= len(file):
        length, kind = struct.unpack_from(">I4s", file, start)
        if start + 12 + length <= len(file):
            yield kind, file[start : start + 12 + length]
        start += 12 + length


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
