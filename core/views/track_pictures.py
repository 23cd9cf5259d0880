"""What the review of tracks shows: the projected strips through time, and a line before and after its repair."""

import contextlib
import functools
from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.base.progress import Progress
from reelmend.core.edits.lines import Line
from reelmend.core.edits.tracks import Track
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.scratches.detectors.strips import Grid, extrema
from reelmend.core.steps.scratches.repairs.band import USUAL_WIDTH, Band
from reelmend.core.views.display import Look, displayed


@dataclass(frozen=True, eq=False)
class Sheet:
    """The strips of consecutive frames, one after another. Time counts frames, and runs on down each of them."""

    frames: range
    image: Array
    """uint8 (columns, strips), with narrow detail strengthened."""
    box: Box
    """The source pixels of each frame that it covers."""
    times: Array
    xs: Array
    signs: Array
    """Of the morphological filter's detections."""


@dataclass(frozen=True, eq=False)
class CloseUp:
    frame: int
    before: Array
    after: Array
    """As `displayed` gives them."""
    offsets: Array
    section_before: Array
    section_after: Array
    """The mean level at each offset from the line's centre."""


def strip_sheet(reel: Reel, project: Project, frames: range, progress: Progress) -> Sheet:
    chosen, area = project.chosen("scratches", frames.start), Pipeline(reel, project).area
    settings, detector, strips = chosen.settings, chosen["detector"], {}
    for frame in frames:
        progress.report("Projecting strips", frame - frames.start, len(frames))
        with contextlib.suppress(UnreadableFrame):
            project_frame = functools.partial(_projected, reel, frame, area, settings.H)
            grid, strips[frame] = reel.cache.get(("strips", frame, area, settings.H), project_frame)
    if not strips or not grid.searchable:
        return Sheet(frames, np.zeros((1, 1), np.uint8), area, *np.empty((3, 0)))
    blank = np.zeros((grid.strips, grid.box.width), np.float32)
    levels = np.concatenate([strips.get(frame, blank) for frame in frames])
    # The default detector also follows lines that are fainter than S.
    thresholds = (settings.S, detector.settings.n) if detector.name == "joyeux" else (settings.S / 2, 0)
    rows, columns, signs = extrema(levels, *thresholds)
    image = 70 + 0.12 * levels + 2 * (levels - cv2.blur(levels, (21, 1)))
    return Sheet(
        frames,
        np.ascontiguousarray(image.clip(0, 255).astype(np.uint8).T),
        Box(*(edge * grid.scale for edge in grid.box)),
        frames.start + (rows + 0.5) / grid.strips,
        grid.source_x(columns),
        signs,
    )


def close_up(reel: Reel, project: Project, track: Track, frame: int, progress: Progress) -> CloseUp:
    """A track on its frame nearest to `frame`, as scanned and as it would be repaired."""
    line = nearest_line(track, frame)
    trial = project.with_steps("scratches").with_edits(tracks=project.edits.tracks.deciding([track], "accepted"))
    pipeline = Pipeline(reel, trial, progress)
    rendered = pipeline.render(line.frame, keep=False)
    pictures = rendered.original, rendered.restored
    whole, middle = rendered.original.box, (line.top + line.bottom) // 2
    half = round(max(1, whole.width / USUAL_WIDTH) * (48 if line.rain else 24))
    box = _fitted(Box(0, 0, 2 * half, 3 * half).moved(round(line.x) - half, middle - 3 * half // 2), whole)
    before, after = (displayed(picture.frame, Look(), 1, box) for picture in pictures)
    band = Band.along(line._replace(width=min(2 * line.width + 2, half), rain=False), whole)
    if band is None:
        return CloseUp(line.frame, before, after, *np.empty((3, 0)))
    sections = (band.read(picture).mean(axis=(0, 2)) for picture in pictures)
    return CloseUp(line.frame, before, after, band.offsets.mean(axis=1), *sections)


def nearest_line(track: Track, frame: int) -> Line:
    """The track's line on the nearest frame that has one; of a group's, the plainest."""
    piece = min(track.pieces, key=lambda piece: max(piece.first - frame, frame - piece.last))
    return min(piece.lines, key=lambda line: (abs(line.frame - frame), abs(line.contrast) * (line.top - line.bottom)))


def _projected(reel: Reel, frame: int, area: Box, rows: int) -> tuple[Grid, Array]:
    picture = reel.picture(frame)
    grid = Grid.over(picture, area, rows)
    return grid, grid.project(picture) if grid.searchable else np.empty(0)


def _fitted(box: Box, limits: Box) -> Box:
    box = box.moved(min(limits.right - box.right, 0), min(limits.bottom - box.bottom, 0))
    return box.moved(max(-box.left, 0), max(-box.top, 0)).clipped(limits)
