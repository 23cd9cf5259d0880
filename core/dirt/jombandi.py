"""JOMBANDI, as Kokaram 2004 derives it from JONDI (section IV-I): linear prediction, and no occlusion."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from reelmend.core.arrays import Array, Plane
from reelmend.core.dirt.autoregression import BORDER, checkerboard, fit_both, padded, sweep_pixels
from reelmend.core.dirt.blotch import Detection, Detector
from reelmend.core.dirt.jondi import JointDetectorSettings, detect_jointly
from reelmend.core.settings import Method, setting
from reelmend.core.step import Context
from reelmend.core.temporal.blocks import BlockMotion
from reelmend.core.temporal.jondi import Estimate, noise_variance
from reelmend.core.temporal.priors import edge_links
from reelmend.core.temporal.spikes import sdip


class JombandiSettings(JointDetectorSettings):
    taps: Literal["1", "5"] = setting("5", "Taps", "How many pixels of the picture before predict each pixel.")


def jombandi(
    frame: Plane,
    before: Plane,
    after: Plane,
    backward: Array | None = None,
    forward: Array | None = None,
    *,
    taps: int | str = 5,
    sigma: float | None = None,
    lambda_b: float = 4.0,
    lambda_c: float = 0.15,
    K: float = 25,
    block: int = 17,
    iterations: int = 5,
    on_iteration: Callable[[int], None] | None = None,
) -> Estimate:
    """Finds a frame's blotches and clean picture under an autoregressive model with 1 or 5 `taps`.

    The other arguments are those of `jondi`.
    """
    frame = np.array(frame, np.float32, order="C")
    noise, links, corruption = noise_variance(frame, sigma), edge_links(frame), frame.copy()
    sides = BlockMotion(before, backward, block), BlockMotion(after, forward, block)
    blotches = sdip(frame, sides[0].aligned, sides[1].aligned, K=K)
    clean, changes = np.where(blotches, (sides[0].aligned + sides[1].aligned) / 2, frame), []
    everywhere = np.ones(frame.shape, bool)
    sites = checkerboard(everywhere)
    for iteration in range(iterations):
        if on_iteration:
            on_iteration(iteration)
        for side in sides if iteration else ():
            side.refine(clean, everywhere)
        before, after = (side.aligned for side in sides)
        into, onward = fit_both(frame, before, after, blotches, int(taps), block)
        # Both were fitted to the noisy frame: take its noise back out of their errors.
        into = into._replace(variance=np.maximum(into.variance - noise, noise / 3))
        passed_on = noise * (onward.weights**2).sum(axis=2)
        onward = onward._replace(variance=np.maximum(onward.variance - passed_on, noise / 3))
        working = padded(clean)
        pictures = frame, padded(before), padded(after)
        weights = noise, float(lambda_b), float(lambda_c)
        sweep_pixels(sites, working, blotches, corruption, links, *pictures, *into, *onward, block, *weights)
        earlier, clean = clean, working[BORDER:-BORDER, BORDER:-BORDER].copy()
        changes.append(float(np.mean((clean - earlier) ** 2)))
    return Estimate(clean, blotches, corruption, (), {"Mean square change": tuple(changes)})


def detect(context: Context, settings: JombandiSettings) -> Detection:
    return detect_jointly(context, jombandi, settings)


METHOD: Method[Detector] = Method(
    detect, JombandiSettings, "Kokaram 2004: blotches, noise and motion under an autoregressive model. Slow."
)
