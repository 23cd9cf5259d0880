"""All of a project's edits."""

from pydantic import NonNegativeInt

from reelmend.core.base.geometry import Box, Region
from reelmend.core.base.settings import Model
from reelmend.core.edits.marks import Mark, Protection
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
