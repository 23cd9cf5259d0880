"""The log odds of each spot: the judge's, overruled in a few plain cases that are too rare for it to learn."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base import networks
from reelmend.core.base.arrays import Array, Mask
from reelmend.core.steps.dirt.auto.finding.evidence import Clues, Evidence
from reelmend.core.steps.dirt.auto.finding.spots import Spots
from reelmend.core.steps.dirt.auto.finding.windows import CELL

SURE = 2.5
"""The log odds from which a spot counts as damage, and those given to a plain blotch."""
PICTURE = -3.0
"""The log odds given to a thing on a path, and to a glint among glints."""
SPARSE = 0.25
"""Ghosts say something only if less than this share of the picture has one close by."""
GRAINY = 0.9
"""With more than this, the spot is no stronger than the grain."""
DOUBTED, LEEWAYS = -1.0, (-0.5, 1.2)
"""On well-kept film, how far the judge may raise the network's log odds of such a spot, and of one under DOUBTED."""
ON_A_PATH = 0.55
"""The worst misfit of twins that lie in a line, one in every neighbour."""
FLYING = 40
"""In levels. Anything fainter finds such twins in the picture's own texture."""
SWAYING = 0.9
"""A spot with this much of an echo in every neighbour stays, if the network too doubts it."""
GLINTS, GLINT_CELLS = 4, 9
"""More than this many bright spots in a square of this many cells are glints, if they echo and few lie elsewhere."""
PLAIN_SIZE, PLAIN_CONTRAST, PLAIN_MISFIT = 60, 60, 3.0
"""A blotch of this many pixels and levels, without ghosts, whose surroundings fit within the last, is plain."""
WORN = 0.015
"""A picture with this share under sure repairs counts as half worn."""
WORN_CAUTION, WORN_CREDIT = 0.9, 2.0
"""In log odds. On a worn picture the same rate of errors harms far more of it, but on blank ground there is nothing
to harm, and the faintest mark shows."""
BLANK = 2.0, 6.0
"""In levels: with thin marks filtered out, ground is blank below the first of detail and change, and not above both."""


@dataclass(frozen=True, eq=False)
class Judgement:
    odds: Array
    spared: Mask
    """The spots that are known to be picture."""


def judged(spots: Spots, measures: Evidence, clues: Clues) -> Judgement:
    odds, shown = networks.run("dirt-judge", clues.evidence)[:, 0], measures["shown"]
    (echo, chance), neighbours = clues.echoes[:2], len(clues.ghosts.lumas) - 1
    lone = (echo < 0.15) & (clues.trail[-1] > 0.75) & (clues.around[1] <= PLAIN_MISFIT) & (neighbours > 2)
    odds = np.where(lone & (shown >= PLAIN_SIZE) & (measures["peak"] >= PLAIN_CONTRAST), odds.clip(SURE), odds)

    damaged = shown[odds >= SURE].clip(0, 150).sum() / spots.labels.size
    worn = damaged**2 / (damaged**2 + WORN**2)
    leeway = np.select([chance > GRAINY, measures["odds"] < DOUBTED], LEEWAYS, np.inf)
    odds = odds - (1 - worn) * (odds - measures["odds"] - leeway).clip(0)
    if worn > 0.05:
        odds = odds + worn * ((WORN_CAUTION + WORN_CREDIT) * _blankness(spots, clues) - WORN_CAUTION)
    flying = (clues.trail[max(neighbours, 3) - 1] <= ON_A_PATH) & (measures["peak"] >= FLYING)
    swaying = (clues.echoes[2] >= SWAYING) & (measures["odds"] < 0) & (chance < SPARSE / 4)
    sparse = chance < SPARSE
    spared = (
        _with_parts(spots, sparse & flying, measures["odds"] < SURE) | swaying | sparse & _glints(spots, measures, echo)
    )
    return Judgement(np.where(spared, odds.clip(None, PICTURE), odds).astype(np.float32), spared)


def _with_parts(spots: Spots, things: Mask, doubtful: Mask) -> Mask:
    """The things, and the doubtful spots that lie within a few pixels of one, as the letters of a word do."""
    edges, reach = spots.edges[:, None], spots.edges[things] + np.array([-4, -4, 4, 4])
    touching = ((edges[..., :2] < reach[:, 2:]) & (edges[..., 2:] > reach[:, :2])).all(2).any(1)
    return np.asarray(things | touching & doubtful)


def _blankness(spots: Spots, clues: Clues) -> Array:
    """From 0 to 1."""
    ground, *nearest = (cv2.medianBlur(each, 5) for each in clues.ghosts.lumas[:3])
    busy = cv2.morphologyEx(ground, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    for each in nearest:
        busy = cv2.max(busy, cv2.absdiff(ground, each))
    x, y = spots.proposals.places.T // 2
    level = spots.sums(cv2.boxFilter(busy, cv2.CV_32F, (11, 11))[y, x]) / np.diff(spots.starts)
    return np.asarray(np.interp(level, BLANK, (1, 0)) * bool(nearest))


def _glints(spots: Spots, measures: Evidence, echo: Array) -> Mask:
    rows, columns = (-(-side // CELL) for side in spots.labels.shape)
    x, y = ((spots.edges[:, :2] + spots.edges[:, 2:]) // (2 * CELL)).T
    bright = (measures["shown"] >= 4) & (measures["lift"] > 0) & (measures["odds"] > 0)

    def near(cells: Array) -> Array:
        side = GLINT_CELLS, GLINT_CELLS
        return np.asarray(cv2.boxFilter(cells, -1, side, normalize=False, borderType=cv2.BORDER_CONSTANT)[y, x])

    count, echoing = (
        near(np.bincount(y * columns + x, each, rows * columns).reshape(rows, columns))
        for each in (bright * 1.0, bright * echo)
    )
    crowded = count / near(np.ones((rows, columns))) >= 1.8 * bright.sum() / (rows * columns)
    return np.asarray(bright & crowded & (count > GLINTS) & (echoing >= 0.6 * count))
