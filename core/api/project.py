"""A project as programs see it: a source, its settings and its edits, ready to preview and to export."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self, TypeAlias

from reelmend.core.api.source import AnyPath, Source, pixels_of
from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.progress import Listener, Progress
from reelmend.core.base.settings import Value
from reelmend.core.edits import tracks as engine_tracks
from reelmend.core.edits.marks import Protection
from reelmend.core.edits.retouch import Stain, Stroke
from reelmend.core.export.options import ExportOptions, ExportResult
from reelmend.core.media.numbering import indexes_between
from reelmend.core.project import file, model
from reelmend.core.project.document import Damage, Record, validated
from reelmend.core.project.presets import find_preset
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.followed_box import following
from reelmend.core.tasks import analyse
from reelmend.core.tasks.lut import save_lut
from reelmend.core.tasks.restore import export

Span: TypeAlias = tuple[int, int]
"""The numbers of a first and a last frame."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Spot:
    """One piece of dirt. `mask` covers `box`, which is (left, top, right, bottom), the last two excluded."""

    box: tuple[int, int, int, int]
    mask: Mask = field(repr=False)
    confidence: float
    bright: bool


@dataclass(frozen=True, kw_only=True)
class Track:
    """One line scratch through time. `x` and `width` are means, in pixels."""

    first: int
    last: int
    x: float
    width: float
    confidence: float
    state: Literal["pending", "accepted", "rejected"]
    _track: engine_tracks.Track = field(repr=False)


class Project:
    """From `new_project` or `load_project`. Frames go by the source's own numbers."""

    def __init__(self, project: model.Project, reel: Reel) -> None:
        self._project, self._reel = project, reel

    @property
    def source(self) -> Source:
        return Source(self._reel.source)

    @property
    def settings(self) -> dict[str, Value]:
        """A copy of what has been set for the whole reel."""
        return dict(self._project.settings)

    @property
    def shots(self) -> list[Span]:
        """Empty until `analyse` has run."""
        numbers = self._reel.source.numbers
        shots = analyse.shots_of(self._project) if self._project.structure else []
        return [(numbers[shot[0]], numbers[shot[-1]]) for shot in shots]

    @property
    def tracks(self) -> list[Track]:
        """The line tracks found so far."""
        numbers = self._reel.source.numbers
        return [
            Track(
                first=numbers[track.first],
                last=numbers[min(track.last, len(numbers) - 1)],
                x=track.summary.x,
                width=track.summary.width,
                confidence=track.confidence,
                state=track.state,
                _track=track,
            )
            for track in self._project.edits.tracks.tracks
            if track.first < len(numbers)
        ]

    @property
    def ruined(self) -> dict[int, str]:
        """What is wrong with each frame that is too damaged for the dirt step. Empty until `analyse` has run."""
        found = (self._project.structure and self._project.structure.ruined) or ()
        return {self._reel.source.numbers[each.frame]: each.fault for each in found if each.frame < len(self._reel)}

    @property
    def bookmarks(self) -> dict[int, str]:
        """The note on each bookmarked frame."""
        marked = (each for each in self._project.review.bookmarks if each.frame < len(self._reel))
        return {self._reel.source.numbers[each.frame]: each.note for each in marked}

    def set(self, settings: Mapping[str, object], *, frames: Span | None = None) -> None:
        """Sets values such as `{"dirt.K": 50}`, for the reel or for some frames. None restores a default."""
        self._change(self._project.with_settings(settings, self._indexes(frames)))

    def set_steps(self, *names: str) -> None:
        """Only these steps run, in every shot."""
        self._change(self._project.with_steps(*names))

    def use_preset(self, preset: AnyPath, *, frames: Span | None = None) -> None:
        """Puts a preset, given by its name or its file, in place of the settings."""
        self._change(find_preset(str(preset)).applied(self._project, self._indexes(frames)))

    def analyse(
        self, *, jobs: int | None = None, scheduler: str | None = None, progress: Listener | None = None
    ) -> None:
        """Finds the shots, the ruined frames and the line tracks of the whole reel."""
        self._project = analyse.analyse(self._reel, self._project, Progress(progress), _jobs(jobs), scheduler)

    def decide(self, tracks: Iterable[Track], state: Literal["pending", "accepted", "rejected"]) -> None:
        """Judges tracks from `tracks`. Only accepted ones are repaired."""
        if state not in ("pending", "accepted", "rejected"):
            raise ReelmendError(f"A track can be pending, accepted or rejected, not {state!r}.")
        book = self._project.edits.tracks
        wanted, by_pieces = {each._track.pieces for each in tracks}, {each.pieces: each for each in book.tracks}
        if not wanted <= by_pieces.keys():
            raise ReelmendError("That track is not in this project, or no longer; take it from `tracks` again.")
        self._project = self._project.with_edits(tracks=book.deciding([by_pieces[each] for each in wanted], state))

    def rebuild(self, frames: Span) -> None:
        """Replaces up to three ruined or missing frames in a row by motion interpolation from both sides."""
        self._project = self._project.with_rebuilt(self._span(frames))

    def paint(
        self,
        number: int,
        points: Iterable[tuple[float, float]],
        radius: float,
        *,
        take: int | Literal["both"] = "both",
        shift: tuple[float, float] = (0, 0),
        softness: float = 0.3,
    ) -> None:
        """A stroke that paints from `take` pictures later, 0 being the same one, or rebuilds from both sides."""
        source = {"kind": "rebuild"} if take == "both" else {"kind": "clone", "take": take}
        drawn = {"frame": self._index(number), "points": tuple(points), "radius": radius, "softness": softness}
        stroke = _edit(Stroke, drawn | source | {"shift": shift})
        self._project = self._project.with_edits(strokes=(*self._project.edits.strokes, stroke))

    def fix(self, box: tuple[int, int, int, int], frames: Span, *, follow: bool = False) -> None:
        """Repairs a stain that lasts over these frames. With `follow`, the box moves on from the first as they do."""
        span, edges = self._span(frames), _edit(Protection, {"first": 0, "last": 0, "box": box}).box
        if edges.empty:
            raise ReelmendError(f"A box is (left, top, right, bottom), and {box!r} holds no pixel.")
        path = following(self._pipeline(), edges, span[0], span).path if follow else ()
        drawn = {"shape": "box", "points": (edges[:2], (edges.right - 1, edges.bottom - 1)), "path": path}
        stain = _edit(Stain, drawn | {"first": span[0], "last": span[-1]})
        self._project = self._project.with_edits(stains=(*self._project.edits.stains, stain))

    def nudge(self, number: int, right: float, down: float) -> None:
        """Moves a frame by so many pixels, in place of any earlier nudge."""
        copies = self._pipeline().timeline.copies(self._index(number))
        self._project = self._project.with_nudge(copies, (right, down))

    def bookmark(self, number: int, note: str | None = "") -> None:
        """None takes the frame's bookmark away."""
        self._project = self._project.with_review(self._project.review.with_bookmark(self._index(number), note))

    def mark_done(self, frames: Span, done: bool = True) -> None:
        """Frames that are done stay out of the window's review queue."""
        self._project = self._project.with_review(self._project.review.with_done(self._span(frames), done))

    def detect(self, number: int) -> list[Spot]:
        """The dirt on a frame, under the settings and the operator's marks."""
        blotches = self._pipeline().detect_dirt(self._index(number)).blotches
        return [
            Spot(box=each.region.box[:], mask=each.region.mask.copy(), confidence=each.confidence, bright=each.bright)
            for each in blotches
        ]

    def restore(self, number: int) -> Array:
        """The frame as it would be exported, in the form that `Source.read` gives."""
        return pixels_of(self._pipeline().render(self._index(number)).restored.frame)

    def mask(self, number: int) -> Mask:
        """(height, width), true where dirt or a scratch is repaired."""
        return self._pipeline().render(self._index(number)).mask()

    def save_lut(self, number: int, path: AnyPath) -> None:
        """Writes the colour step's correction of that frame as a .cube file."""
        save_lut(self._pipeline(), self._index(number), Path(path))

    def export(
        self,
        output: AnyPath,
        *,
        frames: Span | None = None,
        format: str | None = None,
        rate: float | None = None,
        masks: AnyPath | None = None,
        compare: AnyPath | None = None,
        accept_tracks: Literal["none", "confident", "all"] = "none",
        bad_frames: Literal["stop", "skip"] = "stop",
        checksum: Literal["xxh128", "md5", "sha256"] = "xxh128",
        overwrite: bool = False,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Listener | None = None,
    ) -> ExportResult:
        """As `reelmend restore`. An exception raised by `progress(task, done, total)` stops it, and is passed on."""
        options = ExportOptions(
            frames=self._indexes(frames),
            format=format,
            rate=rate,
            masks=None if masks is None else Path(masks),
            compare=None if compare is None else Path(compare),
            accept_tracks=accept_tracks,
            bad_frames=bad_frames,
            checksum=checksum,
            overwrite=overwrite,
            jobs=_jobs(jobs),
            scheduler=scheduler,
        )
        return export(self._reel, self._project, Path(output), options, Progress(progress))

    def save(self, path: AnyPath) -> None:
        file.save_project(self._project, Path(path))

    def close(self) -> None:
        self._reel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _change(self, project: model.Project) -> None:
        if project.chosen("source").settings.for_opening() != self._project.chosen("source").settings.for_opening():
            old = self._reel
            project, self._reel = file.reopen(project, self._project)
            old.close()
        self._project = project

    def _pipeline(self) -> Pipeline:
        pipeline = Pipeline(self._reel, self._project)
        pipeline.reserve(1)
        return pipeline

    def _index(self, number: int) -> int:
        return indexes_between(self._reel.source, number, number)[0]

    def _indexes(self, frames: Span | None) -> range | None:
        return None if frames is None else self._span(frames)

    def _span(self, frames: Span) -> range:
        if not isinstance(frames, tuple | list) or len(frames) != 2:
            raise ReelmendError(f"Frames are given as (first, last), not {frames!r}.")
        return indexes_between(self._reel.source, *frames)


def new_project(source: AnyPath, settings: Mapping[str, object] | None = None) -> Project:
    """Starts a project on anything that `open_source` takes."""
    return Project(*file.new_project(Path(source), settings))


def load_project(path: AnyPath, *, source: AnyPath | None = None) -> Project:
    """Opens a saved project. If its source has moved, `source` says where it is now."""
    return Project(*file.open_project(Path(path), None if source is None else Path(source)))


def _edit(kind: type[Record], values: Mapping[str, object]) -> Record:
    try:
        return validated(kind, dict(values))
    except Damage as damage:
        raise ReelmendError(f"That edit cannot be made: {damage}.") from None


def _jobs(jobs: int | None) -> int | None:
    if jobs is not None and jobs < 1:
        raise ReelmendError(f"jobs must be 1 or more, not {jobs}.")
    return jobs
