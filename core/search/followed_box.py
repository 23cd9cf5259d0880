"""Carries a protected box along with whatever is inside it."""

import numpy as np

from reelmend.core.base.geometry import Box
from reelmend.core.edits.marks import Protection
from reelmend.core.render.pipeline import Pipeline


def following(pipeline: Pipeline, box: Box, frame: int, frames: range) -> Protection:
    """A protection over `frames` that lies at `box` on `frame`. Across a cut it stays where it was."""
    offsets = {frame: (0.0, 0.0)}
    for step, last in (1, frames[-1]), (-1, frames[0]):
        for index in range(frame, last, step):
            pipeline.progress.report("Following the region", len(offsets), len(frames))
            x, y = offsets[index]
            dx, dy = _move(pipeline, box.moved(round(x), round(y)), index, index + step)
            offsets[index + step] = round(x + dx, 2), round(y + dy, 2)
    return Protection(first=frames[0], last=frames[-1], box=box, path=tuple(offsets[index] for index in frames))


def _move(pipeline: Pipeline, box: Box, origin: int, target: int) -> tuple[float, float]:
    # The middle of a box drawn around something is the thing, and its rim is the background.
    middle = box.grown(-(min(box.width, box.height) // 4)).clipped(pipeline.area)
    if middle.empty or pipeline.timeline.is_cut(max(origin, target)):
        return 0.0, 0.0
    vectors = pipeline.context("dirt", origin).motion(target).dense(middle)
    dx, dy = np.median(vectors.reshape(-1, 2), axis=0).tolist()
    return dx, dy
