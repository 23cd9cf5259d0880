"""Compares every pixel of a picture with its compensated neighbours."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane, kernel
from reelmend.core.base.morphology import closing_residue
from reelmend.core.context import Context
from reelmend.core.media.picture import read_between
from reelmend.core.steps.dirt.auto.neighbours import Neighbour, neighbours_of, softened, working_area, working_level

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
    warped, offsets, errors = [], [], []
    for neighbour in neighbours[:2]:
        moved = np.ascontiguousarray(neighbour.motion.warp(softened(context, neighbour.index), level=level)[area])
        error = sparse - np.minimum(moved[::half, ::half] * neighbour.gain + neighbour.offset, brightest)
        flicker = _local_flicker(error, 8)
        warped.append(moved)
        offsets.append(np.repeat(cv2.resize(flicker, cells) + np.float32(neighbour.offset), CELL, axis=1))
        errors.append(error - cv2.resize(flicker, sparse.shape[::-1]))
    gains = [neighbour.gain for neighbour in neighbours[:2]]
    # One picture's dirt spoils only two of the three differences, so their least is blind to it.
    least = np.abs(errors[0]) * 0.45
    if len(errors) > 1:
        least = np.minimum(np.minimum(np.abs(errors[0]), np.abs(errors[1])), np.abs(errors[0] - errors[1]))
    noise = cv2.blur(cv2.resize(np.minimum(least, 12), cells, interpolation=cv2.INTER_AREA), (5, 5))
    typical = float(np.median(noise))
    thresholds = LOWEST_THRESHOLD + THRESHOLD_PER_NOISE * np.maximum(noise, (noise + typical) / 2)
    # In a flash the neighbours must be brightened to match, and all their errors grow with them.
    thresholds *= max(1, 0.8 * min(gains))
    automatic = LOWEST_THRESHOLD + THRESHOLD_PER_NOISE * typical

    excess, deviation, unsettled = _between(
        current, warped[0], warped[-1], gains[0], gains[-1], offsets[0], offsets[-1], brightest, thresholds
    )
    if len(neighbours) > 2 and len(unsettled):
        corner = np.array(working_area(context)[:2], np.float32)
        far = [_read_far(context, each, current, corner, unsettled[:, :2].copy(), brightest) for each in neighbours[2:]]
        _among(current, unsettled, far[0], far[-1], automatic, excess, deviation)
    untrusted = noise > 4 + 1.5 * typical
    if untrusted.any():
        _add_spatial(current, untrusted, excess, deviation, S, n)
    return Comparison(excess, deviation, thresholds, automatic)


def _read_far(
    context: Context, neighbour: Neighbour, current: Plane, corner: Array, points: Array, brightest: float
) -> Array:
    """A farther neighbour's levels at some points of the picture area, matched to the picture's."""
    other, level = softened(context, neighbour.index), working_level(context.picture)
    spacing = 2 * CELL

    def levels_at(points: Array) -> Array:
        points = points + corner if corner.any() else points
        arrivals = points + neighbour.motion.at(points, level)
        return np.asarray(read_between(other, arrivals)[:, 0] * neighbour.gain + neighbour.offset)

    sparse = current[::spacing, ::spacing]
    grid = np.indices(sparse.shape, np.float32)[::-1].reshape(2, -1).T.copy() * spacing
    flicker = _local_flicker(sparse - np.minimum(levels_at(grid), brightest).reshape(sparse.shape), 2)
    places = points * np.float32(flicker.shape[1] / current.shape[1]) - np.float32(0.5)
    return np.asarray(np.minimum(levels_at(points) + read_between(flicker, places)[:, 0], brightest))


def _local_flicker(error: Plane, shrink: int) -> Plane:
    size = max(1, error.shape[1] // shrink), max(1, error.shape[0] // shrink)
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
def _between(
    current: Plane,
    first: Plane,
    second: Plane,
    first_gain: float,
    second_gain: float,
    first_offsets: Array,
    second_offsets: Array,
    brightest: float,
    thresholds: Array,
) -> tuple[Plane, Plane, Array]:
    """The excess beyond the two nearest neighbours, and the deviation from their mean.

    Also lists the pixels that differ from either, as rows of x, y and the lower and higher of the two.
    """
    height, width = current.shape
    excess, deviation = np.empty_like(current), np.empty_like(current)
    unsettled, count = np.empty((current.size, 4), np.float32), 0
    lows, highs = np.empty(width, np.float32), np.empty(width, np.float32)
    gain_a, gain_b, limit = np.float32(first_gain), np.float32(second_gain), np.float32(brightest)
    for y in range(height):
        row = y // CELL
        for x in range(width):
            a = min(first[y, x] * gain_a + first_offsets[row, x], limit)
            b = min(second[y, x] * gain_b + second_offsets[row, x], limit)
            lows[x], highs[x] = min(a, b), max(a, b)
        for x in range(width):
            excess[y, x] = current[y, x] - min(max(current[y, x], lows[x]), highs[x])
            deviation[y, x] = current[y, x] - np.float32(0.5) * (lows[x] + highs[x])
        for x in range(width):
            if (
                max(current[y, x] - lows[x], highs[x] - current[y, x])
                > 1.6 * thresholds[row, np.uint32(x) // np.uint32(CELL)]
            ):
                unsettled[count, 0], unsettled[count, 1], unsettled[count, 2], unsettled[count, 3] = (
                    x,
                    y,
                    lows[x],
                    highs[x],
                )
                count += 1
    return excess, deviation, unsettled[:count]


@kernel
def _among(
    current: Plane, unsettled: Array, third: Array, fourth: Array, doubt: float, excess: Plane, deviation: Plane
) -> None:
    """Asks the farther neighbours too. A pixel well beyond three of the four that agree is also in excess.

    That finds dirt which the next or previous picture has in the same place.
    """
    for k in range(len(unsettled)):
        x, y, near_low, near_high = int(unsettled[k, 0]), int(unsettled[k, 1]), unsettled[k, 2], unsettled[k, 3]
        value, far_low, far_high = current[y, x], min(third[k], fourth[k]), max(third[k], fourth[k])
        inner_a, inner_b = max(near_low, far_low), min(near_high, far_high)
        lowest, low = min(near_low, far_low), min(inner_a, inner_b)
        high, highest = max(inner_a, inner_b), max(near_high, far_high)
        bright = max(value - near_high, value - high - 2 * (high - lowest) - doubt, 0.0)
        dark = max(near_low - value, low - value - 2 * (highest - low) - doubt, 0.0)
        excess[y, x], deviation[y, x] = bright - dark, value - (low + high) / 2
