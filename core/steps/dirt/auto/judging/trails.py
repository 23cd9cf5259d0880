"""Looks for each spot's twins in the neighbours. A ball or a bird lies on a path through them, and dirt does not."""

from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array, Single, Whole, inner_kernel, kernel
from reelmend.core.steps.dirt.auto.aligning.stack import NEIGHBOURS, OWN
from reelmend.core.steps.dirt.auto.judging.ghosts import Ghosts
from reelmend.core.steps.dirt.auto.judging.shapes import Shapes

REACH = 110
"""The farthest that a thing is followed from one picture to the next, in working pixels."""
FAINTEST = 12
"""In levels: a fainter spot is not looked for, and a fainter difference is no twin."""
SEEDS = 3
"""How many of the best twins in each of the nearest two neighbours are followed through the others."""
NO_TWIN = 1.0
"""The misfit of a spot with empty ground. That of a perfect twin is 0."""
POOR_TWIN, FAIR_TWIN = 0.8, 0.65
"""A twin that fits worse than the first is not looked at closely, nor one worse than the second followed."""
NUDGE = 6
"""In pixels: the largest error of motion that `refits_of` looks past."""
_ONE, _STEP = np.float32(1), np.int64(1)
"""A plain 1 would have a kernel compiled again for that number."""


@dataclass(frozen=True, eq=False)
class Trails:
    """A row for each spot. One that was not looked for has NO_TWIN."""

    path: Array
    """The misfits in the neighbours along its best path, least first."""
    speed: Array
    twins: Array
    """For each of the nearest two neighbours: the misfit of the best twin, the next best's, and the best's x and y."""


def trails_of(shapes: Shapes, count: int, ghosts: Ghosts, steps: list[int]) -> Trails:
    """`steps` is how many pictures later each neighbour is."""
    path, twins = np.full((count, NEIGHBOURS + 1), NO_TWIN, np.float32), np.zeros((count, 2, 4), np.float32)
    path[:, -1], twins[..., :2] = 0, NO_TWIN
    halves, times = ghosts.halves.view(np.uint32)[..., 0], np.array(steps, np.float64)
    for slot in range(min(2, len(steps)) * bool(len(shapes.numbers))):
        places, rows = _ghosts(halves, 1 + slot, 2 - slot if len(steps) > 1 else OWN)
        _follow(
            path, twins, shapes.numbers, shapes.points, shapes.values, shapes.about, halves, places, rows, times, slot
        )
    return Trails(path[:, :-1], path[:, -1], twins)


def refits_of(shapes: Shapes, count: int, ghosts: Ghosts) -> Array:
    """How badly the neighbours fit each spot once they are nudged: the best two and the worst; then, for the mended
    picture, the best two. A sliver left by wrong motion fits well after all, and dirt does not."""
    found = np.full((count, 2, max(len(ghosts.halves) - 1, 2)), NO_TWIN, np.float32)
    _refit(found, shapes.numbers, shapes.points, shapes.values, shapes.about, ghosts.halves.view(np.uint32)[..., 0])
    found.sort(axis=2)
    return np.sqrt(np.column_stack([found[:, 0, [0, 1, -1]], found[:, 1, :2]]))


@inner_kernel
def _read(halves: Array, layer: int, points: Array, spot: int, k: int, dx: int, dy: int, shift: int) -> Single:
    x = np.uint64(min(max(points[spot, k, 0] + (dx + 1 >> 1), 0), halves.shape[2] - 1))
    y = np.uint64(min(max(points[spot, k, 1] + (dy + 1 >> 1), 0), halves.shape[1] - 1))
    return np.float32(np.int64(halves[layer, y, x]) >> shift & 255)


@inner_kernel
def _summary(values: Array, spot: int, count: int) -> tuple[Single, Single, Single]:
    """A spot's greatest contrast, its level there, and the sum of the squares of its contrast."""
    peak, level, energy = np.float32(0.01), np.float32(0), _ONE
    for phase in range(4):
        for k in range(count):
            contrast = values[spot, phase, k, 1]
            energy += contrast * contrast / np.float32(4)
            if abs(contrast) > abs(peak):
                peak, level = contrast, values[spot, phase, k, 0]
    return peak, level, energy


@kernel
def _refit(found: Array, numbers: Array, points: Array, values: Array, about: Array, halves: Array) -> None:
    for spot in range(len(numbers)):
        shift, count = about[spot, 0], about[spot, 1]
        energy = _summary(values, spot, count)[2]
        for mended in range(2):
            for layer in range(1, len(halves)):
                best, best_x, best_y = np.float32(NO_TWIN) * energy, 0, 0
                for step in range(2 - mended, 0, -1):
                    x, y, reach = best_x, best_y, NUDGE if step == 2 else 1
                    for dy in range(y - reach, y + reach + 1, step):
                        for dx in range(x - reach, x + reach + 1, step):
                            phase, apart = (dx & 1) + 2 * (dy & 1), np.float32(0)
                            for k in range(count):
                                wanted = values[spot, phase, k, 0] - np.float32(mended) * values[spot, phase, k, 1]
                                apart += (_read(halves, layer, points, spot, k, dx, dy, shift) - wanted) ** 2
                                if apart >= best:
                                    break
                            if apart < best:
                                best, best_x, best_y = apart, dx, dy
                found[numbers[spot], mended, layer - 1] = best / energy


@inner_kernel
def _apart(first: Whole, second: Whole, shift: int) -> Whole:
    return np.int32(
        np.int32(first >> np.uint32(shift) & np.uint32(255)) - np.int32(second >> np.uint32(shift) & np.uint32(255))
    )


@inner_kernel
def _most_apart(first: Whole, second: Whole) -> Whole:
    return max(abs(_apart(first, second, 0)), abs(_apart(first, second, 8)), abs(_apart(first, second, 16)))


@kernel
def _ghosts(halves: Array, layer: int, other: int) -> tuple[Array, Array]:
    """Where a neighbour has what the picture and another neighbour lack: their x, and where each row's start.

    The starts are given for every so many columns, so that a search reads only those within its reach.
    """
    height, width = halves.shape[1:]
    places, starts = np.empty(height * width + 1, np.int32), np.empty((height, (width >> 4) + 2), np.int32)
    count = 0
    for y in range(np.uint64(height)):
        for part in range(starts.shape[1]):
            starts[y, part] = count
            for x in range(np.uint64(min(part << 4, width)), np.uint64(min(part + 1 << 4, width))):
                here = halves[layer, y, x]
                if (
                    _most_apart(here, halves[OWN, y, x]) >= FAINTEST
                    and 2 * _most_apart(here, halves[other, y, x]) >= FAINTEST
                ):
                    places[count], count = x, count + 1
    return places, starts


@inner_kernel
def _misfit(
    halves: Array, layer: int, points: Array, values: Array, spot: int, traits: Whole, dx: int, dy: int, limit: float
) -> float:
    """A twin may have the spot's contrast, as a shadow does, or its level, as a solid thing does on other ground."""
    shift, count, peak, level, energy = traits
    as_shadow = as_solid = seen = np.float32(0)
    phase, bar, covering = (dx & 1) + 2 * (dy & 1), np.float32(limit * energy), _ONE / peak
    for k in range(count):
        ground = _read(halves, OWN, points, spot, k, dx, dy, shift)
        ghost, contrast = _read(halves, layer, points, spot, k, dx, dy, shift) - ground, values[spot, phase, k, 1]
        as_shadow += (ghost - contrast) ** 2
        as_solid += (ghost - contrast * covering * (level - ground)) ** 2
        seen += ghost * ghost
        # The points come in no order, so a twin far behind early on will not catch up.
        if min(as_shadow, as_solid) > bar * min(np.float32(0.5) + np.float32(0.1) * np.float32(k), _ONE):
            return NO_TWIN
    # On ground of its own level a solid thing would not show, which says little.
    unseen = 0.02 + 0.65 * max(1 - seen / (0.35 * energy), 0.0)
    return float(min(as_shadow / energy, as_solid / (min(seen, energy) + 0.01 * energy) + unseen, NO_TWIN))


@kernel
def _nearby(
    halves: Array,
    layer: int,
    points: Array,
    values: Array,
    spot: int,
    traits: Whole,
    x: int,
    y: int,
    slack: Whole,
    step: Whole,
) -> tuple[float, int, int]:
    best, best_x, best_y, (shift, _, peak, _, _) = NO_TWIN, x, y, traits
    for dy in range(y - slack, y + slack + 1, step):
        for dx in range(x - slack, x + slack + 1, step):
            ghost = _read(halves, layer, points, spot, 0, dx, dy, shift) - _read(
                halves, OWN, points, spot, 0, dx, dy, shift
            )
            if ghost * peak < np.float32(0.12) * peak * peak:
                continue
            misfit = _misfit(halves, layer, points, values, spot, traits, dx, dy, best)
            if misfit < best:
                best, best_x, best_y = misfit, dx, dy
    return best, best_x, best_y


@inner_kernel
def _seed(
    seeds: Array,
    halves: Array,
    layer: int,
    points: Array,
    values: Array,
    spot: int,
    traits: Whole,
    side: int,
    places: Array,
    starts: Array,
) -> None:
    """Fills `seeds` with the misfit, x and y of the best distinct twins."""
    x, y, (shift, _, peak, _, _) = points[spot, 0, 0], points[spot, 0, 1], traits
    worst, sieve, reach = 0, int(side > 8), REACH // 2  # a large twin is met on every second place
    for k in range(SEEDS):
        seeds[k, 0], seeds[k, 1], seeds[k, 2] = POOR_TWIN, 1e4, 1e4
    for row in range(max(y - reach, 0), min(y + reach + 1, len(starts)), 1 + sieve):
        for g in range(
            starts[row, max(x - reach, 0) >> 4], starts[row, min((x + reach >> 4) + 1, starts.shape[1] - 1)]
        ):
            column = np.uint64(places[g])
            ghost = np.float32(_apart(halves[layer, row, column], halves[OWN, row, column], shift))
            if places[g] & sieve or ghost * peak < np.float32(0.3) * peak * peak:
                continue
            dx, dy = 2 * (places[g] - x), 2 * (row - y)
            misfit = _misfit(halves, layer, points, values, spot, traits, dx, dy, seeds[worst, 0])
            if misfit < seeds[worst, 0]:
                for k in range(SEEDS):
                    if abs(seeds[k, 1] - dx) + abs(seeds[k, 2] - dy) < 4 + side:  # the same twin again
                        worst = k
                if misfit < seeds[worst, 0]:
                    seeds[worst, 0], seeds[worst, 1], seeds[worst, 2] = misfit, dx, dy
                for k in range(SEEDS):
                    worst = k if seeds[k, 0] > seeds[worst, 0] else worst


@kernel
def _follow(
    path: Array,
    twins: Array,
    numbers: Array,
    points: Array,
    values: Array,
    about: Array,
    halves: Array,
    places: Array,
    starts: Array,
    steps: Array,
    slot: int,
) -> None:
    seeds, misfits = np.empty((SEEDS, 3)), np.empty(NEIGHBOURS)
    for spot in range(len(numbers)):
        number, count, side = numbers[spot], about[spot, 1], about[spot, 2]
        traits = (about[spot, 0], count, *_summary(values, spot, count))
        _seed(seeds, halves, 1 + slot, points, values, spot, traits, side, places, starts)
        for seed in range(SEEDS):
            if seeds[seed, 1] == 1e4:
                continue
            x, y = int(seeds[seed, 1]), int(seeds[seed, 2])
            lone, dx, dy = _nearby(halves, 1 + slot, points, values, spot, traits, x, y, 1 + int(side > 9), _STEP)
            twins[number, slot, 1] = min(twins[number, slot, 1], max(lone, twins[number, slot, 0]))
            if lone < twins[number, slot, 0]:
                twins[number, slot, 0], twins[number, slot, 2], twins[number, slot, 3] = lone, dx, dy
            if lone > FAIR_TWIN:
                continue
            speed = np.hypot(dx, dy) / abs(steps[slot])
            for other in range(NEIGHBOURS):
                misfit = lone if other == slot else NO_TWIN
                if other != slot and other < len(steps):
                    ratio = steps[other] / steps[slot]
                    slack = int(2 + (0.5 + 0.08 * speed) * abs(steps[other] * (steps[other] - steps[slot])))
                    step, x, y = 2 + side // 8, round(ratio * dx), round(ratio * dy)
                    slack = step * -(-min(slack, 14) // step)
                    misfit, x, y = _nearby(halves, 1 + other, points, values, spot, traits, x, y, slack, step)
                    if misfit < 0.9 * NO_TWIN:
                        misfit = _nearby(halves, 1 + other, points, values, spot, traits, x, y, _STEP, _STEP)[0]
                k = other
                while k and misfits[k - 1] > misfit:
                    misfits[k], k = misfits[k - 1], k - 1
                misfits[k] = misfit
            gain = 0.0
            for k in range(NEIGHBOURS):
                gain += (path[number, k] - misfits[k]) * (2 if k == 1 else 1)
            if gain > 0:
                for k in range(NEIGHBOURS):
                    path[number, k] = misfits[k]
                path[number, NEIGHBOURS] = speed
