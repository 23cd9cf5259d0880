"""The visible part of a frame, restored ahead of the rest."""

import dataclasses

from reelmend.core.base.geometry import Box
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.catalogue import STEPS
from reelmend.core.views.still import Still, Viewing, restored_still

LOCAL_STEPS = {"scratches", "dirt", "denoise"}
"""The others measure or move the whole picture, so a part would look wrong."""
MARGIN = 1 / 25
"""Of the picture's width: the surroundings that go with the part."""
MOST_SHARE = 1 / 3
"""Of the picture area. A larger part would come little sooner than the whole."""


def foretaste(pipeline: Pipeline, index: int, seen: Box, viewing: Viewing, earlier: Still | None) -> Still | None:
    """None if it would not help. A spot is judged by its company, so the whole frame may decide a doubtful one
    otherwise: this is only to be shown until that is ready."""
    used = {step.name for step in STEPS if pipeline.chosen(step.name, index).settings.enabled}
    if not used or not used <= LOCAL_STEPS or pipeline.project.edits.nudges:
        return None
    area = pipeline.area
    part = seen.grown(round(MARGIN * area.width)).clipped(area)
    if part.empty or part.width * part.height > MOST_SHARE * area.width * area.height:
        return None
    narrowed = Pipeline(pipeline.reel, pipeline.project.with_edits(area=part), pipeline.progress)
    still = restored_still(narrowed, narrowed.render(index, keep=False), viewing, earlier)
    return dataclasses.replace(still, area=area)
