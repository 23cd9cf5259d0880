"""A reel in which the frames that the operator gave up on are made anew.

This happens before every step, so cuts, motion, flicker and weave are all measured on sound pictures.
"""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from reelmend.core.analysis import cuts
from reelmend.core.analysis.change import Signature
from reelmend.core.analysis.likeness import likeness, scenery, strength
from reelmend.core.analysis.survey import Survey
from reelmend.core.analysis.timeline import LONGEST_REPEAT
from reelmend.core.base.arrays import Colour
from reelmend.core.base.cache import Compartment
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box, Region
from reelmend.core.base.settings import Choice
from reelmend.core.context import Outcome
from reelmend.core.edits.model import Edits
from reelmend.core.edits.retouch import LONGEST_REBUILD
from reelmend.core.media.fields import interleaved
from reelmend.core.media.picture import Patch, Picture
from reelmend.core.media.source import Source, UnreadableFrame
from reelmend.core.media.stills.header import Header
from reelmend.core.motion.field import MotionField
from reelmend.core.reel import Reel
from reelmend.core.temporal.between import between, beyond

REBUILT = "rebuilt"
"""The name of a rebuilt frame's outcome, among those of the steps."""
_BLANK = 2.5
"""Levels of scenery. Frames with less look alike without being copies of one picture."""


def with_rebuilt_frames(reel: Reel, edits: Edits) -> Reel:
    scan = reel.scan if isinstance(reel, RebuiltReel) else reel
    return RebuiltReel(scan, edits) if edits.rebuilt else scan


class RebuiltReel(Reel):
    """It keeps nothing itself. What is measured through it has a part of the scan's cache to itself."""

    def __init__(self, scan: Reel, edits: Edits) -> None:
        self.scan, self.source, self._edits = scan, scan.source, edits
        self._asked = frozenset(edits.rebuilt)
        self._name = (
            REBUILT,
            hash((edits.rebuilt, edits.area, *(tuple(each.items()) for each in (edits.cuts, edits.repeats)))),
        )
        self.cache = Compartment(scan.cache, self._name)

    @property
    def unreadable(self) -> frozenset[int]:  # type: ignore[override]
        return self.scan.unreadable - self._asked

    @property
    def survey(self) -> Survey:
        return self.scan.survey

    def companion(self, path: Path) -> Source:
        return self.scan.companion(path)

    def picture(self, index: int) -> Picture:
        if not self.is_rebuilt(index):
            return self.scan.picture(index)
        return self.cache.get(("source", index), lambda: self._made(index))

    def motion(self, origin: int, target: int, estimator: Choice) -> MotionField:
        if self.is_rebuilt(origin) or self.is_rebuilt(target):
            return super().motion(origin, target, estimator)
        return self.scan.motion(origin, target, estimator)

    def is_rebuilt(self, index: int) -> bool:
        """Whether it was asked for, or is a copy of a frame that was."""
        if index in self._asked or self._asked.isdisjoint(range(index - LONGEST_REPEAT, index + LONGEST_REPEAT)):
            return index in self._asked
        return not self._asked.isdisjoint(self._copies(index))

    def as_scanned(self, index: int) -> Picture:
        """A frame that cannot be read shows as black."""
        if (picture := self._readable(index)) is not None:
            return picture
        made = self.picture(index)
        black = made.patched([Patch(Region.filling(made.box), np.zeros_like(made.colour()))])
        return Picture(dataclasses.replace(black.frame, header=None), made.tone)

    def outcome(self, index: int) -> Outcome:
        return Outcome(self.picture(index), (Region.filling(self._area),))

    @property
    def _area(self) -> Box:
        info, chosen = self.source.info, self._edits.area
        area = chosen and chosen.clipped(Box(0, 0, info.width, info.height))
        return area if area and not area.empty else self.survey.area

    def _readable(self, index: int) -> Picture | None:
        try:
            return self.scan.picture(index)
        except UnreadableFrame:
            return None

    def _signature(self, index: int) -> Signature | None:
        picture = self._readable(index)
        return None if picture is None else Signature.of(picture, self._area)

    def _copies(self, index: int) -> range:
        def measure() -> range:
            signature = self._signature(index)
            if signature is None or strength(scenery(signature.thumb)) < _BLANK:
                return range(index, index + 1)
            return self.scan.timeline(self._edits.cuts, self._edits.repeats).copies(index)

        return self.cache.get(("copies", index), measure)

    def _outward(self, index: int, way: int) -> Iterator[tuple[int, int]]:
        """The sound pictures on one side of a frame, up to the operator's cut, each with how many steps off it is."""
        for steps in range(1, 2 * LONGEST_REBUILD + 1):
            copies = self._copies(index)
            index = copies.stop if way > 0 else copies.start - 1
            if not 0 <= index < len(self) or self._edits.cuts.get(index + (way < 0)):
                return
            if not self.is_rebuilt(index) and self._readable(index):
                yield index, steps

    def _side(self, index: int, way: int) -> tuple[int, list[int]]:
        """How far off the nearest sound picture is, and that one with the next if it is of the same scene."""
        outward = self._outward(index, way)
        nearest, further = next(outward, None), next(outward, None)
        if nearest is None:
            return 0, []
        follows = further and further[1] == nearest[1] + 1 and self._likeness(nearest[0], further[0]) >= cuts.RELATED
        return nearest[1], [nearest[0], further[0]] if further and follows else [nearest[0]]

    def _likeness(self, first: int, second: int) -> float:
        one, other = self._signature(first), self._signature(second)
        if one is None or other is None:
            return 0.0
        blank = max(strength(scenery(each.thumb)) for each in (one, other)) < _BLANK
        return 1.0 if blank else likeness(one.thumb, other.thumb)

    def _made(self, index: int) -> Picture:
        area, (back, before), (on, after) = self._area, self._side(index, -1), self._side(index, 1)
        if not before and not after:
            number = self.source.numbers[index]
            raise ReelmendError(f"Frame {number} of {self.source.path} cannot be rebuilt: no sound frame is near it.")
        if before and after and self._likeness(before[0], after[0]) < cuts.UNRELATED:
            # A splice at a cut. The frame stays with the shot that more of it shows.
            later = self._likeness(index, after[0]) > self._likeness(index, before[0])
            before, after = ([], after) if later else (before, [])
        colours = {at: self.scan.picture(at).colour(area) for at in (*before, *after)}

        def made(rows: slice) -> Colour:
            (first, earlier), (second, later) = (
                [*(np.ascontiguousarray(colours[at][rows]) for at in side), None, None][:2] for side in (before, after)
            )
            if first is not None and second is not None:
                return between(first, second, back, back + on, earlier, later)
            nearest, further, steps = (second, later, on) if first is None else (first, earlier, back)
            assert nearest is not None
            return beyond(nearest, further, steps)

        in_fields = self.source.in_fields((before or after)[0])
        colour = interleaved(made(np.s_[::2]), made(np.s_[1::2])) if in_fields else made(np.s_[:])
        base = self._readable(index) or _stand_in(self.scan.picture((before or after)[0]))
        return base.patched([Patch(Region.filling(area), colour)], (self._name, index))


def _stand_in(neighbour: Picture) -> Picture:
    """What a missing frame has outside the picture area, and a header to be written with, less the timecode."""
    header = neighbour.frame.header
    if isinstance(header, Header):
        header = dataclasses.replace(header, timecode=None)
    return Picture(dataclasses.replace(neighbour.frame, header=header), neighbour.tone)
