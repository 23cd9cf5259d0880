"""Frame-exact decoding: seek back to a key frame, decode forward, and keep what passes by."""

import itertools
from collections import OrderedDict
from collections.abc import Iterator
from pathlib import Path

import av
from av.container import InputContainer

from reelmend.core.media.video import ffv1
from reelmend.core.media.video.container import open_container
from reelmend.core.media.video.index import Index, Packets, decoded, numbered, packets, picture_stream

_BUFFER_BYTES = 96 * 1024**2
"""For frames decoded on the way to another, so that stepping backwards seldom needs a seek."""
_MOST_HEADS = 3
"""Some steps measure well ahead of the frame being restored, so the file is read at several places at once."""
_SHORT_HOP = 2
"""Frames. A head this near before a key frame decodes on, which is cheaper than a seek."""
_FEWEST_KEPT, _MOST_KEPT = 6, 64
"""Frames in the buffer, whatever their size: a step's neighbours must fit, and small frames need no more."""


class Reader:
    """One thread at a time may use it."""

    def __init__(self, path: Path, index: Index, frame_bytes: int, *, sealed: bool) -> None:
        """`sealed` says that the packets carry FFV1's checksums."""
        self._path, self._index, self._sealed = path, index, sealed
        self._room = min(max(_BUFFER_BYTES // frame_bytes, _FEWEST_KEPT), _MOST_KEPT)
        self._buffer: OrderedDict[int, av.VideoFrame] = OrderedDict()
        self._heads: list[_Head] = []

    def frame(self, index: int) -> av.VideoFrame | None:
        """None if the decoder gives nothing for that frame."""
        if index not in self._buffer:
            for place, frame in self._head_for(index).run_to(index):
                self._buffer[place] = frame
                self._buffer.move_to_end(place)
                if len(self._buffer) > self._room:
                    self._buffer.popitem(last=False)
        return self._buffer.get(index)

    def close(self) -> None:
        self._buffer.clear()
        while self._heads:
            self._heads.pop().close()

    def _head_for(self, index: int) -> "_Head":
        """The head just behind that frame, or else the one longest unused, moved to its key frame."""
        start = int(self._index.starts[index])
        key = self._index.place(start) or 0
        near = [head for head in self._heads if head.next is not None and key - _SHORT_HOP <= head.next <= index]
        if near:
            head = max(near, key=lambda head: head.next or 0)
            self._heads.remove(head)
            self._heads.append(head)
        else:
            full = len(self._heads) == _MOST_HEADS
            head = self._heads.pop(0) if full else _Head(self._path, self._index, self._sealed)
            self._heads.append(head)
            head.move_to(start)
        return head


class _Head:
    """A decoder and its place in the file."""

    def __init__(self, path: Path, index: Index, sealed: bool) -> None:
        self._path, self._index, self._sealed = path, index, sealed
        self._container: InputContainer | None = None
        self._frames: Iterator[tuple[int, av.VideoFrame]] = iter(())
        self.next: int | None = None

    def move_to(self, start: int) -> None:
        self.next = None
        following = (self._index.timed and self._sought(start)) or self._rewound(start)
        self._frames = self._decoded(self._stream(), following, self._index.place(start) or 0)

    def run_to(self, target: int) -> Iterator[tuple[int, av.VideoFrame]]:
        self.next = None
        for index, frame in self._frames:
            yield index, frame
            if index >= target:
                self.next = index + 1
                return

    def close(self) -> None:
        self._frames, self.next = iter(()), None
        if self._container is not None:
            self._container.close()
            self._container = None

    def _decoded(self, stream: av.VideoStream, following: Packets, first: int) -> Iterator[tuple[int, av.VideoFrame]]:
        for packet in itertools.chain(ffv1.intact(following) if self._sealed else following, [None]):
            for frame in decoded(stream, packet):
                index = self._index.place(frame.pts)
                # In an open group of pictures, frames shown before the key frame lean on packets that were skipped.
                if index is not None and index >= first:
                    yield index, frame

    def _sought(self, start: int) -> "Packets | None":
        """The packets from that key frame on, if the container can find it."""
        stream = self._stream()
        assert self._container is not None
        second = round(1 / stream.time_base) if stream.time_base else 1
        for early in (0, second, 10 * second):
            try:
                self._container.seek(start - early, stream=stream, backward=True)
            except av.FFmpegError:
                continue
            following = packets(self._container, stream)
            found = next((packet for packet in following if packet.pts is not None and packet.pts >= start), None)
            if found is not None and found.pts == start:
                return itertools.chain([found], following)
        return None

    def _rewound(self, start: int) -> Packets:
        """The same, by reading the file from its beginning, though without decoding it."""
        self.close()
        stream = self._stream()
        assert self._container is not None
        following = packets(self._container, stream)
        return itertools.dropwhile(lambda p: p.pts != start, following if self._index.timed else numbered(following))

    def _stream(self) -> av.VideoStream:
        if self._container is None:
            self._container = open_container(self._path)
            stream = picture_stream(self._container, self._path)
            # Threads over frames would decode ahead after every seek, and blame an error on the wrong frame.
            stream.thread_type = "SLICE"
        return picture_stream(self._container, self._path)
