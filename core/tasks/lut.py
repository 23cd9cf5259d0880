"""Saves a frame's colour correction as a LUT, for a colourist."""

from pathlib import Path

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.atomic import write_atomically
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.colour.cube import cube_text
from reelmend.core.steps.colour.measure import grade_of

SIDE = 33
"""Entries each way, which every grading program reads."""


def save_lut(pipeline: Pipeline, index: int, path: Path) -> None:
    """It takes the scan's own code values, and replaces any file of that name."""
    source, settings = pipeline.scan.source, pipeline.chosen("colour", index).settings
    if not settings.enabled:
        raise ReelmendError(f"The colour step is off on frame {source.numbers[index]}, so there is no LUT to save.")
    if path.suffix.lower() != ".cube":
        raise ReelmendError(f"A LUT's name must end in .cube, and {path} does not.")
    if path.exists() and any(each.exists() and path.samefile(each) for each in pipeline.project.companions()):
        raise ReelmendError(f"{path} is a LUT that this project uses; save under another name.")
    grade = pipeline.examine("colour", index, lambda context: grade_of(context, settings))
    title = f"Reelmend: {source.path.name}, frame {source.numbers[index]}"
    write_atomically(path, cube_text(grade.lattice(SIDE), title).encode())
