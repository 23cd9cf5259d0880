"""The straight edges that a film is held by, and how far each lies from its place in one frame."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.analysis.film.sheet import Axes, Rect, Sheet

_FINEST = 700
"""Points to a pitch. A larger scan's edges are softer, and closer points would only add grain."""
_PIECES, _SAMPLES = 8, 32
"""Lengths of an edge that are placed apart, so that dust spoils only some, and the most samples along each."""
_FAINTEST = 0.8
"""Levels a point."""
_CROOKED = 0.8
"""Points by which a piece may be off the line through the others."""
_INTACT = 5
"""Pieces that must be in line."""
_LEAST_ERROR = 0.02
"""Points. No piece is placed better than this, however well the pieces agree."""
_CORNER = 0.2
"""The share of a side, at each end, that a rounded corner may take."""


@dataclass(frozen=True)
class Edge:
    """In the film's coordinates."""

    lengthwise: bool
    """Whether it runs along the film, and so tells the position across it."""
    at: float
    start: float
    stop: float
    hole: int | None
    """Which perforation it bounds; None for an edge of the picture."""
    sign: int = 0
    """1 if the film gets lighter across it, -1 if darker, 0 until that is known."""
    slope: float = 0.0
    """Its usual lean, which a lens or a worn gate may give it."""

    @property
    def ends(self) -> list[complex]:
        return [complex(self.at, end) if self.lengthwise else complex(end, self.at) for end in (self.start, self.stop)]

    @property
    def middle(self) -> complex:
        return sum(self.ends) / 2

    def in_view(self, bounds: Rect, margin: float) -> bool:
        point = self.middle
        return bounds.left + margin < point.real < bounds.right - margin and (
            bounds.top + margin < point.imag < bounds.bottom - margin
        )


class Sighting(NamedTuple):
    offset: float
    slope: float
    slope_error: float
    sign: int


def edges_of(rect: Rect, hole: int | None) -> list[Edge]:
    """Its left, top, right and bottom, short of the corners."""
    corner = _CORNER if hole is not None else _CORNER / 4
    rows = rect.top + corner * rect.height, rect.bottom - corner * rect.height
    columns = rect.left + corner * rect.width, rect.right - corner * rect.width
    return [Edge(side % 2 == 0, at, *(columns if side % 2 else rows), hole) for side, at in enumerate(rect)]


def sight(sheet: Sheet, axes: Axes, edge: Edge, pitch: float, reach: float) -> Sighting | None:
    """Looks `reach` pitches to either side. None if the edge is faint, broken or out of view."""
    step, length = max(1.0, pitch / _FINEST), edge.stop - edge.start
    half, samples = round(reach * pitch / step) + 4, int(np.clip(length / _PIECES, 1, _SAMPLES))
    stride = length / (_PIECES * samples)
    first, along = edge.at - half * step, edge.start + stride / 2
    if edge.lengthwise:
        strip, seen = sheet.read(axes, complex(first, along), (2 * half + 1, _PIECES * samples), step, stride)
    else:
        turned = sheet.read(axes, complex(along, first), (_PIECES * samples, 2 * half + 1), stride, step)
        strip, seen = turned[0].T, turned[1].T
    pieces = strip.reshape(_PIECES, samples, -1).mean(axis=1)
    slopes = np.gradient(cv2.GaussianBlur(pieces, (5, 1), 0.9, sigmaY=0, borderType=cv2.BORDER_REPLICATE), axis=1)
    shown = np.asarray(seen.reshape(_PIECES, samples, -1).all(axis=1))
    slopes *= shown
    profile = np.median(slopes, axis=0) * np.hanning(2 * half + 5)[2:-2] ** 0.5
    sign = edge.sign or (1 if profile.max() >= -profile.min() else -1)
    peak = int(np.argmax(sign * profile))
    if not 3 <= peak < 2 * half - 2:
        return None
    near = sign * slopes[:, peak - 3 : peak + 4]
    rows, tops = np.arange(_PIECES), near[:, 1:-1].argmax(axis=1) + 1
    before, top, after = (near[rows, tops + way] for way in (-1, 0, 1))
    offsets = peak - 3 - half + tops + (0.5 * (after - before) / np.maximum(2 * top - before - after, 1e-6)).clip(-1, 1)
    places, good = (rows - (_PIECES - 1) / 2) * length / _PIECES, top > max(_FAINTEST, 0.25 * float(np.median(top)))
    good &= shown[:, peak - 3 : peak + 4].all(axis=1)
    if good.sum() < _INTACT:
        return None
    one, other = np.nonzero(np.triu(np.outer(good, good), 1))
    misses = offsets - places * np.median((offsets[other] - offsets[one]) / (places[other] - places[one]))
    good &= np.abs(misses - np.median(misses[good])) < _CROOKED
    if good.sum() < _INTACT:
        return None
    places, offsets = places[good], offsets[good] * step
    spread = places - places.mean()
    slope = float(spread @ offsets / (spread @ spread))
    middle = float(offsets.mean() - slope * places.mean())
    scatter = float(np.sqrt(np.sum((offsets - middle - slope * places) ** 2) / (len(places) - 2)))
    return Sighting(middle, slope, (scatter + _LEAST_ERROR * step) / float(np.sqrt(spread @ spread)), sign)


def turn_of(axes: Axes, edge: Edge, slope: float) -> float:
    """The clockwise angle in the scan that leans an edge so."""
    handed = 1 if (axes.along / axes.across).imag > 0 else -1
    return handed * (-slope if edge.lengthwise else slope)
