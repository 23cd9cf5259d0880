"""A line on one frame, and runs of them packed small enough to save a whole reel's."""

import functools
from collections.abc import Iterable
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box, Region
from reelmend.core.base.settings import Model
from reelmend.core.edits.matte import matte_from
from reelmend.core.edits.packing import packed, unpacked

COLUMNS = "frame", "top", "bottom", "x_top", "x", "x_bottom", "width", "contrast", "rain"
"""The fields of a line that a piece's table holds."""
_STEPS_PER_UNIT = np.array([1, 1, 1, 16, 16, 16, 8, 1, 1])
"""For each of them as it is saved: places to a sixteenth of a pixel, and widths to an eighth."""
KNOTS = 13
_KNOT_STEPS = np.tile([4, 2, 1], KNOTS)
WIDEST = 100.0
"""For a single line, in pixels."""
_WIDEST_MARK = 16384
_FLANK_REACH = 1.1
"""In widths from the centre, where a bell-shaped line has fallen to a few hundredths of its depth."""

Kind = Literal["line", "bundle", "gate", "rain"]


class Knot(NamedTuple):
    """A bent line, or a bundle of strands, at one height."""

    offset: float
    """Of its middle from the line's parabola, in pixels."""
    spread: float
    """From its middle to its outermost strands, in pixels; 0 for a single strand of the usual width."""
    depth: float
    """Of its plainest strand, in levels. At least 1."""


class Line(NamedTuple):
    """A scratch on one frame, from row `top` to just above row `bottom`. Column 10 is centred on x = 10.

    It is a parabola, unless it has a `course`. With a `matte` it is gate dirt, which fills the box of that width.
    """

    frame: int
    top: int
    bottom: int
    x_top: float
    x: float
    """Half way down."""
    x_bottom: float
    width: float
    """At half its depth, in pixels; of a bundle, that of one strand."""
    contrast: float
    """In levels; negative for a dark line."""
    rain: bool = False
    """Not one line but a curtain of faint streaks, `width` pixels across."""
    course: tuple[Knot, ...] = ()
    """`KNOTS` of them, evenly spaced from top to bottom, or none."""
    matte: str = ""
    """A packed `Matte`."""

    @classmethod
    def through(
        cls, frame: int, rows: Array, centres: Array, spreads: Array, depths: Array, width: float, contrast: float
    ) -> "Line":
        """The curve with these measures at these rising rows, the first and last of which are its ends."""
        top = round(float(rows[0]))
        bottom = max(round(float(rows[-1])), top + 1)
        at = np.linspace(top, bottom, KNOTS)
        middles = np.interp(at, rows, centres)
        x_top, x, x_bottom = middles[[0, KNOTS // 2, -1]].tolist()
        line = cls(frame, top, bottom, x_top, x, x_bottom, width, contrast)
        offsets = middles - line.centres(at - 0.5)
        knots = np.c_[offsets, np.interp(at, rows, spreads).clip(0), np.interp(at, rows, depths).clip(1)]
        return line._replace(course=tuple(map(Knot._make, knots.tolist())))

    @property
    def kind(self) -> Kind:
        return "rain" if self.rain else "gate" if self.matte else "bundle" if self.course else "line"

    @property
    def reach(self) -> float:
        """How far from the centre its flanks still show, where it is widest."""
        if self.rain or self.matte:
            return self.width / 2
        return _FLANK_REACH * self.width + 1 + max((knot.spread for knot in self.course), default=0)

    @property
    def box(self) -> Box:
        """Of gate dirt."""
        left = round(self.x - (self.width - 1) / 2)
        return Box(left, self.top, left + max(round(self.width), 1), self.bottom)

    def centres(self, rows: Array) -> Array:
        """Its x at those rows. Past its ends it runs straight on."""
        along = (2 * rows + 1 - self.top - self.bottom) / (self.bottom - self.top)
        bend = (self.x_top + self.x_bottom) / 2 - self.x
        centres: Array = self.x + along * (self.x_bottom - self.x_top) / 2 + bend * np.minimum(along**2, 1)
        return centres + self._between_knots(rows, 0) if self.course else centres

    def spreads(self, rows: Array) -> Array:
        return self._between_knots(rows, 1) if self.course else np.zeros(np.shape(rows))

    def depths(self, rows: Array) -> Array:
        return self._between_knots(rows, 2) if self.course else np.full(np.shape(rows), abs(self.contrast))

    def reaches(self, rows: Array) -> Array:
        """`reach`, row by row."""
        return self._replace(course=()).reach + self.spreads(rows)

    def x_at(self, row: float) -> float:
        return float(self.centres(np.array(row)))

    def spanning(self, top: int, bottom: int) -> "Line":
        if self.course:
            rows = np.linspace(top, bottom, KNOTS)
            centres, spreads, depths = (each(rows - 0.5) for each in (self.centres, self.spreads, self.depths))
            return self.through(self.frame, rows, centres, spreads, depths, self.width, self.contrast)
        x_top, x, x_bottom = self.centres(np.linspace(top, bottom, 3) - 0.5).tolist()
        return self._replace(top=top, bottom=bottom, x_top=x_top, x=x, x_bottom=x_bottom)

    def moved(self, dx: float) -> "Line":
        return self._replace(x_top=self.x_top + dx, x=self.x + dx, x_bottom=self.x_bottom + dx)

    def gap_to(self, other: "Line") -> float:
        """How far apart their nearest strands run over the rows they share; infinite if they share none."""
        top, bottom = max(self.top, other.top), min(self.bottom, other.bottom)
        if bottom <= top or self.rain != other.rain or bool(self.matte) != bool(other.matte):
            return np.inf
        if not (self.course or other.course):
            rows = np.array([top, (top + bottom) / 2, bottom - 1])
            return float(np.abs(self.centres(rows) - other.centres(rows)).mean())
        rows = np.linspace(top, bottom - 1, KNOTS)
        gaps = np.abs(self.centres(rows) - other.centres(rows)) - self.spreads(rows) - other.spreads(rows)
        return float(gaps.clip(0).mean())

    def region(self, limits: Box, reach: float | None = None) -> Region:
        """The pixels it covers, or those within `reach` of its outermost strands."""
        top, bottom = max(self.top, limits.top), min(self.bottom, limits.bottom)
        if bottom <= top:
            return Region.filling(Box(limits.left, limits.top, limits.left, limits.top))
        rows = np.arange(top, bottom)
        centres, reaches = self.centres(rows), self.reaches(rows) if reach is None else reach + self.spreads(rows)
        box = Box(int(np.ceil((centres - reaches).min())), top, int((centres + reaches).max()) + 1, bottom)
        box = box.clipped(limits)
        return Region(box, np.abs(np.arange(box.left, box.right) - centres[:, None]) <= reaches[:, None])

    def _between_knots(self, rows: Array, field: int) -> Array:
        places = (rows + 0.5 - self.top) * ((KNOTS - 1) / (self.bottom - self.top))
        return np.asarray(np.interp(places, np.arange(KNOTS), [knot[field] for knot in self.course]))


class Piece(Model):
    """The lines of one track within one block of frames, and what the search made of them."""

    first: NonNegativeInt
    last: NonNegativeInt
    packed: str
    """Base64 of zlib of int32 columns, one for each of `COLUMNS`, each as differences from row to row."""
    confidence: float = Field(default=1, ge=0, le=1)
    reasons: tuple[str, ...] = ()
    colour: tuple[float, ...] = ()
    """The contrast in grey, or in red, green and blue, in levels."""
    corrected: bool = False
    """Whether the operator drew or changed these lines."""
    course: str = ""
    """If any line has one: the fields of each knot in turn, packed likewise, and zeros for a line without."""
    matte: str = ""
    """Of gate dirt, which all its lines share."""

    @classmethod
    def of(
        cls, lines: Iterable[Line], confidence: float = 1, reasons: Iterable[str] = (), colour: Iterable[float] = ()
    ) -> Self:
        lines = sorted(lines, key=lambda line: (line.frame, line.x))
        course = ""
        if any(line.course for line in lines):
            course = packed(np.array([np.ravel(line.course or [(0, 0, 0)] * KNOTS) for line in lines]) * _KNOT_STEPS)
        return cls(
            first=lines[0].frame,
            last=lines[-1].frame,
            packed=packed(np.array([line[: len(COLUMNS)] for line in lines]) * _STEPS_PER_UNIT),
            confidence=round(confidence, 3),
            reasons=tuple(reasons),
            colour=tuple(round(float(level), 1) for level in colour),
            course=course,
            matte=lines[0].matte,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        frames, top, bottom, *_, width, _, rain = self.table.T
        if (frames[0], frames[-1]) != (self.first, self.last) or (np.diff(frames) < 0).any():
            raise ValueError("the lines of a track do not match its frames")
        widest = _WIDEST_MARK if self.matte else WIDEST
        if (bottom <= top).any() or (width <= 0).any() or (width[rain == 0] > widest).any():
            raise ValueError("a track holds a line of impossible size")
        if self.course and (len(knots := _knots(self.course)) != len(frames) or (knots[..., 1:] < 0).any()):
            raise ValueError("the course of a track does not match its lines")
        if self.matte:
            matte_from(self.matte)
            if (bottom - top > _WIDEST_MARK).any():
                raise ValueError("a track holds a mark of impossible size")
        return self

    @property
    def kind(self) -> Kind:
        return "rain" if self.table[0, -1] else "gate" if self.matte else "bundle" if self.course else "line"

    @property
    def content(self) -> str:
        """Equal for pieces with the same lines."""
        return self.packed + self.course + self.matte

    @property
    def table(self) -> Array:
        """A row for each line and a column for each of `COLUMNS`, by frame and then by x. Do not change it."""
        return _table(self.packed)

    @property
    def spreads(self) -> Array:
        """The mean spread of each line."""
        return _knots(self.course)[..., 1].mean(axis=1) if self.course else np.zeros(len(self.table))

    @property
    def lines(self) -> list[Line]:
        return self._lines(slice(None))

    def on(self, frame: int) -> list[Line]:
        return self._lines(self.table[:, 0] == frame) if self.first <= frame <= self.last else []

    def holding(self, lines: Iterable[Line]) -> Self | None:
        """The same findings about other lines, or None for no lines."""
        lines = list(lines)
        return self.of(lines, self.confidence, self.reasons, self.colour) if lines else None

    def _lines(self, rows: Array | slice) -> list[Line]:
        lines = [
            Line(int(frame), int(top), int(bottom), x_top, x, x_bottom, width, contrast, bool(rain), (), self.matte)
            for frame, top, bottom, x_top, x, x_bottom, width, contrast, rain in self.table[rows].tolist()
        ]
        if not self.course:
            return lines
        return [
            line._replace(course=tuple(map(Knot._make, knots))) if knots[0][2] else line
            for line, knots in zip(lines, _knots(self.course)[rows].tolist(), strict=True)
        ]


@functools.lru_cache(maxsize=512)
def _table(text: str) -> Array:
    return np.asarray(unpacked(text, len(COLUMNS)) / _STEPS_PER_UNIT)


@functools.lru_cache(maxsize=512)
def _knots(text: str) -> Array:
    return np.asarray(unpacked(text, len(_KNOT_STEPS)) / _KNOT_STEPS).reshape(-1, KNOTS, len(Knot._fields))
