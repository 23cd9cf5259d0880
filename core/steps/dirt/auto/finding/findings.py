"""All that any setting might repair on one picture. It is found once, so that a slider moves the mask at once."""

from dataclasses import dataclass, replace

import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box, Region, paint
from reelmend.core.context import Context
from reelmend.core.steps.dirt.auto.finding.evidence import Evidence, clues_of, measures_of
from reelmend.core.steps.dirt.auto.finding.fine_dust import fine_dust
from reelmend.core.steps.dirt.auto.finding.judging import Judgement, judged
from reelmend.core.steps.dirt.auto.finding.lone_marks import LoneMark, lone_marks
from reelmend.core.steps.dirt.auto.finding.proposals import Proposals, proposals_in
from reelmend.core.steps.dirt.auto.finding.spots import spots_of
from reelmend.core.steps.dirt.auto.finding.stack import stack_of
from reelmend.core.steps.dirt.auto.finding.windows import excess_of, windows_over
from reelmend.core.steps.dirt.auto.neighbours import neighbours_of, working_area, working_level
from reelmend.core.steps.dirt.blotch import Blotch

HOPELESS = -5.0
"""Log odds under which a spot is forgotten."""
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
    measures: Evidence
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
    measures, judgement = measures_of(spots), Judgement(np.empty(0, np.float32), np.empty(0, bool))
    if len(spots):
        judgement = judged(spots, measures, clues_of(spots, measures, stack, excess, steps))

    marks = list(lone_marks(stack, excess, np.append(False, judgement.spared)[spots.labels], steps))
    covered, (x, y) = paint((mark.region for mark in marks), stack.box), spots.proposals.places.T
    kept = np.flatnonzero((judgement.odds > HOPELESS) & (2 * spots.sums(covered[y, x]) <= np.diff(spots.starts)))
    marks = [replace(mark, region=_in_scan(mark.region, area, level)) for mark in marks]
    if level:
        marks += fine_dust(context, covered | (spots.labels > 0), stack.unrest)

    regions, confidences, bright = spots.regions(area, level), probability(judgement.odds), measures["lift"] > 0
    blotches: list[Blotch] = [
        Proposed(regions[k], float(confidences[k]), bool(bright[k]), found=regions[k]) for k in kept.tolist()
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
