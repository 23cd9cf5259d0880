"""Follows sightings from picture to picture, and judges what results."""

from collections.abc import Sequence

import numpy as np

from reelmend.core.base.geometry import Box
from reelmend.core.edits.lines import KNOTS, Line, Piece
from reelmend.core.edits.tracks import leap
from reelmend.core.steps.scratches.detectors.bundles.sightings import Sighting
from reelmend.core.steps.scratches.detectors.confidence import Evidence, ramp, weighed
from reelmend.core.steps.scratches.detectors.following import LONGEST_GAP
from reelmend.core.steps.scratches.detectors.search import Found
from reelmend.core.steps.scratches.detectors.strips import Grid, Strips

BRIEF = 2
"""Pictures."""
UNSEEN_REACH = 0.2
"""Of the picture's height: how far a curve is carried on past each end, where it fades before it stops."""
UNSEEN_DRIFT = 0.02
"""How far it may have strayed there, for each row."""


Run = dict[int, Sighting]
"""By the place of its picture among those searched."""


def bundles_in(seen: Sequence[Sequence[Sighting]], strips: Sequence[Strips], grid: Grid) -> list[Found]:
    found = []
    for run in filter(_is_worth_judging, _runs(seen)):
        confidence, reasons = weighed(_looks(run, grid), _behaviour(run, strips, grid))
        colour = np.median([each.colour for each in run.values()], axis=0)
        lines = [
            line._replace(frame=frame)
            for picture, line in bridged({at: carried_on(each.line, grid.area) for at, each in run.items()}).items()
            for frame in strips[picture].copies
        ]
        found.append(Found(Piece.of(lines, confidence, reasons, colour), max(run) - min(run) + 1))
    return found


def _runs(seen: Sequence[Sequence[Sighting]]) -> list[Run]:
    runs: list[Run] = []
    for picture, sightings in enumerate(seen):
        going = [run for run in runs if picture - max(run) - 1 <= min(LONGEST_GAP, len(run) // 2)]
        pairs = []
        for number, run in enumerate(going):
            last = run[max(run)]
            for place, each in enumerate(sightings):
                if abs(each.line.x - last.line.x) < 8 * (each.line.reach + last.line.reach) and (
                    (misfit := leap(last.line, each.line)) <= 1
                ):
                    # The longest strands take each other up first.
                    pairs.append((misfit + 0.3 * (picture - max(run)) - min(last.length, each.length), number, place))
        free = set(range(len(sightings)))
        for _, number, place in sorted(pairs):
            if place in free and picture not in going[number]:
                going[number][picture] = sightings[place]
                free.remove(place)
        runs += [{picture: sightings[place]} for place in sorted(free)]
    return runs


def _is_worth_judging(run: Run) -> bool:
    """A scratch that jumps is wholly new. What is partly in its neighbours is scenery whose motion was misjudged."""
    return len(run) > BRIEF or all(each.novelty is None or each.novelty > 0.6 for each in run.values())


def _looks(run: Run, grid: Grid) -> list[Evidence]:
    length = float(np.quantile([each.length for each in run.values()], 0.7))
    certainty = float(np.median([each.certainty for each in run.values()]))
    x = float(np.median([each.line.x for each in run.values()]))
    # The edge of something that moves can pass for a line on a picture or two.
    certainty -= 0.0 if len(run) > BRIEF else 5 * (1 - certainty)
    at_edge = min(x - grid.area.left, grid.area.right - 1 - x) < 5 * grid.scale
    return [
        (
            ramp(length, (0.2, -1.5), (0.4, 0), (0.8, 2)),
            "Runs down most of the picture, across whatever is there",
            "Covers only part of the height, as an object would",
        ),
        (ramp(certainty, (0.5, -4), (0.8, 0), (0.95, 1.5)), "Has the look of a scratch", "Hardly looks like a scratch"),
        (-2.5 * at_edge, "", "Runs along the border of the picture"),
    ]


def _behaviour(run: Run, strips: Sequence[Strips], grid: Grid) -> list[Evidence]:
    evidence, novelty = [], 0.0
    if novelties := [each.novelty for each in run.values() if each.novelty is not None]:
        novelty = float(np.quantile(novelties, 0.6))
        weight = ramp(novelty, (0.05, -0.5), (0.12, 0), (0.2, 1), (0.7, 2.5))
        evidence.append((weight, "Is not in the scene of the pictures around it", "Is in the scene of its neighbours"))
    if len(run) <= BRIEF:
        # Where one thing slides over another no neighbour lines up, so their border looks new.
        weight = ramp(min(each.parting for each in run.values()), (2, 0), (5, -3))
        evidence.append((weight, "", "Lies between things that move differently"))
    steps = [
        (_step(each.line, run[at + 1].line), each.travel)
        for at, each in run.items()
        if at + 1 in run and each.travel is not None
    ]
    if len(steps) >= 3:
        moved, travelled = np.array(steps).T / grid.scale
        slip, travel = float(np.median(np.abs(moved - travelled))), float(np.median(np.abs(travelled)))
        # A bundle drags the measured motion along with it, but then it is not in its neighbours as scenery would be.
        against = ramp(novelty, (0.15, -3), (0.4, 0))
        weight = ramp(travel, (1, 0), (3, 1)) * ramp(slip / (travel + 0.1), (0.2, against), (0.45, 0), (0.8, 1))
        evidence.append((weight, "Does not move with the picture", "Moves with the picture"))
    for at, each in run.items():
        if strips[at].starts_shot and {at - 2, at - 1, at + 1} <= run.keys():
            earlier = run[at - 1]
            if min(each.length, earlier.length) > 0.6 and leap(earlier.line, each.line) < 0.4:
                return [*evidence, (3.0, "Carries on across a cut", "")]
    return evidence


def _step(line: Line, later: Line) -> float:
    rows = np.linspace(max(line.top, later.top), min(line.bottom, later.bottom), 5)
    return float(np.median(later.centres(rows) - line.centres(rows)))


def carried_on(line: Line, area: Box) -> Line:
    """Further at both ends, where the repair will find what the search could not."""
    reach = UNSEEN_REACH * area.height
    seen = np.linspace(line.top, line.bottom, KNOTS) - 0.5
    centres, spreads, depths = line.centres(seen), line.spreads(seen), line.depths(seen)
    top, bottom = max(area.top, line.top - reach), min(area.bottom, line.bottom + reach)
    above, below = max(line.top - top, 1e-3), max(bottom - line.bottom, 1e-3)
    leans = (centres[[3, -1]] - centres[[0, -4]]) / (seen[3] - seen[0])
    return Line.through(
        line.frame,
        np.r_[line.top - above, seen + 0.5, line.bottom + below],
        np.r_[centres[0] - above * leans[0], centres, centres[-1] + below * leans[1]],
        np.r_[spreads[:2].max() + UNSEEN_DRIFT * above, spreads, spreads[-2:].max() + UNSEEN_DRIFT * below],
        np.r_[depths[0] if above < 1 else 1, depths, depths[-1] if below < 1 else 1],
        line.width,
        line.contrast,
    )


def bridged(lines: dict[int, Line]) -> dict[int, Line]:
    """With a line on each picture between, wide enough to hold it wherever it was."""
    whole = dict(lines)
    for picture in set(range(min(lines), max(lines))) - lines.keys():
        before, after = lines[max(at for at in lines if at < picture)], lines[min(at for at in lines if at > picture)]
        rows = np.linspace(min(before.top, after.top), max(before.bottom, after.bottom), KNOTS)
        centres = np.array([each.centres(rows) for each in (before, after)])
        spreads = np.maximum(before.spreads(rows), after.spreads(rows)) + np.ptp(centres, axis=0) / 2
        whole[picture] = Line.through(0, rows, centres.mean(0), spreads, np.ones(KNOTS), before.width, before.contrast)
    return whole
