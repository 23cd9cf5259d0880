"""Frame-exact decoding: seek back to a key frame, decode forward, and keep what passes by."""

import itertools
from collections import OrderedDict
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np

from reelmend.core.media.video.container import open_container
from reelmend.core.media.video.index import Index, decoded, packets, picture_stream

_BUFFER_BYTES = 96 * 1024**2
_SHORT_HOP = 8
"""Decoding this many frames costs about as much as a seek."""


class Reader:
    """One thread at a time may use it."""

    def __init__(self, path: Path, index: Index, frame_bytes: int) -> None:
        self._path, self._index = path, index
        self._by_stamp = np.argsort(index.stamps)
        self._sorted = index.stamps[self._by_stamp]
        self._room = min(max(_BUFFER_BYTES // frame_bytes, 6), 64)
        self._buffer: OrderedDict[int, av.VideoFrame] = OrderedDict()
        self._container: av.container.InputContainer | None = None
        self._frames: Iterator[tuple[int, av.VideoFrame]] | None = None
        self._next = 0

    def frame(self, index: int) -> av.VideoFrame | None:
        """None if the decoder gives nothing for that frame."""
        if index not in self._buffer:
            start = int(self._index.starts[index])
            if self._frames is None or index < self._next or (self._place(start) or 0) > self._next + _SHORT_HOP:
                self._frames = self._decode_from(start)
            self._advance(self._frames, index)
        return self._buffer.get(index)

    def close(self) -> None:
        self._frames = None
        self._buffer.clear()
        if self._container is not None:
            self._container.close()
            self._container = None

    def _advance(self, frames: Iterator[tuple[int, av.VideoFrame]], target: int) -> None:
        self._frames = None
        for index, frame in frames:
            self._buffer[index] = frame
            self._buffer.move_to_end(index)
            if len(self._buffer) > self._room:
                self._buffer.popitem(last=False)
            if index >= target:
                self._frames, self._next = frames, index + 1
                return

    def _place(self, stamp: int | None) -> int | None:
        if stamp is None:
            return None
        found = int(np.searchsorted(self._sorted, stamp))
        return int(self._by_stamp[found]) if found < len(self._sorted) and self._sorted[found] == stamp else None

    def _decode_from(self, start: int) -> Iterator[tuple[int, av.VideoFrame]]:
        stream, following = (self._index.timed and self._sought(start)) or self._rewound(start)
        # In an open group of pictures, frames shown before the key frame lean on packets that were skipped.
        first = self._place(start) or 0
        for packet in itertools.chain(following, [None]):
            for frame in decoded(stream, packet):
                index = self._place(frame.pts)
                if index is not None and index >= first:
                    yield index, frame

    def _sought(self, start: int) -> "tuple[av.VideoStream, Iterator[av.Packet[av.VideoStream]]] | None":
        """The packets from that key frame on, if the container can find it."""
        if self._container is None:
            self._reopen()
        assert self._container is not None
        stream = picture_stream(self._container, self._path)
        second = round(1 / stream.time_base) if stream.time_base else 1
        for early in (0, second, 10 * second):
            try:
                self._container.seek(start - early, stream=stream, backward=True)
            except av.FFmpegError:
                continue
            following = packets(self._container, stream)
            found = next((p for p in following if p.is_keyframe and p.pts is not None and p.pts >= start), None)
            if found is not None and found.pts == start:
                return stream, itertools.chain([found], following)
        return None

    def _rewound(self, start: int) -> "tuple[av.VideoStream, Iterator[av.Packet[av.VideoStream]]]":
        """The same, by reading the file from its beginning, though without decoding it."""
        container, stream = self._reopen()

        def stamped() -> "Iterator[av.Packet[av.VideoStream]]":
            for place, packet in enumerate(packets(container, stream)):
                if not self._index.timed:
                    packet.pts = packet.dts = place
                yield packet

        return stream, itertools.dropwhile(lambda packet: packet.pts != start, stamped())

    def _reopen(self) -> tuple[av.container.InputContainer, av.VideoStream]:
        if self._container is not None:
            self._container.close()
        self._container = None
        self._container = open_container(self._path)
        stream = picture_stream(self._container, self._path)
        # Threads over frames would decode ahead after every seek, and blame an error on the wrong frame.
        stream.thread_type = "SLICE"
        return self._container, stream
