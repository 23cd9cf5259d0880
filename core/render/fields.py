"""Interlaced frames as two reels of half the height, one for each field, and the way back to whole frames.

Fields of one parity line up with each other, so every step works on them as it does on film.
"""

import dataclasses
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from reelmend.core.analysis.survey import Survey
from reelmend.core.base.cache import Compartment
from reelmend.core.base.geometry import Box, Region
from reelmend.core.base.settings import Value
from reelmend.core.context import Outcome
from reelmend.core.edits.lines import Line
from reelmend.core.edits.marks import Mark, Protection
from reelmend.core.edits.tracks import TrackBook
from reelmend.core.media.fields import field_of, woven
from reelmend.core.media.frame import Frame
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import Source
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.steps.dirt.blotch import Blotch, Detection


class FieldReel(Reel):
    """It keeps nothing itself: frames, the cache and what is unreadable are the whole reel's."""

    def __init__(self, whole: Reel, parity: int) -> None:
        self._whole, self._parity = whole, parity
        self.source = _FieldSource(whole.source, lambda index: whole.picture(index).frame, parity)
        self.cache = Compartment(whole.cache, parity)

    @property
    def unreadable(self) -> frozenset[int]:  # type: ignore[override]
        return self._whole.unreadable

    @property
    def survey(self) -> Survey:
        whole = self._whole.survey
        return Survey(_field_box(whole.area, self._parity), whole.tone)

    def companion(self, path: Path) -> Source:
        whole = self._whole.companion(path)
        return _FieldSource(whole, whole.read, self._parity)

    def picture(self, index: int) -> Picture:
        key = "field", self._parity, index
        return self.cache.get(key, lambda: Picture(self.source.read(index), self.survey.tone, key))


def field_project(project: Project, parity: int) -> Project:
    """With its edits in the rows of one field. Cuts and repeats are measured anew, since fields have their own."""
    edits = project.edits
    moved = {
        "area": edits.area and _field_box(edits.area, parity),
        "marks": tuple(_FieldMark.model_construct(**dict(each), parity=parity) for each in edits.marks),
        "protections": tuple(
            _FieldProtection.model_construct(**dict(each), parity=parity) for each in edits.protections
        ),
        "strokes": tuple(each.in_field(parity) for each in edits.strokes),
        "stains": tuple(each.in_field(parity) for each in edits.stains),
        "nudges": {frame: (dx, dy / 2) for frame, (dx, dy) in edits.nudges.items()},
        "rebuilt": (),  # the whole reel has them already
        "tracks": _FieldBook.model_construct(tracks=edits.tracks.tracks, parity=parity),
    }
    # Frames are held before their fields are parted, and framed once these are woven again.
    whole_frames = ("reframe.", "output.")

    def own(settings: dict[str, Value]) -> dict[str, dict[str, Value]]:
        return {"settings": {key: value for key, value in settings.items() if not key.startswith(whole_frames)}}

    shots = tuple(shot.model_copy(update=own(shot.settings)) for shot in project.shots)
    changes = {"edits": edits.model_copy(update=moved), "structure": None, "shots": shots}
    return project.model_copy(update=changes | own(project.settings))


def whole_picture(top: Picture, bottom: Picture) -> Picture:
    return Picture(woven(top.frame, bottom.frame), top.tone, (top.key, bottom.key))


def whole_outcome(top: Outcome, bottom: Outcome, picture: Picture | None) -> Outcome:
    """Maps, curves and movement are the top field's."""
    found = isinstance(top.details, Detection)
    return dataclasses.replace(
        top,
        picture=picture,
        repaired=tuple(_whole_region(each, parity) for parity in (0, 1) for each in (top, bottom)[parity].repaired),
        details=whole_detection(top.details, bottom.details) if found else top.details,
        transform=None if top.transform is None else top.transform * [[1, 0.5, 1], [2, 1, 2]],
    )


def whole_detection(top: Detection, bottom: Detection) -> Detection:
    def both(*fields: Iterable[Blotch]) -> tuple[Blotch, ...]:
        return tuple(
            dataclasses.replace(blotch, region=_whole_region(blotch.region, parity))
            for parity, blotches in enumerate(fields)
            for blotch in blotches
        )

    return dataclasses.replace(
        top,
        blotches=both(top.blotches, bottom.blotches),
        near_misses=both(top.near_misses, bottom.near_misses),
        rejected=both(top.rejected, bottom.rejected),
    )


def _field_box(box: Box, parity: int) -> Box:
    return Box(box.left, (box.top + 1 - parity) // 2, box.right, (box.bottom + 1 - parity) // 2)


def _whole_box(box: Box, parity: int) -> Box:
    top = 2 * box.top + parity
    return Box(box.left, top, box.right, max(top, 2 * box.bottom + parity - 1))


def _whole_region(region: Region, parity: int) -> Region:
    box = _whole_box(region.box, parity)
    mask = np.zeros((box.height, box.width), bool)
    mask[::2] = region.mask
    return Region(box, mask)


class _FieldSource(Source):
    def __init__(self, whole: Source, read: Callable[[int], Frame], parity: int) -> None:
        self.path, self.numbers, self._read, self._parity = whole.path, whole.numbers, read, parity
        self.info = dataclasses.replace(whole.info, height=(whole.info.height + 1 - parity) // 2)

    def read(self, index: int) -> Frame:
        return field_of(self._read(index), self._parity)


class _FieldMark(Mark):
    parity: int

    def region(self, limits: Box) -> Region:
        whole = super().region(_whole_box(limits, self.parity))
        rows = whole.mask[(whole.box.top + self.parity) % 2 :: 2]
        return Region(_field_box(whole.box, self.parity), np.ascontiguousarray(rows))


class _FieldProtection(Protection):
    parity: int

    def box_at(self, frame: int) -> Box:
        return _field_box(super().box_at(frame), self.parity)


class _FieldBook(TrackBook):
    parity: int

    def accepted(self, frame: int) -> tuple[Line, ...]:
        spans = ((line, _field_box(Box(0, line.top, 0, line.bottom), self.parity)) for line in super().accepted(frame))
        return tuple(line._replace(top=box.top, bottom=box.bottom) for line, box in spans if box.bottom > box.top)
