"""Which packet holds which frame. Containers round timestamps and miscount frames, so this is measured."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import av
import numpy as np
from av.container import InputContainer

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.media.limits import check_frame_count
from reelmend.core.media.video.container import open_container
from reelmend.core.media.video.times import Times, times_of

Packets: TypeAlias = "Iterator[av.Packet[av.VideoStream]]"

_NOT_CODED_BYTES = 8
"""An MPEG-4 packet no longer than this only says that the picture stays, and decodes to nothing."""


class Index:
    """A stamp is a packet's timestamp or, where those cannot be trusted, its place in the file."""

    def __init__(self, stamps: Array, starts: Array, times: Times, *, timed: bool) -> None:
        self.times = times
        self.stamps = stamps
        """For each frame, in the order shown."""
        self.starts = starts
        """For each frame, the stamp of the key frame to decode from."""
        self.timed = timed
        """Whether the stamps are timestamps."""
        self._order = np.argsort(stamps)
        self._sorted = stamps[self._order]

    def __len__(self) -> int:
        return len(self.stamps)

    def place(self, stamp: int | None) -> int | None:
        """The index of the frame with that stamp, if one is shown."""
        found = len(self) if stamp is None else int(np.searchsorted(self._sorted, stamp))
        return int(self._order[found]) if found < len(self) and self._sorted[found] == stamp else None


def picture_stream(container: InputContainer, path: Path) -> av.VideoStream:
    for stream in container.streams.video:
        if not stream.disposition & av.stream.Disposition.attached_pic:
            if stream.codec_context is None:
                raise ReelmendError(f"{path} holds video in a codec that cannot be decoded.")
            return stream
    raise ReelmendError(f"{path} holds no video.")


def packets(container: InputContainer, stream: av.VideoStream) -> Packets:
    """The stream's packets from here on, up to the end or to where the file is too damaged to follow."""
    return (packet for packet in _with_empty_ones(container, stream) if packet.size)


def numbered(following: Packets) -> Packets:
    for place, packet in enumerate(following):
        packet.pts = packet.dts = place
        yield packet


def decoded(stream: av.VideoStream, packet: "av.Packet[av.VideoStream] | None") -> list[av.VideoFrame]:
    """A damaged packet gives no frame, and is noticed when its frame is asked for."""
    try:
        return [] if packet is not None and packet.is_corrupt else stream.codec_context.decode(packet)
    except av.FFmpegError:
        return []


def index_of(path: Path, progress: Progress) -> Index:
    """By the quickest way that the file allows."""
    for attempt in (_by_table, _by_timestamps, _by_decoding):
        with open_container(path) as container:
            if index := attempt(container, picture_stream(container, path), path, progress):
                return index
    raise ReelmendError(f"{path} holds no frame that can be decoded.")


def _by_table(container: InputContainer, stream: av.VideoStream, path: Path, progress: Progress) -> Index | None:
    """For masters, which are too large to read through: every frame is a key frame, and the file lists them all."""
    first = next(packets(container, stream), None)
    if first is None or first.pts is None or not (stream.guessed_rate and stream.time_base):
        return None
    try:
        container.seek(first.pts, stream=stream)  # Matroska loads its table only now
        entries = stream.index_entries
        check_frame_count(path, len(entries))
        stamps = np.array([entry.timestamp for entry in entries if entry.is_keyframe and not entry.is_discard])
        if len(stamps) < max(2, len(entries)) or stamps[0] != first.pts:
            return None
        container.seek(int(stamps[-1]), stream=stream)
    except av.FFmpegError:
        return None
    steps = np.diff(stamps) * float(stream.time_base * stream.guessed_rate)
    tail = list(itertools.islice(packets(container, stream), 2))
    if [packet.pts for packet in tail] != [stamps[-1]] or abs(steps - 1).max() >= 0.25:
        return None
    return Index(stamps, stamps, _timed_by(stream, stamps, tail[0].duration), timed=True)


def _by_timestamps(container: InputContainer, stream: av.VideoStream, path: Path, progress: Progress) -> Index | None:
    codec = stream.codec_context
    well_kept = container.format.name.startswith(("mov", "matroska"))
    # AVI stamps packets in the order they are decoded, and broadcast streams may spend two packets on a frame.
    if not well_kept and not codec.codec.intra_only and (codec.has_b_frames or codec.field_order > 1):
        return None
    shown, keys = [], []
    last, end = (-np.inf, 0), 0
    for packet in _with_empty_ones(container, stream):
        progress.check()
        if not packet.size:
            end = max(end, (packet.pts or 0) + (packet.duration or 0))
            continue
        if packet.pts is None or (codec.name == "mpeg4" and packet.size <= _NOT_CODED_BYTES):
            return None
        if packet.is_keyframe:
            keys.append(packet.pts)
        if not packet.is_discard:
            if not well_kept and packet.pts <= last[0]:
                return None
            shown.append(packet.pts)
            last = max(last, (packet.pts, packet.duration or 0))
            check_frame_count(path, len(shown))
    stamps, starts = np.unique(shown), np.unique(keys)
    if not keys or not shown or len(stamps) < len(shown) or stamps[0] < starts[0]:
        return None
    times = _timed_by(stream, stamps, last[1], end)
    return Index(stamps, starts[np.searchsorted(starts, stamps, "right") - 1], times, timed=True)


def _by_decoding(container: InputContainer, stream: av.VideoStream, path: Path, progress: Progress) -> Index | None:
    stream.thread_type = "AUTO"
    # AVI has no times of showing, only a place for each packet; the pictures take those places in turn.
    by_place = container.format.name == "avi"
    shown: list[int | None] = []
    keys: list[int] = []
    timed: list[tuple[int | None, int]] = []
    end = 0
    for packet in _with_empty_ones(container, stream):
        progress.check()
        if not packet.size:
            end = max(end, (packet.pts or 0) + (packet.duration or 0))
            continue
        check_frame_count(path, len(shown))
        if packet.is_keyframe:
            keys.append(len(timed))
        timed.append((packet.dts if by_place else packet.pts, packet.duration or 0))
        packet.pts = packet.dts = len(timed) - 1
        shown += [frame.pts for frame in decoded(stream, packet)]
    shown += [frame.pts for frame in decoded(stream, None)]
    stamps = np.array([stamp for stamp in dict.fromkeys(shown) if stamp is not None], np.int64)
    if not len(stamps):
        return None
    table = np.array(timed, float)
    # A packet that gives no picture is a second field, or says that the picture stays: its time is the one's before.
    lengths = np.add.reduceat(table[:, 1], np.sort(stamps))[np.argsort(np.argsort(stamps))]
    times = times_of(stream, table[stamps, 0], np.where(np.isnan(table[:, 0]).any(), lengths, table[stamps, 1]), end)
    starts = np.maximum.accumulate(np.where(np.isin(stamps, np.array(keys)), stamps, 0))
    return Index(stamps, starts, times, timed=False)


def _with_empty_ones(container: InputContainer, stream: av.VideoStream) -> Packets:
    """Theora holds a picture with empty packets."""
    with contextlib.suppress(av.FFmpegError):
        yield from container.demux(stream)


def _timed_by(stream: av.VideoStream, stamps: Array, last_length: int | None, end: int = 0) -> Times:
    return times_of(stream, stamps.astype(float), np.full(len(stamps), last_length or 0), end)
