"""Decodes the samples of a TIFF page just as they are stored, and codes new ones in the same manner."""

import io
import tempfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import Bytes
from reelmend.core.media.stills import jpeg
from reelmend.core.media.stills.tiff_tags import LONG, SHORT, Directory, Structure, T, Tag, assembled

WHITE_IS_ZERO, GREY, RGB, PALETTE, CMYK, YCBCR, LAB = 0, 1, 2, 3, 5, 6, 8
UNCOMPRESSED, OLD_JPEG, _JPEG, _DEFLATE = 1, 6, 7, 8
YCBCR_TAGS = range(529, 533)
_THROUGH_LIBRARY = {5: "lzw", 32773: "packbits"}
_READABLE = {*range(1, 9), 32773, 32809, 32909, 32946}
_UNREADABLE = {34661: "JBIG", 34712: "JPEG 2000", 34925: "LZMA", 50000: "Zstandard", 50001: "WebP", 50002: "JPEG XL"}
_CODING = frozenset(
    {T.FILL_ORDER, T.STRIPS, T.STRIP_ROWS, T.STRIP_BYTES, 292, 293, T.PREDICTOR, *range(T.TILE_WIDTH, T.TILE_BYTES + 1)}
    | {T.JPEG_TABLES, *range(512, 522)}
)
_SHAPE = frozenset({*range(T.WIDTH, T.COMPRESSION + 1), T.PHOTOMETRIC, T.CHANNELS, T.PLANAR, T.SAMPLE_FORMAT})
_STRIP_ROWS = 32
_LONGEST_LINE = 2**20
"""Bytes. The library takes no wider picture."""


def decoded(structure: Structure, page: Directory, path: Path) -> Array:
    """Unturned, and in the file's colour model but for YCbCr, which becomes RGB."""
    from reelmend.core.media.stills import oiio  # slow to load

    compression, kind, channels = page.number(T.COMPRESSION), page.number(T.PHOTOMETRIC), page.number(T.CHANNELS)
    if compression not in _READABLE:
        name = _UNREADABLE.get(compression, f"method {compression}")
        raise ReelmendError(f"{path} is compressed with {name}, which cannot be read; save it with Deflate or LZW.")
    if compression == OLD_JPEG:
        stored = _old_jpeg(page, path)
    elif page.offset == structure.first and kind in (GREY, RGB) and compression != _JPEG:
        stored = oiio.decoded(path)
    else:
        stored = _through_stand_in(structure, page, path)
    if stored.shape[2] == 3 and channels == 1:  # the library makes RGB of grey JPEG
        stored = stored[..., :1]
    if stored.shape != (page.number(T.HEIGHT), page.number(T.WIDTH), channels):
        raise ReelmendError(f"{path} is corrupt: its samples are not those that its header describes.")
    bits = page.number(T.BITS)
    return stored >> (8 * stored.itemsize - bits) if bits < 8 * stored.itemsize else stored


def coded(page: Directory, stored: Array, bits: int, order: str, scratch: Path) -> None:
    """Puts the samples in the page as strips, under its own compression if that is lossless, else Deflate."""
    compression, predictor = page.number(T.COMPRESSION), page.number(T.PREDICTOR)
    if compression != UNCOMPRESSED and (compression not in _THROUGH_LIBRARY or stored[0].nbytes > _LONGEST_LINE):
        compression = _DEFLATE
    page.tags = {number: tag for number, tag in page.tags.items() if number not in _CODING}
    if predictor == 2 and compression in (5, _DEFLATE) and stored.dtype.kind == "u" and bits == 8 * stored.itemsize:
        stored = np.diff(stored, axis=1, prepend=stored.dtype.type(0))
        page.tags[T.PREDICTOR] = Tag.of(SHORT, predictor)
    height, width, channels = stored.shape
    strips: list[Bytes] = []
    for plane in np.moveaxis(stored, 2, 0) if page.number(T.PLANAR) == 2 else [stored]:
        rows, more = _strips(_lines(plane.reshape(height, -1), bits, order), compression, scratch)
        strips += more
    page.blocks = {T.STRIPS: strips}
    page.tags |= {T.WIDTH: Tag.of(LONG, width), T.HEIGHT: Tag.of(LONG, height), T.STRIP_ROWS: Tag.of(LONG, rows)}
    page.tags |= {T.BITS: Tag.of(SHORT, *[bits] * channels), T.CHANNELS: Tag.of(SHORT, channels)}
    page.tags[T.COMPRESSION] = Tag.of(SHORT, compression)
    if stored.dtype.kind == "f" or T.SAMPLE_FORMAT in page.tags:
        page.tags[T.SAMPLE_FORMAT] = Tag.of(SHORT, *[3 if stored.dtype.kind == "f" else 1] * channels)


def _through_stand_in(structure: Structure, page: Directory, path: Path) -> Array:
    """The library turns, inverts, mixes and cuts to 8 bits as the tags prompt it, so it gets a page without them."""
    from reelmend.core.media.stills import oiio

    bare = Directory({n: tag for n, tag in page.tags.items() if n in _CODING or n in _SHAPE or n in YCBCR_TAGS})
    bare.blocks = structure.blocks(page)
    channels, is_jpeg = page.number(T.CHANNELS), page.number(T.COMPRESSION) == _JPEG
    if is_jpeg:
        tables = page.data(T.JPEG_TABLES)[:-2]
        for block in (each for blocks in bare.blocks.values() for each in blocks):
            jpeg.verify(tables + bytes(block)[2:] if tables else bytes(block), path)
        if channels not in (1, 3, 4):
            raise ReelmendError(f"{path} is JPEG in TIFF with {channels} channels, which cannot be read.")
    if page.number(T.PHOTOMETRIC) != YCBCR:
        colours = 3 if channels >= 3 else 1
        bare.tags[T.PHOTOMETRIC] = Tag.of(SHORT, RGB if colours == 3 else GREY)
        if channels > colours:  # what is called premultiplied is left alone
            bare.tags[T.EXTRA] = Tag.of(SHORT, 1, *[0] * (channels - colours - 1))
    parts = assembled([bare], structure.order, structure.big)
    if is_jpeg and channels == 4:  # the library would drop the fourth
        image = cv2.imdecode(np.frombuffer(b"".join(map(bytes, parts)), np.uint8), cv2.IMREAD_UNCHANGED)
        if image is None or image.shape[2:] != (4,):
            raise ReelmendError(f"{path} is cut off or corrupt.")
        return image[..., [2, 1, 0, 3]]
    with tempfile.TemporaryDirectory() as folder:
        stand_in = Path(folder, "page.tif")
        with stand_in.open("wb") as file:
            file.writelines(np.frombuffer(part, np.uint8).data for part in parts)
        return oiio.decoded(path, stand_in)


def _old_jpeg(page: Directory, path: Path) -> Array:
    """Its tables lie loose in the file, so it is read in place, and the library's flips are undone."""
    from reelmend.core.media.stills import oiio

    flips = (page.number(T.ORIENTATION) - 1) % 4
    return oiio.decoded(path)[:: -1 if flips in (2, 3) else 1, :: -1 if flips in (1, 2) else 1]


def _lines(samples: Array, bits: int, order: str) -> Array:
    if bits == 8 * samples.itemsize:
        return np.ascontiguousarray(samples, samples.dtype.newbyteorder(order)).view(np.uint8)  # type: ignore[arg-type]
    spread = (np.unpackbits(line.astype(">u2").view(np.uint8)).reshape(-1, 16) for line in samples)
    return np.array([np.packbits(line[:, 16 - bits :]) for line in spread])


def _strips(lines: Array, compression: int, scratch: Path) -> tuple[int, Sequence[Bytes]]:
    """The rows in each, and the strips."""
    if compression in _THROUGH_LIBRARY:
        from reelmend.core.media.stills import oiio

        # To the library the bytes are a grey picture, so that it only compresses them.
        attributes = {"compression": _THROUGH_LIBRARY[compression], "tiff:Predictor": 1, "tiff:write_exif": 0}
        data = oiio.written([(oiio.spec_for(lines[..., None], attributes), lines[..., None])], "tiff", scratch)
        structure = Structure(io.BytesIO(data), len(data))
        page = structure.directory(structure.first)
        return page.number(T.STRIP_ROWS, len(lines)), structure.blocks(page)[T.STRIPS]
    strips = [lines[top : top + _STRIP_ROWS].ravel() for top in range(0, len(lines), _STRIP_ROWS)]
    return _STRIP_ROWS, strips if compression == UNCOMPRESSED else [zlib.compress(each.data) for each in strips]
