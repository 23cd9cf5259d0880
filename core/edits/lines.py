"""A line on one frame, and runs of them packed small enough to save a whole reel's."""

import base64
import functools
import zlib
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box, Region
from reelmend.core.base.settings import Model

_STEPS_PER_UNIT = np.array([1, 1, 1, 16, 16, 16, 8, 1, 1])
"""For each field of a line as it is saved: places to a sixteenth of a pixel, and widths to an eighth."""
_MOST_BYTES = 16 * 1024 * 1024
"""Of one piece's lines, unpacked, so that a damaged project file cannot fill the memory."""
WIDEST = 100.0
"""For a single line, in pixels."""
_FLANK_REACH = 1.1
"""In widths from the centre, where a bell-shaped line has fallen to a few hundredths of its depth."""


class Line(NamedTuple):
    """A scratch on one frame: a parabola from row `top` to just above row `bottom`. Column 10 is centred on x = 10."""

    frame: int
    top: int
    bottom: int
    x_top: float
    x: float
    """Half way down."""
    x_bottom: float
    width: float
    """At half its depth, in pixels."""
    contrast: float
    """In levels; negative for a dark line."""
    rain: bool = False
    """Not one line but a curtain of faint streaks, `width` pixels across."""

    @property
    def reach(self) -> float:
        """How far from the centre its flanks still show."""
        return self.width / 2 if self.rain else _FLANK_REACH * self.width + 1

    def centres(self, rows: Array) -> Array:
        """Its x at those rows. Past its ends it runs straight on."""
        along = (2 * rows + 1 - self.top - self.bottom) / (self.bottom - self.top)
        bend = (self.x_top + self.x_bottom) / 2 - self.x
        centres: Array = self.x + along * (self.x_bottom - self.x_top) / 2 + bend * np.minimum(along**2, 1)
        return centres

    def x_at(self, row: float) -> float:
        return float(self.centres(np.array(row)))

    def spanning(self, top: int, bottom: int) -> "Line":
        x_top, x, x_bottom = self.centres(np.linspace(top, bottom, 3) - 0.5).tolist()
        return self._replace(top=top, bottom=bottom, x_top=x_top, x=x, x_bottom=x_bottom)

    def moved(self, dx: float) -> "Line":
        return self._replace(x_top=self.x_top + dx, x=self.x + dx, x_bottom=self.x_bottom + dx)

    def gap_to(self, other: "Line") -> float:
        """How far apart they run over the rows they share; infinite if they share none."""
        top, bottom = max(self.top, other.top), min(self.bottom, other.bottom)
        if bottom <= top or self.rain != other.rain:
            return np.inf
        rows = np.array([top, (top + bottom) / 2, bottom - 1])
        return float(np.abs(self.centres(rows) - other.centres(rows)).mean())

    def region(self, limits: Box, reach: float | None = None) -> Region:
        """The pixels it covers, or those within `reach` of its centre."""
        reach = self.reach if reach is None else reach
        top, bottom = max(self.top, limits.top), min(self.bottom, limits.bottom)
        if bottom <= top:
            return Region.filling(Box(limits.left, limits.top, limits.left, limits.top))
        centres = self.centres(np.arange(top, bottom))
        box = Box(int(np.ceil(centres.min() - reach)), top, int(centres.max() + reach) + 1, bottom).clipped(limits)
        return Region(box, np.abs(np.arange(box.left, box.right) - centres[:, None]) <= reach)


class Piece(Model):
    """The lines of one track within one block of frames, and what the search made of them."""

    first: NonNegativeInt
    last: NonNegativeInt
    packed: str
    """Base64 of zlib of int32 columns, one for each field of `Line`, each as differences from row to row."""
    confidence: float = Field(default=1, ge=0, le=1)
    reasons: tuple[str, ...] = ()
    colour: tuple[float, ...] = ()
    """The contrast in grey, or in red, green and blue, in levels."""
    corrected: bool = False
    """Whether the operator drew or changed these lines."""

    @classmethod
    def of(
        cls, lines: Iterable[Line], confidence: float = 1, reasons: Iterable[str] = (), colour: Iterable[float] = ()
    ) -> Self:
        table = np.rint(np.array(sorted(lines, key=lambda line: (line.frame, line.x))) * _STEPS_PER_UNIT)
        packed = zlib.compress(np.diff(table, axis=0, prepend=0).T.astype("<i4").tobytes(), 9)
        return cls(
            first=int(table[0, 0]),
            last=int(table[-1, 0]),
            packed=base64.b64encode(packed).decode(),
            confidence=round(confidence, 3),
            reasons=tuple(reasons),
            colour=tuple(round(float(level), 1) for level in colour),
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        frames, top, bottom, *_, width, _, rain = self.table.T
        if (frames[0], frames[-1]) != (self.first, self.last) or (np.diff(frames) < 0).any():
            raise ValueError("the lines of a track do not match its frames")
        if (bottom <= top).any() or (width <= 0).any() or (width[rain == 0] > WIDEST).any():
            raise ValueError("a track holds a line of impossible size")
        return self

    @property
    def table(self) -> Array:
        """A row for each line and a column for each field of `Line`, by frame and then by x. Do not change it."""
        return _unpacked(self.packed)

    @property
    def lines(self) -> list[Line]:
        return _as_lines(self.table)

    def on(self, frame: int) -> list[Line]:
        if not self.first <= frame <= self.last:
            return []
        table = self.table
        return _as_lines(table[table[:, 0] == frame])

    def holding(self, lines: Iterable[Line]) -> Self | None:
        """The same findings about other lines, or None for no lines."""
        lines = list(lines)
        return self.of(lines, self.confidence, self.reasons, self.colour) if lines else None


def _as_lines(table: Array) -> list[Line]:
    return [
        Line(int(frame), int(top), int(bottom), x_top, x, x_bottom, width, contrast, bool(rain))
        for frame, top, bottom, x_top, x, x_bottom, width, contrast, rain in table.tolist()
    ]


@functools.lru_cache(maxsize=512)
def _unpacked(packed: str) -> Array:
    try:
        unpacker = zlib.decompressobj()
        columns = np.frombuffer(unpacker.decompress(base64.b64decode(packed), _MOST_BYTES), "<i4")
        table: Array = columns.reshape(len(Line._fields), -1).T.cumsum(axis=0) / _STEPS_PER_UNIT
    except (ValueError, zlib.error) as error:
        raise ValueError("the lines of a track are garbled") from error
    if not unpacker.eof or not len(table):
        raise ValueError("the lines of a track are cut short")
    return table
