"""The pictures that a frame is compared with, cut to the picture area and rid of their flicker."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.arrays import Array, Mask, Plane
from reelmend.core.geometry import Box
from reelmend.core.motion.field import MotionField, sample
from reelmend.core.motion.pyramid import exposure_match
from reelmend.core.step import Context


@dataclass(frozen=True, eq=False)
class Neighbour:
    image: Array
    """A plane or colours at the frame's exposure, not yet moved."""
    flow: Array
    """(height, width, 2), from the frame to `image`."""

    @property
    def aligned(self) -> Array:
        return compensated(self.image, self.flow)

    @property
    def in_view(self) -> Mask:
        """The pixels of the frame that have not left this picture."""
        height, width = self.flow.shape[:2]
        positions = MotionField(self.flow).positions(Box(0, 0, width, height))
        return np.asarray(cv2.inRange(positions, (-0.5, -0.5), (width - 0.5, height - 0.5)) > 0)


def compensated(image: Array, flow: Array) -> Array:
    return sample(image, flow, cubic=True, relative=True)


def flanking(context: Context) -> tuple[int, ...]:
    return context.timeline.flanking(context.index)


def luma_at(context: Context, index: int) -> Plane:
    return np.ascontiguousarray(context.input(index).luma[context.area.slices])


def neighbour(context: Context, other: int, index: int | None = None, image: Array | None = None) -> Neighbour:
    """Picture `other` as seen from this frame, or from `index`: its luma, unless `image` stands in for it."""
    index = context.index if index is None else index
    motion: MotionField = context.motion(other, index)
    luma, flow = luma_at(context, other), motion.dense(context.area)
    # Exposure is measured on every few pixels of the compensated picture.
    stride = max(1, min(luma.shape) // 96)
    rows, columns = np.mgrid[: luma.shape[0] : stride, : luma.shape[1] : stride].astype(np.float32)
    moved = sample(luma, flow[::stride, ::stride] + np.dstack([columns, rows]))
    gain, offset = exposure_match(luma_at(context, index)[::stride, ::stride], moved)
    return Neighbour((luma if image is None else image) * gain + offset, flow)
