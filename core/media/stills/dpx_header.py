"""The headers of DPX (SMPTE 268M) and of its parent, Cineon."""

import dataclasses
import re
import struct
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.frame import Layout, Transfer
from reelmend.core.media.limits import check_picture
from reelmend.core.media.stills.header import Header, counted, plausible_aspect, plausible_rate
from reelmend.core.media.stills.raster import Packing, Raster
from reelmend.core.media.timing import timecode_from_bcd, timecode_to_bcd

HEADER_BYTES = 2048
_GENERIC_BYTES = 1664
_UNDEFINED = 0xFFFFFFFF
_RED, _GREEN, _BLUE, _ALPHA, _LUMA, _RGB, _RGBA, _ABGR = 1, 2, 3, 4, 6, 50, 51, 52
_CHANNELS = dict.fromkeys((0, _RED, _GREEN, _BLUE, _ALPHA, _LUMA), 1) | {_RGB: 3, _RGBA: 4, _ABGR: 4}
_PACKINGS: dict[int, Packing] = {0: "packed", 1: "filled-a", 2: "filled-b"}
_PRINTING_DENSITY, _LINEAR, _LOGARITHMIC, _BT709, _ADX = 1, 2, 3, 6, 13
_STANDARD_DEFINITION = range(7, 11)
"""The colorimetric codes of BT.601, NTSC and PAL."""
_DESCRIPTIONS = 136, 260, 460, 1432, 1556
"""Where the date, project, copyright, source's name and scanner's name start."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DpxHeader(Header):
    rasters: tuple[Raster, ...]
    """The elements that make up the picture, colours first. Any others pass through as bytes."""
    transfer: Transfer
    full_range: bool = True
    reversed_channels: bool = False
    has_timing: bool = False
    """Whether the file has the part of the header that holds the rate."""


class _Fields:
    def __init__(self, head: bytes, big_endian: bool) -> None:
        self.head, self.big_endian = head, big_endian

    def __call__(self, offset: int, code: str) -> Any:
        values = struct.unpack_from((">" if self.big_endian else "<") + code, self.head, offset)
        return values[0] if len(values) == 1 else values


def parse_dpx(head: bytes, size: int, path: Path) -> DpxHeader:
    """From a file's first 2,048 bytes and its size. Every raster it returns lies inside the file."""
    if len(head) < _GENERIC_BYTES:
        raise ReelmendError(f"{path} is cut off inside its header.")
    field = _Fields(head, head[:4] == b"SDPX")
    orientation, count = field(768, "HH")
    descriptors = [head[800 + 72 * element] for element in range(count if 1 <= count <= 8 else 1)]
    planar = {_RED, _GREEN, _BLUE} <= set(descriptors)
    used = [descriptors.index(colour) for colour in (_RED, _GREEN, _BLUE)] if planar else [0]
    if _ALPHA in descriptors[1:] and descriptors[0] not in (_RGBA, _ABGR):
        alpha = descriptors.index(_ALPHA, 1)
        used += [alpha] if head[803 + 72 * alpha] == head[803] else []
    rasters = tuple(_element(field, element, size, path) for element in used)
    if len({raster.bits for raster in rasters}) > 1:
        raise ReelmendError(f"{path} has colours of different depths, which cannot be read.")
    # Many writers, FFmpeg among them, call ordinary video levels linear; only floats are believed.
    linear = rasters[0].bits == 32 and head[801] == _LINEAR
    log = head[801] in (_PRINTING_DENSITY, _LOGARITHMIC, _ADX)
    rate = timecode = None
    levels = [(field(784, "I"), field(792, "I"))]
    industry_bytes, user_bytes = field(28, "II")
    holds = ["user data"] * (user_bytes not in (0, _UNDEFINED))
    holds += ["header text"] * any(_is_text(head[start:]) for start in _DESCRIPTIONS)
    holds += ["place in the scanned area"] * any(each not in (0, _UNDEFINED) for each in field(1408, "II"))
    holds += ["video primaries"] * (head[802] in _STANDARD_DEFINITION)
    # Writers are careless with the first of these sizes, so it counts only if user data has taken that place.
    displaced = industry_bytes == 0 and user_bytes not in (0, _UNDEFINED)
    if has_timing := min(raster.offset for raster in rasters) >= HEADER_BYTES and not displaced:
        rate = plausible_rate(field(1724, "f")) or plausible_rate(field(1940, "f"))
        timecode = timecode_from_bcd(field(1920, "I"), rate)
        levels.append((field(1952, "f"), field(1964, "f")))
        holds += ["key code"] * _is_text(head[1664:1680]) + ["interlace flag"] * (head[1928] == 1)
    step = 2 ** (rasters[0].bits - 8)
    return DpxHeader(
        format="dpx",
        path=path,
        rate=rate,
        pixel_aspect=plausible_aspect(*field(1628, "II")),
        timecode=timecode,
        orientation=orientation if orientation < 8 else 0,
        rasters=rasters,
        transfer="log" if log else "linear" if linear else "display",
        full_range=log or (16 * step, 235 * step) not in levels,
        has_timing=has_timing,
        reversed_channels=descriptors[0] == _ABGR,
        holds=tuple(holds),
        unrestored=counted(len(descriptors) - len(used), "further image element"),
    )


def place_in_reel(head: bytes) -> dict[str, int]:
    """What a DPX header says of its frame's place, as numbers that rise along a reel."""
    field = _Fields(head, head[:4] == b"SDPX")
    if len(head) < HEADER_BYTES or field(4, "I") < HEADER_BYTES or (field(28, "I") == 0 and field(32, "I")):
        return {}
    timecode, position = timecode_from_bcd(field(1920, "I")), field(1712, "I")
    found = {"timecodes": int(re.sub("[:;]", "", timecode))} if timecode else {}
    return found | ({"frame positions": position} if position != _UNDEFINED else {})


def _is_text(field: bytes) -> bool:
    return field[:1] not in (b"", b"\0", b"\xff")


def _element(field: _Fields, element: int, size: int, path: Path) -> Raster:
    width, height = field(772, "II")
    descriptor, _, _, bits, packing, encoding, offset, line_padding = field(800 + 72 * element, "4BHHII")
    if descriptor not in _CHANNELS:
        raise ReelmendError(f"{path} is a kind of DPX that cannot be read (descriptor {descriptor}); use luma or RGB.")
    if bits not in (8, 10, 12, 16, 32):
        raise ReelmendError(f"{path} claims {bits} bits a sample; DPX of 8, 10, 12, 16 and 32 bits can be read.")
    if field(780 + 72 * element, "I") == 1 and bits != 32:
        raise ReelmendError(f"{path} is DPX with signed samples, which cannot be read.")
    if encoding == 1:
        raise ReelmendError(f"{path} is run-length encoded DPX, which cannot be read.")
    check_picture(path, width, height, _CHANNELS[descriptor], -(-bits // 8))
    # Scanners leave the first element's own offset at 0 or undefined; the file's is the one to trust.
    if element == 0 and _GENERIC_BYTES <= field(4, "I") < size:
        offset = field(4, "I")
    if not _GENERIC_BYTES <= offset < size:
        raise ReelmendError(f"{path} is cut off or corrupt: its picture does not start inside the file.")
    raster = Raster(
        offset, width, height, _CHANNELS[descriptor], bits, _PACKINGS.get(packing, "filled-a"), field.big_endian
    )
    unbroken = field.head.startswith(b"Scanity", 1556) or field.head.startswith(b"Lasergraphics Inc.", 160)
    return _fitted(raster, 0 if line_padding == _UNDEFINED else line_padding, unbroken, field(16, "I"), size, path)


def _fitted(raster: Raster, line_padding: int, unbroken: bool, claimed_size: int, size: int, path: Path) -> Raster:
    """Settles how lines are padded: as the standard says if that fits the file, else as careless writers do it."""
    filled = _spaced(dataclasses.replace(raster, packing="filled-a"))
    if raster.bits == 10 and raster.packing == "packed" and _spaced(raster).end < filled.end == size:
        raster = filled  # it says packed, but has the very size of a filled file
    triples = raster.bits == 10 and raster.packing != "packed"
    tight = dataclasses.replace(raster, unbroken=triples)
    tight = dataclasses.replace(tight, stride=tight.run_bytes)
    if triples and unbroken and not line_padding:
        choices = [tight]
    else:
        # A file that is merely cut off must not pass for one without padding.
        careless = [each for each in (_spaced(raster), tight) if size in (claimed_size, each.end)]
        choices = [_spaced(raster, line_padding), *careless]
    for choice in choices:
        if choice.end <= size:
            return choice
    raise ReelmendError(f"{path} is cut off: it has {size:,} bytes, and its picture needs {choices[-1].end:,}.")


def _spaced(raster: Raster, line_padding: int = 0) -> Raster:
    """With each line starting on a 32-bit word."""
    return dataclasses.replace(raster, stride=-(-(raster.run_bytes + line_padding) // 4) * 4)


def parse_cineon(head: bytes, size: int, path: Path) -> DpxHeader:
    if len(head) < 1024:
        raise ReelmendError(f"{path} is cut off inside its header.")
    field = _Fields(head, head[0] == 0x80)
    offset, orientation, channels = field(4, "I"), head[192], head[193]
    bits, width, height = head[198], field(200, "I"), field(204, "I")
    interleave, packing, line_padding = head[680], head[681] & 0x7F, field(684, "I")
    if channels not in (1, 3) or interleave != 0 or not (bits in (8, 16) or (bits == 10 and packing in (5, 6))):
        raise ReelmendError(f"{path} is a kind of Cineon file that cannot be read; convert it to DPX.")
    check_picture(path, width, height, channels, 2)
    if not 712 <= offset < size:
        raise ReelmendError(f"{path} is cut off or corrupt: its picture does not start inside the file.")
    raster = Raster(offset, width, height, channels, bits, "filled-b" if packing == 6 else "filled-a", field.big_endian)
    # Unless told to fill it, the format gives each pixel a word of its own; most writers fill it all the same.
    if head[681] in (5, 6) and channels * bits < 30 and size == offset + 4 * width * height != _spaced(raster).end:
        raise ReelmendError(f"{path} is a kind of Cineon file that cannot be read; convert it to DPX.")
    return DpxHeader(
        format="cineon",
        path=path,
        rate=plausible_rate(field(1072, "f")) if offset >= HEADER_BYTES else None,
        has_timing=offset >= HEADER_BYTES,
        # Cineon numbers the two flips the other way round, though OpenImageIO does not.
        orientation=(0, 2, 1, 3, 4, 5, 6, 7)[orientation] if orientation < 8 else 0,
        rasters=(_fitted(raster, 0 if line_padding == _UNDEFINED else line_padding, False, 0, size, path),),
        transfer="log",
        pixel_aspect=plausible_aspect(field(976, "f"), field(972, "f")),  # each is samples a millimetre
        holds=("Cineon header",),
    )


def retime(data: Array, header: DpxHeader, timing: Header) -> None:
    """Writes a rate and a timecode into a file's bytes."""
    if not header.has_timing or not timing.rate:
        return
    order = ">" if header.rasters[0].big_endian else "<"
    for offset in (1724, 1940) if header.format == "dpx" else (1072,):
        struct.pack_into(order + "f", data.data, offset, float(timing.rate))
    if header.format == "dpx" and timing.timecode:
        packed = timecode_to_bcd(timing.timecode, timing.rate)
        struct.pack_into(order + "I", data.data, 1920, _UNDEFINED if packed is None else packed)


def new_dpx_header(width: int, height: int, layout: Layout, facts: Header) -> tuple[bytes, Raster]:
    """A big-endian version 2 header. Fields that nothing is known about hold the standard's `undefined`."""
    channels = 1 if layout.model == "grey" else 3 + layout.has_alpha
    filled = layout.bits in (10, 12)
    raster = _spaced(Raster(HEADER_BYTES, width, height, channels, layout.bits, "filled-a", True))
    head = bytearray(b"\xff" * HEADER_BYTES)
    text_and_reserved = (36, 660), (664, 768), (1356, 1408), (1432, 1620), (1644, 1712), (1732, 1920), (1972, 2048)
    for start, stop in (*text_and_reserved, (1931, 1932), *((820 + 72 * n, 852 + 72 * n) for n in range(8))):
        head[start:stop] = bytes(stop - start)

    def put(offset: int, code: str, *values: object) -> None:
        struct.pack_into(">" + code, head, offset, *values)

    transfer = {"log": _PRINTING_DENSITY, "linear": _LINEAR, "display": _BT709}[layout.transfer]
    colours = _PRINTING_DENSITY if layout.transfer == "log" else _BT709
    put(0, "4sI8s5I", b"SDPX", HEADER_BYTES, b"V2.0", raster.end, 1, _GENERIC_BYTES, HEADER_BYTES - _GENERIC_BYTES, 0)
    put(160, "100s", b"Reelmend")
    put(768, "HHIII", 0, 1, width, height, 0)
    put(784, "I", 0)
    put(792, "I", 2**layout.bits - 1)
    descriptor = {1: _LUMA, 3: _RGB, 4: _RGBA}[channels]
    put(800, "4BHHIII", descriptor, transfer, colours, layout.bits, filled, 0, HEADER_BYTES, 0, 0)
    put(1628, "II", facts.pixel_aspect.numerator, facts.pixel_aspect.denominator)
    for offset in (1724, 1940):
        put(offset, "f", float(facts.rate or Fraction(24)))
    if facts.timecode and (packed := timecode_to_bcd(facts.timecode, facts.rate)) is not None:
        put(1920, "I", packed)
    return bytes(head), raster
