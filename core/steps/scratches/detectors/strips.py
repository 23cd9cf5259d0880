"""A picture projected into strips (Joyeux, eq. 5), and the evidence of lines in them."""

from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box
from reelmend.core.base.morphology import closing_residue
from reelmend.core.context import Context
from reelmend.core.media.picture import Picture
from reelmend.core.motion.field import MotionField, sample

WORKING_WIDTH = 1100
FEWEST_STRIPS = 4
"""Joyeux discards shorter chains."""
RIDGE_SCALES = ((0.7, 2), (1.3, 4))
"""For thin and for wide lines: the blur, and how far to each side the background is read."""
FLOW_CELL = 8
THIN_STRIPS = 4
QUIETEST = 0.25
"""The clutter, in levels, below which a picture's rounding is all there is."""


@dataclass(frozen=True)
class Grid:
    """Where the strips lie. Sizes are in pixels of a pyramid level, so they follow the scan's resolution."""

    level: int
    box: Box
    """The part of that level that the strips cover."""
    rows: int
    """In each strip."""
    area: Box
    """The picture area, in source pixels."""

    @classmethod
    def over(cls, picture: Picture, area: Box, rows: int) -> "Grid":
        level = picture.level_for(WORKING_WIDTH)
        left, top = -(-area.left >> level), -(-area.top >> level)
        height = (area.bottom >> level) - top
        rows = max(1, min(rows, height // (2 * FEWEST_STRIPS)))
        return cls(level, Box(left, top, area.right >> level, top + height // rows * rows), rows, area)

    @property
    def strips(self) -> int:
        return self.box.height // self.rows

    @property
    def scale(self) -> int:
        return 1 << self.level

    @property
    def searchable(self) -> bool:
        return self.strips >= FEWEST_STRIPS and self.box.width >= 3 * FLOW_CELL

    @property
    def times(self) -> Array:
        """The middle of each strip, from -½ at the top of the picture to ½ at its bottom."""
        return (np.arange(self.strips) + 0.5) / self.strips - 0.5

    def source_x(self, column: Array) -> Array:
        return np.asarray((column + self.box.left + 0.5) * self.scale - 0.5)

    def column(self, x: Array) -> Array:
        return (x + 0.5) / self.scale - 0.5 - self.box.left

    def source_y(self, strip: Array) -> Array:
        """The row at which a strip, or a fraction of one, starts."""
        return np.asarray((strip * self.rows + self.box.top) * self.scale)

    def project(self, picture: Picture) -> Plane:
        return self.averaged(picture.reduced(self.level)[self.box.slices])

    def averaged(self, plane: Plane) -> Plane:
        return cv2.resize(plane, (self.box.width, self.strips), interpolation=cv2.INTER_AREA)


@dataclass(frozen=True, eq=False)
class Strips:
    """All that the search keeps of one picture. Arrays are (strips, columns) unless said otherwise."""

    copies: range
    starts_shot: bool
    levels: Plane
    salience: Plane
    """How far a line stands out of the clutter around it; negative for a dark one."""
    clutter: Array
    neighbours: tuple[Array, ...]
    """The strips of the pictures before and after, moved to line up with this one."""
    colour: Array
    """Samples from the middle row of each strip, (strips, columns, channels)."""
    flow: Array
    """(strips, cells, 2): the sideways motion to the next picture, and its weight, which is 0 at a shot's end."""


def measure(context: Context, grid: Grid) -> Strips:
    picture = context.reel.picture(context.index)
    levels = grid.project(picture)
    neighbours, flow = [], np.zeros((grid.strips, grid.box.width // FLOW_CELL, 2), np.float32)
    for index, vectors in flows_around(context, grid).items():
        neighbours.append(_compensated(context.reel.picture(index), vectors, grid))
        if index > context.index:
            flow = _refined_flow(vectors, levels, neighbours[-1])
    salience, clutter = _salience([levels])
    if neighbours:
        # Scenery cancels against its neighbours in time, which uncovers lines in the busiest picture.
        changes = [levels - other for other in neighbours]
        salience = _stronger(salience, _salience(changes if len(changes) == 2 else [*changes, levels])[0])
    return Strips(
        context.copies,
        not context.before(1),
        levels,
        salience,
        clutter,
        tuple(neighbours),
        _colour_rows(picture, grid),
        flow,
    )


def flows_around(context: Context, grid: Grid) -> dict[int, Array]:
    """The coarse flow to the picture before and to the one after, of those there are."""

    def flow(origin: int, target: int) -> Array:
        key = "coarse flow", origin, target, grid
        return context.remember(key, lambda: coarse_flow(context.motion(target, origin), grid))

    # The motion that led here, reversed, is near enough to the motion back, and is already known.
    here = context.copies.start
    return {at: -flow(at, here) for at in context.before(1)} | {at: flow(here, at) for at in context.after(1)}


def residue(levels: Plane, sign: int, n: float = 0) -> Plane:
    """Joyeux's filter (eq. 4) along each strip: the height of narrow peaks, or for sign -1 the depth of pits."""
    padded = cv2.copyMakeBorder(levels * np.float32(-sign), 0, 0, 8, 8, cv2.BORDER_REPLICATE)
    return closing_residue(padded.reshape(1, -1), n=n, element="combined" if n else "flat").reshape(padded.shape)[
        :, 8:-8
    ]


def extrema(levels: Plane, threshold: float, n: float = 0) -> tuple[Array, Array, Array]:
    """Joyeux's detections (his fig. 13): the strip, sub-pixel column and sign of each extremum that stands out."""
    found = []
    for sign in (-1, 1):
        height = residue(levels, sign, n)
        peaks = (height >= threshold) & (height == cv2.dilate(height, np.ones((1, 5), np.uint8)))
        strips, columns = np.nonzero(peaks[:, 1:-1])
        before, top, after = (height[strips, columns + step] for step in range(3))
        centres = columns + 1 + (after - before) / (2 * (2 * top - before - after) + 1e-6)
        found.append((strips, centres, np.full(len(strips), sign)))
    strips, centres, signs = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.argsort(strips, kind="stable")
    return strips[order], centres[order], signs[order]


def _salience(versions: list[Plane]) -> tuple[Plane, Plane]:
    """The ridges that all versions agree on, in units of the local clutter, and that clutter."""
    salience = np.zeros_like(versions[0])
    for blur, side in RIDGE_SCALES:
        rises, roughness = [], []
        for version in versions:
            smooth = cv2.GaussianBlur(version, (7, 1), blur)
            padded = cv2.copyMakeBorder(smooth, 0, 0, side, side, cv2.BORDER_REPLICATE)
            left, right = smooth - padded[:, : -2 * side], smooth - padded[:, 2 * side :]
            rises += [left, right]
            # Averaging square roots keeps a strong line from hiding itself.
            roughness.append(cv2.blur(np.sqrt(np.abs(left + right)), (12 * side + 9, 1)))
        clutter = np.maximum(reduce(np.minimum, roughness) ** 2 * np.float32(0.6), np.float32(QUIETEST))
        ridge = np.maximum(reduce(np.minimum, rises), 0) + np.minimum(reduce(np.maximum, rises), 0)
        salience = _stronger(salience, ridge / clutter)
    return salience, clutter


def _stronger(first: Plane, second: Plane) -> Plane:
    return np.where(np.abs(first) >= np.abs(second), first, second)


def coarse_flow(field: MotionField, grid: Grid) -> Array:
    """A vector for each cell of the grid's box. The median keeps a scratch from dragging the flow along with it."""
    cells = Box(*(round(edge / FLOW_CELL) for edge in grid.box))
    cells = cells._replace(bottom=max(cells.bottom, cells.top + 1))
    vectors = field.dense(cells, grid.level + FLOW_CELL.bit_length() - 1) * np.float32(FLOW_CELL)
    return cv2.merge([cv2.medianBlur(part, 5) for part in cv2.split(vectors)])


def _compensated(other: Picture, vectors: Array, grid: Grid) -> Plane:
    """Another picture's strips, lined up with this one's. It is moved as thinner strips, which is enough."""
    size = grid.box.width, grid.strips * min(grid.rows, THIN_STRIPS)
    thin = cv2.resize(other.reduced(grid.level)[grid.box.slices], size, interpolation=cv2.INTER_AREA)
    offsets = cv2.resize(vectors * np.array([1, size[1] / grid.box.height], np.float32), size)
    return grid.averaged(sample(thin, offsets, relative=True))


def _refined_flow(vectors: Array, levels: Plane, moved: Plane) -> Array:
    """The flow, corrected by what is left between the strips: telling a scratch needs a tenth of a pixel."""
    size = levels.shape[1] // FLOW_CELL, len(levels)
    slope = cv2.Sobel(levels + moved, cv2.CV_32F, 1, 0, ksize=1, scale=0.25)
    change = levels - moved
    change -= cv2.blur(change, (2 * FLOW_CELL + 1, 1))
    dx, pull, detail = (
        cv2.resize(each, size, interpolation=cv2.INTER_AREA) for each in (vectors[..., 0], slope * change, slope**2)
    )
    return np.dstack([dx + (pull / (detail + 0.3)).clip(-1, 1), detail.clip(1e-3, 8)])


def _colour_rows(picture: Picture, grid: Grid) -> Array:
    middles = grid.source_y(np.arange(grid.strips) + 0.5).astype(np.intp)
    columns = grid.source_x(np.arange(grid.box.width)).astype(np.intp)
    return picture.colour_at(*np.meshgrid(columns, middles))
