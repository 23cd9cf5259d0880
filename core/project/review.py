"""How far the operator's review has come, and the frames that were flagged for it. None of this changes a pixel."""

from typing import Literal, Self

from pydantic import Field, NonNegativeInt

from reelmend.core.base.geometry import Box
from reelmend.core.base.settings import Model

Fault = Literal["missing", "lost", "torn", "spliced", "smeared", "flashed", "jumped"]
LONGEST_NOTE = 2000
"""Characters."""


class Ruin(Model):
    """A frame too damaged for the dirt step, which is offered for rebuilding."""

    frame: NonNegativeInt
    fault: Fault
    share: float = Field(ge=0, le=1)
    """Of the picture area, how much is affected."""


class Bookmark(Model):
    frame: NonNegativeInt
    note: str = Field(default="", max_length=LONGEST_NOTE)


class Passed(Model):
    """Something that the operator looked at and let be: a spot, or with no `box` the whole frame."""

    frame: NonNegativeInt
    box: Box | None = None


class Review(Model):
    done: tuple[tuple[NonNegativeInt, NonNegativeInt], ...] = ()
    """First and last frames. Held by range, they survive a moved cut."""
    bookmarks: tuple[Bookmark, ...] = ()
    passed: tuple[Passed, ...] = ()

    def is_done(self, frames: range) -> bool:
        """Whether all of them are."""
        reached = frames.start
        for first, last in sorted(self.done):
            if first <= reached:
                reached = max(reached, last + 1)
        return reached >= frames.stop

    def with_done(self, frames: range, done: bool = True) -> Self:
        spans = [(first, min(last, frames.start - 1)) for first, last in self.done]
        spans += [(max(first, frames.stop), last) for first, last in self.done]
        joined: list[tuple[int, int]] = []
        for first, last in sorted(span for span in spans + [(frames[0], frames[-1])] * done if span[0] <= span[1]):
            touching = joined.pop() if joined and joined[-1][1] + 1 >= first else (first, last)
            joined.append((touching[0], max(touching[1], last)))
        return self.model_copy(update={"done": tuple(joined)})

    def note_at(self, frame: int) -> str | None:
        """None where there is no bookmark."""
        return next((each.note for each in self.bookmarks if each.frame == frame), None)

    def with_bookmark(self, frame: int, note: str | None) -> Self:
        """None takes it away."""
        kept = [each for each in self.bookmarks if each.frame != frame]
        kept += [] if note is None else [Bookmark(frame=frame, note=note[:LONGEST_NOTE])]
        return self.model_copy(update={"bookmarks": tuple(sorted(kept, key=lambda each: each.frame))})

    def with_passed(self, frame: int, box: Box | None = None) -> Self:
        return self.model_copy(update={"passed": (*self.passed, Passed(frame=frame, box=box))})
