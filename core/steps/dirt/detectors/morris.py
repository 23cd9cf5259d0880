"""Morris's detector, as Kokaram 2004 derives it from JONDI (section IV-I)."""

import dataclasses

import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane, kernel
from reelmend.core.base.settings import Method, setting
from reelmend.core.context import Context
from reelmend.core.steps.dirt.blotch import Detection, Detector
from reelmend.core.steps.dirt.detectors.temporal import TemporalSettings, detect_with, tuning
from reelmend.core.temporal.blocks import block_variance
from reelmend.core.temporal.joint import block_size, iteration_count, occlusion_smoothness
from reelmend.core.temporal.priors import OCCLUSION_PENALTY, edge_links, ising_sweep

LEAST_VARIANCE = 4.0
"""Levels squared. In a block with no noise, the least difference would otherwise count as dirt."""


class MorrisSettings(TemporalSettings):
    alpha: float = setting(
        OCCLUSION_PENALTY, "Penalty", "The cost of a break in time. Higher finds less.", symbol="α", low=0.1, high=100
    )
    lambda_o: float = occlusion_smoothness()
    block: int = block_size()
    iterations: int = iteration_count()


def morris(
    frame: Plane,
    before: Plane,
    after: Plane,
    *,
    alpha: float = OCCLUSION_PENALTY,
    lambda_o: float = 2.0,
    K: float = 25,
    block: int = 17,
    iterations: int = 5,
    changes: list[float] | None = None,
) -> Mask:
    """The pixels occluded both backwards and forwards, where the neighbours are compensated planes in levels.

    Each occlusion field starts from differences above `K` and minimises eq. 9 under the Ising prior. The number of
    pixels that each iteration changed is appended to `changes`.
    """
    links = edge_links(frame)
    errors = [np.ascontiguousarray(frame - other, np.float32) for other in (before, after)]
    fields = [abs(error) > K for error in errors]
    cost = np.empty(frame.shape, np.float32)
    for _ in range(iterations):
        changed = 0
        for error, field in zip(errors, fields, strict=True):
            variance = np.maximum(block_variance(error, ~field, block), LEAST_VARIANCE)
            _price(cost, error, np.repeat(2 * variance, block, axis=1), block, np.float32(alpha))
            changed += ising_sweep(field, cost, links, float(lambda_o))
        if changes is not None:
            changes.append(changed)
    return np.asarray(fields[0] & fields[1])


@kernel
def _price(cost: Plane, error: Plane, scales: Array, block: int, alpha: np.float32) -> None:
    """What calling each pixel occluded adds to eq. 9. `scales` is 2σe², with a row for each row of blocks."""
    for y in range(cost.shape[0]):
        scale = scales[y // block]
        for x in range(cost.shape[1]):
            cost[y, x] = alpha - error[y, x] * error[y, x] / scale[x]


def detect(context: Context, settings: MorrisSettings) -> Detection:
    changes: list[float] = []
    found = detect_with(context, settings, lambda *planes: morris(*planes, **tuning(settings), changes=changes))
    return dataclasses.replace(found, curves={"Pixels changed": tuple(changes)}) if changes else found


METHOD: Method[Detector] = Method(
    detect, MorrisSettings, "Kokaram 2004: connected breaks in time, found both backwards and forwards."
)
