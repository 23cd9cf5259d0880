"""Finds what may be perforations in one frame: even, oblong patches with straight sides, whole or cut by its edge."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.analysis.film.sheet import Rect, Sheet
from reelmend.core.base.arrays import Array, Plane, lengths

_FLATNESS = 0.5, 1.2, 3
"""Levels a pixel under which a patch is even. Clear film needs the first, and a noisy camera the last."""
_BELOW_BRIGHTEST = 4, 12, 30, 70
"""Levels. Cuts at these part a hole from film that is nearly as bright."""
_SHORTEST, _LONGEST = 0.02, 0.42
"""A hole's longer side, as a share of the frame's."""
_THINNEST = 3
"""Pixels of a hole that must be in view."""
_FILL = 0.78
"""The share of its box that a tilted, rounded and dusty hole fills."""
_REACH = 7
"""Pixels from the even part to the edge itself, across the blur."""
_FAINTEST_EDGE = 0.5
"""Levels a pixel."""
_BLACK = 24
"""The brightest level of a hole in a scan that was inverted, or lit from the front."""
_RIM = 4
"""Pixels at the edge of the frame, which sharpening and resizing leave uneven."""
_MOST = 40


@dataclass(frozen=True)
class Hole:
    rect: Rect
    """In the scan."""
    cut: tuple[bool, ...]
    """Which of its left, top, right and bottom are only the edge of the frame."""
    level: float
    quality: float
    """From 0 to 1: how straight, sharp and even it is."""
    rounded: bool


def holes_in(sheet: Sheet) -> list[Hole]:
    """The best first."""
    smooth = cv2.GaussianBlur(sheet.small, (0, 0), 0.8)
    gradients = [cv2.Sobel(smooth, cv2.CV_32F, *order, scale=1 / 8) for order in ((1, 0), (0, 1))]
    usual = float(np.median(smooth[::4, ::4]))
    patches = set(_patches(smooth, lengths(cv2.merge(gradients))))
    measured = (_measured(smooth, gradients, box, usual) for box in patches)
    found: list[Hole] = []
    for hole in sorted(filter(None, measured), key=_rank):
        near = min(hole.rect.width, hole.rect.height) / 2
        if all(abs(hole.rect.middle - other.rect.middle) > near for other in found):
            found.append(hole)
    shrink = sheet.shrink
    return [
        Hole(
            Rect(*((edge + 0.5) * shrink - 0.5 for edge in each.rect)), each.cut, each.level, each.quality, each.rounded
        )
        for each in found[:_MOST]
    ]


def _rank(hole: Hole) -> tuple[float, Rect]:
    """Any picture has small even patches; large ones are rare."""
    return -hole.quality * max(hole.rect.width, hole.rect.height) ** 0.25, hole.rect


def _patches(smooth: Plane, slope: Plane) -> Iterator[tuple[int, int, int, int]]:
    longer, brightest = max(smooth.shape), float(np.quantile(smooth[::2, ::2], 0.998))
    masks = [slope < limit for limit in _FLATNESS] + [smooth > brightest - drop for drop in _BELOW_BRIGHTEST]
    for mask in masks:
        opened = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_OPEN, np.ones((_THINNEST, _THINNEST), np.uint8))
        stats = cv2.connectedComponentsWithStats(opened, connectivity=4)[2][1:]
        sides = stats[:, 2:4].max(axis=1)
        fitting = (sides >= _SHORTEST * longer) & (sides <= _LONGEST * longer)
        for left, top, width, height, _ in stats[fitting & (stats[:, 4] >= _FILL * stats[:, 2] * stats[:, 3])].tolist():
            yield left, top, left + width, top + height


def _measured(smooth: Plane, gradients: list[Array], box: tuple[int, int, int, int], usual: float) -> Hole | None:
    left, top, right, bottom = box
    rows, columns = _middle(top, bottom), _middle(left, right)
    low, level, high = np.quantile(smooth[rows, columns], (0.1, 0.5, 0.9)).tolist()
    if _BLACK < level < usual:
        return None
    height, width = smooth.shape
    cut = left <= _RIM, top <= _RIM, right >= width - _RIM, bottom >= height - _RIM
    strips = gradients[0][rows], gradients[1][:, columns].T
    edges, strengths, straightness, falls = [], [], [], []
    for side, start in enumerate((left, top, right - 1, bottom - 1)):
        if cut[side]:
            edges.append((-0.5, -0.5, width - 0.5, height - 0.5)[side])
            continue
        strip, way = strips[side % 2], 1 if side >= 2 else -1
        places = (start + way * np.arange(-2, _REACH)).clip(0, strip.shape[1] - 1)
        outward = way * strip[:, places] * (1 if level <= _BLACK else -1)
        profile = np.median(outward, axis=0)
        # The first edge out, since a brighter or darker one may follow.
        peak = int(np.argmax(profile >= 0.4 * profile.max()))
        while peak + 1 < len(profile) and profile[peak + 1] > profile[peak]:
            peak += 1
        edges.append(float(places[peak]))
        strengths.append(float(profile[peak]))
        falls.append(profile[peak] > _FAINTEST_EDGE)
        near = outward[:, max(0, peak - 1) : peak + 2].max(axis=1)
        straightness.append(float(np.mean(near > max(_FAINTEST_EDGE, 0.3 * profile[peak]))))
    # One side may be lost against a picture as bright as the lamp.
    if len(falls) < 2 or (cut[0] and cut[2]) or (cut[1] and cut[3]) or sum(falls) < max(2, len(falls) - 1):
        return None
    strength = float(np.median(strengths))
    evenness = strength / (strength + 0.5 + (high - low))
    rect = Rect(*edges)
    if min(rect.width, rect.height) < _THINNEST:
        return None
    return Hole(rect, cut, level, float(np.mean(straightness)) * evenness**0.5, _is_rounded(smooth, rect, cut, level))


def _middle(start: int, stop: int) -> slice:
    corner = (stop - start) // 6
    return slice(start + corner, stop - corner)


def _is_rounded(smooth: Plane, rect: Rect, cut: tuple[bool, ...], level: float) -> bool:
    """Whether most corners are film, at a depth where the middle of each side is hole."""
    depth, votes = max(1.0, 0.025 * max(rect.width, rect.height)), []

    def off(x: float, y: float) -> float:
        return abs(float(cv2.getRectSubPix(smooth, (1, 1), (x, y))[0, 0]) - level)

    for across, down in (0, 1), (2, 1), (0, 3), (2, 3):
        if not (cut[across] or cut[down]):
            x, y = rect[across] + depth * (1 - across), rect[down] + depth * (2 - down)
            votes.append(off(x, y) > 1.05 * (off(x, rect.middle.imag) + off(rect.middle.real, y)) + 1)
    return 2 * sum(votes) >= len(votes) > 0
