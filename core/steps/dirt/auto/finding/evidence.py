"""Describes each spot as a whole, by the numbers that the judge weighs: itself, its company and its trail."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.steps.dirt.auto.finding import trails
from reelmend.core.steps.dirt.auto.finding.ghosts import Ghosts, echoes_of, ghosts_of, imprints_of, misfits_around
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE, ERROR, PIXEL_ODDS, SHARE
from reelmend.core.steps.dirt.auto.finding.spots import Spots
from reelmend.core.steps.dirt.auto.finding.stack import NEIGHBOURS, OWN, SEEN, SMOOTHED, Stack
from reelmend.core.steps.dirt.auto.finding.windows import CELL

Evidence = dict[str, Array]
VISIBLE = 12
"""In levels: a change of this size shows on a screen."""
SURE = 3.0
"""Mean log odds from which a spot counts as dirt in the company of others."""
USUAL_CELLS = 700
"""Counts over the whole picture are given for one of this many cells."""
NETWORK_ODDS, ODDS_UNIT = NEIGHBOURS + 2, 3.0
"""The column of the evidence that holds the network's own log odds, and their unit there."""
_ASKED = {"near": 3, "around": 9}
"""The sides, in cells, of the squares in which a spot's company is counted."""


@dataclass(frozen=True, eq=False)
class Clues:
    evidence: Array
    """float32 (spots, clues) for the judge, each of a size near 1. It must be trained again if these change."""
    ghosts: Ghosts
    trail: Array
    echoes: list[Array]
    around: list[Array]
    """Parts of the evidence, with a row for each clue: as `trails_of`, `echoes_of` and `misfits_around` give them."""


def measures_of(spots: Spots) -> Evidence:
    """What the settings are held against, in levels and pixels."""
    rows, (x, y) = spots.proposals.rows, spots.proposals.places.T
    red, green, blue = rows[:, CHANGE : CHANGE + 3].T
    change = np.maximum(np.maximum(np.abs(red), np.abs(green)), np.abs(blue))
    # The steepest step in the change between pixels of a row, or onto the ground at its end.
    joined = np.append((np.diff(x) == 1) & (np.diff(y) == 0), False)[: len(x)]
    across = np.abs(np.where(joined, np.roll(change, -1), 0) - change)
    order = np.lexsort((y, x))
    joined = np.append((np.diff(y[order]) == 1) & (np.diff(x[order]) == 0), False)[: len(x)]
    across[order] = np.maximum(across[order], np.abs(np.where(joined, np.roll(change[order], -1), 0) - change[order]))
    weight = change + 1
    return {
        "change": change,
        "peak": spots.peaks(change),
        "slope": spots.peaks(across),
        "lift": -spots.sums(red + 2 * green + blue) / 4,
        "shown": spots.sums(np.clip(change / VISIBLE - 0.5, 0, 1)),
        "odds": spots.sums(weight * rows[:, PIXEL_ODDS].clip(-4, 10)) / spots.sums(weight),
    }


def clues_of(spots: Spots, measures: Evidence, stack: Stack, excess: Array, steps: list[int]) -> Clues:
    ghosts = ghosts_of(spots, stack, len(steps))
    wanted = (spots.peaks(np.abs(ghosts.contrast)).max(1) >= trails.FAINTEST) & (measures["odds"] > -1.5)
    trail, echoes = trails.trails_of(spots, ghosts, steps, wanted), echoes_of(spots, ghosts, steps)
    trail[:, NEIGHBOURS] = np.log1p(trail[:, NEIGHBOURS])
    misfits = misfits_around(spots, ghosts)
    around, usual = (np.log1p(np.array(each)) for each in misfits)
    surroundings = [*echoes, *around, *(around - usual[:, None]), *imprints_of(spots, ghosts)]
    surroundings += [*trails.refits_of(spots, ghosts, measures["shown"] >= 1).T, *_oddness(spots, measures)]
    setting = np.broadcast_to(np.array([[stack.one_sided], [len(steps) / NEIGHBOURS]]), (2, len(spots)))
    clues = [*trail.T, *_itself(spots, measures, stack), *surroundings, *_company(spots, measures, excess), *setting]
    return Clues(np.stack(clues, axis=1, dtype=np.float32), ghosts, trail.T, echoes, misfits[0])


def _itself(spots: Spots, measures: Evidence, stack: Stack) -> list[Array]:
    rows, (x, y), change = spots.proposals.rows, spots.proposals.places.T, measures["change"]
    odds, total = rows[:, PIXEL_ODDS], spots.sums(change + 1)

    def mean(values: Array) -> Array:
        return np.asarray(spots.sums((change + 1) * values) / total)

    at = y * stack.box.width + x
    pixels = stack.layers.view(np.uint32).reshape(len(stack.layers), -1).take(at, axis=1)
    levels = (pixels >> 8 & 255).astype(np.float32)
    first, second = np.abs(levels[1:3] - levels[OWN] - rows[:, CHANGE + 1]) * (pixels[1:3] >> 24 == SEEN)
    sizes = spots.edges[:, 2:] - spots.edges[:, :2]
    room = np.minimum(spots.edges[:, :2], stack.box[2:] - spots.edges[:, 2:]).min(1)
    amounts = [
        *(measures[name] for name in ("peak", "slope", "shown")),
        np.diff(spots.starts),
        *sizes.T,
        np.minimum(room, 24),
        mean(change),
        mean(rows[:, ERROR]),
        mean(np.minimum(first, second)),
        mean(np.maximum(first, second)),
        mean(np.abs(rows[:, CHANGE] - rows[:, CHANGE + 2])),
        mean(stack.unrest.take(at)),
        mean(stack.stillness.take(at)),
    ]
    return [
        measures["odds"] / ODDS_UNIT,
        spots.peaks(odds) / ODDS_UNIT,
        mean(odds < 0),
        measures["lift"] / total,
        mean(levels[OWN]) / 128,
        mean(rows[:, SHARE + OWN]),
        mean(rows[:, SHARE + SMOOTHED]),
        *np.log1p(np.array(amounts, np.float32)) / 2,
    ]


def _oddness(spots: Spots, measures: Evidence) -> list[Array]:
    """How far each spot is from the surer ones in hue, in strength and in sharpness. One film's dirt is of a kind."""
    change = spots.sums(spots.proposals.rows[:, CHANGE : CHANGE + 3])
    hue = change * np.sign(change.sum(1, keepdims=True)) / (np.linalg.norm(change, axis=1, keepdims=True) + 1)
    traits = np.column_stack([hue, np.log1p(measures["peak"]), measures["slope"] / (measures["peak"] + 1)])
    sure = (np.minimum(measures["shown"] / 4, 1) * np.clip(measures["odds"] - 1, 0, 2))[:, None].astype(np.float64)
    others = sure.sum() - sure + 1
    apart = traits - ((sure * traits).sum(0) - sure * traits + traits) / others
    hue_apart = np.linalg.norm(apart[:, :3], axis=1)
    usual = ((sure[:, 0] * hue_apart).sum() + 0.1) / (sure.sum() + 1)
    return [np.sqrt(hue_apart), np.log1p(hue_apart / (usual + 0.02)), apart[:, 3], apart[:, 4]]


def _company(spots: Spots, measures: Evidence, excess: Array) -> list[Array]:
    """Dirt falls all over a picture, and is of a kind. Glints and bad motion crowd where the picture is restless."""
    grid = -(-excess.shape[1] // CELL), -(-excess.shape[0] // CELL)
    columns, rows = ((spots.edges[:, :2] + spots.edges[:, 2:]) // (2 * CELL)).T
    unexplained = ((excess >= VISIBLE) & (spots.labels == 0)).view(np.uint8) * np.uint8(255)
    padding = 0, -excess.shape[0] % CELL, 0, -excess.shape[1] % CELL
    unexplained = cv2.copyMakeBorder(unexplained, *padding, cv2.BORDER_CONSTANT)
    restless = cv2.resize(unexplained, grid, interpolation=cv2.INTER_AREA).astype(np.float32)

    def summed(cells: Array, side: int) -> Array:
        return np.asarray(cv2.boxFilter(cells, -1, (side, side), normalize=False, borderType=cv2.BORDER_CONSTANT))

    def others(weights: Array, side: int) -> Array:
        cells = np.bincount(rows * grid[0] + columns, weights, grid[0] * grid[1]).reshape(grid[::-1])
        return np.asarray(summed(cells, side)[rows, columns] - weights)

    size, bright = np.minimum(measures["shown"] / 4, 1).astype(np.float64), measures["lift"] > 0
    sure = size * np.clip(measures["odds"] - SURE + 1, 0, 1)
    calm = summed(restless, _ASKED["near"]) < 8
    counts = [others(weights, side) for side in _ASKED.values() for weights in (sure, size - sure)]
    counts += [summed(restless, side)[rows, columns] / side for side in _ASKED.values()]
    large = sure * np.minimum(measures["shown"] / 100, 1)
    for weights, cells in (sure, calm.size), (large, calm.size), (sure * calm[rows, columns], calm.sum() + 50):
        lit, unlit = (weights * bright).sum(), (weights * ~bright).sum()
        alike, unlike = np.where(bright, lit, unlit) - weights, np.where(bright, unlit, lit)
        counts += [alike * USUAL_CELLS / cells, unlike * USUAL_CELLS / cells]
    usual_odds = ((size * measures["odds"]).sum() - size * measures["odds"]) / (size.sum() - size + 2)
    return [*np.log1p(np.maximum(counts, 0)) / 2, usual_odds / ODDS_UNIT, np.full(len(spots), calm.mean())]
