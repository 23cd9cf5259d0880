"""Which frames a render depends on, from what the steps and their methods declare."""

from collections.abc import Iterable, Iterator
from typing import Protocol, runtime_checkable

from reelmend.core.analysis.timeline import Timeline
from reelmend.core.context import Step
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.catalogue import STAGES


@runtime_checkable
class LooksBack(Protocol):
    """The settings of a step or a method that reads further back than the step's `reach`."""

    def looks_back(self, timeline: Timeline, index: int) -> range:
        """The earlier frames that it works on to make this one."""


def frames_read(pipeline: Pipeline, frames: range) -> list[range]:
    """Ranges that hold every frame whose repairs can bear on these."""
    frames = range(max(frames.start, 0), min(frames.stop, len(pipeline.reel)))
    spans = [frames] if frames else []
    for step in reversed(STAGES):
        spans = merged(spans + [read for span in spans for read in _read_by(step, pipeline, span)])
    return spans


def _read_by(step: Step, pipeline: Pipeline, frames: range) -> Iterator[range]:
    timeline = pipeline.timeline
    for span in pipeline.project.spans_with(step.name, frames):
        chosen = pipeline.chosen(step.name, span.start)
        everyones = chosen.settings, *(choice.settings for _, choice in chosen.choices)
        earlier = (each.looks_back(timeline, span.start) for each in everyones if isinstance(each, LooksBack))
        for part in filter(None, (span, *earlier)):
            # Twice the reach, since a method may look at a picture's neighbours in the light of their own.
            before, after = timeline.before(part[0], 2 * step.reach), timeline.after(part[-1], 2 * step.reach)
            yield range(min((timeline.copies(part[0]).start, *before)), max((part[-1], *after)) + 1)


def merged(spans: Iterable[range]) -> list[range]:
    """In order, with those that touch or overlap joined."""
    runs: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        last = runs.pop() if runs and runs[-1].stop >= span.start else span
        runs.append(range(last.start, max(last.stop, span.stop)))
    return runs
