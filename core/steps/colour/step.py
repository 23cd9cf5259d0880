"""The colour step: one grade for every frame that shares its settings, so nothing can pump."""

import numpy as np

from reelmend.core.base.geometry import Region
from reelmend.core.base.settings import Chosen
from reelmend.core.context import Context, Outcome, Step
from reelmend.core.media.picture import Patch, Picture, luma_of
from reelmend.core.steps.colour.measure import grade_of, what_else_counts
from reelmend.core.steps.colour.settings import ColourSettings


def run(context: Context, chosen: Chosen) -> Outcome:
    settings: ColourSettings = chosen.settings
    grade = grade_of(context, settings)
    if grade.is_none:
        return Outcome()
    picture = context.picture
    # Left as scanned, a negative's margin would glare beside its positive.
    box, layout = picture.box if settings.negative else context.area, picture.frame.layout
    in_values = Picture(picture.frame, grade.scale.tone)
    levels = in_values.colour(box)
    values = np.repeat(levels, 3, axis=2) if picture.channels == 1 else levels
    values *= np.float32(1 / 255)
    table = grade.table(2**layout.bits) if grade.curves and not layout.floating else None
    values = grade.apply(values.reshape(-1, 3), table).reshape(values.shape)
    values *= np.float32(255)
    patch = Patch(Region.filling(box), luma_of(values)[..., None] if picture.channels == 1 else values)
    return Outcome(Picture(in_values.patched([patch]).frame, picture.tone, context.key))


COLOUR = Step(name="colour", title="Colour", settings=ColourSettings, run=run, reach=0, local_edits=what_else_counts)
