"""What every source of frames offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Self

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.frame import Frame, Layout


class UnreadableFrame(ReelmendError):
    """One frame is missing, cut off, corrupt or unlike the others. The rest of the source can still be read."""


@dataclass(frozen=True)
class SourceInfo:
    frames: int
    width: int
    height: int
    layout: Layout
    format: str
    """A short lower-case name, such as "dpx" or "h264"."""
    rate: Fraction = Fraction(24)
    pixel_aspect: Fraction = Fraction(1)
    timecode: str | None = None
    """That of the first frame, as HH:MM:SS:FF."""
    warnings: tuple[str, ...] = ()
    """Plain sentences for the operator: assumptions made, interlacing found."""
    sound: Path | None = None
    """The file that holds the sound, which for a video is usually the video itself."""


class Source(ABC):
    """Frames by index, counted from 0. Any thread may read, in any order."""

    path: Path
    info: SourceInfo
    numbers: Sequence[int]
    """The source's own number for each index, rising. Users see and type these."""

    @abstractmethod
    def read(self, index: int) -> Frame:
        """Raises `UnreadableFrame`, naming the file, if the frame cannot be read."""

    def files(self) -> Iterator[Path]:
        """Every file that frames are read from."""
        return iter(())

    def close(self) -> None:  # noqa: B027
        """Lets go of open files, if there are any."""

    def __len__(self) -> int:
        return self.info.frames

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class ArraySource(Source):
    """Frames held in memory, given as frames or as the arrays that `Frame.of` takes."""

    def __init__(self, images: Sequence[Array | Frame]) -> None:
        self._frames = [image if isinstance(image, Frame) else Frame.of(image) for image in images]
        first = self._frames[0]
        self.path = Path("arrays")
        self.info = SourceInfo(len(images), first.width, first.height, first.layout, "arrays")
        self.numbers = range(len(images))

    def read(self, index: int) -> Frame:
        return self._frames[index]
