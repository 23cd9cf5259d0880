"""Compares every pixel of a picture with its compensated neighbours."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.arrays import Array, Plane, kernel
from reelmend.core.dirt.auto.neighbours import neighbours_of, softened, working_area, working_level
from reelmend.core.morphology import closing_residue
from reelmend.core.step import Context

CELL = 8
"""Noise and flicker are mapped in squares of this side."""
LOWEST_THRESHOLD = 3.0
THRESHOLD_PER_NOISE = 4.0
LARGEST_LOCAL_FLICKER = 12
SPATIAL_SIZE = 17


@dataclass(frozen=True, eq=False)
class Comparison:
    """Planes cover the picture area at working size."""

    excess: Plane
    """How far each pixel is brighter (or, if negative, darker) than anything its neighbours allow."""
    deviation: Plane
    """How far it is from their middle value."""
    thresholds: Array
    """For each cell, the excess that grain and poor compensation do not reach."""
    automatic_threshold: float
    """That of a typical cell: the K that follows the grain."""


def compare(context: Context, index: int, S: float, n: float) -> Comparison:
    """Where no neighbour can be trusted, the excess is that of Joyeux's filter with contrast S and slope n."""
    area, level = working_area(context).slices, working_level(context.picture)
    current = np.ascontiguousarray(softened(context, index)[area])
    neighbours = neighbours_of(context, index)
    cells = -(-current.shape[1] // CELL), -(-current.shape[0] // CELL)
    if not neighbours:
        fine = np.abs(current - cv2.blur(current, (5, 5)))
        threshold = LOWEST_THRESHOLD + 2 * THRESHOLD_PER_NOISE * float(np.median(fine[::2, ::2]))
        excess = _spatial_excess(current, n)
        return Comparison(excess, excess, np.full(cells[::-1], max(threshold, S), np.float32), threshold)

    half, brightest = CELL // 2, float(current.max())
    sparse = np.ascontiguousarray(current[::half, ::half])
    warped, gains, offsets, errors = [], [], [], []
    for neighbour in neighbours:
        moved = np.ascontiguousarray(neighbour.motion.warp(softened(context, neighbour.index), level=level)[area])
        error = sparse - np.minimum(moved[::half, ::half] * neighbour.gain + neighbour.offset, brightest)
        flicker = _local_flicker(error)
        warped.append(moved)
        gains.append(neighbour.gain)
        offsets.append(cv2.resize(flicker, cells) + np.float32(neighbour.offset))
        errors.append(error - cv2.resize(flicker, sparse.shape[::-1]))
    # One picture's dirt spoils only two of the three differences, so their least is blind to it.
    least = np.abs(errors[0]) * 0.45
    if len(errors) > 1:
        least = np.minimum(np.minimum(np.abs(errors[0]), np.abs(errors[1])), np.abs(errors[0] - errors[1]))
    noise = cv2.blur(cv2.resize(np.minimum(least, 12), cells, interpolation=cv2.INTER_AREA), (5, 5))
    typical = float(np.median(noise))
    thresholds = LOWEST_THRESHOLD + THRESHOLD_PER_NOISE * np.maximum(noise, (noise + typical) / 2)
    # In a flash the neighbours must be brightened to match, and all their errors grow with them.
    thresholds *= max(1, 0.8 * min(gains[:2]))
    automatic = LOWEST_THRESHOLD + THRESHOLD_PER_NOISE * typical

    four = [(0, 0, 0, 0), (0, 1, 0, 1), (0, 1, 2, 2), (0, 1, 2, 3)][len(neighbours) - 1]
    excess, deviation = np.empty_like(current), np.empty_like(current)
    first, second, third, fourth = (warped[k] for k in four)
    _rank(
        current,
        (first, second, third, fourth),
        np.array([gains[k] for k in four], np.float32),
        np.stack([np.repeat(offsets[k], CELL, axis=1) for k in four]),
        np.float32(brightest),
        np.float32(automatic if len(neighbours) > 2 else np.inf),
        excess,
        deviation,
    )
    untrusted = noise > 4 + 1.5 * typical
    if untrusted.any():
        _add_spatial(current, untrusted, excess, deviation, S, n)
    return Comparison(excess, deviation, thresholds, automatic)


def _local_flicker(error: Plane) -> Plane:
    size = max(1, error.shape[1] // 8), max(1, error.shape[0] // 8)
    coarse = cv2.resize(error.clip(-LARGEST_LOCAL_FLICKER, LARGEST_LOCAL_FLICKER), size, interpolation=cv2.INTER_AREA)
    return cv2.blur(cv2.medianBlur(coarse, 5), (3, 3))


def _spatial_excess(current: Plane, n: float) -> Plane:
    dark, bright = (closing_residue(image, n=n, size=SPATIAL_SIZE) for image in (current, -current))
    # The ground between two dark spots is a peak too, but only a pixel that leaves the local mean is an outlier.
    above = current - cv2.blur(current, (2 * SPATIAL_SIZE + 1,) * 2)
    return np.where(above > 0, np.minimum(bright, 2 * above), np.maximum(-dark, 2 * above))


def _add_spatial(current: Plane, untrusted: Array, excess: Plane, deviation: Plane, S: float, n: float) -> None:
    left, top, width, height = cv2.boundingRect(untrusted.view(np.uint8))
    left, top = max(0, left - 2), max(0, top - 2)
    box = np.s_[top * CELL : (top + height + 4) * CELL, left * CELL : (left + width + 4) * CELL]
    spatial = _spatial_excess(current[box], n)
    inside = untrusted[top:, left:][: height + 4, : width + 4].repeat(CELL, 0).repeat(CELL, 1)
    better = inside[: spatial.shape[0], : spatial.shape[1]] & (np.abs(spatial) > np.maximum(np.abs(excess[box]), S))
    np.copyto(excess[box], spatial, where=better)
    np.copyto(deviation[box], spatial, where=better)


@kernel
def _rank(
    current: Plane,
    others: tuple[Plane, Plane, Plane, Plane],
    gains: Array,
    offsets: Array,
    brightest: np.float32,
    doubt: np.float32,
    excess: Plane,
    deviation: Plane,
) -> None:
    """A pixel is in excess beyond both nearest neighbours, or well beyond three of the four that agree.

    The second rule finds dirt that the next or previous picture has in the same place.
    """
    first, second, third, fourth = others
    zero, half, two = np.float32(0), np.float32(0.5), np.float32(2)
    gain_a, gain_b, gain_c, gain_d = gains[0], gains[1], gains[2], gains[3]
    for y in range(current.shape[0]):
        row = y // CELL
        for x in range(current.shape[1]):
            a = min(first[y, x] * gain_a + offsets[0, row, x], brightest)
            b = min(second[y, x] * gain_b + offsets[1, row, x], brightest)
            c = min(third[y, x] * gain_c + offsets[2, row, x], brightest)
            d = min(fourth[y, x] * gain_d + offsets[3, row, x], brightest)
            value, near_low, near_high, far_low, far_high = current[y, x], min(a, b), max(a, b), min(c, d), max(c, d)
            inner_a, inner_b = max(near_low, far_low), min(near_high, far_high)
            lowest, low = min(near_low, far_low), min(inner_a, inner_b)
            high, highest = max(inner_a, inner_b), max(near_high, far_high)
            bright = max(value - near_high, value - high - two * (high - lowest) - doubt, zero)
            dark = max(near_low - value, low - value - two * (highest - low) - doubt, zero)
            excess[y, x] = bright - dark
            deviation[y, x] = value - half * (low + high)
