"""Finds what should be under a blotch: in the neighbouring pictures or, failing them, elsewhere in its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.arrays import Array, Mask
from reelmend.core.dirt.auto.alignment import align
from reelmend.core.dirt.auto.neighbours import Neighbour, neighbours_of, softened, working_level
from reelmend.core.dirt.blotch import Blotch
from reelmend.core.geometry import Box
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField, sample
from reelmend.core.step import Context

RING_WIDTH = 5
ALIGNMENT_POINTS = 96
_LONGEST_ROW = 32000  # OpenCV remaps no image wider than 32767
_DIRECTIONS = np.stack([np.cos(np.arange(32) * np.pi / 16), np.sin(np.arange(32) * np.pi / 16)], axis=1)


@dataclass(frozen=True, eq=False)
class Site:
    """A blotch's pixels, then sound pixels in a ring around it, as float32 (x, y)."""

    points: Array
    missing: int

    @property
    def hole(self) -> Array:
        return self.points[: self.missing]

    @property
    def ring(self) -> Array:
        return self.points[self.missing :]


@dataclass(frozen=True, eq=False)
class Donation:
    colours: Array
    """(points, channels) levels for every point of a site."""
    prior: float
    """How much it is believed before its fit is seen."""


def site_of(blotch: Blotch, missing: Mask, area: Box, scale: int) -> Site:
    box = blotch.region.box.grown(RING_WIDTH * scale).clipped(area)
    hole = blotch.region.mask_in(box).view(np.uint8)
    near = cv2.dilate(hole, np.ones((2 * RING_WIDTH * scale - 1,) * 2, np.uint8))[::scale, ::scale]
    ring = cv2.findNonZero((near > missing[box.slices][::scale, ::scale]).view(np.uint8))
    parts = [cv2.findNonZero(hole).reshape(-1, 2)] + ([] if ring is None else [ring.reshape(-1, 2) * scale])
    return Site((np.concatenate(parts) + box[:2]).astype(np.float32), len(parts[0]))


def read(picture: Picture, points: Array, *, between_pixels: bool = True) -> Array:
    """The picture's levels at (n, 2) points, which are moved inside it if need be."""
    if not between_pixels:
        columns, rows = points.astype(np.intp).T
        return np.asarray(picture.colour_at(columns[None], rows[None])[0])
    points = np.minimum(np.maximum(points, 0), np.array([picture.width - 1, picture.height - 1], np.float32))
    left, top, width, height = cv2.boundingRect(points)
    box = Box(left, top, left + width, top + height).grown(2).clipped(picture.box)
    return _sampled(picture.colour(box), points - np.array(box[:2], np.float32), cubic=True)


class Donors:
    """Aligns every neighbour with every site of a frame at once."""

    def __init__(self, context: Context, sites: Sequence[Site], missing: Mask) -> None:
        self._context, self._sites, self._missing = context, sites, missing
        self._level = working_level(context.picture)
        self._soft = softened(context, context.index)
        rings = [site.ring if len(site.ring) else site.hole for site in sites]
        picked = np.stack([ring[np.arange(ALIGNMENT_POINTS) * len(ring) // ALIGNMENT_POINTS] for ring in rings])
        self._points = (picked + np.float32(0.5)) / np.float32(2**self._level) - np.float32(0.5)
        self._levels = sample(self._soft, self._points)
        self._neighbours = neighbours_of(context, context.index)
        self._moves = [self._aligned(neighbour) for neighbour in self._neighbours]

    def for_site(self, number: int, blotch: Blotch) -> list[Donation]:
        site, ring_seen = self._sites[number], len(self._sites[number].ring) > 0
        side = {"previous": -1, "next": 1}.get(blotch.donor, 0)
        offers = [
            (float(moves[number, 3]) * neighbour.gain if ring_seen else 0.0, neighbour, moves[number])
            for neighbour, moves in zip(self._neighbours, self._moves, strict=True)
            if blotch.donor != "spatial" and side * neighbour.steps >= 0
        ]
        best = min((error for error, _, _ in offers), default=np.inf)
        donations = [
            Donation(self._taken(site, neighbour, move), 1 if abs(neighbour.steps) == 1 else 0.6)
            for error, neighbour, move in offers
            if error < 2.5 * best + 1
        ]
        texture = float(np.abs(self._levels[number] - self._levels[number].mean()).mean())
        if ring_seen and (not offers or (not side and best > 4 + 0.5 * texture)):
            donations += [Donation(self._taken(site, *offer), 0.3) for offer in self._look_alikes(number, blotch)]
        return donations

    def _aligned(self, neighbour: Neighbour) -> Array:
        exposed = (self._levels - np.float32(neighbour.offset)) / np.float32(neighbour.gain)
        motion = neighbour.motion_at(self._points, self._level)
        return align(exposed, self._points, motion, softened(self._context, neighbour.index), 1.0, 4)

    def _look_alikes(self, number: int, blotch: Blotch) -> list[tuple[Neighbour, Array]]:
        """The places nearby in the same picture whose rings match best, so that edges and patterns carry on."""
        hole, area, scale = self._sites[number].hole, self._context.area, 2**self._level
        reach = np.sqrt(len(hole)) * np.array([0.8, 1.2, 1.7, 2.5]) + 4 * scale
        shifts = (reach[:, None, None] * _DIRECTIONS).reshape(-1, 2).round().astype(np.float32)
        columns, rows = (hole[:: -(-len(hole) // 200)] + shifts[:, None]).astype(np.intp).transpose(2, 0, 1)
        inside = (columns >= area.left) & (columns < area.right) & (rows >= area.top) & (rows < area.bottom)
        shifts = shifts[(inside & ~self._missing[rows * inside, columns * inside]).all(1)] / np.float32(scale)
        if not len(shifts):
            return []
        errors = self._levels[number] - sample(self._soft, self._points[number] + shifts[:, None])
        best = np.argsort(np.abs(errors - errors.mean(1, keepdims=True)).mean(1), kind="stable")[:3]
        itself = Neighbour(self._context.index, 0, MotionField(np.zeros((1, 1, 2), np.float32)), 1, 0)
        return [(itself, np.array([0, *shift], np.float32)) for shift in shifts[best]]

    def _taken(self, site: Site, neighbour: Neighbour, move: Array) -> Array:
        arrivals = site.points + move[1:3] * np.float32(2**self._level)
        if move[0]:
            cells = (site.points + np.float32(0.5)) / np.float32(neighbour.motion.cell) - np.float32(0.5)
            arrivals += _sampled(neighbour.motion.vectors, cells)
        colours = read(self._context.input(neighbour.index), arrivals)
        return colours * np.float32(neighbour.gain) + np.float32(neighbour.offset)


def _sampled(image: Array, points: Array, cubic: bool = False) -> Array:
    rows = [
        sample(image, points[None, at : at + _LONGEST_ROW], cubic=cubic)[0]
        for at in range(0, len(points), _LONGEST_ROW)
    ]
    return rows[0] if len(rows) == 1 else np.concatenate(rows)
