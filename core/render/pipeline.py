"""The one code path from a source frame to a restored one, for preview and export alike."""

import dataclasses
import functools
import hashlib
import itertools
from collections.abc import Callable, Hashable
from typing import TypeVar

from reelmend.core.analysis.film.hold import Hold
from reelmend.core.analysis.timeline import Timeline
from reelmend.core.base.geometry import Box
from reelmend.core.base.progress import Progress
from reelmend.core.base.settings import Chosen
from reelmend.core.context import Context, Outcome
from reelmend.core.edits.model import Edits
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render import fields
from reelmend.core.render.framer import Framer
from reelmend.core.render.held import HeldReel, held_edits, held_reel, scan_detection, scan_outcome
from reelmend.core.render.rebuilt import REBUILT, RebuiltReel, with_rebuilt_frames
from reelmend.core.render.rendered import UNHELD, framed, woven
from reelmend.core.render.rendered import Rendered as Rendered
from reelmend.core.steps.catalogue import STAGES
from reelmend.core.steps.dirt import step as dirt
from reelmend.core.steps.dirt.blotch import Detection
from reelmend.core.steps.reframe.framing import Framing
from reelmend.core.steps.stabilise.register import Move
from reelmend.core.steps.stabilise.step import steadying

T = TypeVar("T")

_PLACES = {step.name: stage for stage, step in enumerate(STAGES)}
_STABILISE = _PLACES["stabilise"]


class Pipeline:
    """A reel under one state of its project. It is cheap to make, and any thread may use it."""

    def __init__(self, reel: Reel, project: Project, progress: Progress | None = None) -> None:
        while isinstance(reel, RebuiltReel | HeldReel):
            reel = reel.scan
        self.scan, self.project = reel, project
        held = held_reel(reel, project)
        self._held = held if isinstance(held, HeldReel) else None
        self.reel = with_rebuilt_frames(held, project.edits)
        """As the steps see it: with a capture held still, and ruined frames rebuilt."""
        self.framer = Framer(self.scan, project, self.chosen)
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
        return area if area and not area.empty else self.framer.area or self.reel.survey.area

    def hold(self, index: int) -> Hold:
        if self._held is None:
            return UNHELD
        hold = self._held.hold_of(index)
        # A rebuilt picture is made from its neighbours, and lies where they do.
        rebuilt = isinstance(self.reel, RebuiltReel) and self.reel.is_rebuilt(index)
        return dataclasses.replace(hold, turn=1, shift=0) if rebuilt else hold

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
        # A capture's frames are kept as scanned too, until they are exported.
        scanned = (2 * sum(step.reach for step in busy) + jobs + 1) * (2 if self._held else 1)
        self.reel.hold(copies * (scanned + sum(inputs)), spare)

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
            found = fields.whole_detection(*(each.detect_dirt(index) for each in self._fields))
        else:
            found = self.examine("dirt", index, lambda context: dirt.detect(context, self.chosen("dirt", index)))
        return scan_detection(found, self.hold(index), self.framer.whole)

    def render(self, index: int, *, keep: bool = True) -> Rendered:
        """Restores one frame. Without `keep`, the finished picture does not take room in the cache."""
        if not 0 <= index < len(self.reel):
            raise IndexError(f"frame index {index} is outside a reel of {len(self.reel)} frames")
        framing = self.framer.framing(index)
        rendered = self._rendered(index, keep, framing)
        if isinstance(reel := self.reel, RebuiltReel) and reel.is_rebuilt(index):
            outcomes = {REBUILT: reel.outcome(index), **rendered.outcomes}
            rendered = Rendered(index, reel.as_scanned(index), rendered.restored, outcomes)
        if not self.chosen("reframe", index).settings.enabled:
            return rendered
        hold = self.hold(index)
        original = rendered.original if hold.offset == (0, 0) else self.scan.picture(index)
        outcomes = {name: scan_outcome(each, hold, original.box) for name, each in rendered.outcomes.items()}
        return Rendered(index, original, rendered.restored, outcomes, hold, self.framer.crop(index))

    def _rendered(self, index: int, keep: bool, framing: Framing | None) -> Rendered:
        stages = [stage for stage in range(len(STAGES)) if self._enabled(stage, index)]
        original, hold = self.reel.picture(index), self.hold(index)
        remainder = Move(hold.turn, hold.shift)
        if self.reel.source.in_fields(index) and (stages or framing):
            rendered = woven(original, *(each.render(index, keep=keep) for each in self._fields))
            return framed(rendered, framing, hold, remainder, in_fields=True) if framing else rendered
        # The stabiliser's move joins the framing's, unless bars or a margin round the picture must stay behind.
        seen = framing.crop.bounds.clipped(original.box) if framing else None
        joined = _STABILISE in stages and seen is not None and seen.clipped(self.area) == seen

        def through_steps(timeline: Timeline) -> Rendered:
            restored, outcomes = original, {}
            for stage in stages[:-1] if joined else stages:
                outcome = self._outcome(timeline, stage, index, keep or stage != stages[-1])
                outcomes[STAGES[stage].name], restored = outcome, outcome.picture or restored
            rendered = Rendered(index, original, restored, outcomes)
            if framing is None:
                return rendered
            if not joined:
                return framed(rendered, framing, hold, remainder if rendered.transform is None else Move())
            move = steadying(self._context(timeline, _STABILISE, index), self.chosen("stabilise", index).settings)
            return framed(
                rendered, framing, hold, move, lambda: self._outcome(timeline, _STABILISE, index, keep).picture
            )

        return self._on_settled_timeline(through_steps)

    @functools.cached_property
    def _fields(self) -> list["Pipeline"]:
        edits = self.project.edits
        if self._held:
            every = range(len(self.reel))
            moved = {"marks": self._edits.marks_on(every), "strokes": self._edits.strokes_on(every)}
            edits = edits.model_copy(update=moved)
        project = self.project.model_copy(update={"edits": edits.model_copy(update={"area": self.area})})
        return [
            Pipeline(fields.FieldReel(self.reel, parity), fields.field_project(project, parity), self.progress)
            for parity in (0, 1)
        ]

    @functools.cached_property
    def _edits(self) -> Edits:
        return held_edits(self.project.edits, self._held) if self._held else self.project.edits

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
            edits=self._edits,
            area=self.area,
            estimator=self.chosen("motion", index)["method"],
            input=functools.partial(self._input, timeline, stage),
            upstream=upstream,
            progress=self.progress,
            hold=self.hold,
            chosen_at=functools.partial(self.chosen, step.name),
            span=functools.partial(self._span, step.name),
        )
        return bare(key=(step.name, index, upstream, self.chosen(step.name, index), step.local_edits(bare(key=None))))

    def _span(self, step: str, index: int) -> range:
        spans, own = self.project.spans(range(len(self.reel))), self.chosen(step, index)
        runs = itertools.groupby(spans, lambda span: self.chosen(step, span.start) == own)
        alike = (list(run) for same, run in runs if same)
        return next(range(run[0].start, run[-1].stop) for run in alike if index < run[-1].stop)

    def _enabled(self, stage: int, index: int) -> bool:
        nudged = stage == _STABILISE and self.project.edits.nudges
        return bool(nudged or self.chosen(STAGES[stage].name, index).settings.enabled)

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
            state = values, edits.cuts, edits.repeats, self.area, [step.all_edits(edits) for step in earlier]
            self._upstream[stage] = hashlib.blake2b(repr(state).encode(), digest_size=16).hexdigest()
        return self._upstream[stage]
