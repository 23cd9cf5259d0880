"""TIFF. A repaired frame goes back among its own file's tags and pages, in the same colour model where it can.

Uncompressed samples, as scanners write them, are read and replaced in place, and every byte around them is kept.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import Bytes, checksum_of
from reelmend.core.media.frame import Frame
from reelmend.core.media.limits import check_picture
from reelmend.core.media.stills import icc, print_colours, tiff_samples
from reelmend.core.media.stills.header import (
    Alpha,
    Header,
    counted,
    frame_from,
    plausible_aspect,
    read_exactly,
    read_whole,
    stored_from,
)
from reelmend.core.media.stills.tiff_pages import Pages, pages_of
from reelmend.core.media.stills.tiff_samples import CMYK, GREY, LAB, PALETTE, RGB, WHITE_IS_ZERO, YCBCR
from reelmend.core.media.stills.tiff_tags import (
    BYTES,
    RATIONAL,
    SHORT,
    Damaged,
    Directory,
    Structure,
    T,
    Tag,
    assembled,
)

_COLOURS = {WHITE_IS_ZERO: 1, GREY: 1, RGB: 3, PALETTE: 1, CMYK: 4, YCBCR: 3, LAB: 3}
_OTHER_MODELS = {4: "a mask", 9: "ICC Lab", 10: "ITU Lab", 32803: "a camera's raw mosaic", 34892: "camera raw"}
_OTHER_MODELS |= dict.fromkeys((32844, 32845), "LogLuv")
_PRINT_MODELS: dict[int, print_colours.Model] = {CMYK: "CMYK", LAB: "Lab"}
_ALPHAS: tuple[Alpha, ...] = ("unspecified", "premultiplied", "straight")
_FLOAT, _SIGNED = 3, 2
_SAMPLE_RANGES = 280, 281, 340, 341
_HELD = {
    "Exif": (T.EXIF, T.GPS),
    "XMP": (T.XMP,),
    "text tags": (269, 270, 271, 272, 285, 306, 315, 316, 33432, 33723),
    "transfer function": (T.TRANSFER, 291),
    "position": (286, 287),
    "Photoshop layers": (T.LAYERS,),
    "timecode and rate tags": (51043, 51044),
}
_WHOLE_STACK = b"ImageJ=", b'{"shape"', b"<?xml"
"""How descriptions start that would make readers look for the other pages."""
_USUAL_DPI = 72


@dataclass(frozen=True, eq=False, kw_only=True)
class TiffHeader(Header):
    page: int
    """The offset of the picture's directory."""
    alone: bool
    """Whether it is one frame of a file of many, and so is written without the others."""
    shape: tuple[int, int]
    """The channels and bits that it was read with."""
    around: tuple[bytes, np.dtype[np.generic], bytes] | None = None
    """For samples that can be replaced in place: the bytes before, their type, and the bytes after."""


def pages(path: Path) -> Pages:
    with _reopened(path) as structure:
        return pages_of(structure)


def read(file: BinaryIO, path: Path, size: int, offset: int | None = None) -> Frame:
    """The file's picture, or the page at that offset."""
    with _explained(path):
        structure = Structure(file, size)
        found = pages_of(structure) if offset is None else Pages((offset,), 0, 0, False)
        page = structure.directory(found.frames[0])
        kind, bits = _checked(page, path)
        start, around, checksum = _plain_start(page), None, None
        if start is None:
            stored = tiff_samples.decoded(structure, page, path)
        else:
            dtype = np.dtype(f"{structure.order}{'f' if page.number(T.SAMPLE_FORMAT) == _FLOAT else 'u'}{bits // 8}")
            shape = page.number(T.HEIGHT), page.number(T.WIDTH), page.number(T.CHANNELS)
            if (end := start + shape[0] * shape[1] * shape[2] * dtype.itemsize) > size:
                raise ReelmendError(f"{path} is cut off: it has {size:,} bytes, and its picture needs {end:,}.")
            file.seek(start)
            data = read_exactly(file, path, end - start)
            stored = data.view(dtype).astype(dtype.newbyteorder("="), copy=False).reshape(shape)
            if offset is None and kind in (GREY, RGB):
                after, _, before = file.read(), file.seek(0), file.read(start)
                around, checksum = (before, dtype, after), checksum_of([before, data, after])
    stored, bits = _as_shown(stored, page, kind, bits)
    colours = 1 if kind in (WHITE_IS_ZERO, GREY) else 3
    across, down = (next(iter(page.ratios(tag)), 1) for tag in (T.X_RESOLUTION, T.Y_RESOLUTION))
    profile = page.data(T.PROFILE) if icc.suits(page.data(T.PROFILE), colours) else None
    holds = [name for name, tags in _HELD.items() if any(tag in page.tags for tag in tags)]
    holds += ["resolution"] * (page.number(T.RESOLUTION_UNIT, 2) != 1 and across not in (0, 1, _USUAL_DPI))
    holds += [f"{_PRINT_MODELS[kind]} values"] if kind in _PRINT_MODELS else []
    holds += ["colour profile"] * (T.PROFILE in page.tags and not profile)
    primaries = [*(page.ratios(T.PRIMARIES) or icc.SRGB[:6]), *(page.ratios(T.WHITE) or icc.SRGB[6:])]
    header = TiffHeader(
        format="tiff",
        path=path,
        checksum=checksum,
        pixel_aspect=plausible_aspect(down, across),
        profile=profile,
        orientation=page.orientation,
        primaries=None if profile or kind in _PRINT_MODELS else icc.unusual(primaries),
        alpha=_ALPHAS[page.number(T.EXTRA, 2) % len(_ALPHAS)],
        holds=tuple(holds),
        unrestored=counted(len(found.frames) - 1 + found.others, "further page"),
        page=page.offset,
        alone=offset is not None,
        shape=(stored.shape[2], bits),
        around=around,
    )
    return frame_from(stored, header, bits, colours, stored.shape[2] > colours)


def rewritten(frame: Frame, header: TiffHeader, scratch: Path, *, touched: bool) -> list[Bytes]:
    assert header.path is not None
    stored = stored_from(frame, header.orientation)
    widened = (stored.shape[2], frame.layout.bits) != header.shape
    if header.around and not widened:
        before, dtype, after = header.around
        return [before, stored.astype(dtype, copy=False), after]
    if not touched and not header.alone:
        return [read_whole(header.path)]
    with _reopened(header.path) as structure:
        source = structure.directory(header.page)
        pages = [structure.loaded(page) for page in ([source] if header.alone else structure.pages())]
        page = next((page for page in _with_children(pages) if page.offset == header.page), None)
        if page is None:
            raise ReelmendError(f"{header.path} changed while it was being restored.")
        if header.alone:
            stale = T.SUBFILE, T.PAGE_NUMBER, *[T.DESCRIPTION] * page.data(T.DESCRIPTION).startswith(_WHOLE_STACK)
            _remove(page, stale)
        if touched:
            kind = _kind(page)
            if kind in _PRINT_MODELS and not widened:
                old = tiff_samples.decoded(structure, source, header.path)[..., : _COLOURS[kind]]
                new = print_colours.with_changes(old, stored[..., :3], _PRINT_MODELS[kind])
                stored = np.dstack([new, stored[..., 3:]])
            elif kind == WHITE_IS_ZERO and not widened:
                stored = _inverted(stored, frame.layout.peak)
            elif kind not in (GREY, RGB) or widened:
                _describe_as_shown(page, frame, header)
            _remove(page, [T.LAYERS, *_SAMPLE_RANGES * (page.number(T.BITS) != frame.layout.bits)])
            tiff_samples.coded(page, stored, frame.layout.bits, structure.order, scratch)
    return assembled(pages, structure.order, structure.big)


def encoded(frame: Frame, facts: Header, scratch: Path) -> list[Bytes]:
    aspect = facts.pixel_aspect
    page = Directory({T.PLANAR: Tag.of(SHORT, 1), T.RESOLUTION_UNIT: Tag.of(SHORT, 2)})
    page.tags[T.X_RESOLUTION] = Tag.of(RATIONAL, _USUAL_DPI, 1)
    page.tags[T.Y_RESOLUTION] = Tag.of(RATIONAL, _USUAL_DPI * aspect.numerator, aspect.denominator)
    if facts.profile:
        page.tags[T.PROFILE] = Tag(BYTES, np.frombuffer(facts.profile, np.uint8))
    _describe_as_shown(page, frame, facts)
    tiff_samples.coded(page, stored_from(frame), frame.layout.bits, "<", scratch)
    return assembled([page])


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except Damaged as error:
        raise ReelmendError(f"{path} is cut off or corrupt: its header cannot be read.") from error


@contextlib.contextmanager
def _reopened(path: Path) -> Iterator[Structure]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise ReelmendError(f"{path} can no longer be read.") from error
    with file, _explained(path):
        yield Structure(file, path.stat().st_size)


def _kind(page: Directory) -> int:
    return page.number(T.PHOTOMETRIC, RGB if page.number(T.CHANNELS) >= 3 else GREY)


def _checked(page: Directory, path: Path) -> tuple[int, int]:
    """The colour model and bits. A valid layout that cannot be read is refused by its name."""
    kind, bits, channels, form = _kind(page), page.number(T.BITS), page.number(T.CHANNELS), page.number(T.SAMPLE_FORMAT)
    check_picture(path, page.number(T.WIDTH, 0), page.number(T.HEIGHT, 0), channels, -(-bits // 8))
    layout = None
    if kind not in _COLOURS:
        layout = _OTHER_MODELS.get(kind, f"colour model {kind}")
    elif page.number(T.VOLUME_DEPTH) > 1:
        layout = "a volume"
    elif len(set(page.numbers(T.BITS))) > 1:
        layout = "channels of different depths"
    elif form not in (1, _FLOAT, 4) or not (bits in (16, 32) if form == _FLOAT else 1 <= bits <= 16):
        layout = f"{bits}-bit {({_FLOAT: 'float', _SIGNED: 'signed'}).get(form, 'integer')} samples"
    elif kind == CMYK and (page.number(T.INKS) != 1 or channels < 4):
        layout = "inks other than CMYK"
    elif kind == YCBCR and (bits, channels) != (8, 3):
        layout = f"YCbCr in {channels} channels of {bits} bits"
    elif kind in (PALETTE, *_PRINT_MODELS) and (form == _FLOAT or (kind != PALETTE and bits not in (8, 16))):
        layout = f"{_PRINT_MODELS.get(kind, 'palette')} samples of {bits} bits"
    elif kind == LAB and channels < 3:
        layout = "the lightness of Lab alone"
    if layout:
        raise ReelmendError(f"{path} holds {layout}, which cannot be read; convert it to 16-bit or float RGB.")
    if channels < _COLOURS[kind] or (kind == PALETTE and len(page.numbers(T.PALETTE)) < 3 << bits):
        raise ReelmendError(f"{path} is corrupt: it lacks the channels or palette that its colours need.")
    return kind, bits


def _plain_start(page: Directory) -> int | None:
    """Where the samples start, if they are whole bytes in one uncompressed run."""
    height, channels, bits = page.number(T.HEIGHT), page.number(T.CHANNELS), page.number(T.BITS)
    if page.number(T.COMPRESSION) != 1 or page.number(T.FILL_ORDER) != 1 or bits % 8 or _kind(page) == YCBCR:
        return None
    start, line = page.number(T.STRIPS, 0), page.number(T.WIDTH) * channels * bits // 8
    rows = max(0, page.number(T.STRIP_ROWS, height)) or height
    unbroken = start > 0 and page.numbers(T.STRIPS) == [start + line * row for row in range(0, height, rows)]
    return (
        start if unbroken and T.TILE_WIDTH not in page.tags and (page.number(T.PLANAR) == 1 or channels == 1) else None
    )


def _as_shown(stored: Array, page: Directory, kind: int, bits: int) -> tuple[Array, int]:
    """Grey or RGB of at least 8 bits with the further channels after them, and the bits."""
    if kind == PALETTE:
        palette = np.array(page.numbers(T.PALETTE)[: 3 << bits]).astype(np.uint16).reshape(3, -1).T
        if bits <= 8:  # old writers leave 8-bit colours in the low byte
            palette = (palette // 257 if palette.max() > 255 else palette).astype(np.uint8)
        rest = np.rint(stored[..., 1:] * (np.iinfo(palette.dtype).max / (2**bits - 1))).astype(palette.dtype)
        return np.dstack([palette[stored[..., 0]], rest]), 8 * palette.itemsize
    if bits < 8:
        stored, bits = np.rint(stored * (255 / (2**bits - 1))).astype(np.uint8), 8
    if kind == WHITE_IS_ZERO:
        stored = _inverted(stored, 1 if stored.dtype.kind == "f" else 2**bits - 1)
    elif kind in _PRINT_MODELS:
        count = _COLOURS[kind]
        stored = np.dstack([print_colours.to_rgb(stored[..., :count], _PRINT_MODELS[kind]), stored[..., count:]])
    return stored, bits


def _inverted(stored: Array, peak: float) -> Array:
    return np.dstack([stored.dtype.type(peak) - stored[..., :1], stored[..., 1:]])


def _describe_as_shown(page: Directory, frame: Frame, facts: Header) -> None:
    """Makes the tags tell of the frame's own grey or RGB."""
    colours, extras = frame.samples.shape[2], 0 if frame.extra is None else frame.extra.shape[2]
    unsuited = [T.PROFILE] * (not icc.suits(page.data(T.PROFILE), colours))
    resized = [T.TRANSFER] * (page.number(T.BITS) != frame.layout.bits or _kind(page) not in (RGB, YCBCR))
    _remove(page, [T.PALETTE, T.INKS, T.EXTRA, *tiff_samples.YCBCR_TAGS, *_SAMPLE_RANGES, *unsuited, *resized])
    page.tags[T.PHOTOMETRIC] = Tag.of(SHORT, RGB if colours == 3 else GREY)
    if extras:
        page.tags[T.EXTRA] = Tag.of(SHORT, _ALPHAS.index(facts.alpha) * frame.layout.has_alpha, *[0] * (extras - 1))


def _with_children(pages: Sequence[Directory]) -> Iterator[Directory]:
    for page in pages:
        yield page
        yield from page.children.get(T.CHILDREN, [])


def _remove(page: Directory, tags: Sequence[int]) -> None:
    for tag in tags:
        page.tags.pop(tag, None)
