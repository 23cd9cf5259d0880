"""Finds the picture inside black bars, or among the perforations, sound track and frame lines of an overscan.

Cropping real picture would leave its dirt on it unseen, so every edge must be straight and run most of the way.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box

_DARK = 40
"""The brightest level that a bar or a frame line can have."""
_STEP = 5
"""The levels by which the picture must rise from one."""
_THIN_BAR = 0.08
"""The share of the frame that a bar may take without another opposite it."""
_LEAST_PICTURE = 0.45
"""Of the frame's width or height. Margins that would leave less are a dark scene."""
_EDGE = 1.5 * _STEP
"""The levels that count as an edge, and that an even black may vary by."""
_HOLE_TONES = 0.2
"""The share of the frame's tonal range, from the top, in which light through a perforation lies."""
_NARROWEST_HOLE, _WIDEST_HOLE = 0.03, 0.17
"""Of the frame's width, which leaves room for the perforations of narrow and wide gauges."""
_FLATTEST_HOLE, _TALLEST_HOLE, _HOLE_FILL = 0.4, 1.8, 0.8
"""Height over width, and the share of its box that it fills: a perforation is a rounded oblong."""
_HOLES_WITHIN = 0.27
"""The share of the width, from the edge, beyond which a bright patch is part of the picture."""
_TRACK_STRAIGHTNESS = 0.93
"""The share of rows that a sound track's edge runs through; scenery seldom has so long a one."""
_EDGE_BY_MANY, _EDGE_BY_FEW = 0.5, 0.7
"""The same for the picture's edge beside the holes. One or two holes prove less, so it must be longer."""


class Glance(NamedTuple):
    """One frame's luma, reduced in three ways."""

    small: Plane
    columns: Plane
    """Every column, as a row of a few samples."""
    rows: Plane
    """Every row, as a few samples."""


def picture_area(glances: Sequence[Glance], whole: Box) -> Box:
    """The smallest box that holds the picture of all these frames, which are in levels."""
    gates = [gate for glance in glances if (gate := _overscan_gate(glance.small))]
    if 2 * len(gates) > len(glances):
        scale = whole.width / glances[0].small.shape[1]
        edges = (*np.min(gates, axis=0)[:2], *np.max(gates, axis=0)[2:])
        return Box(*(round(edge * scale) for edge in edges)).clipped(whole)
    columns, rows = np.max([each.columns for each in glances], axis=0), np.max([each.rows for each in glances], axis=0)
    left, right = _between_bars(columns)
    top, bottom = _between_bars(rows)
    return Box(left, top, right, bottom)


def _between_bars(lines: Plane) -> tuple[int, int]:
    length = len(lines)
    first, last = _bar(lines), _bar(lines[::-1])
    if length - first - last < _LEAST_PICTURE * length:
        return 0, length
    # A night sky over a level horizon is a thick bar with none opposite.
    first, last = (
        bar if bar <= _THIN_BAR * length or opposite >= bar / 2 else 0
        for bar, opposite in ((first, last), (last, first))
    )
    return first, length - last


def _bar(lines: Plane) -> int:
    """How many lines at the start are one even black, if the picture then begins along a straight edge."""
    lines = lines[: len(lines) // 2]
    low, middle, high = np.quantile(lines, (0.05, 0.5, 0.95), axis=1)
    black = float(middle[:2].min())
    even = (high - low <= _EDGE) & (middle <= black + _STEP / 2)
    count = int(np.argmin(even))
    if black > _DARK or count == 0:
        return 0
    soft_edge = max(3, len(lines) // 40)
    return count if _rises(lines[count : count + soft_edge], black) else 0


def _rises(lines: Plane, black: float) -> bool:
    return bool(len(lines) and np.mean(lines.max(axis=0) > black + _EDGE) >= 0.5)


def _overscan_gate(small: Plane) -> Box | None:
    """The middle picture of a frame that shows perforations, or None if it shows none."""
    height, width = small.shape
    holes = _holes(small)
    left = _margin(small, holes)
    right = width - _margin(small[:, ::-1], [Box(width - h.right, h.top, width - h.left, h.bottom) for h in holes])
    if (left, right) == (0, width) or right - left < _LEAST_PICTURE * width:
        return None
    rows = small[:, left:right]
    top, bottom = _last_edge(rows[: height * 2 // 5]), height - _last_edge(rows[::-1][: height * 2 // 5])
    return Box(left, top, right, bottom)


def _holes(small: Plane) -> list[Box]:
    """Even, oblong patches as bright as anything in the frame or, on a negative turned positive, as dark."""
    smooth = cv2.GaussianBlur(small, (3, 3), 0.7)
    even = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) < _STEP
    darkest, brightest = np.quantile(smooth[::3, ::3], (0.005, 0.995))
    reach = _HOLE_TONES * (brightest - darkest)
    extreme = (smooth > brightest - reach) | (smooth < darkest + reach / 8)
    _, _, stats, _ = cv2.connectedComponentsWithStats((even & extreme).view(np.uint8), connectivity=4)
    least, most = max(5, _NARROWEST_HOLE * small.shape[1]), _WIDEST_HOLE * small.shape[1]
    return [
        Box(left - 2, top - 2, left + width + 2, top + height + 2).clipped(Box.of(small))
        for left, top, width, height, area in stats[1:][stats[1:, 4] > least**2 / 2].tolist()
        if least <= width <= most
        and _FLATTEST_HOLE <= height / width <= _TALLEST_HOLE
        and area >= _HOLE_FILL * width * height
    ]


def _margin(small: Plane, holes: list[Box]) -> int:
    """How many columns on the left are perforations, edge print and sound track."""
    for hole in sorted(holes, key=lambda each: -each.width):
        if hole.right < _HOLES_WITHIN * small.shape[1]:
            column = [h for h in holes if abs(h.left - hole.left) + abs(h.right - hole.right) <= hole.width / 3]
            if _is_perforated(small, hole, column):
                # The widest sound track, with the black beside it, is about one and a half perforations wide.
                beside = small[:, hole.right : hole.right + 8 * hole.width // 5]
                edges = np.flatnonzero(_straightness(beside) >= _TRACK_STRAIGHTNESS)
                return hole.right + max(_last_edge(beside.T), int(edges[-1]) + 2 if len(edges) else 0)
    return 0


def _is_perforated(small: Plane, hole: Box, column: list[Box]) -> bool:
    """Whether the holes lie in plain film that runs the whole height, and that the picture begins beside."""
    strip = small[:, hole.left + 2 : hole.right - 2]
    between = np.ones(len(strip), bool)
    for each in column:
        between[each.top : each.bottom] = False
    base = strip[between]
    if len(base) < len(strip) / 4 or np.quantile(np.abs(base - np.median(base)), 0.7) > 2 * _STEP:
        return False
    # A window in a plain wall has no straight edge, the full height of the frame, close beside it.
    beside = small[:, hole.right - 2 : hole.right + hole.width][between]
    return bool(_straightness(beside).max() >= (_EDGE_BY_MANY if len(column) >= 3 else _EDGE_BY_FEW))


def _straightness(strip: Plane) -> Array:
    """For each column, the share of rows that step the same way within the next three."""
    steps = strip[:, 3:] - strip[:, :-3]
    return np.asarray(np.maximum(np.mean(steps > _EDGE, axis=0), np.mean(steps < -_EDGE, axis=0)))


def _last_edge(lines: Plane) -> int:
    """Where the picture rises from the last band of even black, or 0 if there is none."""
    low, high = np.quantile(lines, (0.05, 0.95), axis=1)
    black: Array = (high <= _DARK) & (high - low <= 2 * _STEP)
    for end in np.flatnonzero(black[:-1] & ~black[1:])[::-1] + 1:
        if _rises(lines[end : end + 4], float(high[end - 1])):
            return int(end)
    return 0
