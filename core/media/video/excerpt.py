"""Which part of a file's clock an output shows, and how fast."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path


@dataclass(frozen=True)
class Excerpt:
    path: Path
    start: Fraction | None
    """The time on the file's own clock at which the reel begins; by default where its sound does."""
    skip: Fraction
    """Seconds of the file to leave out after that. If negative, the output starts before it."""
    length: Fraction | None
    """Seconds of output; None for all of a video's own tracks."""
    speed: Fraction = Fraction(1)
    joins: tuple[Fraction, ...] = ()
    """As in `Times`."""

    def shown(self, start: Fraction, end: Fraction) -> tuple[Fraction, Fraction] | None:
        """The part of that stretch of the file which is in the output, on the output's clock."""
        start, end = ((each - (self.start or 0) - self.skip) / self.speed for each in (start, end))
        if end < 0 or (start < 0 and end == 0) or (self.length is not None and start >= self.length):
            return None
        return max(start, Fraction(0)), end if self.length is None else min(end, self.length)
