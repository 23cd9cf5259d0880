"""Cuts and repeats. Each answer depends only on nearby frames, so nothing waits for a pass over the reel."""

from collections.abc import Callable, Mapping

from reelmend.core.analysis import cuts, repeats
from reelmend.core.analysis.change import Change, Signature
from reelmend.core.base.cache import Cache
from reelmend.core.base.geometry import Box
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import UnreadableFrame

LOOKAHEAD = 4
"""How many frames past the one asked about `Continuity` may read."""
LONGEST_REPEAT = repeats.LONGEST_REPEAT


class Continuity:
    """Measures whether a frame starts a shot or repeats the one before. An unreadable frame is a shot of its own."""

    def __init__(self, frames: int, picture: Callable[[int], Picture], area: Box, cache: Cache) -> None:
        self._frames, self._picture, self._area, self._cache = frames, picture, area, cache

    def is_cut(self, index: int) -> bool:
        return self._cache.get(("cut", index), lambda: cuts.is_cut(index, self._signature, self._change))

    def is_repeat(self, index: int) -> bool:
        return self._cache.get(("repeat", index), lambda: repeats.is_repeat(index, self._change))

    def _signature(self, index: int) -> Signature | None:
        def measure() -> Signature | None:
            try:
                return Signature.of(self._picture(index), self._area)
            except UnreadableFrame:
                return None

        return self._cache.get(("signature", index), measure) if 0 <= index < self._frames else None

    def _change(self, index: int) -> Change | None:
        def measure() -> Change | None:
            first, second = self._signature(index - 1), self._signature(index)
            return Change.between(first, second) if first and second else None

        return self._cache.get(("change", index), measure) if 0 < index < self._frames else None


class Timeline:
    """The reel as shots of distinct pictures: what was measured, under the operator's corrections.

    An unreadable frame is a shot of its own whatever was measured or corrected, so that no other frame needs it.
    """

    def __init__(
        self,
        frames: int,
        continuity: Callable[[], Continuity],
        cuts: Mapping[int, bool],
        repeats: Mapping[int, bool],
        unreadable: frozenset[int],
    ) -> None:
        self.frames, self.unreadable = frames, unreadable
        self._continuity, self._cuts, self._repeats = continuity, cuts, repeats

    def is_cut(self, index: int) -> bool:
        """Whether a shot starts here. The first frame counts as one, and so does the end of the reel."""
        if index <= 0 or index >= self.frames or index in self.unreadable or index - 1 in self.unreadable:
            return True
        return self._cuts[index] if index in self._cuts else self._continuity().is_cut(index)

    def is_repeat(self, index: int) -> bool:
        if self.is_cut(index):
            return False
        return self._repeats[index] if index in self._repeats else self._continuity().is_repeat(index)

    def copies(self, index: int) -> range:
        """The frames that show the same picture as this one, itself included."""
        first, stop = index, index + 1
        while self.is_repeat(first):
            first -= 1
        while self.is_repeat(stop):
            stop += 1
        return range(first, stop)

    def before(self, index: int, count: int) -> tuple[int, ...]:
        """Up to `count` earlier pictures of the shot, nearest first, each as the first of its copies."""
        found: list[int] = []
        first = self.copies(index).start
        while len(found) < count and not self.is_cut(first):
            first = self.copies(first - 1).start
            found.append(first)
        return tuple(found)

    def after(self, index: int, count: int) -> tuple[int, ...]:
        """Up to `count` later pictures of the shot, nearest first, each as the first of its copies."""
        found: list[int] = []
        while len(found) < count and not self.is_cut(index := self.copies(index).stop):
            found.append(index)
        return tuple(found)

    def flanking(self, index: int) -> tuple[int, ...]:
        """The pictures before and after a frame. At either end of a shot, the nearest two on the side there is.

        There are fewer than two only in a shot of fewer than three pictures.
        """
        before, after = self.before(index, 1), self.after(index, 1)
        if not before:
            return self.after(index, 2)[::-1]
        return before + after if after else self.before(index, 2)

    def shot(self, index: int) -> range:
        """The frames of the shot that holds this one. It reads the whole shot."""
        first, stop = index, index + 1
        while not self.is_cut(first):
            first -= 1
        while not self.is_cut(stop):
            stop += 1
        return range(first, stop)
