"""A project: a source, its settings and the operator's edits. Every change makes a new one."""

import bisect
import itertools
import operator
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import NonNegativeInt, field_validator

from reelmend.core.analysis.timeline import LONGEST_REPEAT
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.settings import Chosen, Model, Value, choose
from reelmend.core.edits.model import Edits
from reelmend.core.edits.retouch import LONGEST_REBUILD, runs_of
from reelmend.core.media.source import Source
from reelmend.core.project.review import Review, Ruin
from reelmend.core.steps.catalogue import SECTIONS, checked, known_settings, step_switches
from reelmend.core.steps.retouch import step as retouch


def is_tuning(key: str) -> bool:
    """Whether a setting tunes the restoration, rather than describes the source."""
    return not key.startswith("source.")


class SourceLink(Model):
    """Where the source is, and enough about it to tell if it is no longer the one the edits were made on."""

    path: Path
    frames: NonNegativeInt
    first_number: int
    width: NonNegativeInt
    height: NonNegativeInt

    @classmethod
    def to(cls, source: Source) -> Self:
        info, path = source.info, source.path.absolute()
        return cls(path=path, frames=info.frames, first_number=source.numbers[0], width=info.width, height=info.height)


class _HasSettings(Model):
    settings: dict[str, Value] = {}
    """Only what was set, keyed like `dirt.K`."""

    @field_validator("settings")
    @classmethod
    def _check(cls, settings: dict[str, Value]) -> dict[str, Value]:
        return checked(settings)


class ShotSettings(_HasSettings):
    """Settings that override the reel's from frame `first` to `last`. Held by range, they survive a moved cut."""

    first: NonNegativeInt
    last: NonNegativeInt


class Structure(Model):
    """The cuts and repeats measured over the whole reel, kept so that it need not be read again to list its shots."""

    cuts: tuple[NonNegativeInt, ...] = ()
    repeats: tuple[NonNegativeInt, ...] = ()
    ruined: tuple[Ruin, ...] | None = None
    """None until they have been looked for."""

    @field_validator("cuts", "repeats")
    @classmethod
    def _rising(cls, frames: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(frames))


class _Flags(Mapping[int, bool]):
    """True for the frames listed in rising order and false for all others, unless corrected or `stale`."""

    def __init__(self, frames: int, listed: tuple[int, ...], corrections: Mapping[int, bool], stale: set[int]) -> None:
        self._frames, self._listed, self._corrections, self._stale = frames, listed, corrections, stale

    def __getitem__(self, frame: int) -> bool:
        if frame in self._stale:
            return self._corrections[frame]
        place = bisect.bisect_left(self._listed, frame)
        return self._corrections.get(frame, self._listed[place : place + 1] == (frame,))

    def __iter__(self) -> Iterator[int]:
        return iter(range(self._frames))

    def __len__(self) -> int:
        return self._frames


class Project(_HasSettings):
    """Frames are indexes from 0 throughout."""

    source: SourceLink
    shots: tuple[ShotSettings, ...] = ()
    """In rising order, and apart."""
    edits: Edits = Edits()
    structure: Structure | None = None
    review: Review = Review()

    @classmethod
    def new(cls, source: Source) -> Self:
        return cls(source=SourceLink.to(source))

    def known_structure(self) -> tuple[Mapping[int, bool], Mapping[int, bool]]:
        """The cuts and the repeats that need no measuring: the operator's, then those of a finished analysis."""
        edits, found, frames = self.edits, self.structure, self.source.frames
        if found is None:
            return edits.cuts, edits.repeats
        # A ruined frame may have passed for a cut, so round a rebuilt one they are measured again.
        stale = {frame + step for frame in edits.rebuilt for step in range(1 - LONGEST_REPEAT, LONGEST_REPEAT + 1)}
        return _Flags(frames, found.cuts, edits.cuts, stale), _Flags(frames, found.repeats, edits.repeats, stale)

    def overrides(self, frame: int) -> dict[str, Value]:
        place = bisect.bisect_right(self.shots, frame, key=operator.attrgetter("first")) - 1
        return self.shots[place].settings if place >= 0 and frame <= self.shots[place].last else {}

    def companions(self) -> list[Path]:
        """What the steps' settings name beside the source, such as a matte."""
        values = (item for scope in (self, *self.shots) for item in scope.settings.items() if is_tuning(item[0]))
        return sorted({Path(str(value)) for key, value in values if value and known_settings()[key].kind == "path"})

    def values(self, frame: int | None = None) -> dict[str, Value]:
        """What is set for the reel, or for one frame of it."""
        return self.settings if frame is None else self.settings | self.overrides(frame)

    def chosen(self, section: str, frame: int | None = None) -> Chosen:
        if section == retouch.RETOUCH.name:
            return retouch.chosen_for(self.edits)
        return choose(SECTIONS[section], self.values(frame))

    def spans(self, frames: range) -> list[range]:
        """These frames, divided wherever the settings may change."""
        edges = {edge for shot in self.shots for edge in (shot.first, shot.last + 1) if edge in frames}
        return [range(*ends) for ends in itertools.pairwise(sorted({frames.start, *edges, frames.stop}))]

    def spans_with(self, step: str, frames: range) -> list[range]:
        """The parts of these frames in which a step is on."""
        return [span for span in self.spans(frames) if self.chosen(step, span.start).settings.enabled]

    def with_settings(self, values: Mapping[str, object], frames: range | None = None) -> Self:
        """Sets values for the reel, or for a range of frames. None stands for the default."""
        added = checked(values)
        if frames is not None:
            if key := next(itertools.filterfalse(is_tuning, added), None):
                raise ReelmendError(f"{key} holds for the whole reel, and cannot be set for some frames.")
            return self._reshaped(frames, added, ())
        merged = self.settings | added
        return self.model_copy(update={"settings": {key: value for key, value in merged.items() if value is not None}})

    def without_overrides(self, keys: tuple[str, ...], frames: range) -> Self:
        """Lets those frames follow the reel's settings for these keys again."""
        return self._reshaped(frames, {}, keys)

    def with_steps(self, *names: str) -> Self:
        """Only these steps run, in every shot."""
        switches = step_switches(names)
        return self.with_settings(switches).without_overrides(tuple(switches), range(self.source.frames))

    def with_edits(self, **changes: Any) -> Self:
        """Replaces fields of `Edits`."""
        return self.model_copy(update={"edits": Edits(**(dict(self.edits) | changes))})

    def with_rebuilt(self, frames: Iterable[int], rebuilt: bool = True) -> Self:
        """Raises `ReelmendError` if that makes too long a run."""
        frames = set(frames)
        wanted = set(self.edits.rebuilt) | frames if rebuilt else set(self.edits.rebuilt) - frames
        for run in runs_of(wanted) if rebuilt else ():
            if len(run) > LONGEST_REBUILD and not frames.isdisjoint(run):
                raise ReelmendError(f"At most {LONGEST_REBUILD} frames in a row can be rebuilt, not {len(run)}.")
        return self.with_edits(rebuilt=tuple(wanted))

    def with_nudge(self, copies: range, move: tuple[float, float]) -> Self:
        """In place of any that the picture had. A move of nothing takes it away."""
        limit = min(self.source.width, self.source.height) / 2
        if not all(abs(each) <= limit for each in move):
            raise ReelmendError(f"A frame of this size can be nudged by at most {limit:g} pixels each way.")
        nudges = {frame: each for frame, each in self.edits.nudges.items() if frame not in copies}
        return self.with_edits(nudges=nudges | ({copies.start: move} if any(move) else {}))

    def with_review(self, review: Review) -> Self:
        return self.model_copy(update={"review": review})

    def _reshaped(self, frames: range, added: dict[str, Value], dropped: tuple[str, ...]) -> Self:
        edges = sorted({frames.start, frames.stop, *(e for shot in self.shots for e in (shot.first, shot.last + 1))})
        shots = []
        for first, stop in itertools.pairwise(edges):
            settings = self.overrides(first)
            if first in frames:
                settings = {key: value for key, value in settings.items() if key not in dropped} | added
            if settings:  # they are checked already, and a feature has thousands of shots
                shots.append(ShotSettings.model_construct(first=first, last=stop - 1, settings=settings))
        return self.model_copy(update={"shots": tuple(shots)})
