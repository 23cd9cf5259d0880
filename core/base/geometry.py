"""Boxes and regions, in the source's pixel coordinates."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple, cast

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, kernel


class Box(NamedTuple):
    """A rectangle that excludes its right and bottom edges, as slices do."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def of(cls, image: Array) -> "Box":
        return cls(0, 0, image.shape[1], image.shape[0])

    @property
    def width(self) -> int:
        return max(0, self.right - self.left)

    @property
    def height(self) -> int:
        return max(0, self.bottom - self.top)

    @property
    def empty(self) -> bool:
        return self.right <= self.left or self.bottom <= self.top

    @property
    def slices(self) -> tuple[slice, slice]:
        left, top, right, bottom = self
        return slice(top, max(top, bottom)), slice(left, max(left, right))

    def grown(self, margin: int) -> "Box":
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def moved(self, dx: int, dy: int) -> "Box":
        return Box(self.left + dx, self.top + dy, self.right + dx, self.bottom + dy)

    def clipped(self, limits: "Box") -> "Box":
        if self[0] >= limits[0] and self[1] >= limits[1] and self[2] <= limits[2] and self[3] <= limits[3]:
            return self
        return Box(
            max(self.left, limits.left),
            max(self.top, limits.top),
            min(self.right, limits.right),
            min(self.bottom, limits.bottom),
        )

    def meets(self, other: "Box") -> bool:
        return self[0] < other[2] and other[0] < self[2] and self[1] < other[3] and other[1] < self[3]

    def within(self, outer: "Box") -> tuple[slice, slice]:
        """The slices that cut this box out of an array covering `outer`."""
        left, top, right, bottom = self
        x, y = outer.left, outer.top
        return slice(top - y, max(top, bottom) - y), slice(left - x, max(left, right) - x)

    def holds(self, x: float, y: float) -> bool:
        return self.left <= x < self.right and self.top <= y < self.bottom


@dataclass(frozen=True, eq=False)
class Region:
    """A set of pixels: a mask and the box it covers."""

    box: Box
    mask: Mask

    @classmethod
    def filling(cls, box: Box) -> "Region":
        return cls(box, np.ones((box.height, box.width), bool))

    @property
    def nbytes(self) -> int:
        return self.mask.nbytes + 500  # the objects round a speck's mask outweigh it

    @property
    def area(self) -> int:
        return int(np.count_nonzero(self.mask))

    @property
    def empty(self) -> bool:
        # Not `any`, which would hand the interpreter lock to another thread for each of a frame's many small masks.
        return 1 not in self.mask.tobytes()

    def holds(self, x: float, y: float) -> bool:
        return self.box.holds(x, y) and bool(self.mask[int(y) - self.box.top, int(x) - self.box.left])

    def mask_in(self, box: Box) -> Mask:
        return paint([self], box)

    def clipped(self, limits: Box) -> "Region":
        box = self.box.clipped(limits)
        return self if box == self.box else Region(box, self.mask_in(box))

    def grown(self, pixels: int) -> "Region":
        """Widened on all sides; the result may reach past the picture."""
        if pixels <= 0:
            return self
        box = self.box.grown(pixels)
        return Region(box, dilate(self.mask_in(box), pixels))

    def without(self, others: Iterable["Region"]) -> "Region":
        return Region(self.box, self.mask & ~paint(others, self.box))


def paint(regions: Iterable[Region], box: Box) -> Mask:
    """The union of the regions, as a mask covering `box`."""
    mask = np.zeros((box.height, box.width), bool)
    for region in regions:
        left, top, right, bottom = shared = region.box.clipped(box)
        if left < right and top < bottom:
            part = region.mask if shared is region.box else region.mask[shared.within(region.box)]
            mask[top - box.top : bottom - box.top, left - box.left : right - box.left] |= part
    return mask


def paint_many(regions: Sequence[Region], box: Box) -> Mask:
    """As `paint`, through a kernel: much quicker for hundreds, but not for the window's own thread."""
    mask, (edges, masks) = np.zeros((box.height, box.width), bool), packed(regions)
    _paint(mask, edges - box[:2] * 2, masks)
    return mask


def packed(regions: Sequence[Region]) -> tuple[Array, Mask]:
    """The regions as a kernel takes them: a row of edges for each box, and all the masks end to end."""
    masks = bytearray().join(region.mask.tobytes() for region in regions)
    edges = np.fromiter(chain.from_iterable(region.box for region in regions), np.int64, 4 * len(regions))
    return edges.reshape(-1, 4), np.frombuffer(masks, bool)


def unpacked(edges: Array, masks: Mask) -> list[Region]:
    """The regions that `packed` would give these arrays for."""
    widths, heights = (edges[:, 2:] - edges[:, :2]).T
    starts = np.cumsum(widths * heights) - widths * heights
    shapes = zip(heights.tolist(), widths.tolist(), strict=True)
    parts = map(cast(Callable[..., Mask], np.ndarray), shapes, repeat(masks.dtype), repeat(masks), starts.tolist())
    return list(map(Region, map(tuple.__new__, repeat(Box), edges.tolist()), parts))  # a frame may have thousands


def dilate(mask: Mask, pixels: int) -> Mask:
    """The mask widened by a disc of that radius."""
    offsets = np.arange(-pixels, pixels + 1) ** 2
    disc = offsets[:, None] + offsets <= pixels * (pixels + 1)
    return cv2.dilate(mask.view(np.uint8), disc.view(np.uint8)).view(bool)


def labelled(mask: Mask) -> tuple[Array, Array]:
    """The 8-connected parts of a mask: each pixel's part, numbered from 1, and a row of edges for each part's box."""
    count, labels = cv2.connectedComponents(np.ascontiguousarray(mask).view(np.uint8))
    return labels, bounds_of(labels, count - 1)


def split(mask: Mask, box: Box | None = None) -> list[Region]:
    """The 8-connected parts of a mask that covers `box` (by default, one at the origin)."""
    return regions_of(*labelled(mask), box or Box.of(mask))


def regions_of(labels: Array, edges: Array, box: Box, scale: int = 1) -> list[Region]:
    """The parts that `labelled` found in a mask that covers `box`, enlarged `scale` times."""
    return unpacked(scale * (edges + box[:2] * 2), _masks(labels, edges, scale))


@kernel
def _paint(mask: Mask, edges: Array, masks: Mask) -> None:
    at = 0
    for part in range(len(edges)):
        left, top, right, bottom = edges[part, 0], edges[part, 1], edges[part, 2], edges[part, 3]
        for y in range(max(top, 0), min(bottom, mask.shape[0])):
            start = at + (y - top) * (right - left) - left
            for x in range(max(left, 0), min(right, mask.shape[1])):
                mask[np.uint64(y), np.uint64(x)] |= masks[np.uint64(start + x)]
        at += max(right - left, 0) * max(bottom - top, 0)


@kernel
def bounds_of(labels: Array, count: int) -> Array:
    """A row of edges for each part numbered from 1 to `count`."""
    edges = np.zeros((count, 4), np.int64)
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            if labels[y, x]:
                part = labels[y, x] - 1
                if edges[part, 2] == 0:
                    edges[part, 0], edges[part, 1] = x, y
                edges[part, 0], edges[part, 2] = min(edges[part, 0], x), max(edges[part, 2], x + 1)
                edges[part, 3] = y + 1
    return edges


@kernel
def _masks(labels: Array, edges: Array, scale: int) -> Mask:
    size = 0
    for part in range(len(edges)):
        size += scale * scale * (edges[part, 2] - edges[part, 0]) * (edges[part, 3] - edges[part, 1])
    masks, at = np.zeros(size, np.bool_), 0
    for part in range(len(edges)):
        left, width = edges[part, 0], scale * (edges[part, 2] - edges[part, 0])
        for y in range(edges[part, 1], edges[part, 3]):
            for x in range(left, edges[part, 2]):
                if labels[np.uint64(y), np.uint64(x)] == part + 1:
                    for down in range(scale):
                        for across in range(scale):
                            masks[np.uint64(at + down * width + scale * (x - left) + across)] = True
            at += scale * width
    return masks
