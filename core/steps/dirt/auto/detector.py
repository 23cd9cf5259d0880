"""The default dirt detector: finds spots that the neighbouring pictures lack, and judges each as a whole."""

from dataclasses import dataclass

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import paint
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.context import Context
from reelmend.core.steps.dirt.auto import candidates as spot
from reelmend.core.steps.dirt.auto import network
from reelmend.core.steps.dirt.auto.candidates import Candidates, candidates_of
from reelmend.core.steps.dirt.auto.evidence import USUAL_N, USUAL_S, Evidence, first_look, second_look
from reelmend.core.steps.dirt.auto.neighbours import neighbours_of, working_area, working_level
from reelmend.core.steps.dirt.auto.outlines import openness, regions_of
from reelmend.core.steps.dirt.auto.trees import PLAINLY_PICTURE, log_odds
from reelmend.core.steps.dirt.auto.views import views_of
from reelmend.core.steps.dirt.blotch import Blotch, Detection, Detector
from reelmend.core.steps.dirt.settings import contrast, edge_slope, temporal_threshold

NEAR_MISS = 0.04
IN_DOUBT = -1.5, 2.5
"""A spot whose log odds lie this near to what it needs by default gets a second look."""
BATCH = 128
"""How many spots the network is shown at once, which bounds its memory."""
CLEAR_OF_GRAIN = 2.5
"""The peak, in local thresholds, that grain does not reach by chance."""
OPEN = 2.0
"""How fast confidence falls as an outline runs out of its view along more than a fifth of the border."""
MOST_AT_STAKE = 40
"""Past this many specks' worth, leaving dirt costs as much more as harming the picture does."""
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
    """The spots that some setting might repair, each with its row in every array."""

    blotches: tuple[Blotch, ...]
    table: Array
    contrast: Array
    slope: Array

    @property
    def nbytes(self) -> int:
        return Detection(self.blotches).nbytes + self.table.nbytes


def detect(context: Context, settings: AutoSettings) -> Detection:
    if working_area(context).empty:
        return Detection()
    # Raising K, S or n only drops spots, so the search and the verdicts stay cached.
    found = candidates_of(context, context.index, settings.K, min(settings.S, USUAL_S), min(settings.n, USUAL_N))
    verdicts = context.remember(("dirt verdicts", context.index, found.search), lambda: _judged(context, found))
    if verdicts is None:
        return Detection()
    needed = _probability(_needed(settings.sensitivity, verdicts.table)).tolist()
    allowed = verdicts.table[:, spot.PEAK] >= (settings.K or 0)
    allowed &= (verdicts.contrast >= settings.S) & (verdicts.slope >= settings.n)
    repaired, likely, near_misses = list[Blotch](), list[Blotch](), list[Blotch]()
    for blotch, may, enough in zip(verdicts.blotches, allowed.tolist(), needed, strict=True):
        if may and blotch.confidence >= enough:
            repaired.append(blotch)
        elif blotch.confidence >= NEAR_MISS:
            (likely if may and blotch.confidence >= enough / 4 else near_misses).append(blotch)
    fragments = [blotch for blotch in likely if _continues(blotch, repaired)]
    return Detection((*repaired, *fragments), (*(each for each in likely if each not in fragments), *near_misses))


def _continues(piece: Blotch, repaired: list[Blotch]) -> bool:
    """Whether it is a fragment of larger dirt: the rest of a hair, or the dark rim of lost emulsion."""
    box = piece.region.box.grown(2)
    near = [each.region for each in repaired if each.region.box.meets(box) and each.confidence > 0.9]
    larger = [region for region in near if region.area > piece.region.area]
    return bool(larger and (paint(larger, box) & piece.region.grown(2).mask).any())


def _judged(context: Context, found: Candidates) -> _Verdicts | None:
    if not len(found):
        return None
    evidence = first_look(context, found)
    numbers = np.flatnonzero(log_odds(evidence, "first") > PLAINLY_PICTURE)
    if not len(numbers):
        return None
    looks = [_viewed(context, found, evidence, each) for each in np.array_split(numbers, -(-len(numbers) // BATCH))]
    odds, outlines, windows = (np.concatenate(parts) for parts in zip(*looks, strict=True))
    needed = _needed(50, found.table[numbers])
    # The network and the trees err in different places, so where the one is in doubt the other has half the say.
    doubtful = np.flatnonzero((odds - needed > IN_DOUBT[0]) & (odds - needed < IN_DOUBT[1]))
    if len(doubtful):
        odds[doubtful] += log_odds(second_look(context, found, evidence, numbers[doubtful]), "second")
        odds[doubtful] /= 2
    area, level = working_area(context), working_level(context.picture)
    confidence = _probability(odds) * _caution(context, evidence)[numbers]
    confidence *= np.clip(1 - OPEN * (openness(outlines, windows, area) - 0.2), 0.05, 1)

    # Two spots may be parts of one piece of dirt. Then the one that is repaired sooner stands for both.
    lead = np.log(confidence / (1 - confidence)) - needed
    order = np.argsort(-lead, kind="stable")
    order = order[(confidence >= np.minimum(NEAR_MISS, _probability(_needed(100, found.table[numbers]))))[order]]
    regions = regions_of(found, numbers[order], windows[order], outlines[order], area, level)
    kept = order[[region is not None for region in regions]]
    shown = numbers[kept]
    bright = (found.table[shown, spot.SIGN] > 0).tolist()
    return _Verdicts(
        tuple(map(Blotch, filter(None, regions), confidence[kept].tolist(), bright)),
        found.table[shown],
        # On a busy or two-toned ground a spot can hide in its ring; then its contrast is that against what it covers.
        np.maximum(evidence["top_contrast"], evidence["peak"])[shown],
        np.maximum(evidence["outline_strongest"] * evidence["peak"], USUAL_N)[shown],
    )


def _viewed(context: Context, found: Candidates, evidence: Evidence, numbers: Array) -> tuple[Array, Array, Array]:
    """The network's log odds for each spot, and its outline with the window that it covers."""
    views = views_of(context, found, numbers)
    return *network.judge({name: each[numbers] for name, each in evidence.items()}, views), views.windows


def _caution(context: Context, evidence: Evidence) -> Array:
    """What each candidate's confidence is multiplied by, whatever was learnt."""
    # Erasing a ball is the worst thing we can do, and a ball leaves an even trail.
    trail = evidence.get("trail", np.full(len(evidence["peak"]), np.inf))
    # In a flash, burnt-out highlights hide the motion.
    flash = min((each.gain for each in neighbours_of(context, context.index)[:2]), default=1) > FLASH
    return np.asarray(np.clip((trail - 0.55) / 0.55, 0.1, 1) / (1 + flash))


def _probability(odds: Array) -> Array:
    return np.asarray(1 / (1 + np.exp(-odds.astype(np.float64).clip(-20, 20))))


def _needed(sensitivity: float, table: Array) -> Array:
    """The log odds a spot must reach. A wrong repair does harm by its size, so larger spots need more.

    So do those that barely rise out of the grain, whose repair nobody would miss.
    """
    at_stake = table[:, spot.AREA] * np.clip(table[:, spot.MEAN] / 15, 0.3, 1.5)
    odds = 0.57 * np.clip(at_stake / 40, 0.4, MOST_AT_STAKE) ** 0.75
    odds *= np.maximum(CLEAR_OF_GRAIN * table[:, spot.THRESHOLD] / table[:, spot.PEAK], 1) ** 6
    return np.asarray(np.log(odds) + (50 - sensitivity) / 12.5)


METHOD: Method[Detector] = Method(detect, AutoSettings, "Judges each spot as a whole against five pictures.")
