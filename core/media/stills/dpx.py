"""DPX and Cineon. A frame goes back into its own file's bytes, so nothing but its samples can change."""

import dataclasses
from pathlib import Path
from typing import BinaryIO

import numpy as np

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import Bytes, checksum_of
from reelmend.core.media.frame import Frame
from reelmend.core.media.stills.dpx_header import DpxHeader, new_dpx_header, retime
from reelmend.core.media.stills.header import Header, frame_from, read_exactly, read_whole, stored_from
from reelmend.core.media.stills.raster import pack, unpack


def read(file: BinaryIO, path: Path, size: int, header: DpxHeader) -> Frame:
    data = read_exactly(file, path, size)
    parts = [unpack(data, raster) for raster in header.rasters]
    stored = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
    stored = stored[..., ::-1] if header.reversed_channels else stored
    header = dataclasses.replace(header, checksum=checksum_of([data]))
    channels = stored.shape[2]
    bits, colours = header.rasters[0].bits, 3 if channels > 2 else 1
    frame = frame_from(stored, header, bits, colours, channels % 2 == 0, header.transfer)
    return dataclasses.replace(frame, layout=dataclasses.replace(frame.layout, full_range=header.full_range))


def rewritten(frame: Frame, header: DpxHeader, timing: Header | None = None) -> list[Bytes]:
    """`timing` has a rate and a timecode to put in place of the file's."""
    assert header.path is not None
    data = read_whole(header.path)
    if checksum_of([data]) != header.checksum:
        raise ReelmendError(f"{header.path} changed while it was being restored.")
    stored = stored_from(frame, header.orientation)
    stored = stored[..., ::-1] if header.reversed_channels else stored
    first = 0
    for raster in header.rasters:
        pack(stored[..., first : first + raster.channels], data, raster)
        first += raster.channels
    if timing:
        retime(data, header, timing)
    return [data]


def encoded(frame: Frame, facts: Header) -> list[Bytes]:
    head, raster = new_dpx_header(frame.width, frame.height, frame.layout, facts)
    data = np.zeros(raster.end, np.uint8)
    data[: len(head)] = np.frombuffer(head, np.uint8)
    pack(stored_from(frame), data, raster)
    return [data]
