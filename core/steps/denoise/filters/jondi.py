"""JONDI as a noise reducer."""

import numpy as np

from reelmend.core.base.settings import Method
from reelmend.core.context import Context
from reelmend.core.steps.denoise.denoised import Denoised, Denoiser
from reelmend.core.temporal.joint import JointSettings, fields_of, occlusion_smoothness, solve
from reelmend.core.temporal.jondi import jondi
from reelmend.core.temporal.neighbours import flanking, luma_at

RUN_UP = 3
"""Pictures worked through before each restart, so that the join does not show."""


class JondiSettings(JointSettings):
    lambda_o: float = occlusion_smoothness()


def denoise(context: Context, settings: JondiSettings) -> Denoised:
    frame = luma_at(context, context.index)
    if not flanking(context):
        return Denoised(frame[..., None])
    estimate = solve(context, jondi, run_up=RUN_UP, **settings.model_dump())
    # Blotches are the dirt step's to replace, where the operator can review them.
    clean = np.where(estimate.blotches, frame, estimate.clean)
    return Denoised(clean[..., None], fields_of(context, estimate), estimate.curves)


METHOD: Method[Denoiser] = Method(
    denoise, JondiSettings, "Kokaram 2004: a recursive average that steps round blotches and occlusions. Slow."
)
