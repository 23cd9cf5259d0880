"""Reads any still by its content, and writes a frame in any still format."""

import dataclasses
import stat
from pathlib import Path
from typing import BinaryIO

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.atomic import cause_of
from reelmend.core.media.checksum import Bytes
from reelmend.core.media.convert import converted
from reelmend.core.media.frame import Frame, Layout, Transfer
from reelmend.core.media.limits import LARGEST_FRAME_BYTES
from reelmend.core.media.stills import bmp, dpx, icc, jpeg, png, raw, tiff
from reelmend.core.media.stills.dpx_header import HEADER_BYTES, DpxHeader, parse_cineon, parse_dpx
from reelmend.core.media.stills.header import Header, read_whole

SUFFIXES = {
    "png": (".png",),
    "tiff": (".tif", ".tiff"),
    "dpx": (".dpx",),
    "exr": (".exr",),
    "jpeg": (".jpg", ".jpeg", ".jpe"),
    "cineon": (".cin",),
    "bmp": (".bmp", ".dib"),
    "raw": raw.SUFFIXES,
}
_SIGNATURES = {
    "png": (b"\x89PNG",),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "dpx": (b"SDPX", b"XPDS"),
    "exr": (b"v/1\x01",),
    "jpeg": (b"\xff\xd8\xff",),
    "cineon": (b"\x80\x2a\x5f\xd7", b"\xd7\x5f\x2a\x80"),
    "bmp": (b"BM",),
}
NAMES = "PNG, JPEG, TIFF, DPX, EXR, Cineon, BMP or camera raw"


def format_of(head: bytes) -> str | None:
    return next((name for name, signatures in _SIGNATURES.items() if head.startswith(signatures)), None)


def read_still(path: Path, page: int | None = None, balance: raw.Balance | None = None) -> Frame:
    """The frame, with a `Header`. Whatever is wrong with the file, the error is a `ReelmendError` that names it.

    `page` is one of the frames that `tiff.pages` gives. `balance` is for camera raw files, which go by their
    suffix, since most of them start as a TIFF does.
    """
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ReelmendError(f"{path} is not an ordinary file.")
        if status.st_size > 2 * LARGEST_FRAME_BYTES and page is None:
            raise ReelmendError(f"{path} is over the limit of {LARGEST_FRAME_BYTES // 1024**3} GiB a frame.")
        with path.open("rb") as file:
            if path.suffix.lower() in raw.SUFFIXES:
                return raw.read(file.read(), path, balance)
            return _read(file, path, status.st_size) if page is None else tiff.read(file, path, status.st_size, page)
    except FileNotFoundError as error:
        raise ReelmendError(f"{path} is missing.") from error
    except OSError as error:
        raise ReelmendError(f"{path} could not be read: {cause_of(error)}.") from error


def _read(file: BinaryIO, path: Path, size: int) -> Frame:
    head = file.read(HEADER_BYTES)
    file.seek(0)
    match format := format_of(head):
        case "dpx" | "cineon":
            return dpx.read(file, path, size, (parse_dpx if format == "dpx" else parse_cineon)(head, size, path))
        case "tiff":
            return tiff.read(file, path, size)
        case "png":
            return png.read(file, path, size)
        case "bmp":
            return bmp.read(file, path, size)
        case "jpeg":
            return jpeg.read(file, path)
        case "exr":
            from reelmend.core.media.stills import exr  # slow to load

            return exr.read(path)
    raise ReelmendError(f"{path} is {f'not a {NAMES} picture' if head else 'empty'}.")


def layout_in(format: str, layout: Layout) -> Layout:
    """The nearest that a new file of this format comes to a layout."""
    model = "rgb" if layout.model == "yuv" or (format == "dpx" and layout.has_alpha) else layout.model
    layout = dataclasses.replace(layout, model=model, full_range=True)
    if layout.floating and format == "tiff":
        return layout
    if format == "exr":
        transfer: Transfer = "log" if layout.transfer == "log" else "linear"
        bits = layout.bits if layout.floating else 16 if layout.bits == 8 else 32
        return dataclasses.replace(layout, bits=bits, floating=True, transfer=transfer)
    depths = {"dpx": (8, 10, 12, 16), "jpeg": (8,), "bmp": (8,)}.get(format, (8, 16))
    # Light in eight bits would band in the shadows.
    bends = layout.transfer == "linear" and (layout.floating or depths == (8,))
    return dataclasses.replace(
        layout,
        bits=next((depth for depth in depths if depth >= layout.bits), depths[-1]),
        floating=False,
        transfer="display" if bends else layout.transfer,
        curve="srgb" if bends else layout.curve,
        has_alpha=layout.has_alpha and format != "jpeg",
    )


def encode_still(
    frame: Frame, format: str, facts: Header, scratch: Path, *, touched: bool = True, retimed: bool = False
) -> list[Bytes]:
    """The bytes of a file that holds the frame; `scratch` is a path that may be written to on the way.

    In the format it came from, a frame keeps its file's header, and is that very file unless it was `touched`.
    In another it takes its rate, timecode, pixel aspect and profile from `facts`; the first two in its own
    format too, if it is `retimed`.
    """
    header = frame.header
    if isinstance(header, Header) and header.format == format and header.path is not None:
        return _rewritten(frame, header, scratch, touched, facts if retimed else None)
    layout = layout_in(format, frame.layout)
    if isinstance(header, Header):
        facts = dataclasses.replace(facts, primaries=header.primaries, alpha=header.alpha)
    facts = dataclasses.replace(facts, profile=_profile_for(layout, frame.layout, facts))
    frame = converted(frame, layout)
    if frame.extra is not None and format not in ("exr", "tiff"):
        frame = dataclasses.replace(frame, extra=frame.extra[..., :1] if frame.layout.has_alpha else None)
    if format == "dpx":
        return dpx.encoded(frame, facts)
    if format == "bmp":
        return bmp.encoded(frame, facts)
    if format == "exr":
        from reelmend.core.media.stills import exr

        return exr.encoded(frame, facts, scratch)
    return {"png": png.encoded, "tiff": tiff.encoded, "jpeg": jpeg.encoded}[format](frame, facts, scratch)


def _rewritten(frame: Frame, header: Header, scratch: Path, touched: bool, timing: Header | None) -> list[Bytes]:
    assert header.path is not None
    if isinstance(header, tiff.TiffHeader):
        return tiff.rewritten(frame, header, scratch, touched=touched)
    if not touched and not (timing and header.format in ("dpx", "cineon", "exr")):
        return [read_whole(header.path)]
    if isinstance(header, DpxHeader):
        return dpx.rewritten(frame, header, timing)
    if isinstance(header, bmp.BmpHeader):
        return bmp.rewritten(frame, header)
    if header.format == "png":
        return png.rewritten(frame, header, scratch)
    if header.format == "jpeg":
        return jpeg.rewritten(frame, header)
    from reelmend.core.media.stills import exr

    assert isinstance(header, exr.ExrHeader)
    return exr.rewritten(frame, header, scratch, timing)


def _profile_for(new: Layout, old: Layout, facts: Header) -> bytes | None:
    """The source's profile while it still describes the samples, else a new one if they are not plain sRGB."""
    colours = 1 if new.model == "grey" else 3
    if facts.profile and icc.suits(facts.profile, colours) and new.transfer == old.transfer:
        return facts.profile
    tone = "linear" if new.transfer == "linear" else new.curve
    primaries = icc.primaries_of(facts.profile) if facts.profile else facts.primaries
    if new.transfer == "log" or tone == "pq" or tone == "hlg":
        return None
    # Floats are taken for light without being told.
    usual = not primaries and tone == ("linear" if new.floating else "srgb")
    return None if usual else icc.made(primaries, tone, colours)
