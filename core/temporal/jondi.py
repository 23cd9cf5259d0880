"""JONDI: joint noise reduction, detection and interpolation (Kokaram 2004, section IV)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from reelmend.core.analysis.grain import grain_level
from reelmend.core.base.arrays import Array, Mask, Plane
from reelmend.core.temporal.blocks import BlockMotion, block_variance, per_pixel
from reelmend.core.temporal.priors import EDGE_GRADIENT, edge_links
from reelmend.core.temporal.spikes import sdip
from reelmend.core.temporal.states import BACKWARD, BLOTCH, FORWARD, Sites, Weights

QUIETEST = 0.5
"""The least noise assumed, in levels, since the model divides by it."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a joint method makes of one frame. Every array has the frame's shape."""

    clean: Plane
    """I: the frame without its noise and blotches."""
    blotches: Mask
    """b."""
    corruption: Plane
    """c: the level of the blotches, continued smoothly between them."""
    occluded: tuple[Mask, ...]
    """Ob and Of: the pixels not found in the picture before, and after. JOMBANDI has neither."""
    curves: Mapping[str, tuple[float, ...]]
    """How it converged, by iteration."""


def noise_variance(frame: Plane, sigma: float | None) -> float:
    return max(grain_level(frame) if sigma is None else sigma, QUIETEST) ** 2


def jondi(
    frame: Plane,
    before: Plane,
    after: Plane,
    backward: Array | None = None,
    forward: Array | None = None,
    *,
    sigma: float | None = None,
    lambda_b: float = 4.0,
    lambda_c: float = 0.15,
    lambda_o: float = 2.0,
    K: float = 25,
    edge_gradient: float = EDGE_GRADIENT,
    block: int = 17,
    iterations: int = 5,
    on_iteration: Callable[[int], None] | None = None,
) -> Estimate:
    """Finds a frame's blotches, occlusions and clean picture together, improving the motion as it goes.

    The pictures are (height, width) planes in levels. `backward` and `forward` are (height, width, 2) first
    guesses at the motion from `frame` to `before` and `after`. To run recursively, pass the last result's `clean`
    as `before`. `sigma` is the noise σμ, measured if unset; `K` is the threshold of the SDIp that starts it.
    """
    frame = np.array(frame, np.float32, order="C")
    weights = Weights(noise_variance(frame, sigma), lambda_b, lambda_c, lambda_o)
    sides = BlockMotion(before, backward, block), BlockMotion(after, forward, block)
    states = first_states(frame, sides[0].aligned, sides[1].aligned, K)
    links, corruption, energies = edge_links(frame, edge_gradient), frame.copy(), []
    for iteration in range(iterations):
        if on_iteration:
            on_iteration(iteration)
        variances = [
            model_variance(frame - side.aligned, states & (BLOTCH | bit) == 0, block, weights.noise)
            for side, bit in zip(sides, (BACKWARD, FORWARD), strict=True)
        ]
        sites = Sites(frame, sides[0].aligned, sides[1].aligned, variances[0], variances[1], links, states, corruption)
        sites.sweep(weights)
        energies.append(sites.energy(weights) / frame.size)
        clean = sites.clean(weights.noise)
        if iteration < iterations - 1:
            sides[0].refine(clean, ~sites.has(BACKWARD))
            sides[1].refine(clean, ~sites.has(FORWARD))
    occluded = sites.has(BACKWARD), sites.has(FORWARD)
    return Estimate(clean, sites.has(BLOTCH), corruption, occluded, {"Energy per pixel": tuple(energies)})


def first_states(frame: Plane, before: Plane, after: Plane, K: float) -> Array:
    """Blotches by SDIp. Occlusions also start from a threshold, since ICM cannot grow one against its prior."""
    back, forth = abs(frame - before), abs(frame - after)
    occluded = np.where(back > forth, np.uint8(BACKWARD), np.uint8(FORWARD)) * (np.maximum(back, forth) > K)
    return np.where(sdip(frame, before, after, K=K), np.uint8(BLOTCH), occluded)


def model_variance(error: Plane, valid: Mask, block: int, noise: float) -> Plane:
    """σe² for each pixel, from a prediction error that also holds the frame's noise.

    Eq. 15 measures it on the clean estimate, which leans on the very neighbour it is compared with: the variance
    then shrinks at each iteration until one neighbour has replaced the frame.
    """
    return per_pixel(np.maximum(block_variance(error, valid, block) - noise, noise / 3), block, error.shape)
