"""All that any setting might repair on one picture. It is found once, so that a slider moves the mask at once."""

from dataclasses import dataclass, replace

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box, Region, paint
from reelmend.core.context import Context
from reelmend.core.steps.dirt.auto.aligning.neighbours import neighbours_of
from reelmend.core.steps.dirt.auto.aligning.stack import stack_of
from reelmend.core.steps.dirt.auto.aligning.working import working_area, working_level
from reelmend.core.steps.dirt.auto.finding.fine_dust import fine_dust
from reelmend.core.steps.dirt.auto.finding.lone_marks import LoneMark, lone_marks
from reelmend.core.steps.dirt.auto.finding.proposals import Proposals, proposals_in
from reelmend.core.steps.dirt.auto.finding.spots import spots_of
from reelmend.core.steps.dirt.auto.finding.windows import excess_of, windows_over
from reelmend.core.steps.dirt.auto.judging.evidence import clues_of
from reelmend.core.steps.dirt.auto.judging.judge import SURE, Judgement, judged
from reelmend.core.steps.dirt.auto.judging.measures import Measures, measures_of
from reelmend.core.steps.dirt.blotch import Blotch

HOPELESS = -5.0
"""Log odds under which a spot is forgotten."""
THICK = 18
"""In working pixels. A spot this broad bends the motion under it, so its repair aligns the neighbours anew."""
MEASURES = "peak", "slope", "shown", "odds"


@dataclass(frozen=True, eq=False, kw_only=True)
class Proposed(Blotch):
    """A spot for which the network has a repair."""

    found: Region
    """Its region before any setting or mark changed it."""


@dataclass(frozen=True, eq=False)
class Findings:
    proposals: Proposals
    """For the picture area at the working size."""
    blotches: list[Blotch]
    measures: Measures
    """Each of MEASURES, for every blotch."""

    @property
    def nbytes(self) -> int:
        regions = sum(blotch.region.nbytes for blotch in self.blotches)
        return self.proposals.rows.nbytes + self.proposals.places.nbytes + regions


def probability(odds: Array | float) -> Array:
    return np.asarray(1 / (1 + np.exp(-np.clip(np.asarray(odds, np.float64), -20, 20))))


def findings_of(context: Context) -> Findings:
    return context.remember(("dirt findings", context.index), lambda: _search(context))


def _search(context: Context) -> Findings:
    area, level, stack = working_area(context), working_level(context.picture), stack_of(context)
    excess, steps = excess_of(stack), [each.steps for each in neighbours_of(context, context.index)]
    spots = spots_of(proposals_in(stack, windows_over(excess), context.progress), excess.shape)
    measures, judgement = measures_of(spots, stack), Judgement(np.empty(0, np.float32), np.empty(0, bool))
    if len(spots):
        judgement = judged(spots, measures, clues_of(spots, measures, stack, excess, steps))

    marks = list(lone_marks(stack, excess, spots, judgement.odds >= SURE, judgement.spared, steps))
    covered = paint((mark.region for mark in marks), stack.box)
    kept = np.flatnonzero((judgement.odds > HOPELESS) & (2 * spots.sums(covered.take(spots.at)) <= spots.sizes))
    marks = [replace(mark, region=_in_scan(mark.region, area, level)) for mark in marks]
    if level:
        covered.put(spots.at, True)
        marks += fine_dust(context, covered, stack.unrest)

    regions, confidences, bright = spots.regions(area, level), probability(judgement.odds), measures["lift"] > 0
    thick = (measures["shown"] >= THICK * (spots.edges[:, 2:] - spots.edges[:, :2]).max(1)) & bool(steps)
    blotches = [
        Blotch(*about) if thick[k] else Proposed(*about, found=regions[k])
        for k in kept.tolist()
        for about in [(regions[k], float(confidences[k]), bool(bright[k]))]
    ]
    blotches += [Blotch(mark.region, float(probability(mark.odds)), mark.lift > 0) for mark in marks]
    measures |= {"odds": judgement.odds}
    by_rule = np.array([_measured(mark, level) for mark in marks], np.float32).reshape(-1, len(MEASURES)).T
    joined = {name: np.append(measures[name][kept], more) for name, more in zip(MEASURES, by_rule, strict=True)}
    return Findings(spots.proposals, blotches, joined)


def _in_scan(region: Region, area: Box, level: int) -> Region:
    box = Box(*(edge << level for edge in region.box.moved(area.left, area.top)))
    return Region(box, region.mask.repeat(1 << level, 0).repeat(1 << level, 1))


def _measured(mark: LoneMark, level: int) -> tuple[float, ...]:
    return abs(mark.lift), mark.slope, mark.region.area / 4**level, mark.odds
