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
from reelmend.core.edits.matte import matte_from
from reelmend.core.edits.tracks import Track
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.held import hold_key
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
    whole: bool = False
    """Whether the pictures hold all of a mark, and so must not be cropped."""


def strip_sheet(reel: Reel, project: Project, frames: range, progress: Progress) -> Sheet:
    pipeline = Pipeline(reel, project)
    chosen, reel, area = project.chosen("scratches", frames.start), pipeline.reel, pipeline.area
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
    # Tracks lie on the film as it is held still, so that stays on, and the picture is taken before it is cropped.
    steps = ("scratches", "reframe") if hold_key(project) else ("scratches",)
    trial = project.with_steps(*steps).with_edits(tracks=project.edits.tracks.deciding([track], "accepted"))
    pipeline = Pipeline(reel, trial, progress)
    pictures = pipeline.reel.picture(line.frame), pipeline.examine("dirt", line.frame, lambda context: context.picture)
    whole, rows = pictures[0].box, np.arange(line.top, line.bottom)
    # A curve is shown where it is deepest, and anything else half way down.
    middle = int(rows[(line.depths(rows) - 1e-6 * np.abs(rows - rows.mean())).argmax()])
    half = round(max(1, whole.width / USUAL_WIDTH) * (48 if line.rain else 24) + float(line.spreads(np.array(middle))))
    box = Box(0, 0, 2 * half, 3 * half).moved(round(line.x_at(middle)) - half, middle - 3 * half // 2)
    if line.kind == "gate":
        half = max(line.box.width, line.box.height) // 2 + half // 3
        box = Box(0, 0, 2 * half, 2 * half).moved(round(line.x) - half, middle - half)
    before, after = (displayed(picture.frame, Look(), 1, _fitted(box, whole)) for picture in pictures)
    band = Band.along(_cut_for_section(line, middle, half), whole)
    if band is None:
        return CloseUp(line.frame, before, after, np.empty(0), np.empty(0), np.empty(0))
    section_before, section_after = (band.read(picture).mean(axis=(0, 2)) for picture in pictures)
    return CloseUp(
        line.frame, before, after, band.offsets.mean(axis=1), section_before, section_after, bool(line.matte)
    )


def _cut_for_section(line: Line, middle: int, half: int) -> Line:
    """The stretch over which a cross-section is averaged: all of a straight line, and the plainest part of another."""
    if line.kind == "gate":
        opacity, box = matte_from(line.matte).opacity, line.box
        row, column = (np.array(divmod(int(opacity.argmax()), opacity.shape[1])) + 0.5) / opacity.shape
        x, y = box.left + column * box.width - 0.5, int(box.top + row * box.height)
        return Line(line.frame, y, y + 1, x, x, x, min(box.width, half) / 2, line.contrast)
    line = line.spanning(max(line.top, middle - half), min(line.bottom, middle + half)) if line.course else line
    return line._replace(width=min(2 * line.width + 2, half), rain=False)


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
