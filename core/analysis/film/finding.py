"""Finds a reel's film from a few of its frames, which must agree."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

import numpy as np

from reelmend.core.analysis.film.edges import Edge, edges_of, sight, turn_of
from reelmend.core.analysis.film.gate import CLEAR, Gate, View, gate_of
from reelmend.core.analysis.film.gauges import Gauge
from reelmend.core.analysis.film.holes import Hole, holes_in
from reelmend.core.analysis.film.place import Film, place_of
from reelmend.core.analysis.film.reading import Reading, reading_of
from reelmend.core.analysis.film.sheet import Axes, Rect, Sheet, skew_of

SMALLEST_SIDE = 96
"""Pixels. In a smaller frame a perforation has no shape."""
SAME_PITCH = 0.06
"""The share by which readings of one film differ."""
_PATIENCE = 4
"""Frames without a sign of film after which no more are read."""
_ENOUGH = 3
"""Readings that settle the matter, if they agree."""
_TELLING, _DOUBTFUL_ANGLE = 0.3, math.radians(1.5)
"""Pitches. Shorter edges, as of a lone hole, tell the angle no better than this."""
_FIRST_REACH = 0.02
"""Pitches. How far an edge may be from where the gauge and the first rough reading put it."""
_INSET = 0.003
"""Of the picture, on each side, for the gate's round corners and its hairs."""
_GLARE = 0.008
"""Pitches that the light through a hole spreads."""
_OUT_OF_VIEW = 0.2
"""The share of the frames that may lack a strip of the picture before it is left out of all of them."""


def read_sheet(sheet: Sheet, gauges: Sequence[Gauge], hole: Rect | None = None) -> Reading | None:
    """`hole` is a box that the operator has drawn around a perforation."""
    if min(sheet.width, sheet.height) < SMALLEST_SIDE:
        return None
    holes = holes_in(sheet)
    if hole is None and not holes:
        return None
    return reading_of(sheet, holes, skew_of(sheet), gauges, hole and _vouched_for(hole, holes, sheet))


def find_film(
    sheets: Iterable[Sheet], gauges: Sequence[Gauge], taught: tuple[Sheet, Rect] | None = None
) -> Film | None:
    """None if no film edge is in sight. `taught` is a frame with a box around one of its perforations."""
    if taught:
        reading = read_sheet(taught[0], gauges, taught[1])
        return _settled(taught[0], reading, [taught[0], *sheets]) if reading else None
    looked: list[Sheet] = []
    readings: list[tuple[Sheet, Reading]] = []
    for sheet in sheets:
        looked.append(sheet)
        if len(readings) >= _ENOUGH and all(_alike(each, readings[0][1]) for _, each in readings):
            continue
        if reading := read_sheet(sheet, gauges):
            readings.append((sheet, reading))
        elif len(looked) == _PATIENCE and not readings:
            return None
    groups = ([each for each in readings if _alike(each[1], reading)] for _, reading in readings)
    group = max(groups, key=lambda group: sum(reading.score for _, reading in group), default=[])
    if len(group) < min(len(looked) / 3, _ENOUGH) or not group:
        return None
    return _settled(*max(group, key=lambda each: each[1].score), looked)


def _vouched_for(box: Rect, holes: Sequence[Hole], sheet: Sheet) -> Hole:
    """The hole that was found there, since a hand is less exact, or else the box itself."""
    size = max(box.width, box.height)
    for hole in holes:
        if max(abs(found - drawn) for found, drawn in zip(hole.rect, box, strict=True)) < 0.3 * size:
            return hole
    cut = box.left < 1, box.top < 1, box.right > sheet.width - 2, box.bottom > sheet.height - 2
    return Hole(box, cut, 255, 1, rounded=True)


def _alike(first: Reading, second: Reading) -> bool:
    same = (first.gauge, first.axes.side) == (second.gauge, second.axes.side)
    return same and abs(first.pitch / second.pitch - 1) < SAME_PITCH


def _settled(sheet: Sheet, reading: Reading, sheets: Sequence[Sheet]) -> Film:
    """Lines the frames up by one reading, and measures the film on them all; then again, with the film straight."""
    gauge, pitch, gate = reading.gauge, reading.pitch, reading.gate
    assert gate is not None
    spacing, middle = pitch / gauge.holes_a_frame, gate.rect.middle.imag
    counts = range(math.ceil((middle - 0.7 * pitch) / spacing), math.floor((middle + 0.7 * pitch) / spacing) + 1)
    holes = tuple(reading.hole.moved(1j * count * spacing) for count in counts)
    views = [(sheet, reading.axes)]
    film = _measured(Film(gauge, reading.axes, pitch, gate.rect, holes, ()), gate, views)
    for _ in range(2):
        places = [(each, place_of(film, each)) for each in sheets]
        views = [(each, place.axes) for each, place in places if place.guide == "perforation"] or views
        lean = _lean(film)
        views = [(each, axes.moved(0, lean)) for each, axes in views]
        gate = gate_of(views, gauge, pitch, middle if gauge.hole_at is None else _nominal(gauge, pitch, middle))
        film = _measured(dataclasses.replace(film, axes=_usual([axes for _, axes in views])), gate, views)
    # A camera may expose the film right up to its holes, and past them.
    holes_end = max((edge.at for edge in film.edges if edge.lengthwise and edge.hole is not None), default=0)
    clean = gate.clean._replace(left=max(gate.clean.left, max(holes_end, 0) + _GLARE * pitch))
    return dataclasses.replace(film, gate=_in_view(clean, views))


def _nominal(gauge: Gauge, pitch: float, middle: float) -> float:
    assert gauge.hole_at is not None
    return (round(middle / pitch - gauge.hole_at) + gauge.hole_at) * pitch


def _measured(film: Film, gate: Gate, views: Sequence[View]) -> Film:
    """With those edges that a fair share of the frames show, where they show them."""
    edges = [edge for number, hole in enumerate(film.holes) for edge in edges_of(hole, number)]
    edges += [edge for edge, seen in zip(edges_of(gate.rect, None), gate.evidence, strict=True) if seen >= CLEAR]
    kept = []
    for edge in edges:
        reach = _FIRST_REACH / (1 if edge.hole is not None else 4)
        edge = max(
            (_clipped(edge, sheet.bounds(axes)) for sheet, axes in views), key=lambda each: each.stop - each.start
        )
        if edge.stop - edge.start < film.pitch / 200:
            continue
        sightings = [seen for sheet, axes in views if (seen := sight(sheet, axes, edge, film.pitch, reach))]
        sign = 1 if sum(seen.sign for seen in sightings) >= 0 else -1
        sightings = [seen for seen in sightings if seen.sign == sign]
        due = sum(edge.in_view(sheet.bounds(axes), 0) for sheet, axes in views)
        if sightings and 3 * len(sightings) >= due:
            offset, slope = np.median([seen[:2] for seen in sightings], axis=0).tolist()
            kept.append(dataclasses.replace(edge, at=edge.at + offset, sign=sign, slope=slope))
    return dataclasses.replace(film, gate=gate.rect, edges=tuple(kept))


def _clipped(edge: Edge, bounds: Rect) -> Edge:
    low, high = (bounds.top, bounds.bottom) if edge.lengthwise else (bounds.left, bounds.right)
    margin = 0.01 * (high - low)
    return dataclasses.replace(edge, start=max(edge.start, low + margin), stop=min(edge.stop, high - margin))


def _lean(film: Film) -> float:
    """How far the film is still turned: the median lean of its edges, in which long ones count most."""
    short = all(edge.stop - edge.start < _TELLING * film.pitch for edge in film.edges)
    if short and abs(film.axes.angle) < _DOUBTFUL_ANGLE:
        return -film.axes.angle
    leans = sorted((turn_of(film.axes, edge, edge.slope), (edge.stop - edge.start) ** 1.5) for edge in film.edges)
    weights = np.array([weight for _, weight in leans])
    middles = np.cumsum(weights) - weights / 2
    return float(np.interp(weights.sum() / 2, middles, [lean for lean, _ in leans])) if leans else 0.0


def _usual(every: Sequence[Axes]) -> Axes:
    x, y, angle = np.median([(axes.origin.real, axes.origin.imag, axes.angle) for axes in every], axis=0).tolist()
    return Axes(complex(x, y), every[0].side, angle)


def _in_view(gate: Rect, views: Sequence[View]) -> Rect:
    across, along = _INSET * gate.width, _INSET * gate.height
    limits = []
    for sheet, axes in views:
        bounds = sheet.bounds(axes)
        swing = abs(axes.angle) * max(bounds.width, bounds.height) / 2 + 1
        limits.append((bounds.left + swing, bounds.top + swing, bounds.right - swing, bounds.bottom - swing))
    (left, top, _, _), (_, _, right, bottom) = np.quantile(limits, (1 - _OUT_OF_VIEW, _OUT_OF_VIEW), axis=0).tolist()
    return Rect(
        max(gate.left + across, left),
        max(gate.top + along, top),
        min(gate.right - across, right),
        min(gate.bottom - along, bottom),
    )
