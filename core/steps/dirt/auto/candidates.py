"""Gathers the pixels in excess into spots, each with points to sample in it and around it."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane, kernel
from reelmend.core.context import Context
from reelmend.core.steps.dirt.auto.comparison import CELL, compare
from reelmend.core.steps.dirt.auto.neighbours import working_area

BODY, RIM, RING = 24, 16, 48
"""How many points are sampled in a spot, just outside it, and in a ring clear of it."""
MOST = 4000
SEED = 1.35
SPECK = 2.2
"""The peak that a spot needs, in thresholds: a single pixel needs SPECK, and a broad one only SEED."""
COLUMNS = 10
X, Y, SIGN, PEAK, MEAN, AREA, SKIRTED, PERIMETER, LENGTH, THRESHOLD = range(COLUMNS)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Coordinates are those of the whole frame at working size."""

    table: Array
    """float32, a row for each spot, strongest first, with the `COLUMNS` above."""
    points: Array
    """float32 (spots, BODY + RIM + RING, 2) of x and y. The first is the spot's peak."""
    pixels: Array
    """int32 (n, 2) of x and y: each spot in turn with its soft skirt, `SKIRTED` pixels in all."""
    automatic_threshold: float
    commotion: Array
    """For each cell of the picture area, how far its pixels are from their neighbours' beyond what grain explains."""
    search: tuple[float | None, float, float]
    """The K, S and n that found them."""

    def __len__(self) -> int:
        return len(self.table)

    @property
    def starts(self) -> Array:
        """The row of `pixels` at which each spot begins."""
        counts = self.table[:, SKIRTED].astype(np.int64)
        return np.cumsum(counts) - counts


def candidates_of(context: Context, index: int, K: float | None, S: float, n: float) -> Candidates:
    """A K below the automatic one widens the search; one above it is left for the caller to apply."""

    def gather() -> Candidates:
        comparison = compare(context, index, S, n)
        automatic = comparison.automatic_threshold
        thresholds = comparison.thresholds * np.float32(min(1, (K or automatic) / automatic))
        peaks, heights = _peaks(comparison.excess, thresholds)
        table, points, pixels = _grow(
            comparison.excess, comparison.deviation, thresholds, peaks[np.argsort(-heights, kind="stable")]
        )
        unexplained = (np.abs(comparison.deviation[::2, ::2]) - np.float32(automatic / 2)).clip(0, 25)
        commotion = cv2.resize(unexplained, thresholds.shape[::-1], interpolation=cv2.INTER_AREA)
        corner = np.array(working_area(context)[:2], np.int32)
        table[:, :2] += corner
        return Candidates(table, points + corner.astype(np.float32), pixels + corner, automatic, commotion, (K, S, n))

    if K is not None and (usual := candidates_of(context, index, None, S, n)).automatic_threshold <= K:
        return usual
    return context.remember(("dirt candidates", index, K, S, n), gather)


@kernel
def _peaks(excess: Plane, thresholds: Array) -> tuple[Array, Array]:
    """The flat index and height of each pixel over its threshold that is no lower than those beside it."""
    height, width = excess.shape
    places, heights, count = np.empty(excess.size, np.int32), np.empty(excess.size, np.float32), 0
    for y in range(height):
        for x in range(width):
            value = abs(excess[y, x])
            if value > SEED * thresholds[y // CELL, x // CELL]:
                beside = max(abs(excess[y, max(x - 1, 0)]), abs(excess[y, min(x + 1, width - 1)]))
                if value >= max(beside, abs(excess[max(y - 1, 0), x]), abs(excess[min(y + 1, height - 1), x])):
                    places[count], heights[count] = y * width + x, value
                    count += 1
    return places[:count], heights[:count]


@kernel
def _spread(
    queue: Array,
    start: int,
    stop: int,
    stamps: Array,
    stamp: int,
    taken: Array,
    levels: Plane,
    sign: float,
    floor: float,
) -> int:
    """Adds the untaken pixels beside queue[start:stop] whose level passes `floor`; with sign 0, all beside it."""
    height, width = levels.shape
    end = stop
    for place in range(start, stop):
        y = int(np.int64(np.uint32(queue[place]) // np.uint32(width)))  # far quicker than a signed division
        x = queue[place] - y * width
        for near_y in range(max(y - 1, 0), min(y + 2, height)):
            for near_x in range(max(x - 1, 0), min(x + 2, width)):
                near = np.uint64(near_y * width + near_x)
                if stamps[near] != stamp and (sign == 0 or (not taken[near] and sign * levels[near_y, near_x] > floor)):
                    stamps[near], queue[end] = stamp, near
                    end += 1
    return end


@kernel
def _pick(queue: Array, start: int, stop: int, width: int, points: Array) -> None:
    for k in range(len(points)):
        points[k, 1], points[k, 0] = divmod(queue[min(start, stop - 1) + k * (stop - start) // len(points)], width)


@kernel
def _grow(excess: Plane, deviation: Plane, thresholds: Array, peaks: Array) -> tuple[Array, Array, Array]:
    """Grows each peak by hysteresis into a body, then into the fainter skirt around it."""
    width = excess.shape[1]
    most = min(MOST, len(peaks))
    table, points = np.zeros((most, COLUMNS), np.float32), np.zeros((most, BODY + RIM + RING, 2), np.float32)
    pixels, queue = np.empty((excess.size, 2), np.int32), np.empty(excess.size, np.int32)
    stamps, taken = np.zeros(excess.size, np.int16), np.zeros(excess.size, np.bool_)
    count = used = zero = 0 * most  # a literal 0 would have numba compile the helpers twice
    for seed in peaks:
        if taken[seed] or count == most:
            continue
        y, x = divmod(seed, width)
        peak, sign = float(abs(excess[y, x])), 1.0 if excess[y, x] > 0 else -1.0
        threshold, stamp = float(thresholds[y // CELL, x // CELL]), 2 * count + 1
        queue[0], stamps[seed] = seed, stamp
        start, body = zero, zero + 1
        while start < body:
            start, body = (
                body,
                _spread(queue, start, body, stamps, stamp, taken, excess, sign, max(0.6 * threshold, 0.2 * peak)),
            )
        if peak * body**0.15 < SPECK * threshold:
            for k in range(body):
                stamps[queue[k]] = 0
            continue
        start, skirted = zero, body
        for layer in range(40):
            # Past the skirt's usual width, only the narrow end of a hair is followed.
            if layer >= 2 + int(np.sqrt(body) / 3) and skirted - start > 8:
                break
            floor = max((0.6 if layer < 6 else 1.0) * threshold, 0.05 * peak)
            start, skirted = skirted, _spread(queue, start, skirted, stamps, stamp, taken, deviation, sign, floor)

        row = table[count]
        left, right, top, bottom = x, x, y, y
        for k in range(skirted):
            y, x = divmod(queue[k], width)
            pixels[used + k, 0], pixels[used + k, 1], taken[queue[k]] = x, y, True
            if k < body:
                row[X] += x / body
                row[Y] += y / body
                row[MEAN] += sign * excess[y, x] / body
                left, right, top, bottom = min(left, x), max(right, x), min(top, y), max(bottom, y)
        row[SIGN], row[PEAK], row[AREA], row[SKIRTED], row[THRESHOLD] = sign, peak, body, skirted, threshold
        row[LENGTH] = np.hypot(right - left + 1, bottom - top + 1)
        _pick(queue, zero, body, width, points[count, :BODY])

        start, end = skirted, _spread(queue, zero, skirted, stamps, stamp, taken, excess, 0.0, 0.0)
        clear = end
        for _ in range(3 + int(np.sqrt(body) / 12)):
            start, end = end, _spread(queue, start, end, stamps, stamp, taken, excess, 0.0, 0.0)
        _pick(queue, clear, end, width, points[count, BODY + RIM :])
        for k in range(body):
            stamps[queue[k]] = stamp + 1
        end = _spread(queue, zero, body, stamps, stamp + 1, taken, excess, 0.0, 0.0)
        row[PERIMETER] = end - body
        _pick(queue, body, end, width, points[count, BODY : BODY + RIM])
        count, used = count + 1, used + skirted
    return table[:count].copy(), points[:count].copy(), pixels[:used].copy()
