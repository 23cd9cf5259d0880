"""The first directory of a TIFF file: reads its tags, and carries them over to a file that was encoded afresh."""

import io
import struct
from collections.abc import Container
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from reelmend.core.base.arrays import Array

_TYPES = dict(enumerate(("u1", "u1", "u2", "u4", "2u4", "i1", "u1", "i2", "i4", "2i4", "f4", "f8", "u4"), start=1))
_DIRECTORY = 13
_SAMPLES_AND_PLACES = frozenset(
    {*range(256, 260), 262, 266, *range(277, 282), 284, 292, 293, 317, 320, 322, 323}  # size, depth and coding
    | {290, 291, 301, *range(332, 343), 347, *range(512, 522), *range(529, 533), 34675}  # what the values mean
    | {273, 288, 289, 324, 325, 330, 400, 34665, 34853, 40965}  # offsets
    | {33302, 37724}  # a texture's pyramid and Photoshop's layers, which would be stale
)
"""The tags that are the encoder's to write."""


@dataclass(frozen=True)
class Tag:
    type: int
    values: Array
    """In the file's byte order. A rational is two values."""


@dataclass(frozen=True)
class Directory:
    order: str
    tags: dict[int, Tag]
    following: int = 0
    """The offset of the next page's directory."""


def first_directory(file: BinaryIO, size: int, wanted: Container[int] = range(2**16)) -> Directory | None:
    """None if it is damaged, or that of a BigTIFF."""
    file.seek(0)
    order = "<" if file.read(2) == b"II" else ">"
    try:
        version, offset = struct.unpack(order + "HI", file.read(6))
        if version != 42:
            return None
        file.seek(offset)
        (count,) = struct.unpack(order + "H", file.read(2))
        entries = list(struct.iter_unpack(order + "HHI4s", file.read(12 * count)))
        (following,) = struct.unpack(order + "I", file.read(4).ljust(4, b"\0"))
    except struct.error:
        return None
    tags, total = {}, 0
    for number, field_type, count, value in entries:
        if number in wanted and number not in tags and field_type in _TYPES and count:
            length = count * np.dtype(_TYPES[field_type]).itemsize
            if length > 4:
                (offset,) = struct.unpack(order + "I", value)
                total += length
                if max(offset + length, total) > size:
                    return None
                file.seek(offset)
                value = file.read(length)
            tags[number] = Tag(field_type, np.frombuffer(value[:length], order + _TYPES[field_type][-2:]))
    return Directory(order, tags, following)


def with_tags_of(original: Directory, encoded: bytes) -> list[bytes]:
    """The encoded file, saying what the original says in all but how its samples are stored.

    The new directory goes at the end, so nothing else moves.
    """
    new = first_directory(io.BytesIO(encoded), len(encoded))
    if new is None:
        return [encoded]
    tags = {number: tag for number, tag in new.tags.items() if number in _SAMPLES_AND_PLACES}
    tags |= {n: tag for n, tag in original.tags.items() if n not in _SAMPLES_AND_PLACES and tag.type != _DIRECTORY}
    start = len(encoded) + len(encoded) % 2
    entries, values = bytearray(struct.pack(new.order + "H", len(tags))), bytearray()
    for number, tag in sorted(tags.items()):
        data = tag.values.astype(tag.values.dtype.newbyteorder(new.order)).tobytes()  # type: ignore[arg-type]
        entries += struct.pack(new.order + "HHI", number, tag.type, len(data) // np.dtype(_TYPES[tag.type]).itemsize)
        if len(data) <= 4:
            entries += data.ljust(4, b"\0")
        else:
            entries += struct.pack(new.order + "I", start + 6 + 12 * len(tags) + len(values))
            values += data + bytes(len(data) % 2)
    directory = bytes(start - len(encoded)) + entries + struct.pack(new.order + "I", new.following) + values
    return [encoded[:4] + struct.pack(new.order + "I", start), encoded[8:], directory]
