"""What a step is given to compute one frame, and what it hands back."""

import zlib
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from reelmend.core.analysis.film.hold import Hold
from reelmend.core.analysis.timeline import Timeline
from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box, Region
from reelmend.core.base.progress import Progress
from reelmend.core.base.settings import Choice, Chosen, Section
from reelmend.core.edits.model import Edits
from reelmend.core.media.picture import Patch, Picture
from reelmend.core.motion.field import MotionField
from reelmend.core.reel import Reel

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Outcome:
    picture: Picture | None = None
    """None if the step changed nothing."""
    repaired: tuple[Region, ...] = ()
    """For dirt and scratches: no pixel outside these changed."""
    details: Any = None
    """The step's own findings, for the window and the report."""
    fields: Mapping[str, Array] = field(default_factory=dict)
    """Named maps from 0 to 1 that the viewer can show, each covering the frame at any resolution."""
    curves: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Named values per iteration, for plotting convergence."""
    transform: Array | None = None
    """If the picture moved, the 2×3 matrix from source coordinates to its new ones."""


@dataclass(frozen=True, eq=False)
class Context:
    """One frame as a step sees it. Frames are indexes from 0.

    Whatever a step computes from this must not depend on which frames were computed before.
    """

    index: int
    reel: Reel
    timeline: Timeline
    edits: Edits
    area: Box
    """The picture area. Statistics come from inside it, and nothing outside it is repaired."""
    estimator: Choice
    input: Callable[[int], Picture]
    """Any frame as the steps before this one left it. `reel.picture` gives it as scanned, which is cheaper."""
    upstream: Hashable
    """Changes whenever `input`, the timeline, the area or the motion might."""
    key: Hashable
    """The key for the picture this step makes."""
    progress: Progress
    hold: Callable[[int], Hold]
    """How any frame of a raw capture was moved to keep its film still. Every picture here is already so moved."""
    chosen_at: Callable[[int], Chosen]
    """This step's settings on any frame."""
    span: Callable[[int], range]
    """The run of frames that share this step's settings with any frame."""
    passing: dict[Hashable, Any] = field(default_factory=dict, init=False)
    """What one stage of the step leaves for the next, being too large to cache. The next must cope without it."""

    @property
    def picture(self) -> Picture:
        return self.input(self.index)

    @property
    def copies(self) -> range:
        return self.timeline.copies(self.index)

    def before(self, count: int) -> tuple[int, ...]:
        return self.timeline.before(self.index, count)

    def after(self, count: int) -> tuple[int, ...]:
        return self.timeline.after(self.index, count)

    def motion(self, target: int, origin: int | None = None) -> MotionField:
        """From this frame, or `origin`, to another picture of the shot, chained through those between.

        It is measured on the scan, so no step's settings make it stale.
        """
        start = self.timeline.copies(self.index if origin is None else origin).start
        end = self.timeline.copies(target).start
        if start == end:
            return MotionField(np.zeros((1, 1, 2), np.float32))
        self.progress.check()
        last_stop = (self.timeline.before if end > start else self.timeline.after)(end, 1)
        if not last_stop or last_stop[0] == start:
            return self.reel.motion(start, end, self.estimator)
        return self.motion(last_stop[0], start).then(self.reel.motion(last_stop[0], end, self.estimator))

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Caches something computed from the step's input. `key` names it, its frame and the settings it used.

        What depends on the scan alone belongs in `reel.cache`, where it outlives changes to earlier steps.
        """
        # Frames with different estimators may both ask about one neighbour.
        return self.reel.cache.get((key, self.upstream, self.estimator), compute)

    def random(self, purpose: str, *place: int) -> np.random.Generator:
        """Seeded by picture and place, so the copies of a repeat get the same numbers."""
        return np.random.default_rng([zlib.crc32(purpose.encode()), self.copies.start, *(abs(p) for p in place)])

    def shield(self) -> list[Region]:
        """What the operator wants left as scanned."""
        return self.edits.shield(self.index, self.copies, self.area)

    def apply(self, patches: Iterable[Patch], *, shielded: bool = True, **findings: Any) -> Outcome:
        """Writes the patches, inside the picture area and, if `shielded`, outside what the operator keeps."""
        shield = self.shield() if shielded else []
        allowed, repaired = list[Patch](), list[Region]()
        for patch in patches:
            region = patch.region.clipped(self.area)
            region = region.without(shield) if shield else region
            if not region.empty:
                whole = region is patch.region
                allowed.append(patch if whole else Patch(region, patch.colour[region.box.within(patch.region.box)]))
                trimmed = (each.clipped(self.area).without(shield) for each in patch.parts)
                repaired += (patch.parts if whole else [each for each in trimmed if not each.empty]) or [region]
        picture = self.picture.patched(allowed, self.key) if allowed else None
        return Outcome(picture, tuple(repaired) if shielded else (), **findings)


@dataclass(frozen=True, kw_only=True)
class Step(Section):
    """One stage of the pipeline. Its settings class has an `enabled` field."""

    run: Callable[[Context, Chosen], Outcome]
    reach: int
    """How many pictures each way it compares a frame with; the cache is sized from this.

    It may read twice as far, to see those pictures in the light of their own neighbours.
    """
    idle: Callable[[Edits], bool] = lambda edits: False
    """Whether these edits leave it nothing to do on any frame, so that it needs no room in the cache."""
    local_edits: Callable[[Context], Hashable] = lambda context: ()
    """The edits that bear on one frame of this step."""
    all_edits: Callable[[Edits], Hashable] = lambda edits: ()
    """The edits that bear on any frame of this step."""
