"""JONDI: joint noise reduction, detection and interpolation (Kokaram 2004, section IV)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane
from reelmend.core.temporal.blocks import BlockMotion, block_variance, per_pixel
from reelmend.core.temporal.noise import noise_variance
from reelmend.core.temporal.priors import EDGE_GRADIENT, edge_links
from reelmend.core.temporal.spikes import sdip
from reelmend.core.temporal.states import BACKWARD, BLOTCH, FORWARD, Sites, Weights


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
    interpolation: "Interpolation | None" = None
    """JOMBANDI has none of this form."""


@dataclass(frozen=True, eq=False)
class Interpolation:
    """How a pixel is rebuilt from the pictures before and after (eq. 25), in any colour plane."""

    vectors: tuple[Array, Array]
    """The refined motion to each: (rows, columns, 2), for blocks of `block` pixels."""
    block: int
    share_before: Plane
    """From 0 to 1: 0 where the pixel is occluded backwards, and 1 where it is forwards."""
    luma: Plane
    """The result on the planes that JONDI was given, whose past is the restored one."""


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
    missing: Mask | None = None,
    on_iteration: Callable[[int], None] | None = None,
) -> Estimate:
    """Finds a frame's blotches, occlusions and clean picture together, improving the motion as it goes.

    The pictures are (height, width) planes in levels. `backward` and `forward` are (height, width, 2) first
    guesses at the motion from `frame` to `before` and `after`. To run recursively, pass the last result's `clean`
    as `before`. `sigma` is the noise σμ, measured if unset; `K` is the threshold of the SDIp that starts it.
    Pixels known to be `missing` are blotches throughout.
    """
    frame = np.array(frame, np.float32, order="C")
    sides = BlockMotion(before, backward, block), BlockMotion(after, forward, block)
    weights = Weights(noise_variance(sigma, frame, sides[1].aligned), lambda_b, lambda_c, lambda_o)
    states = first_states(frame, sides[0].aligned, sides[1].aligned, K)
    if missing is not None:
        states[missing] = BLOTCH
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
        sites.clear_clumps(weights)
        if missing is not None:
            states[missing & ~sites.has(BLOTCH)] = BLOTCH
        energies.append(sites.energy(weights) / frame.size)
        clean = sites.clean(weights.noise)
        if iteration < iterations - 1:
            # A blotch's clean value was copied along the very vectors on trial, so it cannot speak for them.
            sides[0].refine(clean, ~sites.has(BLOTCH | BACKWARD), sites.has(BLOTCH))
            sides[1].refine(clean, ~sites.has(BLOTCH | FORWARD), sites.has(BLOTCH))
    share = sites.share_before()
    interpolation = Interpolation(
        (sides[0].vectors, sides[1].vectors), block, share, sites.after + share * (sites.before - sites.after)
    )
    occluded, curves = (sites.has(BACKWARD), sites.has(FORWARD)), {"Energy per pixel": tuple(energies)}
    return Estimate(clean, sites.has(BLOTCH), corruption, occluded, curves, interpolation)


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
