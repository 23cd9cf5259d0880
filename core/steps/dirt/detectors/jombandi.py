"""JOMBANDI, as Kokaram 2004 derives it from JONDI (section IV-I): linear prediction, and no occlusion."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane, kernel
from reelmend.core.base.settings import Method, setting
from reelmend.core.context import Context
from reelmend.core.steps.dirt.autoregression import BORDER, TAPS, fit_both, padded
from reelmend.core.steps.dirt.blotch import Detection, Detector
from reelmend.core.steps.dirt.detectors.jondi import JointDetectorSettings, detect_jointly
from reelmend.core.temporal.blocks import BlockMotion
from reelmend.core.temporal.jondi import Estimate
from reelmend.core.temporal.noise import noise_variance
from reelmend.core.temporal.priors import CLOSENESS, EDGE_GRADIENT, OFFSETS, edge_links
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
    edge_gradient: float = EDGE_GRADIENT,
    block: int = 17,
    iterations: int = 5,
    on_iteration: Callable[[int], None] | None = None,
) -> Estimate:
    """Finds a frame's blotches and clean picture under an autoregressive model with 1 or 5 `taps`.

    The other arguments are those of `jondi`.
    """
    frame = np.array(frame, np.float32, order="C")
    sides = BlockMotion(before, backward, block), BlockMotion(after, forward, block)
    noise = noise_variance(sigma, frame, sides[1].aligned)
    links, corruption = edge_links(frame, edge_gradient), frame.copy()
    blotches = sdip(frame, sides[0].aligned, sides[1].aligned, K=K)
    clean, changes = np.where(blotches, (sides[0].aligned + sides[1].aligned) / 2, frame), []
    everywhere = np.ones(frame.shape, bool)
    sites = checkerboard(frame.shape)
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


def checkerboard(shape: tuple[int, ...]) -> Array:
    """The (row, column) of every pixel: those on the white squares, then those on the black."""
    black = np.not_equal.outer(np.arange(shape[0]) & 1, np.arange(shape[1]) & 1)
    return np.concatenate([np.argwhere(~black), np.argwhere(black)])


@kernel
def sweep_pixels(
    sites: Array,
    clean: Plane,
    blotches: Mask,
    corruption: Plane,
    links: Array,
    observed: Plane,
    before: Plane,
    after: Plane,
    into: Array,
    into_variance: Array,
    onward: Array,
    onward_variance: Array,
    block: int,
    noise: float,
    lambda_b: float,
    lambda_c: float,
) -> None:
    """One pass of ICM over the blotch bit, clean value and corruption of the (row, column) `sites`.

    `clean`, `before` and `after` are padded. All the equations that a pixel takes part in use its own block's model.
    """
    height, width = observed.shape
    taps, row_of, column_of = into.shape[2], np.arange(height) // block, np.arange(width) // block
    for site in range(len(sites)):
        y, x = sites[site, 0], sites[site, 1]
        row, column, top, left = row_of[y], column_of[x], y + BORDER, x + BORDER
        now, predicted, pull, squares = clean[top, left], 0.0, 0.0, 0.0
        for k in range(taps):
            predicted += into[row, column, k] * before[top + TAPS[k, 0], left + TAPS[k, 1]]
            v, u = top - TAPS[k, 0], left - TAPS[k, 1]
            error = after[v, u]
            for j in range(taps):
                error -= onward[row, column, j] * clean[v + TAPS[j, 0], u + TAPS[j, 1]]
            pull += onward[row, column, k] * error
            squares += onward[row, column, k] ** 2
        back, forth = 1 / into_variance[row, column], 1 / onward_variance[row, column]
        spread = 1 / (back + squares * forth)
        mean = now + spread * ((predicted - now) * back + pull * forth)
        ties = nearby = blotched = 0.0
        for k in range(8):
            if links[y, x] >> k & 1:
                ties += CLOSENESS[k]
                nearby += CLOSENESS[k] * corruption[y + OFFSETS[k, 0], x + OFFSETS[k, 1]]
                blotched += CLOSENESS[k] * blotches[y + OFFSETS[k, 0], x + OFFSETS[k, 1]]
        g, firmness = observed[y, x], 2 * lambda_c * ties
        c0 = nearby / ties if ties else np.float64(corruption[y, x])
        as_blotch = lambda_b * (ties - 2 * blotched) + (g - c0) ** 2 * firmness / (2 + 2 * noise * firmness)
        blotches[y, x] = as_blotch < (g - mean) ** 2 / (2 * (noise + spread))
        if blotches[y, x]:
            clean[top, left], corruption[y, x] = mean, c0 + (g - c0) / (1 + noise * firmness)
        else:
            clean[top, left], corruption[y, x] = mean + (g - mean) * spread / (noise + spread), c0


def detect(context: Context, settings: JombandiSettings) -> Detection:
    return detect_jointly(context, jombandi, settings)


METHOD: Method[Detector] = Method(
    detect, JombandiSettings, "Kokaram 2004: blotches, noise and motion under an autoregressive model. Slow."
)
