"""JONDI's pixelwise unknowns: the six states, the clean value and the corruption (Kokaram 2004, appendix I)."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane, kernel
from reelmend.core.temporal.priors import CLOSENESS, OCCLUSION_PENALTY, OFFSETS, roughness

BLOTCH, BACKWARD, FORWARD = 4, 2, 1
"""A state is the bits [b, Ob, Of]. Both occlusions at once are not allowed, which leaves six."""


class Weights(NamedTuple):
    noise: float
    """σμ², in levels squared."""
    lambda_b: float
    lambda_c: float
    lambda_o: float


@dataclass
class Sites:
    """What is known and unknown at each pixel. The neighbours are compensated, and each has its σe²."""

    observed: Plane
    before: Plane
    after: Plane
    before_variance: Plane
    after_variance: Plane
    links: Array
    states: Array
    corruption: Plane

    def has(self, bit: int) -> Mask:
        return np.asarray(self.states & bit != 0)

    def sweep(self, weights: Weights) -> None:
        temporal = self.observed, self.before, self.after, self.before_variance, self.after_variance
        sweep_states(self.states, self.corruption, self.links, *temporal, *map(float, weights))

    def clear_clumps(self, weights: Weights) -> None:
        """Clears the blotch bit of each whole clump that costs more than it saves.

        One pixel at a time never can once Λb is high, for the clump's other pixels hold it in place. A higher Λb would
        then keep more false alarms, where it should drop more.
        """
        count, labels = cv2.connectedComponents(self.has(BLOTCH).view(np.uint8))
        temporal = self.observed, self.before, self.after, self.before_variance, self.after_variance
        savings = clump_savings(
            labels, count, self.states, self.corruption, self.links, *temporal, *map(float, weights[:3])
        )
        self.states[(savings < 0)[np.asarray(labels, np.intp)]] &= BACKWARD | FORWARD

    def clean(self, noise: float) -> Plane:
        """Eq. 22–25 in one: the mean of what each state trusts, weighted by its precision."""
        own = ~self.has(BLOTCH) * np.float32(1 / noise)
        back, forth = ~self.has(BACKWARD) / self.before_variance, ~self.has(FORWARD) / self.after_variance
        return np.asarray((own * self.observed + back * self.before + forth * self.after) / (own + back + forth))

    def share_before(self) -> Plane:
        """The weight of the picture before in the clean value of a pixel, were it a blotch."""
        back, forth = ~self.has(BACKWARD) / self.before_variance, ~self.has(FORWARD) / self.after_variance
        return np.asarray(back / (back + forth))

    def energy(self, weights: Weights) -> float:
        """The negative log of eq. 18 over the whole picture, at the best clean values."""
        clean, blotch = self.clean(weights.noise), self.has(BLOTCH)
        misfit = (self.observed - np.where(blotch, self.corruption, clean)) ** 2 / np.float32(2 * weights.noise)
        total = weights.lambda_b * roughness(blotch, self.links)
        total += weights.lambda_c * roughness(self.corruption, self.links)
        sides = (BACKWARD, self.before, self.before_variance), (FORWARD, self.after, self.after_variance)
        for bit, other, variance in sides:
            hidden = self.has(bit)
            misfit += np.where(hidden, np.float32(OCCLUSION_PENALTY), (clean - other) ** 2 / (2 * variance))
            total += weights.lambda_o * roughness(hidden, self.links)
        return total + float(misfit.sum(dtype=float))


@kernel
def sweep_states(
    states: Array,
    corruption: Plane,
    links: Array,
    observed: Plane,
    before: Plane,
    after: Plane,
    before_variance: Plane,
    after_variance: Plane,
    noise: float,
    lambda_b: float,
    lambda_c: float,
    lambda_o: float,
) -> None:
    """Sets each pixel's state and corruption to the pair of least energy, in checkerboard order (eq. 28–31)."""
    height, width = states.shape
    for parity in range(2):
        for y in range(height):
            for x in range((y + parity) & 1, width, 2):
                ties = nearby = blotched = backward = forward = 0.0
                for k in range(8):
                    if links[y, x] >> k & 1:
                        row, column, weight = y + OFFSETS[k, 0], x + OFFSETS[k, 1], CLOSENESS[k]
                        state = states[row, column]
                        ties += weight
                        nearby += weight * corruption[row, column]
                        if state:
                            blotched += weight * (state >> 2)
                            backward += weight * (state >> 1 & 1)
                            forward += weight * (state & 1)
                g, b, f = observed[y, x], before[y, x], after[y, x]
                vb, vf = before_variance[y, x], after_variance[y, x]
                c0 = nearby / ties if ties else np.float64(corruption[y, x])
                firmness = 2 * lambda_c * ties  # 1 / σc²
                # Each energy is counted from that of the same pixel with no bit set, as far as the priors go.
                blotch = lambda_b * (ties - 2 * blotched) + (g - c0) ** 2 * firmness / (2 + 2 * noise * firmness)
                no_before = OCCLUSION_PENALTY + lambda_o * (ties - 2 * backward)
                no_after = OCCLUSION_PENALTY + lambda_o * (ties - 2 * forward)
                apart = (b - f) ** 2 / (2 * (vb + vf))
                middle, spread = (vf * b + vb * f) / (vb + vf), vb * vf / (vb + vf)
                choices = (
                    (apart + (g - middle) ** 2 / (2 * (noise + spread)), 0),
                    (no_after + (g - b) ** 2 / (2 * (noise + vb)), FORWARD),
                    (no_before + (g - f) ** 2 / (2 * (noise + vf)), BACKWARD),
                    (blotch + apart, BLOTCH),
                    (blotch + no_after, BLOTCH | FORWARD),
                    (blotch + no_before, BLOTCH | BACKWARD),
                )
                least, chosen = choices[0]
                for energy, candidate in choices:
                    if energy < least:
                        least, chosen = energy, candidate
                states[y, x] = chosen
                corruption[y, x] = c0 + (g - c0) / (1 + noise * firmness) if chosen & BLOTCH else c0


@kernel
def clump_savings(
    labels: Array,
    count: int,
    states: Array,
    corruption: Plane,
    links: Array,
    observed: Plane,
    before: Plane,
    after: Plane,
    before_variance: Plane,
    after_variance: Plane,
    noise: float,
    lambda_b: float,
    lambda_c: float,
) -> Array:
    """For each labelled clump of blotch pixels, the energy of taking it for picture, less that of keeping it."""
    savings = np.zeros(count)
    for y in range(states.shape[0]):
        for x in range(states.shape[1]):
            if not labels[y, x]:
                continue
            ties = nearby = outline = 0.0
            for k in range(8):
                if links[y, x] >> k & 1:
                    row, column = y + OFFSETS[k, 0], x + OFFSETS[k, 1]
                    ties += CLOSENESS[k]
                    nearby += CLOSENESS[k] * corruption[row, column]
                    outline += CLOSENESS[k] * (labels[row, column] == 0)
            g, firmness = observed[y, x], 2 * lambda_c * ties
            back = 0.0 if states[y, x] & BACKWARD else 1 / before_variance[y, x]
            forth = 0.0 if states[y, x] & FORWARD else 1 / after_variance[y, x]
            expected = (back * before[y, x] + forth * after[y, x]) / (back + forth)
            as_picture = (g - expected) ** 2 / (2 * (noise + 1 / (back + forth)))
            uneven = (g - nearby / ties) ** 2 * firmness / (2 + 2 * noise * firmness) if ties else 0.0
            savings[labels[y, x]] += as_picture - uneven - lambda_b * outline
    return savings
