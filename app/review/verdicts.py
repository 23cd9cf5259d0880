"""What a click on a detection means, as a change to the project's marks."""

import math
from collections.abc import Iterable

import numpy as np

from reelmend.core.base.geometry import Box, Region
from reelmend.core.edits.marks import Donor, Mark
from reelmend.core.project.model import Project
from reelmend.core.steps.dirt.blotch import Blotch

HALF_DIAGONAL = 0.71
"""Pixels. Distances are to a pixel's centre, and a click on its corner must still count."""


def blotch_near(blotches: Iterable[Blotch], x: float, y: float, tolerance: float) -> Blotch | None:
    """The nearest within `tolerance` pixels, since specks are too small to hit exactly."""

    def distance(blotch: Blotch) -> float:
        box = blotch.region.box
        rows, columns = np.nonzero(blotch.region.mask)
        return float(np.hypot(columns + box.left + 0.5 - x, rows + box.top + 0.5 - y).min(initial=np.inf))

    close = [blotch for blotch in blotches if blotch.region.box.grown(math.ceil(tolerance)).holds(x, y)]
    nearest = min(close, key=distance, default=None)
    return nearest if nearest and distance(nearest) <= tolerance + HALF_DIAGONAL else None


def marks_behind(marks: Iterable[Mark], action: str, region: Region) -> list[Mark]:
    """Those of one kind that lie on the same spot as the region: the smaller of the two is mostly in the larger."""
    found = []
    for mark in marks:
        if mark.action == action and not mark.region(region.box).box.empty:
            marked = mark.region(Box(0, 0, 1 << 20, 1 << 20))
            if 2 * np.count_nonzero(marked.mask_in(region.box) & region.mask) > min(marked.area, region.area):
                found.append(mark)
    return found


def with_marks(project: Project, added: Iterable[Mark] = (), removed: Iterable[Mark] = ()) -> Project:
    gone = set(map(id, removed))
    return project.with_edits(marks=(*(mark for mark in project.edits.marks if id(mark) not in gone), *added))


def with_donor(project: Project, copies: range, blotch: Blotch, donor: Donor) -> Project:
    """The blotch repaired from another source, whether the operator marked it or the detector found it."""
    own = marks_behind(project.edits.marks_on(copies), "fix", blotch.region)[-1:] if blotch.by_operator else []
    mark = own[0] if own else Mark.around(blotch.region, copies.start, "fix")
    return with_marks(project, [mark.model_copy(update={"donor": donor})], own)
