"""What every source of frames offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Literal, Self

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.turning import Turn

FieldOrder = Literal["top", "bottom"]
"""The field that is shown first."""
_MOST_LISTED = 6
"""Runs of frames in a sentence. The report has them all."""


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
    speed: Fraction = Fraction(1)
    """The rate that the operator stated, over the source's own."""
    field_order: FieldOrder | None = None
    """If it is to be shown interlaced."""
    cadence: str | None = None
    """Pull-down, repeats or interlacing that the picture shows, in words."""
    flagged: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """The indexes of frames that are "held", "blended", "interlaced" amid film, or rebuilt from "one field"."""


class Source(ABC):
    """Frames by index, counted from 0. Any thread may read, in any order."""

    path: Path
    info: SourceInfo
    numbers: Sequence[int]
    """The source's own number for each index, rising. Users see and type these."""
    turn: Turn | None = None
    """What is to be done to the frames before they are shown."""
    combed: bool | None = None
    """Whether every frame's fields show different pictures, if that is known."""

    @abstractmethod
    def read(self, index: int) -> Frame:
        """Raises `UnreadableFrame`, naming the file, if the frame cannot be read."""

    @property
    def scan(self) -> "Source":
        """The source as its files hold it, whatever cadence was taken out."""
        return self

    @property
    def origins(self) -> Sequence[int]:
        """For each frame, the index in the `scan` of the frame it came from."""
        return range(len(self))

    @property
    def stored_at(self) -> Sequence[int]:
        """For each picture that the files hold, the first frame that shows it."""
        return range(len(self))

    def is_as_scanned(self, index: int) -> bool:
        """Whether a frame is one of the scan's, rather than put together from its fields."""
        return True

    def in_fields(self, index: int) -> bool:
        """Whether a frame's fields show different pictures, and so are restored apart."""
        return bool(self.combed)

    def alike(self, other: "Source") -> "Source":
        """Frames that go with the scan's, such as mattes, with the same cadence taken out."""
        return other

    def flagged_numbers(self, frames: range | None = None) -> dict[str, list[int]]:
        frames = frames or range(len(self))
        flagged = self.info.flagged.items()
        return {flag: [self.numbers[index] for index in indexes if index in frames] for flag, indexes in flagged}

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


def listed(numbers: Sequence[int], indexes: Sequence[int]) -> str:
    """Some frames in words, such as "4 frames (10-12, 30)"."""
    runs = np.split(np.array(indexes), np.flatnonzero(np.diff(indexes) > 1) + 1)
    words = ["-".join(str(numbers[end]) for end in sorted({run[0], run[-1]})) for run in runs[:_MOST_LISTED]]
    more = ", …" * (len(runs) > _MOST_LISTED)
    return f"frame {words[0]}" if len(indexes) == 1 else f"{len(indexes):,} frames ({', '.join(words)}{more})"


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
