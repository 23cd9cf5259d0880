"""A reel's film as its scanner usually shows it, and where one frame has put it."""

import math
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from reelmend.core.analysis.film.edges import Edge, Sighting, sight, turn_of
from reelmend.core.analysis.film.gauges import Gauge
from reelmend.core.analysis.film.sheet import Axes, Rect, Sheet

Guide = Literal["perforation", "frame line", "picture", "hand", "nothing"]

_GRID = 200
"""Points to a pitch in the first search."""
_SWAY, _JUMP = 0.12, 0.5
"""Pitches that the film is looked for across itself, and along. Any further along, it is the next frame."""
_CLEAR_SLOPE = 3
"""Levels a point at which an edge counts half."""
_NEAR = 0.012
"""Pitches from the first search's answer within which each edge is placed."""
_RIM = 5
"""Pixels from the frame's edge within which no edge can be placed."""
_MISSHAPEN = 0.012
"""Pitches. A hole whose size is out by more is torn."""
_AGREED = 0.004
"""Pitches within which edges are taken to tell of one position."""
_USUAL_TURN = math.radians(0.05)
"""How far film turns in a gate from frame to frame. Less certain measurements count for less."""
_MOST_TURN = math.radians(0.6)


@dataclass(frozen=True)
class Film:
    gauge: Gauge
    axes: Axes
    pitch: float
    gate: Rect
    """The picture, in the film's coordinates, like the holes."""
    holes: tuple[Rect, ...]
    """Those beside the picture."""
    edges: tuple[Edge, ...]


@dataclass(frozen=True)
class Place:
    axes: Axes
    guide: Guide
    """What the frame was placed by."""


def place_of(film: Film, sheet: Sheet) -> Place:
    """By the perforations that are whole, or else by the frame line and what is left of them."""
    if not film.edges:
        return Place(film.axes, "nothing")
    axes = film.axes.moved(_roughly(film, sheet))
    sightings = {edge: seen for edge in film.edges if (seen := sight(sheet, axes, edge, film.pitch, _NEAR))}
    whole = [number for number in range(len(film.holes)) if _is_whole(film, number, sightings, sheet.bounds(axes))]
    sound = {edge: seen for edge, seen in sightings.items() if edge.hole is None or edge.hole in whole}
    turn = _turn(axes, sound)
    if not whole and not _is_lined(sightings, film.pitch):
        return Place(film.axes, "nothing")
    turned, shift = axes.moved(0, turn), []
    for lengthwise in True, False:
        offsets = {}
        for edge, seen in sightings.items():
            if edge.lengthwise == lengthwise and (edge.hole in whole or not whole):
                swung = axes.to_film(turned.to_scan(edge.middle)) - edge.middle
                offsets[edge] = seen.offset - (swung.real if lengthwise else swung.imag)
        shift.append(_agreed(offsets, film.pitch * (_MISSHAPEN if whole else _AGREED)))
    if not whole and not any(edge.lengthwise for edge in sightings):
        shift[0] = axes.to_film(film.axes.origin).real
    return Place(axes.moved(complex(*shift), turn), "perforation" if whole else "frame line")


def _roughly(film: Film, sheet: Sheet) -> complex:
    """The shift at which most of the edges lie on edges of the frame."""
    step, reach = film.pitch / _GRID, (round(_SWAY * _GRID), round(_JUMP * _GRID))
    every = Rect.around(*(end for edge in film.edges for end in edge.ends))
    corner = complex(every.left, every.top) - (complex(*reach) + 2 + 2j) * step
    size = round(every.width / step) + 2 * reach[0] + 6, round(every.height / step) + 2 * reach[1] + 6
    plane, seen = sheet.read(film.axes, corner, size, step)
    slopes = {
        along: cv2.Sobel(plane, cv2.CV_32F, int(along), int(not along), scale=1 / 8) * seen for along in (True, False)
    }
    shape = 2 * reach[1] + 1, 2 * reach[0] + 1
    score = -0.3 * np.hypot(*np.mgrid[-reach[1] : reach[1] + 1, -reach[0] : reach[0] + 1]) / _GRID
    for weight, of_holes in (2, True), (1.5, False):
        edges = [edge for edge in film.edges if (edge.hole is not None) == of_holes]
        total, count = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        for edge in edges:
            middle, length = (edge.middle - corner) / step, round((edge.stop - edge.start) / step) | 1
            left, top = round(middle.real) - reach[0], round(middle.imag) - reach[1]
            window = slice(top, top + shape[0]), slice(left, left + shape[1])
            along = cv2.blur(slopes[edge.lengthwise], (1, length) if edge.lengthwise else (length, 1))[window]
            along = (edge.sign * along).clip(0)
            total += (seen[window] * along / (along + _CLEAR_SLOPE)).astype(np.float32)
            count += seen[window]
        # A hole that has left the view counts neither for a place nor against it.
        score += weight * total / np.maximum(count, max(1, (0.6 if of_holes else 1) * len(edges)))
    row, column = np.unravel_index(np.argmax(score), shape)
    return complex(column - reach[0], row - reach[1]) * step


def _is_whole(film: Film, hole: int, sightings: dict[Edge, Sighting], bounds: Rect) -> bool:
    due = [edge for edge in film.edges if edge.hole == hole and edge.in_view(bounds, _NEAR * film.pitch + _RIM)]
    found = [[sightings[e].offset for e in due if e in sightings and e.lengthwise == way] for way in (True, False)]
    # A side may be lost against a picture as bright as the lamp, but the film is pulled by the other two.
    if not all(found) or any(edge not in sightings for edge in due if not edge.lengthwise):
        return False
    return all(max(offsets) - min(offsets) < _MISSHAPEN * film.pitch for offsets in found)


def _is_lined(sightings: dict[Edge, Sighting], pitch: float) -> bool:
    """Whether a frame line is borne out by the other, or by an end of a torn hole. Alone, it may be a horizon."""
    ends = [(edge, seen.offset) for edge, seen in sightings.items() if not edge.lengthwise]
    return any(
        edge.hole is None and other is not edge and abs(offset - its) < _AGREED * pitch + 0.5
        for edge, offset in ends
        for other, its in ends
    )


def _turn(axes: Axes, sightings: dict[Edge, Sighting]) -> float:
    turns = [(turn_of(axes, edge, seen.slope - edge.slope), seen.slope_error**-2) for edge, seen in sightings.items()]
    turns = [(turn, weight) for turn, weight in turns if abs(turn) < _MOST_TURN]
    total = sum(weight for _, weight in turns)
    if len(turns) < 2:
        return 0.0
    mean = sum(turn * weight for turn, weight in turns) / total
    # Edges that disagree by more than their own errors allow were less certain than they seemed.
    discord = max(1, sum((turn - mean) ** 2 * weight for turn, weight in turns) / (len(turns) - 1))
    return mean * total / (total + discord / _USUAL_TURN**2)


def _agreed(offsets: dict[Edge, float], tolerance: float) -> float:
    """The mean of the largest group that agrees. Glare moves a hole's opposite sides apart, and so cancels."""
    groups = ([other for other in offsets.values() if abs(other - one) < tolerance] for one in offsets.values())
    return float(np.mean(max(groups, key=lambda group: (len(group), -abs(sum(group))), default=[0])))
