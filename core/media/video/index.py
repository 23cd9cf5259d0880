"""Which packet holds which frame. Containers round timestamps and miscount frames, so this is measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.video.stream import VideoStream

from reelmend.core.arrays import Array
from reelmend.core.errors import ReelmendError
from reelmend.core.media.limits import check_frame_count
from reelmend.core.media.video.container import open_container


@dataclass(frozen=True, eq=False)
class Index:
    """A stamp is a packet's timestamp or, where those cannot be trusted, its place in the file."""

    stamps: Array
    """For each frame, in the order shown."""
    starts: Array
    """For each frame, the stamp of the key frame to decode from."""
    timed: bool
    """Whether the stamps are timestamps."""


def picture_stream(container: InputContainer, path: Path) -> VideoStream:
    for stream in container.streams.video:
        if not stream.disposition & av.stream.Disposition.attached_pic:
            if stream.codec_context is None:
                raise ReelmendError(f"{path} holds video in a codec that cannot be decoded.")
            return stream
    raise ReelmendError(f"{path} holds no video.")


def packets(container: InputContainer, stream: VideoStream) -> Iterator["av.Packet[VideoStream]"]:
    """The stream's packets from here on, up to the end or to where the file is too damaged to follow."""
    try:
        yield from (packet for packet in container.demux(stream) if packet.size)
    except av.FFmpegError:
        return


def decoded(stream: VideoStream, packet: "av.Packet[VideoStream] | None") -> list[av.VideoFrame]:
    """A damaged packet gives no frame, and is noticed when its frame is asked for."""
    try:
        return stream.codec_context.decode(packet)
    except av.FFmpegError:
        return []


def index_of(path: Path) -> Index:
    with open_container(path) as container:
        index = _by_timestamps(container, picture_stream(container, path), path)
    if index is None:
        with open_container(path) as container:
            index = _by_decoding(container, picture_stream(container, path), path)
    if not len(index.stamps):
        raise ReelmendError(f"{path} holds no frame that can be decoded.")
    return index


def _by_timestamps(container: InputContainer, stream: VideoStream, path: Path) -> Index | None:
    kind, codec = container.format.name, stream.codec_context
    well_kept = kind.startswith(("mov", "matroska"))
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


def _by_decoding(container: InputContainer, stream: VideoStream, path: Path) -> Index:
    stream.thread_type = "AUTO"
    shown: list[int] = []
    keys = set()
    for place, packet in enumerate(packets(container, stream)):
        check_frame_count(path, place)
        packet.pts = packet.dts = place
        if packet.is_keyframe:
            keys.add(place)
        shown += [frame.pts for frame in decoded(stream, packet) if frame.pts is not None]
    shown += [frame.pts for frame in decoded(stream, None) if frame.pts is not None]
    stamps = np.array(list(dict.fromkeys(shown)), np.int64)
    return Index(stamps, np.maximum.accumulate(np.where(np.isin(stamps, list(keys)), stamps, 0)), timed=False)
