"""BMP. Pixels of 16 bits or more go back into their own file's bytes; a palette's become grey or RGB."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.checksum import Bytes, checksum_of
from reelmend.core.media.frame import Frame
from reelmend.core.media.limits import check_picture
from reelmend.core.media.stills import icc
from reelmend.core.media.stills.header import (
    Header,
    frame_from,
    plausible_aspect,
    read_exactly,
    read_whole,
    stored_from,
)

_FILE_BYTES, _CORE_BYTES, _INFO_BYTES, _V4_BYTES, _V5_BYTES = 14, 12, 40, 108, 124
_PLAIN, _RLE8, _RLE4, _MASKED, _ALPHA_MASKED = 0, 1, 2, 3, 6
_BYTE_MASKS = 0xFF0000, 0xFF00, 0xFF
_USUAL_MASKS = {16: (0x7C00, 0x3E0, 0x1F), 24: _BYTE_MASKS, 32: _BYTE_MASKS}
_BOTTOM_UP = 2
_USUAL_DENSITIES = 0, 2834, 2835, 3779, 3780
"""Pixels a metre: none, 72 and 96 an inch."""


@dataclass(frozen=True, eq=False, kw_only=True)
class BmpHeader(Header):
    start: int
    depth: int
    masks: tuple[int, ...]
    """Each channel's bits within a pixel. A palette has none."""
    density: tuple[int, int]
    colour_space: bytes
    """The fields of a version 4 header, from the type to the gammas."""


def read(file: BinaryIO, path: Path, size: int) -> Frame:
    data = read_exactly(file, path, size)
    head = data[: _FILE_BYTES + _V5_BYTES].tobytes().ljust(_FILE_BYTES + _V5_BYTES, b"\0")
    start, length = struct.unpack_from("<II", head, 10)
    if length == _CORE_BYTES:
        width, height, depth, coding, across, down = *struct.unpack_from("<HH2xH", head, 18), _PLAIN, 0, 0
    else:
        fields = head[: _FILE_BYTES + length].ljust(len(head), b"\0")
        width, height, depth, coding, across, down = struct.unpack_from("<ii2xHI4xii", fields, 18)
    if not _CORE_BYTES <= length <= _V5_BYTES or not _FILE_BYTES + length <= start < size:
        raise ReelmendError(f"{path} is cut off or corrupt: its picture does not start inside the file.")
    check_picture(path, width, abs(height), 4)
    codings = {1: (), 2: (), 4: (_RLE4,), 8: (_RLE8,), 24: ()} | dict.fromkeys((16, 32), (_MASKED, _ALPHA_MASKED))
    if depth not in codings or coding not in (_PLAIN, *codings[depth]):
        raise ReelmendError(f"{path} is BMP of {depth} bits under compression {coding}, which cannot be read.")
    holds: list[str] = []
    masks: tuple[int, ...] = ()
    if depth <= 8:
        stored = _through_palette(data, path, start, length, width, abs(height), depth, coding)
    else:
        masks = _USUAL_MASKS[depth]
        if coding != _PLAIN:
            masks = struct.unpack_from("<4I" if length > 52 or coding == _ALPHA_MASKED else "<3I", head, 54)
            masks = masks if masks[-1] else masks[:3]
        pixels = _pixels(data, path, start, width, abs(height), depth)
        stored = _through_masks(pixels, masks)
        holds += ["fourth byte of each pixel"] * (depth == 32 and masks == _BYTE_MASKS and bool(np.ptp(pixels[..., 3])))
    colour_space = head[70:122] if length >= _V4_BYTES else b""
    offset, count = struct.unpack_from("<II", head, 126) if length == _V5_BYTES else (0, 0)
    profile = data[_FILE_BYTES + offset :][:count].tobytes() if colour_space[:4] == b"DEBM" else b""
    holds += ["colour calibration"] * (colour_space[:4] == bytes(4) and any(colour_space))
    holds += ["link to a colour profile"] * (colour_space[:4] == b"KNIL")
    holds += ["resolution"] * (across not in _USUAL_DENSITIES)
    colours = 3 if stored.shape[2] >= 3 else 1
    header = BmpHeader(
        format="bmp",
        path=path,
        checksum=checksum_of([data]),
        pixel_aspect=plausible_aspect(down, across),
        profile=profile if icc.suits(profile, colours) else None,
        orientation=_BOTTOM_UP if height > 0 else 0,
        holds=tuple(holds),
        start=start,
        depth=depth,
        masks=masks,
        density=(across, down),
        colour_space=colour_space,
    )
    return frame_from(stored, header, 8 * stored.itemsize, colours, stored.shape[2] == 4)


def rewritten(frame: Frame, header: BmpHeader) -> list[Bytes]:
    assert header.path is not None
    stored = stored_from(frame, header.orientation)
    if stored.shape[2] != len(header.masks):
        return encoded(frame, header)
    data = read_whole(header.path)
    if checksum_of([data]) != header.checksum:
        raise ReelmendError(f"{header.path} changed while it was being restored.")
    _put(stored, _pixels(data, header.path, header.start, frame.width, frame.height, header.depth), header.masks)
    return [data]


def encoded(frame: Frame, facts: Header) -> list[Bytes]:
    """Grey goes through a palette. Samples of 16 bits keep their top ten, which is the most that BMP holds."""
    stored, table, masks = stored_from(frame, _BOTTOM_UP), b"", (0, 0, 0, 0)
    if stored.shape[2] == 2 or (stored.shape[2] == 1 and stored.itemsize == 2):
        stored = stored[..., [0, 0, 0, 1][: stored.shape[2] + 2]]
    if stored.itemsize == 2:
        masks = 0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000 * frame.layout.has_alpha
        stored = _put(stored, np.zeros((frame.height, frame.width, 4), np.uint8), masks[: stored.shape[2]])
    elif stored.shape[2] == 1:
        table = b"".join(bytes((level, level, level, 0)) for level in range(256))
    else:
        masks = (*_BYTE_MASKS, 0xFF000000) if frame.layout.has_alpha else masks
        stored = stored[..., [2, 1, 0, 3][: stored.shape[2]]]
    lines = np.pad(stored.reshape(frame.height, -1), ((0, 0), (0, -stored[0].size % 4))).ravel()
    usual = _USUAL_DENSITIES[2]
    density, space = (usual, round(usual * facts.pixel_aspect)), b""
    if isinstance(facts, BmpHeader):
        density, space = facts.density, facts.colour_space if facts.colour_space[:4] == bytes(4) else b""
    profile = facts.profile or b""
    length = _V5_BYTES if any(masks) or space or profile else _INFO_BYTES
    start = _FILE_BYTES + length + len(table)
    head = struct.pack("<2sI4xI", b"BM", start + len(lines) + len(profile), start)
    head += struct.pack("<IiiHH", length, frame.width, frame.height, 1, 8 * stored.shape[2])
    head += struct.pack("<IIiiI4x", _MASKED if any(masks) else _PLAIN, len(lines), *density, len(table) // 4)
    place = (start + len(lines) - _FILE_BYTES) * bool(profile)
    head += struct.pack("<4I52s3I4x", *masks, b"DEBM" if profile else space or b"BGRs", 4, place, len(profile))
    return [head[: _FILE_BYTES + length] + table, lines, *[profile] * bool(profile)]


def _lines(data: Array, path: Path, start: int, width: int, height: int, depth: int) -> Array:
    """A view of the bytes. Some writers leave out the last line's padding."""
    used, stride = -(-width * depth // 8), -(-width * depth // 32) * 4
    if (end := start + (height - 1) * stride + used) > len(data):
        raise ReelmendError(f"{path} is cut off: it has {len(data):,} bytes, and its picture needs {end:,}.")
    return np.ndarray((height, used), np.uint8, data.data, start, (stride, 1))


def _pixels(data: Array, path: Path, start: int, width: int, height: int, depth: int) -> Array:
    return _lines(data, path, start, width, height, depth).reshape(height, width, depth // 8)


def _whole_bytes(pixels: Array, masks: tuple[int, ...]) -> list[int]:
    """Each channel's byte within a pixel, if they all are whole bytes."""
    bytes_masks = [0xFF << (8 * place) for place in range(pixels.shape[2])]
    return list(map(bytes_masks.index, masks)) if set(masks) <= set(bytes_masks) else []


def _through_masks(pixels: Array, masks: tuple[int, ...]) -> Array:
    if places := _whole_bytes(pixels, masks):
        return pixels[..., places]
    words = np.ascontiguousarray(pixels).view(f"<u{pixels.shape[2]}").astype(np.uint32)
    dtype = np.uint16 if max(mask.bit_count() for mask in masks) > 8 else np.uint8
    return np.dstack([np.rint((words & mask) * (np.iinfo(dtype).max / (mask or 1))).astype(dtype) for mask in masks])


def _put(stored: Array, pixels: Array, masks: tuple[int, ...]) -> Array:
    """The reverse of `_through_masks`. It changes no other bit of `pixels`, and returns them."""
    if stored.itemsize == 1 and (places := _whole_bytes(pixels, masks)):
        pixels[..., places] = stored
        return pixels
    lanes = np.arange(pixels.shape[2], dtype=np.uint32) * 8
    words = (pixels.astype(np.uint32) << lanes).sum(axis=2, dtype=np.uint32)
    for channel, mask in zip(np.moveaxis(stored, 2, 0), masks, strict=True):
        step = mask & -mask or 1
        codes = np.rint(channel * (mask // step / np.iinfo(stored.dtype).max)).astype(np.uint32)
        words = words & ~np.uint32(mask) | codes * np.uint32(step)
    pixels[:] = (words[..., None] >> lanes).astype(np.uint8)
    return pixels


def _through_palette(
    data: Array, path: Path, start: int, length: int, width: int, height: int, depth: int, coding: int
) -> Array:
    entry = 3 if length == _CORE_BYTES else 4
    table = data[_FILE_BYTES + length : start][: entry << depth]
    palette = np.zeros((256, 3), np.uint8)
    palette[: len(table) // entry] = table[: len(table) // entry * entry].reshape(-1, entry)[:, 2::-1]
    if coding == _PLAIN:
        indexes = _unpacked(_lines(data, path, start, width, height, depth), depth)[:, :width]
    else:
        indexes = _from_runs(data[start:].tobytes(), path, width, height, depth)
    return np.asarray((palette if np.ptp(palette, axis=1).any() else palette[:, :1])[indexes])


def _unpacked(packed: Array, depth: int) -> Array:
    shifts = np.arange(8 - depth, -1, -depth, dtype=np.uint8)
    return np.asarray((packed[..., None] >> shifts) & (2**depth - 1)).reshape(*packed.shape[:-1], -1)


def _from_runs(runs: bytes, path: Path, width: int, height: int, depth: int) -> Array:
    spread = [each.tobytes() for each in _unpacked(np.arange(256, dtype=np.uint8)[:, None], depth)]
    indexes, at, x, y = bytearray(width * height), 0, 0, 0
    while y < height and runs[at : at + 2] != b"\0\1":
        if at + 2 > len(runs):
            raise ReelmendError(f"{path} is cut off.")
        count, value, at, run = runs[at], runs[at + 1], at + 2, b""
        if count:
            run = (spread[value] * count)[:count]
        elif value == 0:
            x, y = 0, y + 1
        elif value == 2:
            x, y, at = x + sum(runs[at : at + 1]), y + sum(runs[at + 1 : at + 2]), at + 2
        else:
            size = -(-value * depth // 16) * 2
            run, at = b"".join(map(spread.__getitem__, runs[at : at + size]))[:value], at + size
        run = run[: max(0, width - x)]
        indexes[y * width + x : y * width + x + len(run)] = run
        x += len(run)
    return np.frombuffer(indexes, np.uint8).reshape(height, width)
