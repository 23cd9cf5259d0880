"""Uncompressed TIFF, as scanners write it. The samples are read in place, and every byte around them is kept.

Any other TIFF is left to OpenImageIO.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import Bytes, checksum_of
from reelmend.core.media.frame import Frame
from reelmend.core.media.limits import check_picture
from reelmend.core.media.stills.header import Header, frame_from, plausible_aspect, read_exactly, stored_from
from reelmend.core.media.stills.tiff_tags import first_directory

EXIF_ORIENTATIONS = {1: 0, 2: 1, 3: 3, 4: 2, 5: 4, 6: 5, 7: 7, 8: 6}
_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _PHOTOMETRIC, _FILL_ORDER, _STRIPS, _ORIENTATION = (
    256, 257, 258, 259, 262, 266, 273, 274,
)  # fmt: skip
_CHANNELS, _STRIP_ROWS, _X_RESOLUTION, _Y_RESOLUTION, _PLANAR, _PALETTE, _EXTRA, _SAMPLE_FORMAT, _PROFILE = (
    277, 278, 282, 283, 284, 320, 338, 339, 34675,
)  # fmt: skip
_WANTED = {*range(_WIDTH, _PLANAR + 1), _PALETTE, _EXTRA, _SAMPLE_FORMAT, _PROFILE}
_SAMPLE_TYPES = {(1, 8): "u1", (1, 16): "u2", (3, 16): "f2", (3, 32): "f4"}
_GREY, _RGB, _INDEXED = 1, 2, 3


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainTiffHeader(Header):
    before: bytes
    after: bytes
    dtype: np.dtype[np.generic]


def read(file: BinaryIO, path: Path, size: int) -> Frame | None:
    """None if the file is not of the plain kind."""
    directory = first_directory(file, size, _WANTED)
    if directory is None:
        return None
    tags = {number: each.values for number, each in directory.tags.items() if each.values.dtype.kind == "u"}

    def tag(number: int, default: int = 1) -> int:
        return int(tags[number][0]) if number in tags else default

    if not {_WIDTH, _HEIGHT} <= set(tags):
        return None
    width, height, channels, bits, kind = tag(_WIDTH), tag(_HEIGHT), tag(_CHANNELS), tag(_BITS), tag(_PHOTOMETRIC)
    check_picture(path, width, height, channels, -(-bits // 8))
    sample_type, colours = _SAMPLE_TYPES.get((tag(_SAMPLE_FORMAT), bits)), 3 if kind == _RGB else 1
    # OpenImageIO would cut a 16-bit palette to 8 bits.
    indexed = kind == _INDEXED and (sample_type, channels) == ("u2", 1) and len(tags.get(_PALETTE, ())) == 3 << 16
    if not (sample_type and _STRIPS in tags and (kind in (_GREY, _RGB) or indexed) and channels >= colours):
        return None
    if tag(_COMPRESSION) != 1 or tag(_FILL_ORDER) != 1 or (tag(_PLANAR) != 1 and channels > 1):
        return None
    dtype = np.dtype(directory.order + sample_type)
    start, line, rows = tag(_STRIPS), width * channels * dtype.itemsize, min(tag(_STRIP_ROWS, height), height) or height
    if (tags[_BITS] != bits).any() or not np.array_equal(tags[_STRIPS], start + line * np.arange(0, height, rows)):
        return None
    if start + line * height > size:
        raise ReelmendError(
            f"{path} is cut off: it has {size:,} bytes, and its picture needs {start + line * height:,}."
        )
    file.seek(0)
    before, data, after = file.read(start), read_exactly(file, path, line * height), file.read()
    checksum = checksum_of([before, data, after])
    stored = data.view(dtype).astype(dtype.newbyteorder("="), copy=False).reshape(height, width, channels)
    across, down = (_ratio(tags.get(number)) for number in (_X_RESOLUTION, _Y_RESOLUTION))
    header: Header = PlainTiffHeader(
        format="tiff",
        path=path,
        checksum=checksum,
        pixel_aspect=plausible_aspect(down, across),
        profile=tags[_PROFILE].tobytes() if _PROFILE in tags else None,
        orientation=EXIF_ORIENTATIONS.get(tag(_ORIENTATION), 0),
        before=before,
        after=after,
        dtype=dtype,
    )
    if indexed:
        stored, colours = tags[_PALETTE].astype(np.uint16).reshape(3, -1).T[stored[..., 0]], 3
        header = Header(format="tiff", path=path, profile=header.profile, orientation=header.orientation)
    return frame_from(stored, header, bits, colours, channels > colours, "linear" if dtype.kind == "f" else "display")


def rewritten(frame: Frame, header: PlainTiffHeader) -> list[Bytes]:
    return [header.before, stored_from(frame, header.orientation).astype(header.dtype, copy=False), header.after]


def _ratio(rational: Array | None) -> float:
    return float(rational[0] / rational[1]) if rational is not None and len(rational) == 2 and rational[1] else 1.0
