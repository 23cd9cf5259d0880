"""Describes each spot as a whole, by the numbers that the judge weighs: itself, its company and its trail."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.media.picture import halved
from reelmend.core.steps.dirt.auto.aligning.stack import NEIGHBOURS, Stack
from reelmend.core.steps.dirt.auto.finding.spots import Spots
from reelmend.core.steps.dirt.auto.judging import trails
from reelmend.core.steps.dirt.auto.judging.ghosts import Ghosts, echoes_of, ghosts_of, imprints_of, misfits_around
from reelmend.core.steps.dirt.auto.judging.measures import VISIBLE, Measures
from reelmend.core.steps.dirt.auto.judging.shapes import shapes_of

CELL = 16
"""The side, in pixels, of the cells in which company is counted."""
SURE = 3.0
"""Mean log odds from which a spot counts as dirt in the company of others."""
USUAL_CELLS = 700
"""Counts over the whole picture are given for one of this many cells."""
ODDS_UNIT = 3.0
"""The first clue is the network's own log odds, in this unit."""
MOST_FOLLOWED, MOST_REFITTED = 120, 600
"""Spots on one picture, the strongest first."""
HAUNTED = 0.6
"""If more of the picture has a ghost as strong close by, a spot has twins everywhere, and is not followed."""
_ASKED = {"near": 3, "around": 9}
"""The sides, in cells, of the squares in which a spot's company is counted."""


@dataclass(frozen=True, eq=False)
class Clues:
    evidence: Array
    """float32 (spots, clues) for the judge, each of a size near 1. It must be trained again if these change."""
    ghosts: Ghosts
    trails: trails.Trails
    echoes: list[Array]
    """A part of the evidence, as `echoes_of` gives it."""


def clues_of(spots: Spots, measures: Measures, stack: Stack, excess: Array, steps: list[int]) -> Clues:
    ghosts, count = ghosts_of(spots, stack, len(steps)), len(spots)
    wanted = np.flatnonzero(
        (measures["peak"] >= trails.FAINTEST) & (measures["odds"] > -1.5) & (measures["shown"] >= 1)
    )
    wanted = wanted[np.argsort(-(measures["peak"] * np.sqrt(measures["shown"]))[wanted], kind="stable")[:MOST_REFITTED]]
    echoes, misfits = echoes_of(spots, ghosts, steps), misfits_around(spots, ghosts)
    shapes = shapes_of(spots, stack, ghosts, wanted)
    followed = shapes.only(np.flatnonzero(echoes[1][wanted] < HAUNTED)[:MOST_FOLLOWED])
    trail, asked = trails.trails_of(followed, count, ghosts, steps), np.zeros((2, count), np.float32)
    asked[0, wanted] = asked[1, followed.numbers] = 1
    around, usual = (np.log1p(np.array(each)) for each in misfits)
    surroundings = [*echoes, *around, *(around - usual[:, None]), *imprints_of(spots, ghosts)]
    surroundings += [*trails.refits_of(shapes, count, ghosts).T, *_travel(trail, steps), *asked, *_oddness(measures)]
    setting = np.broadcast_to(np.array([[stack.one_sided], [len(steps) / NEIGHBOURS]]), (2, count))
    clues = [*_itself(spots, measures, stack), *surroundings, *_company(spots, measures, excess), *setting]
    return Clues(np.array(clues, np.float32).T.copy(), ghosts, trail, echoes)


def _itself(spots: Spots, measures: Measures, stack: Stack) -> list[Array]:
    sizes = spots.edges[:, 2:] - spots.edges[:, :2]
    room = np.minimum(spots.edges[:, :2], stack.box[2:] - spots.edges[:, 2:]).min(1)
    named = "peak", "slope", "shown", "change", "error", "firm least", "firm most", "supple least", "supple most"
    named_too = "supple off", "hue", "tint", "unrest"
    amounts = [*(measures[name] for name in (*named, *named_too)), spots.sizes, *sizes.T, np.minimum(room, 24)]
    return [
        measures["odds"] / ODDS_UNIT,
        measures["best odds"] / ODDS_UNIT,
        measures["lift"] / (measures["change"] + 1),
        measures["level"] / 128,
        *(measures[name] for name in ("doubted", "own share", "smoothed share", "supple share")),
        *np.log1p(np.array(amounts, np.float32)) / 2,
    ]


def _travel(trail: trails.Trails, steps: list[int]) -> list[Array]:
    """The best path; and the best twin on each side alone, since a ball may bounce or leave the picture."""
    twins = trail.twins
    better = np.take_along_axis(twins, np.argsort(twins[..., :1], axis=1, kind="stable"), axis=1)
    paces = twins[..., 2:] / np.array([*steps, 1, 1][:2], np.float32)[:, None]
    speeds = np.hypot(paces[..., 0], paces[..., 1]) + 1
    turn = (paces[:, 0] * paces[:, 1]).sum(1) / speeds.prod(1)
    misfits = np.sqrt([*trail.path.T, *better[:, :, :2].reshape(-1, 4).T])
    distances = np.log1p([trail.speed, *np.hypot(better[..., 2], better[..., 3]).T]) / 2
    return [*misfits, *distances, turn, speeds.min(1) / speeds.max(1)]


def _oddness(measures: Measures) -> list[Array]:
    """How far each spot is from the surer ones in hue, tint, strength and sharpness. One film's dirt is of a kind."""
    change, strength = np.column_stack([measures[name] for name in ("red", "green", "blue")]), measures["change"] + 4
    hue = change * np.sign(change.sum(1, keepdims=True)) / (np.linalg.norm(change, axis=1, keepdims=True) + 0.1)
    sharpness = measures["slope"] / (measures["peak"] + 1)
    traits = np.column_stack([hue, np.log1p(measures["peak"]), sharpness, np.sqrt(measures["tint"] / strength)])
    sure = (np.minimum(measures["shown"] / 4, 1) * np.clip(measures["odds"] - 1, 0, 2))[:, None].astype(np.float64)
    others = sure.sum() - sure + 1
    apart = traits - ((sure * traits).sum(0) - sure * traits + traits) / others
    spread = np.sqrt(((sure * apart**2).sum(0) - sure * apart**2 + 0.05) / others)
    hue_apart = np.linalg.norm(apart[:, :3], axis=1)
    usual = ((sure[:, 0] * hue_apart).sum() + 0.1) / (sure.sum() + 1)
    return [
        np.sqrt(hue_apart),
        np.log1p(hue_apart / (usual + 0.02)),
        *apart[:, 3:].T,
        *np.arcsinh(apart / spread)[:, 3:].T,
    ]


def _company(spots: Spots, measures: Measures, excess: Array) -> list[Array]:
    """Dirt falls all over a picture, and is of a kind. Glints and bad motion crowd where the picture is restless."""
    grid = -(-excess.shape[1] // CELL), -(-excess.shape[0] // CELL)
    columns, rows = ((spots.edges[:, :2] + spots.edges[:, 2:]) // (2 * CELL)).T
    unexplained = cv2.threshold(excess, VISIBLE - 1, 255, cv2.THRESH_BINARY)[1]
    unexplained.put(spots.at, 0)
    padding = 0, -excess.shape[0] % CELL, 0, -excess.shape[1] % CELL
    unexplained = halved(halved(cv2.copyMakeBorder(unexplained, *padding, cv2.BORDER_CONSTANT)))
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
    lit, unlit = others(size * bright, _ASKED["around"]), others(size * ~bright, _ASKED["around"])
    counts += [np.where(bright, lit, unlit), np.where(bright, unlit, lit)]
    counts += [summed(restless, side)[rows, columns] / side for side in _ASKED.values()]
    large, faint = (
        sure * np.minimum(measures["shown"] / 100, 1),
        (measures["peak"] < 30) * (measures["odds"] > 1.5) * 1.0,
    )
    for weights, cells in (
        (sure, calm.size),
        (large, calm.size),
        (faint, calm.size),
        (sure * calm[rows, columns], calm.sum() + 50),
    ):
        lit, unlit = (weights * bright).sum(), (weights * ~bright).sum()
        alike, unlike = np.where(bright, lit, unlit) - weights, np.where(bright, unlit, lit)
        counts += [alike * USUAL_CELLS / cells, unlike * USUAL_CELLS / cells]
    usual_odds = ((size * measures["odds"]).sum() - size * measures["odds"]) / (size.sum() - size + 2)
    return [*np.log1p(np.maximum(counts, 0)) / 2, usual_odds / ODDS_UNIT, np.full(len(spots), calm.mean())]
