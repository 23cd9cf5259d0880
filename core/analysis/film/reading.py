"""Reads one frame as a strip of film: tries each gauge on each likely hole, and keeps what the frame bears out."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reelmend.core.analysis.film.gate import CLEAR, Gate, gate_of
from reelmend.core.analysis.film.gauges import Gauge
from reelmend.core.analysis.film.holes import Hole
from reelmend.core.analysis.film.sheet import Axes, Rect, Sheet

_Seen = tuple[Rect, list[bool]]
_SIDES = 1, -1, 1j, -1j
_TRIED, _LOOKED_AT = 12, 5
"""The best holes that are tried as a start, and the best of those tries whose picture is looked for."""
_LEAST_QUALITY = 0.45
_MISSHAPEN = 1.22
"""The factor by which glare, wear and shrinkage may change a hole's proportions."""
_IN_VIEW = 0.8
"""The share of the picture's width and height that a scanner shows at least."""
_SMALLEST_PICTURE = 0.3
"""Of the frame, along the film."""
_PITCH_ERROR = 0.12
"""How far the spacing of holes may be from what their size suggests."""
_HOLDER = 0.03
"""The share of the frame, from its edge, in which the scanner's holder may hide part of a hole."""
_SCENERY = 2
"""Levels a pixel, along the film. What lies beside a film is smooth that way, or runs with it."""
_PLAIN = 8
"""Levels that about half of the film between two holes varies by. Edge print may cover the rest."""
_CONVINCING = 2.05
"""A lone sharp hole scores 1; its round corners, plain margin, fellows and frame lines must bring as much again."""


@dataclass(frozen=True)
class Reading:
    gauge: Gauge
    axes: Axes
    """From the middle of one hole's inner edge."""
    pitch: float
    hole: Rect
    """That hole, in the film's coordinates."""
    holes: int
    score: float
    gate: Gate | None = None


def reading_of(
    sheet: Sheet, holes: Sequence[Hole], angle: float, gauges: Sequence[Gauge], sure: Hole | None = None
) -> Reading | None:
    """None if nothing in the frame is convincing. `sure` is a hole that the operator vouches for."""
    starts = [sure] if sure else [hole for hole in holes[:_TRIED] if hole.quality >= _LEAST_QUALITY]
    tries = []
    for hole, side in itertools.product(starts, _SIDES):
        axes = Axes(hole.rect.middle, side, angle)
        fellows = _in_line(hole, holes, axes)
        tries += [reading for gauge in gauges for reading in _tried(sheet, hole, fellows, axes, gauge)]
    distinct: dict[object, Reading] = {}
    for each in sorted(tries, key=lambda each: -each.score):
        column = round(each.axes.to_film(sheet.middle).real / each.hole.height)
        distinct.setdefault((each.gauge.name, each.axes.side, column), each)
    judged = [_with_gate(sheet, each, sure is not None) for each in list(distinct.values())[:_LOOKED_AT]]
    best = max(judged, key=lambda each: each.score, default=None)
    return best if best and (sure or best.score >= _CONVINCING) else None


def expected_middle(sheet: Sheet, axes: Axes, gauge: Gauge, pitch: float) -> float:
    """How far along the film the picture nearest the scan's middle lies."""
    centre = axes.to_film(sheet.middle).imag
    return centre if gauge.hole_at is None else (round(centre / pitch - gauge.hole_at) + gauge.hole_at) * pitch


def _seen_along(hole: Hole, axes: Axes) -> _Seen:
    """The hole in the film's coordinates, and which of its outer, top, inner and bottom sides are cut."""
    order = {1: (0, 1, 2, 3), -1: (2, 1, 0, 3), 1j: (1, 0, 3, 2), -1j: (3, 0, 1, 2)}[axes.side]
    size = (hole.rect.width, hole.rect.height)[:: 1 if axes.side.real else -1]
    middle, half = axes.to_film(hole.rect.middle), complex(*size) / 2
    return Rect.around(middle - half, middle + half), [hole.cut[side] for side in order]


def _in_line(hole: Hole, holes: Sequence[Hole], axes: Axes) -> list[_Seen]:
    """The other holes of its column."""
    rect, size, across = _seen_along(hole, axes)[0], max(hole.rect.width, hole.rect.height), axes.across
    others = (each for each in holes if each is not hole and each.quality >= _LEAST_QUALITY)
    near = (
        _seen_along(each, axes) for each in others if abs(((each.rect.middle - axes.origin) / across).real) < size / 4
    )
    return [
        (each, cut)
        for each, cut in near
        if abs(each.right - rect.right) < 0.15 * size and abs(each.left - rect.left) < size / 4
    ]


def _tried(sheet: Sheet, hole: Hole, fellows: Sequence[_Seen], axes: Axes, gauge: Gauge) -> Iterator[Reading]:
    rect, cut = _seen_along(hole, axes)
    if cut[2]:
        return
    bounds = sheet.bounds(axes)
    cut[0] |= (
        rect.left - bounds.left < _HOLDER * bounds.width and rect.width < rect.height * gauge.hole[0] / gauge.hole[1]
    )
    across, along = rect.width / gauge.hole[0], rect.height / gauge.hole[1]
    whole = [size for size, is_cut in ((along, cut[1] or cut[3]), (across, cut[0])) if not is_cut]
    # A hole in a corner of the frame has no size of its own, but lies one pitch from the next.
    gaps = (max(other.top - rect.bottom, rect.top - other.bottom) for other, _ in fellows)
    for scale in whole[:1] or [gap / (gauge.hole_pitch - gauge.hole[1]) for gap in gaps if gap > 0]:
        if max(across, along) > _MISSHAPEN * scale or min(whole, default=scale) < scale / _MISSHAPEN:
            continue
        height = gauge.hole[1] * scale if cut[1] or cut[3] else rect.height
        origin = complex(rect.right, _level_of(rect, cut, height))
        shape = Rect(-gauge.hole[0] * scale if cut[0] else -rect.width, -height / 2, 0, height / 2)
        places = [
            # The scanner's gate may hide a hole's far end, so it is placed by the end that faces this one.
            (other.top + height / 2 if other.top > origin.imag else other.bottom - height / 2) - origin.imag
            for other, its_cut in fellows
            if (0 if its_cut[1] or its_cut[3] else height / 2) < other.height < _MISSHAPEN * height
        ]
        if reading := _spaced(sheet, hole, axes.moved(origin), gauge, shape, places, gauge.hole_pitch * scale):
            yield reading


def _level_of(rect: Rect, cut: Sequence[bool], height: float) -> float:
    return rect.bottom - height / 2 if cut[1] else rect.top + height / 2 if cut[3] else rect.middle.imag


def _spaced(
    sheet: Sheet, hole: Hole, axes: Axes, gauge: Gauge, shape: Rect, places: Sequence[float], spacing: float
) -> Reading | None:
    """Scores a start by the holes that are, and are not, where the gauge wants them."""
    found = {0: 0.0}
    for place in sorted(places, key=abs):
        count = round(place / spacing)
        if count not in found and abs(place - count * spacing) < _PITCH_ERROR * spacing:
            found[count] = place
            spacing = (found[max(found)] - found[min(found)]) / (max(found) - min(found))
    pitch, bounds = spacing * gauge.holes_a_frame, sheet.bounds(axes)
    scale, middle = pitch / gauge.pitch, expected_middle(sheet, axes, gauge, pitch)
    shown = min(bounds.bottom, middle + pitch / 2) - max(bounds.top, middle - pitch / 2)
    if (
        bounds.right < _IN_VIEW * gauge.sides[1] * scale
        or shown < _IN_VIEW * pitch * gauge.least_height / gauge.pitch
        or pitch < _SMALLEST_PICTURE * bounds.height
    ):
        return None
    # Only beside the picture: a scanner's gate may hide the holes further off.
    first, last = max(bounds.top, middle - 0.6 * pitch), min(bounds.bottom, middle + 0.6 * pitch)
    due = set(range(int(np.ceil(first / spacing)), int(np.floor(last / spacing)) + 1))
    strays = len(places) + 1 - len(found)
    score = 2 * hole.quality - 1 + 0.4 * hole.rounded + 0.8 * min(len(found) - 1, 3) ** 0.5
    score -= 0.6 * len(due - set(found)) + 0.5 * strays + 0.5 * (not due & set(found))
    score -= 3 * max(0, 0.9 - shown / pitch) + 0.2 * (gauge.holes_a_frame > 4)
    plain, at_edge = _is_plain(sheet, axes, shape, spacing), shape.left - bounds.left < 0.1 * shape.width
    # Any scene may have one bright oblong in it.
    score += 0.4 * plain - 0.8 * (len(found) == 1 and not (plain and (hole.rounded or at_edge)))
    score += 0.3 * (shape.left > bounds.left - shape.width / 2)
    score += 0.3 * (shape.left - bounds.left < 0.25 * pitch)
    return Reading(gauge, axes, pitch, shape, len(found), score)


def _is_plain(sheet: Sheet, axes: Axes, hole: Rect, spacing: float) -> bool:
    """Whether the film that runs on from a hole is mostly of one tone."""
    step = hole.width / 12
    rows = round(2 * spacing / step)
    strip, seen = sheet.read(axes, complex(hole.left + step, -spacing), (8, rows), step)
    offsets = np.abs((np.arange(rows) * step + spacing / 2) % spacing - spacing / 2)
    base = strip[seen & (offsets > 0.65 * hole.height)[:, None]]
    return len(base) > 8 and float(np.quantile(np.abs(base - np.median(base)), 0.45)) < _PLAIN


def _with_gate(sheet: Sheet, reading: Reading, sure: bool) -> Reading:
    gauge, axes, pitch = reading.gauge, reading.axes, reading.pitch
    gate = gate_of([(sheet, axes)], gauge, pitch, expected_middle(sheet, axes, gauge, pitch))
    score = reading.score + 0.35 * sum(min(each, 1) for each in gate.evidence if each >= CLEAR)
    score += 0.5 * (min(gate.evidence) > 1.5 * CLEAR)
    score -= 0 if sure else 8 * float(_scenery_beside(sheet, reading))
    return Reading(gauge, axes, pitch, reading.hole, reading.holes, score, gate)


def _scenery_beside(sheet: Sheet, reading: Reading) -> float:
    """The share of the frame that would lie off the film, and yet has detail."""
    bounds, step, scale = sheet.bounds(reading.axes), 2 * sheet.shrink, reading.pitch / reading.gauge.pitch
    size = round(bounds.width / step), round(bounds.height / step)
    plane, _ = sheet.read(reading.axes, complex(bounds.left, bounds.top), size, step)
    across, margin = bounds.left + step * np.arange(size[0]), 1.5 * reading.hole.width
    off_film = (across < -margin) | (across > reading.gauge.far_side[1] * scale + margin)
    return np.count_nonzero(np.abs(np.diff(plane[:, off_film], axis=0)) > 2 * _SCENERY) / plane.size
