"""Finds the picture beside the perforations, from its frame lines and its sides."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.analysis.film.gauges import Gauge
from reelmend.core.analysis.film.sheet import Axes, Rect, Sheet
from reelmend.core.base.arrays import Array, Mask, Plane

GRID = 300
"""Points to a pitch."""
CLEAR = 0.3
"""The evidence from which an edge counts as seen. Texture gives about 0.1, and an edge seen all along 0.8."""
_PIECES = 12
"""Lengths of an edge that are judged apart, since the picture beside it is darker here and lighter there."""
_FAINT = 0.7
"""Levels a point. An edge of this slope gives half the evidence of a strong one."""
_OFF_CENTRE = 0.16
"""Pitches by which a camera may put its picture off the standard's place."""
_THICKEST_LINE = 0.055
"""Pitches. Within this of an edge, another one further in is the frame line's other side."""
_AS_CLEAR = 0.55
"""The share of the clearest edge's evidence that another needs to be taken in its place."""
_SOFTEST = 5
"""Points that an edge may reach into the picture."""
_NEAR_STANDARD = 0.03
"""Pitches."""
_BLANK = 10
"""Levels that a row of a frame line may vary by."""
_UNSEEN_INSET = 0.015
"""Pitches. Where an edge cannot be seen, the standard's place is trusted only this far."""

View = tuple[Sheet, Axes]


@dataclass(frozen=True)
class Gate:
    rect: Rect
    """In the film's coordinates."""
    clean: Rect
    """The same, less the width of each edge, which is soft or ragged in many cameras."""
    evidence: tuple[float, ...]
    """For its left, top, right and bottom, from 0 to 1."""


def gate_of(views: Sequence[View], gauge: Gauge, pitch: float, middle: float) -> Gate:
    """`middle` is how far along the film the picture is expected. The views are of frames that line up."""
    step, scale = pitch / GRID, GRID / gauge.pitch
    corner = complex(gauge.near_side[0] * scale - GRID // 10, -GRID * 6 // 5)
    size = round((gauge.far_side[1] - gauge.near_side[0]) * scale) + GRID // 5, GRID * 12 // 5 + 1
    planes = [sheet.read(axes, corner * step + 1j * middle, size, step) for sheet, axes in views]

    def column(millimetres: float) -> int:
        return round(millimetres * scale - corner.real)

    inner = slice(column(gauge.near_side[1]), column(gauge.far_side[0]))
    across = [(plane[:, inner], seen[:, inner]) for plane, seen in planes]
    lines = _evidence(across)
    top, bottom = _frame_lines(lines, _blankness(across), gauge, size[1] // 2)
    rows = slice(top + GRID // 20, bottom - GRID // 20)
    sides = _evidence([(plane[rows].T, seen[rows].T) for plane, seen in planes])
    # A hole at each corner gives the scale exactly; Super 8 has only one, and 35 mm has pictures of many widths.
    standard = bool(gauge.hole_at)
    left = _side(
        sides, range(column(gauge.near_side[1]), column(gauge.near_side[0]), -1), column(gauge.sides[0]), standard
    )
    right = _side(sides, range(column(gauge.far_side[0]), column(gauge.far_side[1])), column(gauge.sides[1]), standard)
    rect = Rect(left, top, right, bottom).moved(corner)
    clean = Rect(_past(sides, left, 1), _past(lines, top, 1), _past(sides, right, -1), _past(lines, bottom, -1))
    evidence = tuple(map(float, (sides[left], lines[top], sides[right], lines[bottom])))
    rect, clean = (Rect(*(edge * step for edge in each)).moved(1j * middle) for each in (rect, clean.moved(corner)))
    return Gate(rect, clean, evidence)


def _evidence(planes: Sequence[tuple[Plane, Mask]]) -> Array:
    """For each row, how much of it is an edge that stands out from the texture around, over the frames that show it."""
    each = []
    for plane, seen in planes:
        size = _PIECES, len(plane)
        pieces = cv2.resize(np.ascontiguousarray(plane), size, interpolation=cv2.INTER_AREA)
        known = cv2.resize(seen.astype(np.float32), size, interpolation=cv2.INTER_AREA) > 0.99
        slopes = np.abs(np.gradient(pieces, axis=0)).astype(np.float32)
        padded = np.pad(slopes, ((12, 12), (0, 0)), "reflect")
        windows = np.lib.stride_tricks.sliding_window_view(padded, 25, axis=0)
        usual = np.partition(windows[..., ::2], 5, axis=-1)[..., 5]
        excess = (slopes - 2.5 * usual).clip(0) / (slopes + _FAINT) * known
        # The slight share of the slope itself makes the steepest row of a soft edge its peak.
        each.append((excess + 1e-3 * slopes * known).sum(axis=1) / np.maximum(known.sum(axis=1), _PIECES / 2))
    # Dark scenes show no edge, and must not outvote those that do.
    return np.asarray(np.sort(each, axis=0)[len(each) // 3 :].mean(axis=0))


def _blankness(planes: Sequence[tuple[Plane, Mask]]) -> Array:
    """For each row, the share of the frames in which it is even or out of view."""
    spreads = (np.ptp(np.quantile(plane[:, ::6], (0.05, 0.95), axis=1), axis=0) for plane, _ in planes)
    return np.asarray(
        np.mean([(each < _BLANK) | ~seen.any(axis=1) for each, (_, seen) in zip(spreads, planes, strict=True)], axis=0)
    )


def _frame_lines(lines: Array, blank: Array, gauge: Gauge, middle: int) -> tuple[int, int]:
    """The pair of edges that best makes a picture of the gauge's height, with nothing in the gap to the next."""
    scale, free = GRID / gauge.pitch, gauge.hole_at is None
    usual, reach = gauge.height * scale, round(GRID * (0.5 if free else _OFF_CENTRE))
    heights = np.arange(round(gauge.least_height * scale), round(GRID * 1.05))[:, None]
    offsets = np.arange(-reach, reach + 1)
    tops = middle + offsets - heights // 2
    bottoms, peaks = tops + heights, _peaks(lines)
    scores = peaks[tops] + peaks[bottoms] - 0.1 * np.abs(heights - usual) / GRID
    scores -= (0.1 if free else 3) * np.abs(offsets) / GRID
    busy, gaps = np.concatenate([[0], np.cumsum(1 - blank)]), (GRID - heights).clip(0)
    in_gaps = busy[tops] - busy[(tops - gaps).clip(0)] + busy[(bottoms + gaps).clip(0, len(blank))] - busy[bottoms]
    scores -= 4 * (in_gaps / GRID - 2 * _THICKEST_LINE).clip(0)
    best = np.unravel_index(np.argmax(scores), scores.shape)
    top, bottom, inset = int(tops[best]), int(bottoms[best]), _UNSEEN_INSET * GRID
    seen = peaks[top] > 0, peaks[bottom] > 0
    least = round(gauge.least_height * scale)
    if seen[0]:
        depth = min(_line_depth(blank[top:bottom]), max(0, bottom - top - least))
        top = _innermost(peaks, range(top + depth, top - 1, -1)) or top
    if seen[1]:
        depth = min(_line_depth(blank[bottom:top:-1]), max(0, bottom - top - least))
        bottom = _innermost(peaks, range(bottom - depth, bottom + 1)) or bottom
    if not any(seen):
        return round(middle - usual / 2 + inset), round(middle + usual / 2 - inset)
    height = round(usual - inset)
    return top if seen[0] else bottom - height, bottom if seen[1] else top + height


def _line_depth(blank: Array) -> int:
    """How far in from an edge its frame line may reach: as far as the rows are blank, if that is far."""
    thickest = round(_THICKEST_LINE * GRID)
    return thickest + int(np.argmin(blank[thickest // 2 :] > 0.9))


def _side(sides: Array, outward: range, usual: int, standard: bool) -> int:
    """The innermost clear edge, since a sound track, the film's own edge and the scanner's gate lie beyond it."""
    peaks, near = _peaks(sides), round(_NEAR_STANDARD * GRID)
    # Where cameras keep to one width and an edge is there, another well inside it is a door or a mast.
    if standard and peaks[usual - near : usual + near + 1].max() > 2 * CLEAR:
        outward = range(usual - near * outward.step, outward.stop, outward.step)
    return _innermost(peaks, outward) or usual - outward.step * round(_UNSEEN_INSET * GRID)


def _past(evidence: Array, edge: int, inward: int) -> int:
    """The first point inside an edge that is no longer part of it."""
    steps = (edge + inward * depth for depth in range(1, _SOFTEST))
    return next(
        (place for place in steps if evidence[place] < max(0.5 * evidence[edge], 0.15)), edge + inward * _SOFTEST
    )


def _innermost(peaks: Array, outward: range) -> int | None:
    bar = _AS_CLEAR * max(peaks[place] for place in outward)
    return next((place for place in outward if peaks[place] > bar), None)


def _peaks(evidence: Array) -> Array:
    """The evidence where it is clear and at its highest, and elsewhere 0."""
    highest = np.maximum(np.roll(evidence, 1), np.roll(evidence, -1))
    return np.where((evidence >= highest) & (evidence >= CLEAR), evidence, 0)
