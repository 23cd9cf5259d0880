"""The pictures that a frame is compared with, cut to the picture area and rid of their flicker."""

from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane, kernel
from reelmend.core.context import Context
from reelmend.core.motion.field import sample
from reelmend.core.motion.pyramid import exposure_match


@dataclass(eq=False)
class Neighbour:
    image: Plane
    """At the frame's exposure, not yet moved."""
    flow: Array
    """(height, width, 2), from the frame to `image`."""
    gain: np.float32
    offset: np.float32
    """What brought it to that exposure."""
    _aligned: Plane | None = None

    @property
    def aligned(self) -> Plane:
        # Not `cached_property`, whose lock in Python 3.11 is shared by all threads.
        if self._aligned is None:
            self._aligned = compensated(self.image, self.flow)
        return self._aligned

    @property
    def in_view(self) -> Mask:
        """The pixels of the frame that have not left this picture."""
        return _in_view(self.flow)


@kernel
def _in_view(flow: Array) -> Mask:
    height, width = flow.shape[:2]
    seen, first = np.empty((height, width), np.bool_), np.float32(-0.5)
    last_x, last_y = np.float32(width - 0.5), np.float32(height - 0.5)
    for y in range(height):
        row = flow[y].ravel()
        for x in range(width):
            u, v = np.float32(x) + row[2 * x], np.float32(y) + row[2 * x + 1]
            seen[y, x] = (u >= first) & (u <= last_x) & (v >= first) & (v <= last_y)
    return seen


def compensated(image: Array, flow: Array) -> Array:
    return sample(image, flow, cubic=True, relative=True)


def flanking(context: Context) -> tuple[int, ...]:
    return context.timeline.flanking(context.index)


def luma_at(context: Context, index: int) -> Plane:
    return np.ascontiguousarray(context.input(index).luma[context.area.slices])


def flanks(context: Context) -> list[Neighbour]:
    """The flanking pictures as this frame sees them. The detector's are passed on to the repair."""
    if "flanks" not in context.passing:
        context.passing["flanks"] = [neighbour(context, other) for other in flanking(context)]
    return list(context.passing["flanks"])


def neighbour(context: Context, other: int, index: int | None = None, image: Plane | None = None) -> Neighbour:
    """Picture `other` as seen from this frame, or from `index`: its luma, unless `image` stands in for it."""
    index = context.index if index is None else index
    luma, flow = luma_at(context, other), context.motion(other, index).dense(context.area)
    # Exposure is measured on every few pixels of the compensated picture.
    stride = max(1, min(luma.shape) // 96)
    rows, columns = np.mgrid[: luma.shape[0] : stride, : luma.shape[1] : stride].astype(np.float32)
    moved = sample(luma, flow[::stride, ::stride] + np.dstack([columns, rows]))
    gain, offset = exposure_match(luma_at(context, index)[::stride, ::stride], moved)
    return Neighbour((luma if image is None else image) * gain + offset, flow, gain, offset)
