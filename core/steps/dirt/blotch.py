"""What dirt detectors find and repairs are given."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from reelmend.core.base.arrays import Array, Colour, Mask, Plane, kernel
from reelmend.core.base.geometry import Box, Region, packed, split
from reelmend.core.context import Context
from reelmend.core.edits.marks import Donor
from reelmend.core.media.picture import Patch


@dataclass(frozen=True, eq=False)
class Blotch:
    """One piece of dirt."""

    region: Region
    confidence: float = 1.0
    """From 0 to 1."""
    bright: bool = False
    donor: Donor = "auto"
    by_operator: bool = False
    lasting: bool = False
    """Whether it is known to be in the same place on every frame."""


@dataclass(frozen=True, eq=False)
class Detection:
    blotches: tuple[Blotch, ...] = ()
    near_misses: tuple[Blotch, ...] = ()
    """Too doubtful to repair unless the operator says so."""
    rejected: tuple[Blotch, ...] = ()
    """Found, but turned down by the operator."""
    fields: Mapping[str, Array] = field(default_factory=dict)
    curves: Mapping[str, tuple[float, ...]] = field(default_factory=dict)

    @property
    def nbytes(self) -> int:
        masks = sum(blotch.region.nbytes for blotch in self.blotches + self.near_misses + self.rejected)
        return masks + sum(each.nbytes for each in self.fields.values())


class Patches(list[Patch]):
    """What an iterative repair returns, so that its convergence can be plotted."""

    def __init__(self, patches: Iterable[Patch], curves: Mapping[str, tuple[float, ...]]) -> None:
        super().__init__(patches)
        self.curves = curves


Detector = Callable[[Context, Any], Detection]
Repair = Callable[[Context, Sequence[Blotch], Any], list[Patch]]


def blotches_in(mask: Mask, excess: Plane, threshold: float, box: Box | None = None) -> tuple[Blotch, ...]:
    """The connected parts of a mask that covers `box`, by default the frame.

    `excess` is how much brighter each pixel is than it should be. Confidence is one half where the mean excess just
    meets the threshold, and nears 1 far above it.
    """
    box = box or Box.of(mask)
    regions = split(mask, box)
    mean, strength = means_under(excess, regions, box)
    confidence = strength / np.maximum(strength + threshold, 1e-6)
    return tuple(map(Blotch, regions, confidence.tolist(), (mean > 0).tolist()))


def means_under(values: Array, regions: Sequence[Region], box: Box) -> Array:
    """Two rows: the mean under each region of the values, which cover `box`, and that of their magnitudes."""
    boxes, masks = packed(regions)
    return _means(np.ascontiguousarray(values, np.float32), boxes - box[:2] * 2, masks)


def patches_from(filled: Colour, area: Box, blotches: Sequence[Blotch]) -> list[Patch]:
    """Each blotch's share of a repaired picture area."""
    regions = (blotch.region.clipped(area) for blotch in blotches)
    return [Patch(region, filled[region.box.within(area)]) for region in regions]


@kernel
def _means(values: Plane, boxes: Array, masks: Mask) -> Array:
    means, at = np.empty((2, len(boxes))), 0
    for number in range(len(boxes)):
        total = magnitude = count = 0.0
        for y in range(boxes[number, 1], boxes[number, 3]):
            for x in range(boxes[number, 0], boxes[number, 2]):
                if masks[at]:
                    total, magnitude, count = total + values[y, x], magnitude + abs(values[y, x]), count + 1
                at += 1
        means[0, number], means[1, number] = total / count, magnitude / count
    return means
