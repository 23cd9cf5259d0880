"""The default dirt detector: finds spots that the neighbouring pictures lack, and judges each as a whole."""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.arrays import Array
from reelmend.core.dirt.auto import candidates as spot
from reelmend.core.dirt.auto.candidates import Candidates, candidates_of
from reelmend.core.dirt.auto.evidence import USUAL_N, USUAL_S, first_look, second_look
from reelmend.core.dirt.auto.neighbours import neighbours_of, working_area, working_level
from reelmend.core.dirt.auto.trees import probabilities
from reelmend.core.dirt.blotch import Blotch, Detection, Detector
from reelmend.core.dirt.common import contrast, edge_slope, temporal_threshold
from reelmend.core.geometry import Box, Region, dilate, paint
from reelmend.core.settings import Method, Settings, setting
from reelmend.core.step import Context

NEAR_MISS = 0.04
PLAINLY_PICTURE, PLAINLY_DIRT = 0.025, 0.99
"""Between these probabilities at first look, a candidate gets a second."""
WIDEST_RIM = 4
"""Masks reach from one to this many working pixels past the last that differs."""
CLEAR_OF_GRAIN = 2.5
"""The peak, in local thresholds, that grain does not reach by chance."""
FLASH = 1.6
"""A picture this many times as bright as both its neighbours is a flash."""


class AutoSettings(Settings):
    sensitivity: float = setting(
        50, "Sensitivity", "Higher repairs more doubtful spots; lower leaves them.", unit="%", low=0, high=100
    )
    K: float | None = temporal_threshold(None)
    S: float = contrast(USUAL_S)
    n: float = edge_slope(USUAL_N)


@dataclass(frozen=True, eq=False)
class _Verdicts:
    candidates: Candidates
    probability: Array
    contrast: Array
    slope: Array


def detect(context: Context, settings: AutoSettings) -> Detection:
    if working_area(context).empty:
        return Detection()
    # Raising K, S or n only drops spots, so the search and the verdicts stay cached.
    search = settings.K, min(settings.S, USUAL_S), min(settings.n, USUAL_N)
    found = candidates_of(context, context.index, *search)
    if not len(found):
        return Detection()
    if settings.K is not None and found.automatic_threshold <= settings.K:
        search = None, *search[1:]
    verdicts = context.remember(("dirt verdicts", context.index, search), lambda: _judged(context, found))
    needed = _needed(settings.sensitivity, found.table)
    allowed = found.table[:, spot.PEAK] >= (settings.K or 0)
    allowed &= (verdicts.contrast >= settings.S) & (verdicts.slope >= settings.n)
    sure = allowed & (verdicts.probability >= needed)
    offered = np.flatnonzero(sure | (verdicts.probability >= NEAR_MISS))
    blotches = dict(zip(offered.tolist(), _blotches(context, verdicts, offered), strict=True))
    repaired = [blotch for number, blotch in blotches.items() if sure[number]]
    fragments, near_misses = list[Blotch](), list[Blotch]()
    for number, blotch in blotches.items():
        if not sure[number]:
            likely = allowed[number] and verdicts.probability[number] >= needed[number] / 4
            (fragments if likely and _continues(blotch, repaired) else near_misses).append(blotch)
    return Detection((*repaired, *fragments), tuple(near_misses))


def _continues(piece: Blotch, repaired: list[Blotch]) -> bool:
    """Whether it is a fragment of larger dirt: the rest of a hair, or the dark rim of lost emulsion."""
    box = piece.region.box.grown(2)
    near = [each.region for each in repaired if not each.region.box.clipped(box).empty and each.confidence > 0.9]
    larger = [region for region in near if region.area > piece.region.area]
    return bool(larger and (paint(larger, box) & piece.region.grown(2).mask).any())


def _judged(context: Context, found: Candidates) -> _Verdicts:
    evidence = first_look(context, found)
    probability = probabilities(evidence, "first")
    open_cases = np.flatnonzero((probability > PLAINLY_PICTURE) & (probability < PLAINLY_DIRT))
    if len(open_cases):
        probability[open_cases] = probabilities(second_look(context, found, evidence, open_cases), "second")
    # On a busy or two-toned ground a spot can hide in its ring; then its contrast is that against what it covers.
    stands_out = np.maximum(evidence["top_contrast"], evidence["peak"])
    slope = np.maximum(evidence["outline_strongest"] * evidence["peak"], USUAL_N)
    # Erasing a ball is the worst thing we can do, so its even trail overrules the trees.
    probability *= np.clip((evidence.get("trail", np.inf) - 0.55) / 0.55, 0.1, 1)
    if min((each.gain for each in neighbours_of(context, context.index)[:2]), default=1) > FLASH:
        probability /= 2  # burnt-out highlights hide the motion
    return _Verdicts(found, probability, stands_out, slope)


def _needed(sensitivity: float, table: Array) -> Array:
    """The probability a spot must reach. A wrong repair does harm by its size, so larger spots need more.

    So do those that barely rise out of the grain, whose repair nobody would miss.
    """
    at_stake = table[:, spot.AREA] * np.clip(table[:, spot.MEAN] / 15, 0.3, 1.5)
    odds = 0.73 * np.exp((50 - sensitivity) / 12.5) * np.clip(at_stake / 40, 0.4, 30) ** 0.75
    odds *= np.maximum(CLEAR_OF_GRAIN * table[:, spot.THRESHOLD] / table[:, spot.PEAK], 1) ** 6
    return np.asarray(odds / (1 + odds))


def _blotches(context: Context, verdicts: _Verdicts, numbers: Array) -> list[Blotch]:
    found, level = verdicts.candidates, working_level(context.picture)
    starts = np.r_[0, np.cumsum(found.table[:, spot.SKIRTED], dtype=np.int64)]
    alone, blotches = not neighbours_of(context, context.index), []
    for number in numbers:
        row = found.table[number].tolist()
        # With no neighbour to compare with, a skirt cannot be told from scenery. A wide one fades on, unseen.
        skirt_width = (row[spot.SKIRTED] - row[spot.AREA]) / (row[spot.PERIMETER] + 1)
        count, rim = (row[spot.AREA], 2) if alone else (row[spot.SKIRTED], min(max(1, int(skirt_width)), WIDEST_RIM))
        region = _region(found.pixels[starts[number] :][: int(count)], rim, level)
        blotches.append(Blotch(region, float(verdicts.probability[number]), row[spot.SIGN] > 0))
    return blotches


def _region(pixels: Array, rim: int, level: int) -> Region:
    left, top, width, height = cv2.boundingRect(pixels)
    box = Box(left, top, left + width, top + height).grown(rim)
    mask = np.zeros((box.height, box.width), bool)
    mask[pixels[:, 1] - box.top, pixels[:, 0] - box.left] = True
    mask = dilate(mask, rim)
    if level:
        mask = cv2.resize(mask.view(np.uint8) * np.uint8(255), None, fx=2**level, fy=2**level) > 100
    return Region(Box(*(edge << level for edge in box)), mask)


METHOD: Method[Detector] = Method(detect, AutoSettings, "Judges each spot as a whole against five pictures.")
