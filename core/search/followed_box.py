"""Carries a protected box along with whatever is inside it."""

import functools

import numpy as np

from reelmend.core.base.geometry import Box
from reelmend.core.context import Context
from reelmend.core.edits.marks import Protection
from reelmend.core.render.pipeline import Pipeline


def following(pipeline: Pipeline, box: Box, frame: int, frames: range) -> Protection:
    """A protection over `frames` that lies at `box` on `frame`. Across a cut it stays where it was."""
    offsets = {frame: (0.0, 0.0)}
    for step, last in (1, frames[-1]), (-1, frames[0]):
        for index in range(frame, last, step):
            pipeline.progress.report("Following the region", len(offsets), len(frames))
            x, y = offsets[index]
            dx, dy = pipeline.examine(
                "dirt", index, functools.partial(_move, box.moved(round(x), round(y)), index + step)
            )
            offsets[index + step] = round(x + dx, 2), round(y + dy, 2)
    return Protection(first=frames[0], last=frames[-1], box=box, path=tuple(offsets[index] for index in frames))


def _move(box: Box, target: int, context: Context) -> tuple[float, float]:
    # The middle of a box drawn around something is the thing, and its rim is the background.
    middle = box.grown(-(min(box.width, box.height) // 4)).clipped(context.area)
    if middle.empty or context.timeline.is_cut(max(context.index, target)):
        return 0.0, 0.0
    vectors = context.motion(target).dense(middle)
    dx, dy = np.median(vectors.reshape(-1, 2), axis=0).tolist()
    return dx, dy
