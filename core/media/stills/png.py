"""Writes PNG quickly, with the colour profile and other chunks of the file it came from."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import cv2

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import Bytes, checksum_of
from reelmend.core.media.frame import Frame
from reelmend.core.media.limits import check_picture
from reelmend.core.media.stills.header import Header, read_exactly, read_whole, stored_from

_SIGNATURE_BYTES, _HEAD_BYTES = 8, 33
_TIED_TO_SAMPLES = {b"tRNS", b"bKGD", b"sBIT", b"hIST", b"acTL", b"fcTL", b"fdAT", b"iDOT"}


def verify(file: BinaryIO, path: Path, size: int) -> str:
    """Returns the file's checksum. Damage is caught here because libpng would print its own complaint."""
    head = file.read(_HEAD_BYTES)
    if len(head) == _HEAD_BYTES and head[12:16] == b"IHDR":
        check_picture(path, *struct.unpack_from(">II", head, 16))
    file.seek(0)
    data = read_exactly(file, path, size)
    critical = [(kind, chunk) for kind, chunk in _chunks(data.data) if kind[:1].isupper()]
    if not critical or critical[-1][0] != b"IEND":
        raise ReelmendError(f"{path} is cut off.")
    if any(zlib.crc32(chunk[4:-4]) != int.from_bytes(chunk[-4:]) for _, chunk in critical):
        raise ReelmendError(f"{path} is corrupt: its own checksums do not hold.")
    return checksum_of([data])


def compressed(image: Array) -> memoryview:
    """A grey, RGB or RGBA array as a bare PNG file."""
    if image.ndim == 3 and image.shape[2] > 1:
        image = cv2.cvtColor(image, cv2.COLOR_RGB2BGR if image.shape[2] == 3 else cv2.COLOR_RGBA2BGRA)
    return cv2.imencode(".png", image)[1].ravel().data


def encoded(frame: Frame, facts: Header, scratch: Path) -> list[Bytes]:
    stored = stored_from(frame)
    if stored.shape[2] == 2:
        from reelmend.core.media.stills import oiio  # OpenCV cannot write grey with alpha

        whole = memoryview(bytes(oiio.encoded(frame, "png", Header(format="png"), scratch)[0]))
        bare = memoryview(
            b"".join([whole[:_SIGNATURE_BYTES], *(c for kind, c in _chunks(whole) if kind[:1].isupper())])
        )
    else:
        bare = compressed(stored)
    return [bare[:_HEAD_BYTES], *_metadata(facts), bare[_HEAD_BYTES:]]


def _metadata(facts: Header) -> Iterator[Bytes]:
    if facts.format == "png" and facts.path is not None:
        chunks = _chunks(read_whole(facts.path).data)
        yield from (chunk for kind, chunk in chunks if kind[:1].islower() and kind not in _TIED_TO_SAMPLES)
        return
    if facts.profile:
        yield _chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(facts.profile))
    if facts.pixel_aspect != 1:
        yield _chunk(b"pHYs", struct.pack(">IIB", facts.pixel_aspect.denominator, facts.pixel_aspect.numerator, 0))


def _chunks(file: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    start, kind = _SIGNATURE_BYTES, b""
    while kind != b"IEND" and start + 12 <= len(file):
        length, kind = struct.unpack_from(">I4s", file, start)
        if start + 12 + length <= len(file):
            yield kind, file[start : start + 12 + length]
        start += 12 + length


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
