"""A capture with each frame moved by whole pixels until its film stands still, and the way back to the scan.

Every step, and every search, then works on it as on a registered scan. Marks and strokes belong to one frame, and are
kept in the scan's coordinates. What lasts many frames belongs to the film, and is kept in the held frame's.
"""

import contextlib
import dataclasses
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path

import cv2

from reelmend.core.analysis.film.hold import Hold, as_other_film, by_hand, by_picture, hold_of
from reelmend.core.analysis.film.place import Film, Place, place_of
from reelmend.core.analysis.film.sheet import Sheet
from reelmend.core.analysis.survey import Survey
from reelmend.core.base.arrays import Array
from reelmend.core.base.cache import Compartment
from reelmend.core.base.geometry import Box, Region
from reelmend.core.context import Outcome
from reelmend.core.edits.marks import Mark
from reelmend.core.edits.model import Edits
from reelmend.core.edits.retouch import Stroke
from reelmend.core.media.frame import Frame
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import Source, UnreadableFrame
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.steps.dirt.blotch import Blotch, Detection
from reelmend.core.steps.reframe.film import film_key, film_of, sheet_of
from reelmend.core.steps.reframe.framing import crop_of
from reelmend.core.steps.reframe.settings import ReframeSettings

_PLACING = "reframe.enabled", "reframe.hole_x", "reframe.hole_y"


def hold_key(project: Project) -> tuple[Hashable, ...] | None:
    """The settings that decide how frames are held; None if none are. It reads nothing."""
    settings = project.chosen("reframe").settings
    own = tuple((s.first, s.last, key, s.settings[key]) for s in project.shots for key in _PLACING if key in s.settings)
    if settings.gauge == "none" or not (settings.enabled or any(each[2:] == (_PLACING[0], True) for each in own)):
        return None
    return settings.enabled, film_key(settings), settings.hole_x, settings.hole_y, own


def held_reel(scan: Reel, project: Project) -> Reel:
    key = hold_key(project)
    return scan if key is None else HeldReel(scan, project, key)


class HeldReel(Reel):
    """It keeps nothing itself, and making one reads nothing. Without a film edge in sight, it is the scan."""

    def __init__(self, scan: Reel, project: Project, key: Hashable) -> None:
        self.scan, self._project, self._name = scan, project, ("held", hash(key))
        self._settings: ReframeSettings = project.chosen("reframe").settings
        self.source = _HeldSource(scan.source, self._held)
        self.cache = Compartment(scan.cache, self._name)

    @property
    def film(self) -> Film | None:
        return film_of(self.scan, self._settings)

    @property
    def unreadable(self) -> frozenset[int]:  # type: ignore[override]
        return self.scan.unreadable

    @property
    def survey(self) -> Survey:
        def measure() -> Survey:
            whole, info = self.scan.survey, self.source.info
            if self.film is None or not self._settings.enabled:
                return whole
            picture = crop_of(info, self.film, ReframeSettings.model_validate({"enabled": True})).bounds
            return Survey(picture.clipped(Box(0, 0, info.width, info.height)), whole.tone)

        return self.cache.get("survey", measure)

    def companion(self, path: Path) -> Source:
        return _HeldSource(self.scan.companion(path), lambda index, frame: _shifted(frame, *self.hold_of(index).offset))

    def picture(self, index: int) -> Picture:
        scanned, hold = self.scan.picture(index), self.hold_of(index)
        if hold.guide is None:
            return scanned
        key = "held", index, hold.offset, film_key(self._settings)
        return self.scan.cache.get(key, lambda: Picture(self._held(index, scanned.frame), scanned.tone, key))

    def _held(self, index: int, frame: Frame) -> Frame:
        hold, film = self.hold_of(index, frame), self.film
        if hold.guide is None or film is None:
            return frame
        picture = film.axes.upright(film.gate)
        size = round(picture.width), round(picture.height)
        return dataclasses.replace(_shifted(frame, *hold.offset), picture_size=size)

    def hold_of(self, index: int, frame: Frame | None = None) -> Hold:
        """`frame` is the scan's, if it is in hand. A frame that cannot be read is left where it is."""

        def measure() -> Hold:
            film, info, settings = self.film, self.source.info, self._project.chosen("reframe", index).settings
            if film is None or not settings.enabled:
                return Hold()
            scanned = frame or self.scan.picture(index).frame
            if settings.hole_x is not None and settings.hole_y is not None:
                hole = complex(settings.hole_x * info.width, settings.hole_y * info.height) / 100
                place = by_hand(film, hole - (0.5 + 0.5j))
            else:
                place = self._placed(film, index, scanned)
            across, down = scanned.subsampling
            return hold_of(film, place, (across, down * (2 if self.source.in_fields(index) else 1)))

        with contextlib.suppress(UnreadableFrame):
            return self.cache.get(("hold", index), measure)
        return Hold()

    def _placed(self, film: Film, index: int, frame: Frame) -> Place:
        def neighbour(steps: int) -> tuple[Sheet, Place] | None:
            with contextlib.suppress(UnreadableFrame):
                if 0 <= index + steps < len(self):
                    sheet = sheet_of(self.scan, self.scan.source.read(index + steps))
                    return sheet, place_of(film, sheet)
            return None

        def measure() -> Place:
            sheet = sheet_of(self.scan, frame)
            place = place_of(film, sheet)
            if place.guide == "perforation":
                return place
            if other := as_other_film(film, sheet):
                return other
            return place if place.guide != "nothing" else by_picture(film, sheet, neighbour) or place

        return self.scan.cache.get(("place", index, film_key(self._settings)), measure)


def held_edits(edits: Edits, reel: HeldReel) -> Edits:
    return _HeldEdits.model_construct(**dict(edits), offset=lambda index: reel.hold_of(index).offset)


def scan_outcome(outcome: Outcome, hold: Hold, whole: Box) -> Outcome:
    """With its regions where they lie in the scan. Its picture and maps stay as they were held."""
    if hold.offset == (0, 0):
        return outcome
    regions = (_scan_region(region, hold, whole) for region in outcome.repaired)
    details = (
        scan_detection(outcome.details, hold, whole) if isinstance(outcome.details, Detection) else outcome.details
    )
    return dataclasses.replace(outcome, repaired=tuple(each for each in regions if not each.empty), details=details)


def scan_detection(found: Detection, hold: Hold, whole: Box) -> Detection:
    def moved(blotches: Iterable[Blotch]) -> tuple[Blotch, ...]:
        each = (dataclasses.replace(blotch, region=_scan_region(blotch.region, hold, whole)) for blotch in blotches)
        return tuple(blotch for blotch in each if not blotch.region.empty)

    if hold.offset == (0, 0):
        return found
    return dataclasses.replace(
        found, blotches=moved(found.blotches), near_misses=moved(found.near_misses), rejected=moved(found.rejected)
    )


def _scan_region(region: Region, hold: Hold, whole: Box) -> Region:
    return Region(region.box.moved(-hold.offset[0], -hold.offset[1]), region.mask).clipped(whole)


def _shifted(frame: Frame, dx: int, dy: int) -> Frame:
    """What the scanner did not see is mirrored from what it did."""

    def moved(image: Array, dx: int, dy: int) -> Array:
        height, width = image.shape[:2]
        dx, dy = max(1 - width, min(dx, width - 1)), max(1 - height, min(dy, height - 1))
        kept = image[max(0, -dy) : height - max(0, dy), max(0, -dx) : width - max(0, dx)]
        # As bytes, since OpenCV takes neither every type of sample nor every number of channels.
        border = max(0, dy), max(0, -dy), max(0, dx), max(0, -dx)
        padded = cv2.copyMakeBorder(kept.view("u1"), *border, cv2.BORDER_REFLECT)
        return padded.reshape(height, width, -1).view(image.dtype)

    if not (dx or dy):
        return frame
    across, down = frame.subsampling
    chroma = None if frame.chroma is None else moved(frame.chroma, dx // across, dy // down)
    extra = None if frame.extra is None else moved(frame.extra, dx, dy)
    return dataclasses.replace(frame, samples=moved(frame.samples, dx, dy), chroma=chroma, extra=extra)


class _HeldSource(Source):
    def __init__(self, whole: Source, held: Callable[[int, Frame], Frame]) -> None:
        self._whole, self._held = whole, held
        self.path, self.info, self.numbers, self.combed = whole.path, whole.info, whole.numbers, whole.combed

    def read(self, index: int) -> Frame:
        return self._held(index, self._whole.read(index))

    def in_fields(self, index: int) -> bool:
        return self._whole.in_fields(index)


class _HeldEdits(Edits):
    """Only the edits that are asked for are moved, since each takes a look at its frame."""

    offset: Callable[[int], tuple[int, int]]

    def marks_on(self, frames: range) -> tuple[Mark, ...]:
        def moved(mark: Mark) -> Mark:
            dx, dy = self.offset(mark.frame)
            return mark.model_copy(update={"points": tuple((x + dx, y + dy) for x, y in mark.points)})

        return tuple(map(moved, super().marks_on(frames)))

    def strokes_on(self, frames: range) -> tuple[Stroke, ...]:
        return tuple(stroke.moved(*self.offset(stroke.frame)) for stroke in super().strokes_on(frames))
