"""The one code path from a source frame to a restored one, for preview and export alike."""

import functools
import hashlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from reelmend.core.analysis.timeline import Timeline
from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.geometry import Box, paint
from reelmend.core.base.progress import Progress
from reelmend.core.base.settings import Chosen
from reelmend.core.context import Context, Outcome
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render import fields
from reelmend.core.render.rebuilt import REBUILT, RebuiltReel, with_rebuilt_frames
from reelmend.core.steps.catalogue import STAGES
from reelmend.core.steps.dirt import step as dirt
from reelmend.core.steps.dirt.blotch import Detection

T = TypeVar("T")

_PLACES = {step.name: stage for stage, step in enumerate(STAGES)}


@dataclass(frozen=True, eq=False)
class Rendered:
    index: int
    original: Picture
    restored: Picture
    outcomes: Mapping[str, Outcome]
    """By name, for the steps that ran."""

    @property
    def dirt(self) -> Detection:
        return self.outcomes["dirt"].details if "dirt" in self.outcomes else Detection()

    @property
    def transform(self) -> Array | None:
        """From source coordinates to those of the restored picture, if they differ."""
        return next((each.transform for each in self.outcomes.values() if each.transform is not None), None)

    def mask(self, *steps: str) -> Mask:
        """The pixels that these steps repaired, or any step did, in source coordinates."""
        outcomes = [each for name, each in self.outcomes.items() if not steps or name in steps]
        return paint((region for each in outcomes for region in each.repaired), self.original.box)


class Pipeline:
    """A reel under one state of its project. It is cheap to make, and any thread may use it."""

    def __init__(self, reel: Reel, project: Project, progress: Progress | None = None) -> None:
        self.reel, self.project = with_rebuilt_frames(reel, project.edits), project
        self.progress = progress or Progress()
        self._structure = project.known_structure()
        self._chosen: dict[Hashable, Chosen] = {}
        self._upstream: dict[int, str] = {}

    @property
    def timeline(self) -> Timeline:
        return self.reel.timeline(*self._structure)

    @property
    def area(self) -> Box:
        info, chosen = self.reel.source.info, self.project.edits.area
        area = chosen and chosen.clipped(Box(0, 0, info.width, info.height))
        return area if area and not area.empty else self.reel.survey.area

    def reserve(self, jobs: int) -> None:
        """Sizes the cache so that this many threads, working through the reel, compute nothing twice."""
        starts = [0, *(shot.first for shot in self.project.shots), *(shot.last + 1 for shot in self.project.shots)]
        used = [step for step in STAGES if any(self.chosen(step.name, index).settings.enabled for index in starts)]
        busy = [step for step in used if not step.idle(self.project.edits)]
        inputs = [2 * step.reach + jobs for step in busy[1:]]
        # Frames rid of their scratches mostly take the place of scanned ones, which are not read again.
        spare = inputs.pop(0) if inputs and busy[0].name == "scratches" else 0
        # An interlaced frame is held whole, and again as its two fields.
        copies = 3 if self.reel.source.info.field_order or self.reel.source.combed else 1
        self.reel.hold(copies * (2 * sum(step.reach for step in busy) + jobs + 1 + sum(inputs)), spare)

    def chosen(self, section: str, index: int) -> Chosen:
        key = section, tuple(self.project.overrides(index).items())
        if key not in self._chosen:
            self._chosen[key] = self.project.chosen(section, index)
        return self._chosen[key]

    def context(self, step: str, index: int) -> Context:
        """A frame as that step sees it, whether or not the step is on. Where a frame may go bad, use `examine`."""
        return self._context(self.timeline, _PLACES[step], index)

    def examine(self, step: str, index: int, work: Callable[[Context], T]) -> T:
        """What `work` makes of a frame as that step sees it. A neighbour that proves unreadable is left out."""
        return self._on_settled_timeline(lambda timeline: work(self._context(timeline, _PLACES[step], index)))

    def detect_dirt(self, index: int) -> Detection:
        """The frame's dirt without its repair, which is all that a moving slider needs."""
        if self.reel.source.in_fields(index):
            return fields.whole_detection(*(each.detect_dirt(index) for each in self._fields))
        return self.examine("dirt", index, lambda context: dirt.detect(context, self.chosen("dirt", index)))

    def render(self, index: int, *, keep: bool = True) -> Rendered:
        """Restores one frame. Without `keep`, the finished picture does not take room in the cache."""
        if not 0 <= index < len(self.reel):
            raise IndexError(f"frame index {index} is outside a reel of {len(self.reel)} frames")
        rendered = self._rendered(index, keep)
        if isinstance(reel := self.reel, RebuiltReel) and reel.is_rebuilt(index):
            outcomes = {REBUILT: reel.outcome(index), **rendered.outcomes}
            return Rendered(index, reel.as_scanned(index), rendered.restored, outcomes)
        return rendered

    def _rendered(self, index: int, keep: bool) -> Rendered:
        stages = [stage for stage in range(len(STAGES)) if self._enabled(stage, index)]
        original = self.reel.picture(index)
        if stages and self.reel.source.in_fields(index):
            return _woven(original, *(each.render(index, keep=keep) for each in self._fields))

        def through_steps(timeline: Timeline) -> Rendered:
            restored, outcomes = original, {}
            for stage in stages:
                outcome = self._outcome(timeline, stage, index, keep or stage != stages[-1])
                outcomes[STAGES[stage].name], restored = outcome, outcome.picture or restored
            return Rendered(index, original, restored, outcomes)

        return self._on_settled_timeline(through_steps)

    @functools.cached_property
    def _fields(self) -> list["Pipeline"]:
        return [
            Pipeline(fields.FieldReel(self.reel, parity), fields.field_project(self.project, parity), self.progress)
            for parity in (0, 1)
        ]

    def _on_settled_timeline(self, work: Callable[[Timeline], T]) -> T:
        """Only reading shows that a frame has gone bad, so the work that finds one starts again on the new timeline."""
        while True:
            timeline = self.timeline
            try:
                return work(timeline)
            except UnreadableFrame:
                if self.reel.unreadable <= timeline.unreadable:
                    raise

    def _context(self, timeline: Timeline, stage: int, index: int) -> Context:
        step, upstream = STAGES[stage], (self._upstream_of(stage), timeline.unreadable)
        bare = functools.partial(
            Context,
            index=index,
            reel=self.reel,
            timeline=timeline,
            edits=self.project.edits,
            area=self.area,
            estimator=self.chosen("motion", index)["method"],
            input=functools.partial(self._input, timeline, stage),
            upstream=upstream,
            progress=self.progress,
        )
        return bare(key=(step.name, index, upstream, self.chosen(step.name, index), step.local_edits(bare(key=None))))

    def _enabled(self, stage: int, index: int) -> bool:
        return bool(self.chosen(STAGES[stage].name, index).settings.enabled)

    def _outcome(self, timeline: Timeline, stage: int, index: int, keep: bool = True) -> Outcome:
        self.progress.check()
        step, context = STAGES[stage], self._context(timeline, stage, index)
        run = functools.partial(step.run, context, self.chosen(step.name, index))
        return self.reel.cache.get(context.key, run) if keep else run()

    def _input(self, timeline: Timeline, stage: int, index: int) -> Picture:
        for earlier in reversed(range(stage)):
            if self._enabled(earlier, index) and (picture := self._outcome(timeline, earlier, index).picture):
                return picture
        return self.reel.picture(index)

    def _upstream_of(self, stage: int) -> str:
        """A digest of everything in the project that can change a stage's input."""
        if stage not in self._upstream:
            project, edits, earlier = self.project, self.project.edits, STAGES[:stage]
            prefixes = ("motion.", *(f"{step.name}." for step in earlier))
            scopes = [((), project.settings), *(((s.first, s.last), s.settings) for s in project.shots)]
            values = [(span, *item) for span, scope in scopes for item in scope.items() if item[0].startswith(prefixes)]
            state = values, edits.cuts, edits.repeats, edits.area, [step.all_edits(edits) for step in earlier]
            self._upstream[stage] = hashlib.blake2b(repr(state).encode(), digest_size=16).hexdigest()
        return self._upstream[stage]


def _woven(original: Picture, top: Rendered, bottom: Rendered) -> Rendered:
    halves, restored, outcomes = (top.original, bottom.original), original, {}
    for name in top.outcomes:
        upper, lower, picture = top.outcomes[name], bottom.outcomes[name], None
        if upper.picture or lower.picture:
            halves = upper.picture or halves[0], lower.picture or halves[1]
            restored = picture = fields.whole_picture(*halves)
        outcomes[name] = fields.whole_outcome(upper, lower, picture)
    return Rendered(top.index, original, restored, outcomes)
