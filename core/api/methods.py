"""Every method on plain arrays, by the names and settings that `reelmend methods` lists.

Frames are one shot of grey (height, width) or RGB(A) (height, width, channels) arrays: uint8, uint16, or floats from
0 to 1. Nothing is measured about them, as it is about a scan: no cuts, no repeats, no border, no tonal range.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from reelmend.core.analysis.survey import Survey
from reelmend.core.api.source import pixels_of
from reelmend.core.base.arrays import Array, Mask
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box, paint, split
from reelmend.core.edits import lines as engine_lines
from reelmend.core.edits.tracks import Track, TrackBook
from reelmend.core.media.picture import Picture
from reelmend.core.media.source import ArraySource
from reelmend.core.media.tone import Tone
from reelmend.core.project.model import Project, Structure
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.tracks import find_tracks
from reelmend.core.steps.catalogue import SECTIONS, checked
from reelmend.core.steps.dirt.blotch import Blotch

Frames: TypeAlias = Sequence[Array] | Array


@dataclass(frozen=True, kw_only=True)
class Line:
    """A scratch on one frame, from row `top` to just above row `bottom`. Left unset, it is upright and full height."""

    index: int
    x: float
    """Its centre half way down."""
    width: float
    top: int = 0
    bottom: int | None = None
    x_top: float | None = None
    x_bottom: float | None = None
    contrast: float = 0.0
    """In levels; negative for a dark line."""
    confidence: float = 1.0
    track: int = 0
    """Lines with the same number are one scratch through time."""


def detect_dirt(frames: Frames, index: int, method: str = "auto", *, motion: str = "auto", **settings: object) -> Mask:
    """The mask of the dirt on `frames[index]`, by a method of `dirt.detector`."""
    pipeline = _pipeline(frames, index, "dirt.detector", method, motion, settings)
    return paint((blotch.region for blotch in pipeline.detect_dirt(index).blotches), pipeline.area)


def repair_dirt(
    frames: Frames, index: int, mask: Array, method: str = "auto", *, motion: str = "auto", **settings: object
) -> Array:
    """`frames[index]` with the pixels under `mask` rebuilt, by a method of `dirt.repair`."""
    pipeline = _pipeline(frames, index, "dirt.repair", method, motion, settings)
    if np.shape(mask) != frames[index].shape[:2]:
        raise ReelmendError(f"The mask's shape is {np.shape(mask)}, and the frame's {frames[index].shape[:2]}.")
    context, blotches = pipeline.context("dirt", index), [Blotch(region) for region in split(np.asarray(mask) != 0)]
    outcome = context.apply(pipeline.chosen("dirt", index)["repair"](context, blotches) if blotches else [])
    return _like(frames[index], outcome.picture or context.picture)


def denoise_frame(
    frames: Frames, index: int, method: str = "auto", *, motion: str = "auto", **settings: object
) -> Array:
    """`frames[index]` with less grain, by a method of `denoise.method`."""
    pipeline = _pipeline(frames, index, "denoise.method", method, motion, settings)
    return _like(frames[index], pipeline.render(index).restored)


def estimate_motion(first: Array, second: Array, method: str = "auto", **settings: object) -> Array:
    """float32 (height, width, 2): what lies at (x, y) in `first` lies at (x + dx, y + dy) in `second`."""
    pipeline = _pipeline([first, second], 0, "motion.method", method, method, settings)
    return pipeline.context("dirt", 0).motion(1).dense(pipeline.area)


def find_lines(frames: Frames, **settings: object) -> list[Line]:
    """Every single line that would be offered for review, the doubtful ones included, but no rain or gate dirt."""
    pipeline = _pipeline(frames, 0, "scratches.repair", "auto", "auto", settings)
    tracks = find_tracks(pipeline.reel, pipeline.project).edits.tracks.tracks
    return [
        Line(
            index=line.frame,
            confidence=piece.confidence,
            track=number,
            **{name: getattr(line, name) for name in ("x", "width", "top", "bottom", "x_top", "x_bottom", "contrast")},
        )
        for number, track in enumerate(tracks)
        for piece in track.pieces
        for line in piece.lines
        if line.kind in ("line", "bundle")
    ]


def repair_lines(
    frames: Frames, index: int, lines: Iterable[Line], method: str = "auto", *, motion: str = "auto", **settings: object
) -> Array:
    """`frames[index]` without its lines, by a method of `scratches.repair`. Those on other frames help `auto`."""
    pipeline = _pipeline(frames, index, "scratches.repair", method, motion, settings)
    by_track = defaultdict(list)
    for line in lines:
        by_track[line.track].append(_engine_line(line, len(frames), pipeline.area))
    tracks = tuple(Track(pieces=(engine_lines.Piece.of(each),), state="accepted") for each in by_track.values())
    project = pipeline.project.with_edits(tracks=TrackBook(tracks=tracks))
    return _like(frames[index], Pipeline(pipeline.reel, project).render(index).restored)


class _PlainReel(Reel):
    @property
    def survey(self) -> Survey:
        info = self.source.info
        return Survey(Box(0, 0, info.width, info.height), Tone.nominal(info.layout))


def _pipeline(
    frames: Frames, index: int, role: str, method: str, motion: str, settings: Mapping[str, object]
) -> Pipeline:
    _check_frames(frames, index)
    section, _, role_name = role.partition(".")
    own = {key if "." in key else f"{section}.{key}": value for key, value in settings.items()}
    source = ArraySource(list(frames))
    project = Project.new(source).with_steps(*{section} - {"motion"})
    project = project.with_settings(own | {"motion.method": motion, role: method})
    choice = project.chosen(section)[role_name]
    usable = {*SECTIONS[section].settings.model_fields, *choice.method.settings.model_fields} - {"enabled"}
    for key in checked(own):
        if key.startswith(f"{section}.") and key.partition(".")[2] not in usable:
            raise ReelmendError(
                f"{role}={choice.name} does not use {key}; it has {', '.join(sorted(usable)) or 'none'}."
            )
    pipeline = Pipeline(_PlainReel(source), project.model_copy(update={"structure": Structure()}))
    pipeline.reserve(1)
    return pipeline


def _check_frames(frames: Frames, index: int) -> None:
    if not 0 <= index < len(frames):
        raise ReelmendError(f"There is no index {index} among {len(frames)} frames.")
    first = frames[0]
    for frame in frames:
        if not isinstance(frame, np.ndarray) or frame.ndim not in (2, 3) or not frame.size or frame.shape[2:] > (4,):
            raise ReelmendError("Frames must be a list of arrays, each (height, width) or (height, width, channels).")
        if frame.dtype not in (np.uint8, np.uint16, np.float16, np.float32, np.float64):
            raise ReelmendError(f"Frames must be uint8, uint16 or floats from 0 to 1, not {frame.dtype}.")
        if (frame.shape, frame.dtype) != (first.shape, first.dtype):
            raise ReelmendError(
                f"Frames must be alike, not {first.dtype} {first.shape} and {frame.dtype} {frame.shape}."
            )


def _like(original: Array, picture: Picture) -> Array:
    pixels = pixels_of(picture.frame).reshape(original.shape)
    # The engine holds float64 as float32; what it left alone goes back with every digit it came with.
    return np.where(pixels == original.astype(pixels.dtype), original, pixels)


def _engine_line(line: Line, frames: int, whole: Box) -> engine_lines.Line:
    bottom = whole.bottom if line.bottom is None else line.bottom
    x_top, x_bottom = (line.x if x is None else x for x in (line.x_top, line.x_bottom))
    inside = 0 <= line.index < frames and all(abs(x) <= 2 * whole.right for x in (x_top, line.x, x_bottom))
    if not (inside and 0 <= line.top < bottom <= whole.bottom and 0.125 <= line.width <= engine_lines.WIDEST):
        raise ReelmendError(f"{line} does not fit {frames} frames of {whole.width}×{whole.height}.")
    return engine_lines.Line(line.index, line.top, bottom, x_top, line.x, x_bottom, line.width, line.contrast)
