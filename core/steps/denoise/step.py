"""The denoise step: run the chosen method, and put back as much grain as the operator wants."""

import cv2

from reelmend.core.base.geometry import Region
from reelmend.core.base.settings import Chosen, Role
from reelmend.core.context import Context, Outcome, Step
from reelmend.core.media.picture import Patch
from reelmend.core.steps.denoise.denoised import Denoised
from reelmend.core.steps.denoise.methods import DENOISERS
from reelmend.core.steps.denoise.settings import DenoiseSettings


def run(context: Context, chosen: Chosen) -> Outcome:
    keep = chosen.settings.keep / 100
    if keep == 1:
        return Outcome()
    found: Denoised = chosen["method"](context)
    colour = found.colour
    if colour.shape[2] < context.picture.channels:
        change = (colour[..., 0] - context.picture.luma[context.area.slices]) * (1 - keep)
        colour = context.picture.colour(context.area) + cv2.merge([change] * 3)
    elif keep:
        colour = cv2.addWeighted(colour, 1 - keep, context.picture.colour(context.area), keep, 0).reshape(colour.shape)
    patch = Patch(Region.filling(context.area), colour)
    return context.apply([patch], shielded=False, fields=found.fields, curves=found.curves)


DENOISE = Step(
    name="denoise",
    title="Denoise",
    settings=DenoiseSettings,
    roles={"method": Role("Method", "How grain is told from the picture.", DENOISERS)},
    run=run,
    reach=3,
)
