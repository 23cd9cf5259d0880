"""What dirt detectors find and repairs are given."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from reelmend.core.arrays import Array, Mask, Plane
from reelmend.core.edits.marks import Donor
from reelmend.core.geometry import Region, split
from reelmend.core.media.picture import Patch
from reelmend.core.step import Context


@dataclass(frozen=True, eq=False)
class Blotch:
    """One piece of dirt."""

    region: Region
    confidence: float = 1.0
    """From 0 to 1."""
    bright: bool = False
    donor: Donor = "auto"
    by_operator: bool = False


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
        masks = sum(blotch.region.mask.nbytes + 500 for blotch in self.blotches + self.near_misses + self.rejected)
        return masks + sum(each.nbytes for each in self.fields.values())


class Patches(list[Patch]):
    """What an iterative repair returns, so that its convergence can be plotted."""

    def __init__(self, patches: Iterable[Patch], curves: Mapping[str, tuple[float, ...]]) -> None:
        super().__init__(patches)
        self.curves = curves


Detector = Callable[[Context, Any], Detection]
Repair = Callable[[Context, Sequence[Blotch], Any], list[Patch]]


def blotches_in(mask: Mask, excess: Plane, threshold: float) -> tuple[Blotch, ...]:
    """The connected parts of a frame's mask. `excess` is how much brighter each pixel is than it should be.

    Confidence is one half where the mean excess just meets the threshold, and nears 1 far above it.
    """
    blotches = []
    for region in split(mask):
        levels = excess[region.box.slices][region.mask]
        strength = float(abs(levels).mean())
        blotches.append(Blotch(region, strength / max(strength + threshold, 1e-6), bool(levels.sum() > 0)))
    return tuple(blotches)
