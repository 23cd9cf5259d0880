"""Looks for each spot's twins in the neighbours. A ball or a bird lies on a path through them, and dirt does not."""

from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array, Single, Whole, inner_kernel, kernel
from reelmend.core.base.lanes import Lanes, Memory, joined, least, most, traced, where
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
_RUN = 8
"""Points, or pixels, at a time."""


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
    halves, times = ghosts.halves, np.array(steps, np.float64)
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
    _refit(found, shapes.numbers, shapes.points, shapes.values, shapes.about, ghosts.halves)
    found.sort(axis=2)
    return np.sqrt(np.column_stack([found[:, 0, [0, 1, -1]], found[:, 1, :2]]))


@inner_kernel
def _ghost_at(halves: Array, layer: int, x: int, y: int, shift: int) -> Single:
    at = np.uint64(min(max(y, 0), halves.shape[1] - 1)), np.uint64(min(max(x, 0), halves.shape[2] - 1))
    there, here = np.int64(halves[layer, at[0], at[1]]), np.int64(halves[OWN, at[0], at[1]])
    return np.float32((there >> shift & 255) - (here >> shift & 255))


class _Run:
    """Some of a spot's points, moved by whole working pixels."""

    def __init__(
        self, halves: Memory, points: Memory, values: Memory, spot: Lanes, k: Lanes, move: list[Lanes]
    ) -> None:
        (_, height, width), room, (dx, dy) = halves.shape, points.shape[2], move
        x, y = (points.load((2 * spot + axis) * room + k, _RUN) + (move[axis] + 1 >> 1) for axis in range(2))
        self._halves, self._places = halves, y.clip(0, height - 1) * width + x.clip(0, width - 1)
        phase = 4 * spot + (dx & 1) + 2 * (dy & 1)
        self.level, self.contrast = (values.load((2 * phase + part) * room + k, _RUN) for part in range(2))
        self.numbers = Lanes.of(range(_RUN), np.int32) + k

    def read(self, layer: Lanes | int, shift: Lanes) -> Lanes:
        start = layer * self._halves.shape[1] * self._halves.shape[2]
        pixels = joined(self._halves.load(start + self._places[lane].to(np.uint32)) for lane in range(_RUN))
        return (pixels >> shift & 255).view(np.int32).to(np.float32)


@inner_kernel
def _summary(values: Array, spot: int, count: int) -> tuple[Single, Single, Single]:
    """A spot's greatest contrast, its level there, and the sum of the squares of its contrast."""
    peak, level, energy = np.float32(0.01), np.float32(0), _ONE
    for phase in range(4):
        for k in range(count):
            contrast = values[spot, phase, 1, k]
            energy += contrast * contrast / np.float32(4)
            if abs(contrast) > abs(peak):
                peak, level = contrast, values[spot, phase, 0, k]
    return peak, level, energy


@traced(np.float32)
def _squared_error(
    halves: Memory,
    layer: Lanes,
    points: Memory,
    values: Memory,
    about: Memory,
    spot: Lanes,
    k: Lanes,
    dx: Lanes,
    dy: Lanes,
    mended: Lanes,
) -> Lanes:
    run, shift, count = _Run(halves, points, values, spot, k, [dx, dy]), about.load(3 * spot), about.load(3 * spot + 1)
    error = run.read(layer, shift) - run.level + run.contrast * mended
    return where(run.numbers < count, error * error, 0).folded()


@kernel
def _refit(found: Array, numbers: Array, points: Array, values: Array, about: Array, halves: Array) -> None:
    for spot in range(len(numbers)):
        count = about[spot, 1]
        energy = _summary(values, spot, count)[2]
        for mended in range(2):
            for layer in range(1, len(halves)):
                best, best_x, best_y = np.float32(NO_TWIN) * energy, 0, 0
                for step in range(2 - mended, 0, -1):
                    x, y, reach = best_x, best_y, NUDGE if step == 2 else 1
                    for dy in range(y - reach, y + reach + 1, step):
                        for dx in range(x - reach, x + reach + 1, step):
                            apart = np.float32(0)
                            for k in range(0, count, _RUN):
                                apart += _squared_error(halves, layer, points, values, about, spot, k, dx, dy, mended)
                                if apart >= best:
                                    break
                            if apart < best:
                                best, best_x, best_y = apart, dx, dy
                found[numbers[spot], mended, layer - 1] = best / energy


@traced(np.int64)
def _haunted(halves: Memory, layer: Lanes, other: Lanes, at: Lanes) -> Lanes:
    """A bit for each pixel of a run."""
    here, own, there = (
        halves.load(at + each * halves.shape[1] * halves.shape[2], 4 * _RUN, np.uint8) for each in (layer, OWN, other)
    )

    def apart(second: Lanes, levels: int) -> Lanes:
        beyond = most(most(here, second) - least(here, second), levels - 1) - (levels - 1)
        return beyond.view(np.uint32) & 0xFFFFFF > 0

    return (apart(own, FAINTEST) & apart(there, FAINTEST // 2)).bits()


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
            for first in range(part << 4, min(part + 1 << 4, width), _RUN):
                start = min(first, width - _RUN)
                bits, x = _haunted(halves, layer, other, np.int64(y) * width + start) >> first - start, first
                while bits:
                    places[count], count, bits, x = x, count + (bits & 1), bits >> 1, x + 1
    return places, starts


@traced(np.bool_)
def _keeps_up(
    sums: Memory,
    halves: Memory,
    layer: Lanes,
    points: Memory,
    values: Memory,
    spot: Lanes,
    k: Lanes,
    dx: Lanes,
    dy: Lanes,
    shift: Lanes,
    count: Lanes,
    peak: Lanes,
    level: Lanes,
    bar: Lanes,
) -> Lanes:
    """Adds a run of points to the `sums` of a twin's errors as a shadow and as a solid, and of its own square.

    The points come in no order, so a twin far behind early on will not catch up.
    """
    run = _Run(halves, points, values, spot, k, [dx, dy])
    ground = run.read(OWN, shift)
    ghost = where(run.numbers < count, run.read(layer, shift) - ground, 0)
    errors = ghost - run.contrast, ghost - run.contrast * (1 / peak) * (level - ground), ghost
    so_far = [_running_sum(each * each) + where(k > 0, sums.load(part), 0) for part, each in enumerate(errors)]
    sums.store(0, joined(each[-1] for each in so_far))
    return (least(*so_far[:2]) > bar * least(0.5 + 0.1 * run.numbers.to(np.float32), 1)).bits() < 1


def _running_sum(values: Lanes) -> Lanes:
    for step in 1, 2, 4:
        values += joined([Lanes.of([0] * _RUN, np.float32), values])[_RUN - step : -step]
    return values


@inner_kernel
def _misfit(
    halves: Array, layer: int, points: Array, values: Array, spot: int, traits: Whole, dx: int, dy: int, limit: float
) -> float:
    """A twin may have the spot's contrast, as a shadow does, or its level, as a solid thing does on other ground."""
    shift, count, peak, level, energy, sums = traits
    bar = np.float32(limit * energy)
    for k in range(0, count, _RUN):
        if not _keeps_up(sums, halves, layer, points, values, spot, k, dx, dy, shift, count, peak, level, bar):
            return NO_TWIN
    as_shadow, as_solid, seen = sums[0], sums[1], sums[2]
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
    best, best_x, best_y, (shift, _, peak, _, _, _) = NO_TWIN, x, y, traits
    for dy in range(y - slack, y + slack + 1, step):
        for dx in range(x - slack, x + slack + 1, step):
            ghost = _ghost_at(
                halves, layer, points[spot, 0, 0] + (dx + 1 >> 1), points[spot, 1, 0] + (dy + 1 >> 1), shift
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
    x, y, (shift, _, peak, _, _, _) = points[spot, 0, 0], points[spot, 1, 0], traits
    worst, sieve, reach = 0, int(side > 8), REACH // 2  # a large twin is met on every second place
    for k in range(SEEDS):
        seeds[k, 0], seeds[k, 1], seeds[k, 2] = POOR_TWIN, 1e4, 1e4
    for row in range(max(y - reach, 0), min(y + reach + 1, len(starts)), 1 + sieve):
        for g in range(
            starts[row, max(x - reach, 0) >> 4], starts[row, min((x + reach >> 4) + 1, starts.shape[1] - 1)]
        ):
            if (
                places[g] & sieve
                or _ghost_at(halves, layer, places[g], row, shift) * peak < np.float32(0.3) * peak * peak
            ):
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
    seeds, misfits, sums = np.empty((SEEDS, 3)), np.empty(NEIGHBOURS), np.empty(3, np.float32)
    for spot in range(len(numbers)):
        number, count, side = numbers[spot], about[spot, 1], about[spot, 2]
        traits = (about[spot, 0], count, *_summary(values, spot, count), sums)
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
