"""Runs JONDI or JOMBANDI on a frame of a reel, and names what they find for the viewer."""

from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from reelmend.core.analysis.timeline import Timeline
from reelmend.core.base.arrays import Array
from reelmend.core.base.settings import Settings, setting
from reelmend.core.context import Context
from reelmend.core.temporal.jondi import Estimate
from reelmend.core.temporal.neighbours import luma_at, neighbour
from reelmend.core.temporal.recursion import frames_recursed, recurse, restart_interval

WIDEST_FIELD = 1024
"""Pixels. The fields are kept only to be looked at, and at full size would fill the cache."""


def noise_level(default: float | None, paper: float | None = None) -> Any:
    """For a field `sigma: float | None`."""
    help = "The noise's standard deviation. Differences well within it are taken for noise."
    return setting(default, "Noise", help, symbol="σμ", unit="levels", low=0.5, high=64, paper=paper)


def occlusion_smoothness() -> Any:
    """For a field `lambda_o: float`."""
    help = "How strongly the places missing from a neighbouring picture are expected to form clumps."
    return setting(2.0, "Occlusion smoothness", help, symbol="Λo", low=0, high=30, advanced=True, paper=2)


def block_size() -> Any:
    """For a field `block: int`."""
    help = "The side of the squares that share a motion vector and an error variance."
    return setting(17, "Block size", help, unit="px", low=5, high=65, advanced=True, paper=17)


def iteration_count() -> Any:
    """For a field `iterations: int`."""
    return setting(
        5, "Iterations", "How many times every unknown is revisited.", low=1, high=50, advanced=True, paper=5
    )


class JointSettings(Settings):
    sigma: float | None = noise_level(None, paper=20)
    lambda_b: float = setting(
        4.0, "Blotch smoothness", "Higher drops small and ragged detections.", symbol="Λb", low=0, high=30, paper=4
    )
    lambda_c: float = setting(
        0.15,
        "Blotch flatness",
        "Higher accepts only evenly toned blotches.",
        symbol="Λc",
        low=0.001,
        high=2,
        paper=0.15,
    )
    block: int = block_size()
    iterations: int = iteration_count()
    restart: int = restart_interval(8)

    def looks_back(self, timeline: Timeline, index: int) -> range:
        return frames_recursed(timeline, index, self.restart)


def solve(context: Context, method: Callable[..., Estimate], *, run_up: int, **tuning: Any) -> Estimate:
    """The method's estimate of the picture area, with the restored picture before it as a neighbour.

    The shot must have at least two pictures.
    """
    restart = tuning.pop("restart")

    def advance(index: int, earlier: Estimate | None) -> Estimate:
        def on_iteration(done: int) -> None:
            context.progress.check()
            if index == context.index:
                context.progress.report("Refining the estimate", done, tuning["iterations"])

        others = context.timeline.flanking(index)
        before = neighbour(context, others[0], index, earlier.clean if earlier else None)
        after = neighbour(context, others[-1], index)
        pictures = luma_at(context, index), before.image, after.image
        return method(*pictures, before.flow, after.flow, **tuning, on_iteration=on_iteration)

    return recurse(context, (method.__name__, *tuning.items()), advance, restart=restart, run_up=run_up)


def fields_of(context: Context, estimate: Estimate) -> dict[str, Array]:
    fields: dict[str, Array] = {"Corruption": (estimate.corruption / 255).clip(0, 1)}
    fields |= zip(("Backward occlusion", "Forward occlusion"), estimate.occluded, strict=False)
    return {name: frame_field(context, values) for name, values in fields.items()}


def frame_field(context: Context, values: Array) -> Array:
    """A map of the picture area as one of the whole frame, no larger than the viewer needs."""
    width, height = context.picture.width, context.picture.height
    whole = np.zeros((height, width), np.float32)
    whole[context.area.slices] = values
    if width <= WIDEST_FIELD:
        return whole
    return cv2.resize(whole, (WIDEST_FIELD, max(1, height * WIDEST_FIELD // width)), interpolation=cv2.INTER_AREA)
