"""The two fields of a frame. The top one, of parity 0, has the even rows."""

import dataclasses

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.convert import converted
from reelmend.core.media.frame import Frame, Layout

FEWEST_ROWS = 16
"""A lower picture is never taken apart."""


def field_of(frame: Frame, parity: int) -> Frame:
    """A frame of half the height."""
    samples = np.ascontiguousarray(frame.samples[parity::2])
    chroma = None
    if frame.chroma is not None:
        # Where the height is no multiple of four, as in 486 lines, the bottom field is a row of chroma short.
        own = frame.chroma[parity::2]
        chroma = own.take(np.arange(-(-len(samples) // frame.subsampling[1])), axis=0, mode="clip")
    extra = None if frame.extra is None else np.ascontiguousarray(frame.extra[parity::2])
    return dataclasses.replace(frame, samples=samples, chroma=chroma, extra=extra)


def woven(top: Frame, bottom: Frame) -> Frame:
    """The reverse of `field_of`."""
    samples = interleaved(top.samples, bottom.samples)
    chroma = extra = None
    if top.chroma is not None and bottom.chroma is not None:
        chroma = interleaved(top.chroma, bottom.chroma)[: -(-len(samples) // top.subsampling[1])]
    if top.extra is not None and bottom.extra is not None:
        extra = interleaved(top.extra, bottom.extra)
    return dataclasses.replace(top, samples=samples, chroma=chroma, extra=extra)


def interleaved(top: Array, bottom: Array) -> Array:
    whole = np.empty((len(top) + len(bottom), *top.shape[1:]), top.dtype)
    whole[::2], whole[1::2] = top, bottom
    return whole


def from_one_field(frame: Frame, parity: int) -> Frame:
    """With each row of the other field replaced by the mean of those above and below it."""

    def filled(plane: Array) -> Array:
        rows = np.arange(1 - parity, len(plane), 2)
        above, below = abs(rows - 1), np.where(rows + 1 < len(plane), rows + 1, rows - 1)
        mean = (plane[above].astype(np.float32) + plane[below]) / 2
        plane = plane.copy()
        plane[rows] = mean if frame.layout.floating else np.rint(mean)
        return plane

    chroma, extra = (None if each is None else filled(each) for each in (frame.chroma, frame.extra))
    return dataclasses.replace(frame, samples=filled(frame.samples), chroma=chroma, extra=extra)


def converted_apart(frame: Frame, layout: Layout, subsampling: tuple[int, int] = (1, 1)) -> Frame:
    """As `converted`, but no row of chroma passes from one field to the other."""
    if frame.subsampling[1] == subsampling[1] or frame.height < FEWEST_ROWS:
        return converted(frame, layout, subsampling)
    return woven(*(converted(field_of(frame, parity), layout, subsampling) for parity in (0, 1)))
