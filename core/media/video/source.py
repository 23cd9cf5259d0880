"""A video file as a source."""

import dataclasses
import threading
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from reelmend.core.errors import ReelmendError
from reelmend.core.media.frame import Frame
from reelmend.core.media.limits import check_frame_count, check_picture
from reelmend.core.media.settings import SourceSettings
from reelmend.core.media.source import Source, SourceInfo, UnreadableFrame
from reelmend.core.media.timing import exact_rate
from reelmend.core.media.video import pixels
from reelmend.core.media.video.container import open_container
from reelmend.core.media.video.index import index_of, picture_stream
from reelmend.core.media.video.reader import Reader


class VideoSource(Source):
    def __init__(self, path: Path, settings: SourceSettings) -> None:
        self.path = path
        with open_container(path) as container:
            stream = picture_stream(container, path)
            check_picture(path, stream.width, stream.height)
            check_frame_count(path, stream.frames)
            self._format = pixels.planar_equal(stream.format)
            layout = pixels.plain_layout(self._format)
            if layout.model == "yuv":
                layout = dataclasses.replace(layout, full_range=stream.color_range == 2, matrix="601")
            index = index_of(path)
            self.numbers = range(len(index.stamps))
            rate = exact_rate(stream.guessed_rate or Fraction(24))
            self.info = SourceInfo(len(self.numbers), stream.width, stream.height, layout, stream.codec.name, rate)
            self._reader = Reader(path, index, 3 * stream.width * stream.height)
        self._lock = threading.Lock()

    def read(self, index: int) -> Frame:
        with self._lock:
            picture = self._reader.frame(index)
            if picture is None:
                raise UnreadableFrame(f"Frame {index} of {self.path} is cut off or corrupt.")
            return pixels.from_av(picture, self._format, self.info.layout, None)
