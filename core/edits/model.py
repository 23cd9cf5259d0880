"""All of a project's edits."""

from pydantic import NonNegativeInt, field_validator

from reelmend.core.base.geometry import Box, Region
from reelmend.core.base.settings import Model
from reelmend.core.edits.marks import Mark, Point, Protection
from reelmend.core.edits.retouch import Stain, Stroke
from reelmend.core.edits.tracks import TrackBook


class Edits(Model):
    cuts: dict[NonNegativeInt, bool] = {}
    """Frames that do, or do not, start a shot, whatever was measured."""
    repeats: dict[NonNegativeInt, bool] = {}
    area: Box | None = None
    """The picture area, if not the measured one."""
    marks: tuple[Mark, ...] = ()
    protections: tuple[Protection, ...] = ()
    tracks: TrackBook = TrackBook()
    rebuilt: tuple[NonNegativeInt, ...] = ()
    """Frames that are made anew from those on both sides, in rising order."""
    strokes: tuple[Stroke, ...] = ()
    stains: tuple[Stain, ...] = ()
    nudges: dict[NonNegativeInt, Point] = {}
    """How far a picture is moved right and down, in the source's pixels."""

    @field_validator("rebuilt")
    @classmethod
    def _rising(cls, frames: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(frames)))

    def strokes_on(self, frames: range) -> tuple[Stroke, ...]:
        return tuple(stroke for stroke in self.strokes if stroke.frame in frames)

    def stains_on(self, frame: int) -> tuple[Stain, ...]:
        return tuple(stain for stain in self.stains if stain.lasts(frame))

    def nudge_on(self, copies: range) -> tuple[float, float]:
        """That of a picture, whichever of its copies it was made on."""
        return next((self.nudges[frame] for frame in copies if frame in self.nudges), (0.0, 0.0))

    def marks_on(self, frames: range) -> tuple[Mark, ...]:
        return tuple(mark for mark in self.marks if mark.frame in frames)

    def protected(self, frame: int) -> tuple[Box, ...]:
        return tuple(each.box_at(frame) for each in self.protections if each.first <= frame <= each.last)

    def shield(self, frame: int, copies: range, limits: Box) -> list[Region]:
        """What must stay as scanned on a frame: protected boxes and kept strokes, less what was then marked to fix."""
        shield = [Region.filling(box.clipped(limits)) for box in self.protected(frame)]
        for mark in self.marks_on(copies):
            if mark.action == "fix":
                shield = [region.without([mark.region(limits)]) for region in shield]
            elif mark.action == "keep":
                shield.append(mark.region(limits))
        return shield
