"""The structure of TIFF and BigTIFF, which Exif shares: reads directories, and assembles files from them."""

import io
import struct
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import BinaryIO

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.checksum import Bytes


class T(IntEnum):
    """The tags that Reelmend reads or writes."""

    SUBFILE, OLD_SUBFILE, WIDTH, HEIGHT, BITS, COMPRESSION, PHOTOMETRIC = 254, 255, 256, 257, 258, 259, 262
    FILL_ORDER, DESCRIPTION, STRIPS, ORIENTATION, CHANNELS, STRIP_ROWS, STRIP_BYTES = 266, 270, 273, 274, 277, 278, 279
    X_RESOLUTION, Y_RESOLUTION, PLANAR, RESOLUTION_UNIT, PAGE_NUMBER, TRANSFER = 282, 283, 284, 296, 297, 301
    PREDICTOR, WHITE, PRIMARIES, PALETTE, TILE_WIDTH, TILE_HEIGHT, TILES = 317, 318, 319, 320, 322, 323, 324
    TILE_BYTES, CHILDREN, INKS, EXTRA, SAMPLE_FORMAT, JPEG_TABLES, OLD_JPEG = 325, 330, 332, 338, 339, 347, 513
    OLD_JPEG_BYTES, XMP, VOLUME_DEPTH, EXIF, PROFILE, GPS, TAKEN = 514, 700, 32997, 34665, 34675, 34853, 36867
    LAYERS, INTEROPERABILITY = 37724, 40965


BYTES, SHORT, LONG, RATIONAL, _LONG8 = 7, 3, 4, 5, 16
_TYPES = dict(enumerate(("u1", "u1", "u2", "u4", "2u4", "i1", "u1", "i2", "i4", "2i4", "f4", "f8", "u4"), start=1))
_TYPES |= {16: "u8", 17: "i8", 18: "u8"}
_POINTER_TYPES = 13, 18
_POINTERS = T.CHILDREN, T.EXIF, T.GPS, T.INTEROPERABILITY
_LENGTHS = {T.STRIPS: T.STRIP_BYTES, T.TILES: T.TILE_BYTES, T.OLD_JPEG: T.OLD_JPEG_BYTES}
_DEEPEST = 4
"""Directories within directories. Exif goes three deep; more is a loop."""
_MOST_TAGS = 2**16
_ORIENTATIONS = {1: 0, 2: 1, 3: 3, 4: 2, 5: 4, 6: 5, 7: 7, 8: 6}


class Damaged(Exception):
    """The structure cannot be followed."""


@dataclass(frozen=True)
class Tag:
    type: int
    values: Array
    """A rational is two values."""

    @classmethod
    def of(cls, type: int, *values: int) -> "Tag":
        return cls(type, np.array(values, _TYPES[type][-2:]))


@dataclass
class Directory:
    tags: dict[int, Tag]
    offset: int = 0
    following: int = 0
    blocks: dict[int, Sequence[Bytes]] = field(default_factory=dict)
    """The strips or tiles that a tag points to, once they are loaded."""
    children: dict[int, list["Directory"]] = field(default_factory=dict)

    def numbers(self, tag: int) -> list[int]:
        return self.tags[tag].values.tolist() if tag in self.tags and self.tags[tag].values.dtype.kind in "ui" else []

    def number(self, tag: int, default: int = 1) -> int:
        return next(iter(self.numbers(tag)), default)

    def ratios(self, tag: int) -> list[float]:
        values = self.numbers(tag) if tag in self.tags and self.tags[tag].type == RATIONAL else []
        return [above / below if below else 0.0 for above, below in zip(values[::2], values[1::2], strict=True)]

    def data(self, tag: int) -> bytes:
        return self.tags[tag].values.tobytes() if tag in self.tags else b""

    @property
    def orientation(self) -> int:
        """As `Header` counts it."""
        return orientation_from_exif(self.number(T.ORIENTATION))


class Structure:
    """An open file. Raises `Damaged` where it cannot be followed."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self.size = file, size
        # Directories may share data, but not so much that a small file fills the memory.
        self._allowance = 8 * size + 2**20
        head = self._read(0, 16).ljust(16, b"\0")
        self.order = "<" if head[:2] == b"II" else ">"
        self.big = struct.unpack_from(self.order + "H", head, 2)[0] == 43
        self._count, self._word = ("Q", "Q") if self.big else ("H", "I")
        self.first: int = struct.unpack_from(self.order + self._word, head, 8 if self.big else 4)[0]

    def directory(self, offset: int, wanted: Container[int] = range(2**16)) -> Directory:
        """A tag whose values lie outside the file is left out."""
        order, word = self.order, struct.calcsize(self._word)
        entry, start = struct.Struct(f"{order}HH{self._word}{word}s"), offset + struct.calcsize(self._count)
        count = self._whole(self._read(offset, start - offset))
        table = self._read(start, entry.size * min(count, _MOST_TAGS) + word)
        if not count or offset < 8 or len(table) < entry.size * count:
            raise Damaged
        tags = {}
        for number, kind, values, value in entry.iter_unpack(table[: entry.size * count]):
            if number in wanted and number not in tags and kind in _TYPES and values:
                length = values * np.dtype(_TYPES[kind]).itemsize
                if length > word:
                    value = self._read(self._whole(value), length) if self._whole(value) + length <= self.size else b""
                if value:
                    tags[number] = Tag(kind, np.frombuffer(value[:length], order + _TYPES[kind][-2:]))
        return Directory(tags, offset, self._whole(table[entry.size * count :]))

    def pages(self, wanted: Container[int] = range(2**16)) -> Iterator[Directory]:
        """Up to any break in the chain, where the last page's `following` is not 0."""
        page = self.directory(self.first, wanted)
        seen = {0, page.offset}
        yield page
        while page.following not in seen:
            seen.add(page.following)
            try:
                page = self.directory(page.following, wanted)
            except Damaged:
                return
            yield page

    def loaded(self, page: Directory, depth: int = 0) -> Directory:
        """With the data and directories that its tags point to, so that it can be written elsewhere."""
        page = Directory(dict(page.tags), page.offset, blocks=self.blocks(page))
        for number, tag in list(page.tags.items()):
            if number in _POINTERS or tag.type in _POINTER_TYPES:
                try:
                    offsets = page.numbers(number) if depth < _DEEPEST else []
                    children = [self.loaded(self.directory(each), depth + 1) for each in offsets]
                except Damaged:
                    children = []
                del page.tags[number]
                if children:
                    page.children[number] = children
        return page

    def blocks(self, page: Directory) -> dict[int, Sequence[Bytes]]:
        found: dict[int, Sequence[Bytes]] = {}
        for places, lengths in _LENGTHS.items():
            if starts := page.numbers(places):
                # Old writers leave the lengths out.
                sizes = page.numbers(lengths) or np.diff([*starts, self.size]).tolist()
                found[places] = [self._read(start, size) for start, size in zip(starts, sizes, strict=False)]
        return found

    def _whole(self, data: bytes) -> int:
        return int.from_bytes(data, "little" if self.order == "<" else "big")

    def _read(self, offset: int, length: int) -> bytes:
        length = min(length, self.size - offset)
        if length <= 0 or offset < 0:
            return b""
        self._allowance -= length
        if self._allowance < 0:
            raise Damaged
        self._file.seek(offset)
        return self._file.read(length)


def orientation_from_exif(value: int) -> int:
    return _ORIENTATIONS.get(value, 0)


def exif_orientation(exif: bytes) -> int:
    try:
        structure = Structure(io.BytesIO(exif), len(exif))
        return structure.directory(structure.first, (T.ORIENTATION,)).orientation
    except Damaged:
        return 0


def time_taken(file: BinaryIO, size: int) -> int | None:
    """From a TIFF file or a block of Exif, as the digits of the date and time."""
    try:
        structure = Structure(file, size)
        exif = structure.directory(structure.directory(structure.first, (T.EXIF,)).number(T.EXIF, 0), (T.TAKEN,))
    except Damaged:
        return None
    digits = bytes(letter for letter in exif.data(T.TAKEN)[:19] if letter in b"0123456789")
    return int(digits) or None if len(digits) == 14 else None


def assembled(pages: Sequence[Directory], order: str = "<", big: bool = False) -> list[Bytes]:
    """A file of loaded directories. Their blocks must be in that byte order."""
    word, offset_type = ("Q", _LONG8) if big else ("I", LONG)
    width = struct.calcsize(word)
    parts: list[Bytes] = []
    end = 2 * width

    def put(data: Bytes) -> int:
        nonlocal end
        start, end = end, end + _length(data)
        parts.append(data)
        return start

    def put_aligned(data: Bytes) -> int:
        if end % 2:
            put(b"\0")
        return put(data)

    def put_directory(page: Directory) -> tuple[int, bytearray]:
        tags = dict(page.tags)
        for number, blocks in page.blocks.items():
            put_aligned(b"")
            tags[number] = Tag.of(offset_type, *map(put, blocks))
            tags[_LENGTHS[T(number)]] = Tag.of(offset_type, *map(_length, blocks))
        for number, children in page.children.items():
            tags[number] = Tag.of(offset_type, *(put_directory(each)[0] for each in children))
        table = bytearray(struct.pack(order + ("Q" if big else "H"), len(tags)))
        for number, tag in sorted(tags.items()):
            data = tag.values.astype(order + _TYPES[tag.type][-2:]).tobytes()
            table += struct.pack(f"{order}HH{word}", number, tag.type, len(data) // np.dtype(_TYPES[tag.type]).itemsize)
            table += data.ljust(width, b"\0") if len(data) <= width else struct.pack(order + word, put_aligned(data))
        table += bytes(width)
        return put_aligned(table), table

    mark = b"II" if order == "<" else b"MM"
    head = link = bytearray(mark + (struct.pack(order + "3H8x", 43, 8, 0) if big else struct.pack(order + "H4x", 42)))
    for page in pages:
        offset, table = put_directory(page)
        link[-width:] = struct.pack(order + word, offset)
        link = table
    return [head, *filter(_length, parts)]


def _length(data: Bytes) -> int:
    return data.nbytes if isinstance(data, np.ndarray) else len(data)
