"""Looks for each spot's twins in the neighbours. A ball or a bird lies on a path through them, and dirt does not."""

import numpy as np

from reelmend.core.base.arrays import Array, Whole, inner_kernel, kernel
from reelmend.core.steps.dirt.auto.finding.ghosts import Ghosts
from reelmend.core.steps.dirt.auto.finding.spots import Spots
from reelmend.core.steps.dirt.auto.finding.stack import NEIGHBOURS, OWN, SEEN

REACH = 110
"""The farthest that a thing is followed from one picture to the next, in working pixels."""
FAINTEST = 10
"""In levels, once softened: a fainter spot is not looked for, and a fainter difference is no twin."""
POINTS, RING = 20, 12
"""How many pixels of a spot, and how many around it, are compared with a twin."""
SEEDS = 3
"""How many of the best twins in each of the nearest two neighbours are followed through the others."""
NO_TWIN = 1.0
"""The misfit of a spot with empty ground. That of a perfect twin is 0."""
POOR_TWIN = 0.7
"""A twin that fits worse than this is not followed."""
NUDGE = 6
"""In pixels: the largest error of motion that `refits_of` looks past."""
_RING = np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(RING) * 2 * np.pi / RING])


def trails_of(spots: Spots, ghosts: Ghosts, steps: list[int], wanted: Array) -> Array:
    """For each spot's best path: its misfits in the neighbours, least first, and its speed. Then its best lone twin.

    `steps` is how many pictures later each neighbour is. Spots that are not `wanted` get NO_TWIN.
    """
    found = np.full((len(spots), NEIGHBOURS + 2), NO_TWIN, np.float32)
    found[:, NEIGHBOURS] = 0
    if steps and wanted.any():
        numbers, places, times = np.flatnonzero(wanted), spots.proposals.places, np.array(steps, np.float64)
        _follow(found, numbers, spots.starts, spots.edges, places, ghosts.contrast, ghosts.layers, times)
    return found


def refits_of(spots: Spots, ghosts: Ghosts, wanted: Array) -> Array:
    """How badly the neighbours fit each spot once they are nudged: the best two and the worst; then, for the mended
    picture, the best. A sliver left by wrong motion fits well after all, and dirt does not."""
    count = len(ghosts.layers) - 1
    found = np.full((len(spots), 2, max(count, 2)), NO_TWIN, np.float32)
    if count and wanted.any():
        numbers, places = np.flatnonzero(wanted), spots.proposals.places
        _refit(found, numbers, spots.starts, spots.edges, places, ghosts.contrast, ghosts.layers)
    found.sort(axis=2)
    return np.sqrt(np.column_stack([found[:, 0, [0, 1, -1]], found[:, 1, 0]]))


@inner_kernel
def _apart(layers: Array, layer: int, colour: int, shape: Array, count: int, dx: int, dy: int, limit: float) -> float:
    """The squared difference of a moved neighbour from the levels in the last column of `shape`, up to the limit."""
    total = 0.0
    for k in range(count):
        x = np.uint64(min(max(int(shape[k, 0]) + dx, 0), layers.shape[2] - 1))
        y = np.uint64(min(max(int(shape[k, 1]) + dy, 0), layers.shape[1] - 1))
        total += (layers[layer, y, x, colour] - shape[k, 3]) ** 2
        if total >= limit:
            break
    return total


@kernel
def _refit(
    found: Array, numbers: Array, starts: Array, edges: Array, places: Array, rows: Array, layers: Array
) -> None:
    shape = np.empty((POINTS + RING + 1, 4))
    for number in numbers:
        first, stop = starts[number], starts[number + 1]
        colour, count = _shape_of(shape, edges[number], places[first:stop], rows[first:stop], layers)
        energy = shape[-1, 1]
        for mended in range(2):
            for k in range(count):
                x = min(max(int(shape[k, 0]), 0), layers.shape[2] - 1)
                y = min(max(int(shape[k, 1]), 0), layers.shape[1] - 1)
                shape[k, 3] = layers[OWN, y, x, colour] + (1 - mended) * shape[k, 2]
            for layer in range(1, len(layers)):
                best, best_x, best_y = NO_TWIN * energy, 0, 0
                for reach, step in (NUDGE * (1 - mended), 2), (1, 1):
                    x, y = best_x, best_y
                    for dy in range(y - reach, y + reach + 1, step):
                        for dx in range(x - reach, x + reach + 1, step):
                            apart = _apart(layers, layer, colour, shape, count, dx, dy, best)
                            if apart < best:
                                best, best_x, best_y = apart, dx, dy
                found[number, mended, layer - 1] = best / energy


@kernel
def _ghosts(layers: Array, layer: int, other: int) -> tuple[Array, Array]:
    """Every second pixel of every second row where a neighbour has what the picture and another neighbour lack.

    Returns their x and y, and where each such row starts.
    """
    height, width = layers.shape[1:3]
    ghosts, starts = np.empty(((height // 2 + 1) * (width // 2 + 1), 2), np.int32), np.empty(height // 2 + 2, np.int64)
    count = 0
    for y in range(0, height, 2):
        starts[y // 2] = count
        for x in range(0, width, 2):
            apart: Whole = 0
            for c in range(3):
                level = np.int32(layers[layer, y, x, c])
                here, there = abs(level - np.int32(layers[OWN, y, x, c])), abs(level - np.int32(layers[other, y, x, c]))
                apart = max(apart, min(here, 2 * there))
            if apart >= FAINTEST and layers[layer, y, x, 3] == SEEN:
                ghosts[count, 0], ghosts[count, 1], count = x, y, count + 1
    starts[(height + 1) // 2 :] = count
    return ghosts, starts


@inner_kernel
def _misfit(layers: Array, layer: int, colour: int, shape: Array, count: int, dx: int, dy: int, limit: float) -> float:
    """`shape` has rows of x, y, how far the spot stands out there, and how much of the pixel it covers.

    Its last row holds the spot's level and the sum of the squares of its contrast. A twin may have the spot's contrast,
    as a shadow does, or its level, as a solid thing does on other ground.
    """
    level, energy = shape[-1, 0], shape[-1, 1]
    as_shadow = as_solid = seen = 0.0
    for k in range(count):
        x = np.uint64(min(max(int(shape[k, 0]) + dx, 0), layers.shape[2] - 1))
        y = np.uint64(min(max(int(shape[k, 1]) + dy, 0), layers.shape[1] - 1))
        ground = float(layers[OWN, y, x, colour])
        ghost = layers[layer, y, x, colour] - ground if layers[layer, y, x, 3] == SEEN else 0.0
        as_shadow += (ghost - shape[k, 2]) ** 2
        as_solid += (ghost - shape[k, 3] * (level - ground)) ** 2
        seen += ghost * ghost
        # The points come in no order, so a twin far behind early on will not catch up.
        if min(as_shadow, as_solid) > limit * energy * min(0.35 + 0.1 * k, 1.0):
            return NO_TWIN
    # On ground of its own level a solid thing would not show, which says little.
    unseen = 0.05 + 0.6 * max(1 - seen / (0.05 * energy), 0.0)
    return float(min(as_shadow / energy, as_solid / (min(seen, energy) + 0.01 * energy) + unseen, NO_TWIN))


@kernel
def _nearby(
    layers: Array, layer: int, colour: int, shape: Array, count: int, x: int, y: int, slack: int, step: int
) -> tuple[float, int, int]:
    best, best_x, best_y = NO_TWIN, x, y
    for dy in range(y - slack, y + slack + 1, step):
        for dx in range(x - slack, x + slack + 1, step):
            misfit = _misfit(layers, layer, colour, shape, count, dx, dy, best)
            if misfit < best:
                best, best_x, best_y = misfit, dx, dy
    return best, best_x, best_y


@kernel
def _shape_of(shape: Array, edges: Array, places: Array, rows: Array, layers: Array) -> tuple[int, int]:
    """Fills `shape` for `_misfit`, starting with the spot's strongest pixel. Returns its colour and its rows."""
    peak, colour, strongest = 0.0, 0, 0
    for p in range(len(rows)):
        for c in range(3):
            if abs(rows[p, c]) > abs(peak):
                peak, colour, strongest = rows[p, c], c, p
    count, energy = min(POINTS, len(rows)), 0.0
    for k in range(count):
        # A prime stride visits the spot in no order, so that a poor twin is given up early.
        p = (strongest + k * 7919) % len(rows)
        contrast = rows[p, colour]
        shape[k, 0], shape[k, 1], shape[k, 2], shape[k, 3] = places[p, 0], places[p, 1], contrast, contrast / peak
        energy += contrast * contrast
    for k in range(RING):
        for axis in range(2):
            middle, radius = (edges[axis] + edges[axis + 2]) / 2, (edges[axis + 2] - edges[axis]) / 2 + 1
            shape[count + k, axis] = middle + radius * _RING[k, axis]
        shape[count + k, 2] = shape[count + k, 3] = 0
    shape[-1, 0], shape[-1, 1] = peak + layers[OWN, places[strongest, 1], places[strongest, 0], colour], energy
    return colour, count + RING


@kernel
def _follow(
    found: Array, numbers: Array, starts: Array, edges: Array, places: Array, rows: Array, layers: Array, steps: Array
) -> None:
    shape, seeds, misfits = np.empty((POINTS + RING + 1, 4)), np.empty((SEEDS, 3)), np.empty(NEIGHBOURS)
    for slot in range(min(2, len(steps))):
        ghosts, ghost_rows = _ghosts(layers, 1 + slot, 2 - slot if len(steps) > 1 else OWN)
        for number in numbers:
            first, stop = starts[number], starts[number + 1]
            colour, count = _shape_of(shape, edges[number], places[first:stop], rows[first:stop], layers)
            x, y, peak, size = int(shape[0, 0]), int(shape[0, 1]), shape[0, 2], np.sqrt(stop - first)
            for k in range(SEEDS):
                seeds[k, 0], seeds[k, 1], seeds[k, 2] = POOR_TWIN, 1e4, 1e4
            worst, sieve = 0, 2 * (size > 9)  # a large twin is met on every fourth pixel
            for g in range(ghost_rows[max(y - REACH, 0) // 2], ghost_rows[min(y + REACH, layers.shape[1]) // 2]):
                dx, dy = ghosts[g, 0] - x, ghosts[g, 1] - y
                if abs(dx) > REACH or (ghosts[g, 0] | ghosts[g, 1]) & sieve:
                    continue
                ghost = np.int32(layers[1 + slot, y + dy, x + dx, colour]) - np.int32(
                    layers[OWN, y + dy, x + dx, colour]
                )
                if ghost / peak < 0.35:
                    continue
                misfit = _misfit(layers, 1 + slot, colour, shape, count, dx, dy, seeds[worst, 0])
                if misfit < seeds[worst, 0]:
                    for k in range(SEEDS):
                        if abs(seeds[k, 1] - dx) + abs(seeds[k, 2] - dy) < 2 + size:  # the same twin again
                            worst = k
                    if misfit < seeds[worst, 0]:
                        seeds[worst, 0], seeds[worst, 1], seeds[worst, 2] = misfit, dx, dy
                    for k in range(SEEDS):
                        worst = k if seeds[k, 0] > seeds[worst, 0] else worst
            for seed in range(SEEDS):
                if seeds[seed, 1] == 1e4:
                    continue
                near_x, near_y = int(seeds[seed, 1]), int(seeds[seed, 2])
                lone, dx, dy = _nearby(layers, 1 + slot, colour, shape, count, near_x, near_y, 1 + sieve // 2, 1)
                speed = np.hypot(dx, dy) / abs(steps[slot])
                for other in range(NEIGHBOURS):
                    misfit = lone if other == slot else NO_TWIN
                    if other != slot and other < len(steps):
                        ratio = steps[other] / steps[slot]
                        slack = int(2 + (0.5 + 0.07 * speed) * abs(steps[other] * (steps[other] - steps[slot])))
                        step, at_x, at_y = 2 + int(size) // 8, round(ratio * dx), round(ratio * dy)
                        slack = step * -(-min(slack, 12) // step)
                        misfit, at_x, at_y = _nearby(layers, 1 + other, colour, shape, count, at_x, at_y, slack, step)
                        if misfit < 0.9 * NO_TWIN:
                            misfit = _nearby(layers, 1 + other, colour, shape, count, at_x, at_y, 1, 1)[0]
                    k = other
                    while k and misfits[k - 1] > misfit:
                        misfits[k], k = misfits[k - 1], k - 1
                    misfits[k] = misfit
                gain = 0.0
                for k in range(NEIGHBOURS):
                    gain += (found[number, k] - misfits[k]) * (2 if k == 1 else 1)
                if gain > 0:
                    for k in range(NEIGHBOURS):
                        found[number, k] = misfits[k]
                    found[number, NEIGHBOURS] = speed
                found[number, NEIGHBOURS + 1] = min(found[number, NEIGHBOURS + 1], lone)
