"""Holds a capture still: where each frame's film lies, as whole pixels to move it by and what is then left over."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.analysis.film.finding import SAME_PITCH, read_sheet
from reelmend.core.analysis.film.place import Film, Guide, Place
from reelmend.core.analysis.film.sheet import Axes, Rect, Sheet

_FURTHEST_NEIGHBOUR = 3
"""Frames. Beyond this the camera's own motion would be taken for a jump."""
_MATCH_GRID = 256
"""Points to a pitch when pictures are matched."""
_LEAST_MATCH = 0.5
"""Correlation. Pictures of two shots reach less."""
_JUMP = 0.22
"""Pitches that a picture is looked for each way."""


@dataclass(frozen=True)
class Hold:
    """Points are x + iy."""

    offset: tuple[int, int] = (0, 0)
    """The whole pixels by which the frame is moved, without resampling, before any step sees it."""
    turn: complex = 1
    shift: complex = 0
    """`turn * z + shift` then takes a point exactly to its usual place."""
    guide: Guide | None = None
    """None where no film is held."""
    holes: tuple[Rect, ...] = ()
    """In the scan."""


def hold_of(film: Film, place: Place, grid: tuple[int, int]) -> Hold:
    """The offset is a multiple of `grid`, so that chroma samples and fields move with their pixels."""
    usual, here = (axes.to_scan(film.gate.middle) for axes in (film.axes, place.axes))
    jump = usual - here
    offset = grid[0] * round(jump.real / grid[0]), grid[1] * round(jump.imag / grid[1])
    turn = cmath.rect(1, film.axes.angle - place.axes.angle)
    holes = tuple(place.axes.upright(hole) for hole in film.holes)
    return Hold(offset, turn, usual - turn * (here + complex(*offset)), place.guide, holes)


def by_hand(film: Film, hole: complex) -> Place:
    """`hole` is the middle of the first of the film's holes, in the scan."""
    return Place(film.axes.moved(film.axes.to_film(hole) - film.holes[0].middle), "hand")


def as_other_film(film: Film, sheet: Sheet) -> Place | None:
    """For a length of the same gauge that was spliced in the other way round."""
    reading = read_sheet(sheet, [film.gauge])
    if not (reading and reading.gate) or reading.axes.side != -film.axes.side:
        return None
    if abs(reading.pitch / film.pitch - 1) > SAME_PITCH:
        return None
    middle = film.axes.to_film(reading.axes.to_scan(reading.gate.rect.middle))
    return Place(film.axes.moved(middle - film.gate.middle), "frame line")


def by_picture(film: Film, sheet: Sheet, neighbour: Callable[[int], tuple[Sheet, Place] | None]) -> Place | None:
    """Matches the picture with the nearest placed one on each side. Between the two, a steady pan cancels."""
    origins, weights = [], []
    for way in -1, 1:
        for steps in range(1, _FURTHEST_NEIGHBOUR + 1):
            if (found := neighbour(way * steps)) and found[1].guide != "nothing":
                if (shift := _matched(film, sheet, found[0], found[1].axes)) is not None:
                    origins.append(film.axes.to_scan(shift))
                    weights.append(1 / steps)
                break
    if not origins:
        return None
    return Place(Axes(complex(np.average(origins, weights=weights)), film.axes.side, film.axes.angle), "picture")


def _matched(film: Film, sheet: Sheet, other: Sheet, its_axes: Axes) -> complex | None:
    step, reach, gate = film.pitch / _MATCH_GRID, round(_JUMP * _MATCH_GRID), film.gate
    corner = complex(gate.left + gate.width / 8, gate.top + gate.height / 8)
    width, height = round(0.75 * gate.width / step), round(0.75 * gate.height / step)
    pattern = other.read(its_axes, corner, (width, height), step)[0]
    around = sheet.read(film.axes, corner - reach * step * (1 + 1j), (width + 2 * reach, height + 2 * reach), step)[0]
    details = [cv2.GaussianBlur(each, (0, 0), 1) - cv2.GaussianBlur(each, (0, 0), 6) for each in (around, pattern)]
    scores = cv2.matchTemplate(details[0], details[1], cv2.TM_CCOEFF_NORMED)
    _, best, _, (x, y) = cv2.minMaxLoc(scores)
    if best < _LEAST_MATCH or not (0 < x < 2 * reach and 0 < y < 2 * reach):
        return None
    fine = [
        (after - before) / (2 * max(2 * best - before - after, 1e-6))
        for before, after in ((scores[y, x - 1], scores[y, x + 1]), (scores[y - 1, x], scores[y + 1, x]))
    ]
    return complex(x - reach + fine[0], y - reach + fine[1]) * step
