"""The log odds of each spot: the judge's, weighed by how worn the picture is."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base import networks
from reelmend.core.base.arrays import Array, Mask
from reelmend.core.steps.dirt.auto.finding.spots import Spots
from reelmend.core.steps.dirt.auto.judging.evidence import CELL, Clues
from reelmend.core.steps.dirt.auto.judging.measures import Measures

SURE = 2.5
"""The log odds from which a spot counts as damage."""
ON_A_PATH = 0.4
"""The misfit of twins in a line, by which a spot that the judge doubts is known to be a thing."""
PICTURE = -3.0
"""The log odds given to a glint among glints, which the judge has seen too seldom."""
GLINTS, GLINT_CELLS, ECHOING = 4, 9, 0.6
"""More than so many bright spots in a square of so many cells are glints, if that share of them echoes."""
CROWDED = 1.3
"""They must also lie this many times as thick as on the whole picture."""
SPARSE = 0.25
"""Echoes say something only if less than this share of the picture has one."""
LONE_CAUTION = 1.0
"""In log odds. With one neighbour, its dirt looks like the opposite mark on this picture."""
GRAINY, GRAIN_CAUTION = 0.9, 1.0
"""With more, a spot is no stronger than the grain, and on well-kept film it loses these log odds."""
DUSTY, WORN = 25, 120
"""Likely spots in 100,000 pixels. Between the two, a picture counts as partly worn."""
WORN_CAUTION, WORN_CREDIT = 1.9, 2.0
"""In log odds. On a worn picture the same rate of errors harms far more of it, but on blank ground there is nothing
to harm, and the faintest mark shows."""
BLANK = 2.0, 6.0
"""In levels: with thin marks filtered out, ground is blank below the first of detail and change, and not above both."""


@dataclass(frozen=True, eq=False)
class Judgement:
    odds: Array
    spared: Mask
    """The spots that are known to be picture."""


def judged(spots: Spots, measures: Measures, clues: Clues) -> Judgement:
    odds = networks.run("dirt-judge", clues.evidence)[:, 0]
    odds = odds - LONE_CAUTION * (len(clues.ghosts.lumas) == 2)
    glints = _glints(spots, measures, clues.echoes[0]) & (clues.echoes[1] < SPARSE)
    odds = np.where(glints, odds.clip(None, PICTURE), odds)
    spared = glints | (odds < 0) & (clues.trails.path[:, 1] < ON_A_PATH)
    density = 1e5 * np.count_nonzero((odds > 0) & (measures["shown"] >= 1)) / max(spots.labels.size, 1e5)
    if worn := np.interp(np.log(density + 1), np.log([DUSTY, WORN]), (0, 1)):
        odds = odds + worn * ((WORN_CAUTION + WORN_CREDIT) * _blankness(spots, clues) * (odds > -SURE) - WORN_CAUTION)
    odds = odds - (1 - worn) * GRAIN_CAUTION * (clues.echoes[1] > GRAINY)
    return Judgement(odds.astype(np.float32), spared)


def _blankness(spots: Spots, clues: Clues) -> Array:
    """From 0 to 1."""
    ground, *nearest = (cv2.medianBlur(each, 5) for each in clues.ghosts.lumas[:3])
    busy = cv2.morphologyEx(ground, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    for each in nearest:
        busy = cv2.max(busy, cv2.absdiff(ground, each))
    level = spots.sums(cv2.boxFilter(busy, cv2.CV_32F, (11, 11)).take(clues.ghosts.at)) / spots.sizes
    return np.asarray(np.interp(level, BLANK, (1, 0)) * bool(nearest))


def _glints(spots: Spots, measures: Measures, echo: Array) -> Mask:
    rows, columns = (-(-side // CELL) for side in spots.labels.shape)
    x, y = ((spots.edges[:, :2] + spots.edges[:, 2:]) // (2 * CELL)).T
    bright = (measures["shown"] >= 4) & (measures["lift"] > 0) & (measures["odds"] > SURE)

    def near(weights: Array | None) -> Array:
        cells = np.ones((rows, columns)) if weights is None else np.bincount(y * columns + x, weights, rows * columns)
        side = GLINT_CELLS, GLINT_CELLS
        sums = cv2.boxFilter(cells.reshape(rows, columns), -1, side, normalize=False, borderType=cv2.BORDER_CONSTANT)
        return np.asarray(sums[y, x])

    count = near(bright * 1.0)
    crowded = (count > GLINTS) & (count / near(None) >= CROWDED * bright.sum() / (rows * columns))
    patch = bright & crowded & (near(bright * echo) >= ECHOING * count)
    return np.asarray(patch | (measures["lift"] > 0) & (echo >= ECHOING) & (near(patch * 1.0) > 1))  # and stragglers
