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
from reelmend.core.media.stills import dpx, png, tiff
from reelmend.core.media.stills.dpx_header import HEADER_BYTES, DpxHeader, parse_cineon, parse_dpx
from reelmend.core.media.stills.header import Header, read_whole

SUFFIXES = {
    "png": (".png",),
    "tiff": (".tif", ".tiff"),
    "dpx": (".dpx",),
    "exr": (".exr",),
    "jpeg": (".jpg", ".jpeg", ".jpe"),
    "cineon": (".cin",),
}
_SIGNATURES = {
    "png": (b"\x89PNG",),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "dpx": (b"SDPX", b"XPDS"),
    "exr": (b"v/1\x01",),
    "jpeg": (b"\xff\xd8\xff",),
    "cineon": (b"\x80\x2a\x5f\xd7", b"\xd7\x5f\x2a\x80"),
}


def read_still(path: Path) -> Frame:
    """The frame, with a `Header`. Whatever is wrong with the file, the error is a `ReelmendError` that names it."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ReelmendError(f"{path} is not an ordinary file.")
        if status.st_size > 2 * LARGEST_FRAME_BYTES:
            raise ReelmendError(f"{path} is over the limit of {LARGEST_FRAME_BYTES // 1024**3} GiB a frame.")
        with path.open("rb") as file:
            return _read(file, path, status.st_size)
    except FileNotFoundError as error:
        raise ReelmendError(f"{path} is missing.") from error
    except OSError as error:
        raise ReelmendError(f"{path} could not be read: {cause_of(error)}.") from error


def _read(file: BinaryIO, path: Path, size: int) -> Frame:
    head = file.read(HEADER_BYTES)
    file.seek(0)
    format = next((name for name, signatures in _SIGNATURES.items() if head.startswith(signatures)), None)
    if format is None:
        raise ReelmendError(f"{path} is {'not a PNG, JPEG, TIFF, DPX, EXR or Cineon picture' if head else 'empty'}.")
    if format in ("dpx", "cineon"):
        return dpx.read(file, path, size, (parse_dpx if format == "dpx" else parse_cineon)(head, size, path))
    if format == "tiff" and (frame := tiff.read(file, path, size)):
        return frame
    checksum = png.verify(file, path, size) if format == "png" else None
    from reelmend.core.media.stills import oiio  # slow to load

    return oiio.read(path, format, checksum)


def layout_in(format: str, layout: Layout) -> Layout:
    """The nearest that a new file of this format comes to a layout."""
    model = "rgb" if layout.model == "yuv" or (format == "dpx" and layout.has_alpha) else layout.model
    layout = dataclasses.replace(layout, model=model, full_range=True)
    if layout.floating and format in ("exr", "tiff"):
        return layout
    if format == "exr":
        transfer: Transfer = "log" if layout.transfer == "log" else "linear"
        return dataclasses.replace(layout, bits=16 if layout.bits == 8 else 32, floating=True, transfer=transfer)
    depths = {"dpx": (8, 10, 12, 16), "jpeg": (8,)}.get(format, (8, 16))
    return dataclasses.replace(
        layout,
        bits=next((depth for depth in depths if depth >= layout.bits), depths[-1]),
        floating=False,
        transfer="display" if layout.floating and layout.transfer == "linear" else layout.transfer,
        has_alpha=layout.has_alpha and format != "jpeg",
    )


def encode_still(frame: Frame, format: str, facts: Header, scratch: Path, *, touched: bool = True) -> list[Bytes]:
    """The bytes of a file that holds the frame; `scratch` is a path that may be written to on the way.

    In the format it came from, a frame keeps its file's header, and is that very file unless it was `touched`.
    In another it takes its rate, timecode, pixel aspect and profile from `facts`.
    """
    header = frame.header
    if isinstance(header, Header) and header.format == format and header.path is not None:
        if isinstance(header, tiff.PlainTiffHeader):
            return tiff.rewritten(frame, header)
        if not touched:
            return [read_whole(header.path)]
        if isinstance(header, DpxHeader):
            return dpx.rewritten(frame, header)
        if format == "png":
            return png.encoded(frame, header, scratch)
        from reelmend.core.media.stills import oiio

        if isinstance(header, oiio.OiioHeader) and format != "jpeg":
            return oiio.rewritten(frame, header, scratch)
    frame = converted(frame, layout_in(format, frame.layout))
    if frame.extra is not None and format not in ("exr", "tiff"):
        frame = dataclasses.replace(frame, extra=frame.extra[..., :1] if frame.layout.has_alpha else None)
    if format == "png":
        return png.encoded(frame, facts, scratch)
    if format == "dpx":
        return dpx.encoded(frame, facts)
    from reelmend.core.media.stills import oiio

    return oiio.encoded(frame, format, facts, scratch)
