"""A source as programs see it: frames by their own numbers, as plain arrays."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Self, TypeAlias

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media import source as engine
from reelmend.core.media.convert import converted
from reelmend.core.media.frame import Frame
from reelmend.core.media.numbering import indexes_between
from reelmend.core.project.file import new_project

AnyPath: TypeAlias = str | os.PathLike[str]


class Source:
    """An open scan, from `open_source` or `Project.source`. Any thread may read it."""

    def __init__(self, source: engine.Source) -> None:
        self._source = source

    @property
    def path(self) -> Path:
        return self._source.path

    @property
    def numbers(self) -> Sequence[int]:
        """The number of each frame: those in the file names, or from 0 in a video."""
        return self._source.numbers

    @property
    def width(self) -> int:
        return self._source.info.width

    @property
    def height(self) -> int:
        return self._source.info.height

    @property
    def channels(self) -> int:
        """1 for grey and 3 for colour, and one more with alpha."""
        layout = self._source.info.layout
        return (1 if layout.model == "grey" else 3) + layout.has_alpha

    @property
    def bits(self) -> int:
        return self._source.info.layout.bits

    @property
    def rate(self) -> Fraction:
        return self._source.info.rate

    @property
    def warnings(self) -> tuple[str, ...]:
        """Assumptions made in opening it, as plain sentences."""
        return self._source.info.warnings

    @property
    def cadence(self) -> str | None:
        """Pull-down, repeats or interlacing that the picture shows, in words."""
        return self._source.info.cadence

    @property
    def flagged(self) -> dict[str, list[int]]:
        """The numbers of frames that are "held", "blended", "interlaced" amid film, or rebuilt from "one field"."""
        return self._source.flagged_numbers()

    def read(self, number: int) -> Array:
        """A new array of the frame's code values: (height, width) if grey, else (height, width, channels) in RGB."""
        return pixels_of(self._source.read(indexes_between(self._source, number, number)[0]))

    def close(self) -> None:
        self._source.close()

    def __len__(self) -> int:
        return len(self._source)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_source(path: AnyPath, settings: Mapping[str, object] | None = None) -> Source:
    """Opens a folder of frames, any one of them, a pattern, a still or a video, under any `source.*` settings."""
    return Source(new_project(Path(path), settings)[1].source)


def pixels_of(frame: Frame) -> Array:
    """A copy, since the engine shares its arrays. YUV becomes full-range RGB of the same depth."""
    if frame.layout.model == "yuv":
        frame = converted(frame, dataclasses.replace(frame.layout, model="rgb", full_range=True))
    alpha = [frame.extra[..., :1]] if frame.layout.has_alpha and frame.extra is not None else []
    pixels = np.concatenate([frame.samples, *alpha], axis=2)
    return pixels[..., 0] if pixels.shape[2] == 1 else pixels
