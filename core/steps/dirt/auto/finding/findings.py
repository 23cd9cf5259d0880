"""All that any setting might repair on one picture. It is found once, so that a slider moves the mask at once."""

from dataclasses import dataclass, field

import numpy as np

from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.geometry import Box, Region, paint, regions_of
from reelmend.core.context import Context
from reelmend.core.steps.dirt.auto.finding import models
from reelmend.core.steps.dirt.auto.finding.evidence import Evidence, evidence_of, measures_of
from reelmend.core.steps.dirt.auto.finding.fine_dust import fine_stacks
from reelmend.core.steps.dirt.auto.finding.lone_marks import LoneMark, lone_marks
from reelmend.core.steps.dirt.auto.finding.proposals import PIXEL_ODDS, Proposals, proposals_in
from reelmend.core.steps.dirt.auto.finding.spots import Spots, spots_of
from reelmend.core.steps.dirt.auto.finding.stack import stack_of
from reelmend.core.steps.dirt.auto.finding.windows import excess_of, windows_over
from reelmend.core.steps.dirt.auto.neighbours import neighbours_of, working_area, working_level
from reelmend.core.steps.dirt.blotch import Blotch

HOPELESS = -5.0
"""Log odds under which a spot is forgotten."""
LARGEST_FINE = 150
"""In pixels. The search at the working size has seen anything larger, with more of its surroundings."""
FINE_CAUTION = 1.0
"""Taken off the log odds of fine dust, which the judge does not see."""
PINPOINT, PINPOINT_CREDIT = 4, 1.5
"""The network doubts a speck of so few pixels, which hardly shows. Both neighbours lack it, so it gets this more."""
SETTLED = 2.0
"""Log odds from which a spot needs no second look."""
CROWD_CAUTION, CROWD = 0.8, 0.004
"""The most that is taken off the judge's log odds on a worn picture, where the same rate of errors harms far more of
it; and the share of a picture under settled repairs at which half of that is."""
MEASURES = "peak", "slope", "shown", "odds"


@dataclass(frozen=True, eq=False)
class Sheet:
    """The proposals for a box of the picture, both at one level of the pyramid."""

    level: int
    box: Box
    proposals: Proposals


@dataclass(frozen=True, eq=False, kw_only=True)
class Proposed(Blotch):
    """A spot for which the network has a repair."""

    sheet: int
    found: Region
    """Its region before any setting or mark changed it."""


@dataclass(frozen=True, eq=False)
class Findings:
    sheets: list[Sheet] = field(default_factory=list)
    blotches: list[Blotch] = field(default_factory=list)
    measures: Evidence = field(default_factory=lambda: {name: np.empty(0, np.float32) for name in MEASURES})
    """Each of MEASURES, for every blotch."""

    @property
    def nbytes(self) -> int:
        proposals = sum(each.proposals.rows.nbytes + each.proposals.places.nbytes for each in self.sheets)
        return proposals + sum(blotch.region.nbytes for blotch in self.blotches)

    def add(self, spots: Spots, measures: Evidence, box: Box, level: int) -> None:
        kept = np.flatnonzero(measures["odds"] > HOPELESS)
        regions, sheet = spots.regions(box, level), len(self.sheets)
        confidences, bright = probability(measures["odds"]).tolist(), (measures["lift"] > 0).tolist()
        self.sheets.append(Sheet(level, box, spots.proposals))
        self.blotches.extend(
            Proposed(regions[k], confidences[k], bright[k], sheet=sheet, found=regions[k]) for k in kept.tolist()
        )
        for name in MEASURES:
            self.measures[name] = np.concatenate([self.measures[name], measures[name][kept]])

    def add_lone(self, mark: LoneMark, box: Box, level: int) -> None:
        mask, edges = mark.region.mask, np.array([(0, 0, *mark.region.mask.shape[::-1])])
        [region] = regions_of(mask.astype(np.int32), edges, mark.region.box.moved(box.left, box.top), 1 << level)
        self.blotches.append(Blotch(region, float(probability(np.array(mark.odds))), mark.lift > 0))
        for name, value in zip(MEASURES, (abs(mark.lift), mark.slope, mask.sum(), mark.odds), strict=True):
            self.measures[name] = np.append(self.measures[name], np.float32(value))


def probability(odds: Array) -> Array:
    return np.asarray(1 / (1 + np.exp(-odds.astype(np.float64).clip(-20, 20))))


def findings_of(context: Context) -> Findings:
    return context.remember(("dirt findings", context.index), lambda: _search(context))


def _search(context: Context) -> Findings:
    findings, area, level = Findings(), working_area(context), working_level(context.picture)
    stack = stack_of(context)
    excess = excess_of(stack)
    spots = spots_of(proposals_in(stack, windows_over(excess), context.progress), excess.shape)
    steps, odds = [each.steps for each in neighbours_of(context, context.index)], np.empty(0, np.float32)
    if len(spots):
        measures = measures_of(spots)
        odds = models.run("dirt-judge", evidence_of(spots, measures, stack, excess, steps))[:, 0]
        worn = measures["shown"][odds >= SETTLED].clip(0, LARGEST_FINE).sum() / excess.size
        odds = odds - np.float32(CROWD_CAUTION * worn**2 / (worn**2 + CROWD**2))
    marks = list(lone_marks(stack, excess, np.append(False, odds >= SETTLED)[spots.labels], steps))
    covered = paint((mark.region for mark in marks), stack.box)
    if len(spots):
        x, y = spots.proposals.places.T
        replaced = 2 * spots.sums(covered[y, x]) > np.diff(spots.starts)
        findings.add(spots, measures | {"odds": np.where(replaced, HOPELESS, odds)}, area, level)
    for mark in marks:
        findings.add_lone(mark, area, level)
    if level:
        _add_fine_dust(findings, context, covered | (spots.labels > 0), stack.unrest)
    return findings


def _add_fine_dust(findings: Findings, context: Context, covered: Mask, unrest: Array) -> None:
    area, level, compared = working_area(context), working_level(context.picture), neighbours_of(context, context.index)
    for box, close, window in fine_stacks(context, covered, unrest):
        specks = spots_of(proposals_in(close, [window], context.progress), close.stillness.shape)
        if len(specks):
            measures, (x, y) = measures_of(specks), (specks.proposals.places + box[:2]).T
            known = specks.peaks(covered[(y >> level) - area.top, (x >> level) - area.left])
            fresh = ~known & (np.diff(specks.starts) <= LARGEST_FINE)
            pinpoint = (measures["shown"] <= PINPOINT) & (len(compared) > 1)
            surest = specks.peaks(specks.proposals.rows[:, PIXEL_ODDS])
            odds = np.where(pinpoint, surest + PINPOINT_CREDIT, measures["odds"] - FINE_CAUTION)
            findings.add(specks, measures | {"odds": np.where(fresh, odds, HOPELESS)}, box, 0)
