"""The dirt step's decisions that are most worth a second look: repairs that may be wrong, and damage that it left."""

import heapq
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import cv2
import numpy as np

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box, Region
from reelmend.core.edits.marks import Mark
from reelmend.core.edits.model import Edits
from reelmend.core.media.picture import Picture
from reelmend.core.project.model import Project
from reelmend.core.render.pipeline import Pipeline, Rendered
from reelmend.core.render.repairs import before_and_after, repairs_only
from reelmend.core.steps.dirt.blotch import Blotch

TASK = "Gathering the review queue"
VISIBLE = 12
"""Levels of change, after a blur of one pixel, that show on a screen."""
LEAST_DOUBT = 0.02
"""No repair is surer than this allows, so that a large one is looked at whatever the detector thought."""
LEFT_WEIGHT = 0.02
"""A missed speck is a blemish and a wrong repair falsifies the film, so a pixel of the first counts for this much."""
LEAST_WEIGHT, LEAST_LEFT = 2e-7, 5e-5
"""Shares of the picture that are not worth a key press: of expected harm, and of expected damage that was left."""
MOST_PER_FRAME, MOST_LEFT = 40, 3
"""Items for one frame, and those of them that are damage left: in fast action near misses come by the dozen."""


class Doubt(NamedTuple):
    weight: float
    """The share of the picture that is expected to be visibly wrong, if nobody looks."""
    frame: int
    kind: Literal["repair", "left"]
    box: Box
    outline: tuple[tuple[float, float], ...]
    confidence: float


def unreviewed(project: Project) -> Project:
    """As the dirt step alone would leave it. What is gathered from this holds while verdicts are given and undone."""
    bare = Edits(cuts=project.edits.cuts, repeats=project.edits.repeats, area=project.edits.area)
    return repairs_only(project.model_copy(update={"edits": bare}))


def doubts_in(pipeline: Pipeline, frames: Iterable[int]) -> Iterator[tuple[int, list[Doubt]]]:
    """For each frame in turn. A repeat has none of its own, and nor has a frame that cannot be restored."""
    pipeline.reserve(1)
    for index in frames:
        try:
            skipped = not pipeline.chosen("dirt", index).settings.enabled or pipeline.timeline.is_repeat(index)
            found = [] if skipped else doubts_on(pipeline, pipeline.render(index, keep=False))
        except ReelmendError:
            found = []
        yield index, found


def doubts_on(pipeline: Pipeline, rendered: Rendered) -> list[Doubt]:
    """Weightiest first."""
    (before, after), found = before_and_after(pipeline, rendered), rendered.dirt
    pixels = before.width * before.height
    weighed: list[tuple[float, Literal["repair", "left"], Blotch]] = []
    for blotch in found.blotches:
        # Repairs prove wrong about as often as the square of the detector's doubt.
        chance = (1 + LEAST_DOUBT - blotch.confidence) ** 2
        if chance * blotch.region.area >= LEAST_WEIGHT * pixels:
            region = Region(blotch.region.box.moved(*rendered.hold.offset), blotch.region.mask)
            weighed.append((chance * _visibly_changed(before, after, region) / pixels, "repair", blotch))
    missed = ((each.confidence**2 * each.region.area / pixels, each) for each in found.near_misses)
    largest = heapq.nlargest(MOST_LEFT, missed, key=lambda entry: entry[0])
    weighed += [(LEFT_WEIGHT * share, "left", each) for share, each in largest if share >= LEAST_LEFT]
    return [
        Doubt(weight, rendered.index, kind, each.region.box, Mark.around(each.region, 0, "fix").points, each.confidence)
        for weight, kind, each in sorted(weighed, key=lambda entry: -entry[0])[:MOST_PER_FRAME]
        if weight >= LEAST_WEIGHT
    ]


def _visibly_changed(before: Picture, after: Picture, region: Region) -> int:
    box = region.box.grown(3).clipped(before.box)
    change = (after.colour(box) - before.colour(box)) * region.mask_in(box)[..., None]
    return int(np.count_nonzero(np.atleast_3d(abs(cv2.GaussianBlur(change, (0, 0), 1))).max(axis=2) >= VISIBLE))
