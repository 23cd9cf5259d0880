"""Which packet holds which frame. Containers round timestamps and miscount frames, so this is measured."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import av
import numpy as np
from av.container import InputContainer

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.limits import check_frame_count
from reelmend.core.media.video.container import open_container

Packets: TypeAlias = "Iterator[av.Packet[av.VideoStream]]"


class Index:
    """A stamp is a packet's timestamp or, where those cannot be trusted, its place in the file."""

    def __init__(self, stamps: Array, starts: Array, *, timed: bool) -> None:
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
    try:
        yield from (packet for packet in container.demux(stream) if packet.size)
    except av.FFmpegError:
        return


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


def index_of(path: Path) -> Index:
    """By the quickest way that the file allows."""
    for attempt in (_by_table, _by_timestamps, _by_decoding):
        with open_container(path) as container:
            if index := attempt(container, picture_stream(container, path), path):
                return index
    raise ReelmendError(f"{path} holds no frame that can be decoded.")


def _by_table(container: InputContainer, stream: av.VideoStream, path: Path) -> Index | None:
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
    tail = [packet.pts for packet in itertools.islice(packets(container, stream), 2)]
    return Index(stamps, stamps, timed=True) if tail == [stamps[-1]] and abs(steps - 1).max() < 0.25 else None


def _by_timestamps(container: InputContainer, stream: av.VideoStream, path: Path) -> Index | None:
    codec = stream.codec_context
    well_kept = container.format.name.startswith(("mov", "matroska"))
    # AVI stamps packets in the order they are decoded, and broadcast streams may spend two packets on a frame.
    if not well_kept and not codec.codec.intra_only and (codec.has_b_frames or codec.field_order > 1):
        return None
    shown, keys = [], []
    for packet in packets(container, stream):
        if packet.pts is None:
            return None
        if packet.is_keyframe:
            keys.append(packet.pts)
        if not packet.is_discard:
            shown.append(packet.pts)
            check_frame_count(path, len(shown))
    stamps, starts = np.unique(shown), np.unique(keys)
    if not keys or not shown or len(stamps) < len(shown) or stamps[0] < starts[0]:
        return None
    return Index(stamps, starts[np.searchsorted(starts, stamps, "right") - 1], timed=True)


def _by_decoding(container: InputContainer, stream: av.VideoStream, path: Path) -> Index:
    stream.thread_type = "AUTO"
    shown: list[int | None] = []
    keys = []
    for packet in numbered(packets(container, stream)):
        check_frame_count(path, len(shown))
        if packet.is_keyframe:
            keys.append(packet.pts)
        shown += [frame.pts for frame in decoded(stream, packet)]
    shown += [frame.pts for frame in decoded(stream, None)]
    stamps = np.array([stamp for stamp in dict.fromkeys(shown) if stamp is not None], np.int64)
    return Index(stamps, np.maximum.accumulate(np.where(np.isin(stamps, np.array(keys)), stamps, 0)), timed=False)
