"""What is kept of each frame, and what is measured between one frame and the next, to find cuts and repeats."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.analysis.grain import spread_runs
from reelmend.core.analysis.likeness import likeness, thumbnail
from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box
from reelmend.core.media.picture import Picture, luma_of

_WORKING_WIDTH = 280
"""Pixels. Reduced this far, a picture has lost its coding noise and kept its grain."""
_TILES = 16, 12
"""Across and down: enough that dirt and a small moving thing leave most of them alone."""
_DETAIL_FLOOR = 0.03
"""Levels squared, so that blocks with no detail at all count as shared, not fresh."""


@dataclass(frozen=True, eq=False)
class Signature:
    plane: Plane
    """The picture area, reduced: coding noise is mostly gone from it and grain is not."""
    thumb: Plane
    grain: Array
    """The finest detail of a few blocks at full size."""
    brightness: float

    @classmethod
    def of(cls, picture: Picture, area: Box) -> "Signature":
        level = picture.level_for(_WORKING_WIDTH)
        reduced = picture.reduced(level)
        inside = Box(*(edge >> level for edge in area))
        plane = np.ascontiguousarray(reduced if inside.empty else reduced[inside.slices])
        thumb = thumbnail(plane)
        blocks = _full_size_blocks(picture, area)
        return cls(plane, thumb, np.diff(np.diff(blocks, axis=1), axis=2) / 2, float(thumb.mean()))


@dataclass(frozen=True, eq=False)
class Change:
    """From one frame to the next. Differences are in levels."""

    likeness: float
    brightening: float
    tiles: Array
    """The RMS difference in each tile of the picture, less the tile's change of brightness."""
    typical: float
    """The median of `tiles`, which dirt and small moving things do not reach."""
    shading: float
    """The median change of a tile's brightness: flicker and motion cause it, and coding noise does not."""
    noise: float
    """The RMS difference in the finest detail."""
    freshness: float
    """That difference against the detail itself: 1 if each frame has grain of its own, 0 if they share it."""

    @classmethod
    def between(cls, first: Signature, second: Signature) -> "Change":
        difference = second.plane - first.plane
        mean, square = (cv2.resize(each, _TILES, interpolation=cv2.INTER_AREA) for each in (difference, difference**2))
        tiles = np.sqrt(np.maximum(square - mean**2, 0))
        apart, one, other = (_energy(each) for each in (second.grain - first.grain, first.grain, second.grain))
        return cls(
            likeness=likeness(first.thumb, second.thumb),
            brightening=second.brightness - first.brightness,
            tiles=tiles,
            typical=_median(tiles),
            shading=_median(np.abs(mean)),
            noise=_median(apart) ** 0.5,
            freshness=_median(apart / (one + other + _DETAIL_FLOOR)) ** 0.5,
        )


def _full_size_blocks(picture: Picture, area: Box) -> Array:
    """Read pixel by pixel, since the whole luma of a large frame would cost several times as much as all the rest."""
    rows, columns = area.top + spread_runs(area.height, 12, 7), area.left + spread_runs(area.width, 12, 7)
    luma = luma_of(picture.colour_at(columns.reshape(1, -1), rows.reshape(-1, 1)))
    return luma.reshape(*rows.shape, *columns.shape).swapaxes(1, 2).reshape(-1, rows.shape[1], columns.shape[1])


def _energy(blocks: Array) -> Array:
    return np.asarray((blocks**2).sum(axis=(1, 2)) / max(1, blocks[0].size))


def _median(values: Array) -> float:
    return float(np.sort(values, axis=None)[values.size // 2])
