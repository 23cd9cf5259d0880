"""Line scratches with known paths, and small projects that have found them."""

import cv2
import numpy as np

from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.tracks import Track
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.acceptance import accept_tracks
from reelmend.core.search.tracks import find_tracks
from support.clips import pipeline_of


def scratch(frame, x, *, width=2.5, opacity=0.5, level=0.0, lean=0.0, rows=None):
    """Lays a translucent line over a frame, in place. `width` is at half depth, and `lean` is from top to bottom."""
    height = frame.shape[0]
    y = np.arange(height)[:, None]
    offsets = np.arange(frame.shape[1]) - x - lean * ((y + 0.5) / height - 0.5)
    top, bottom = rows or (0, height)
    cover = np.exp(-4 * np.log(2) * (offsets / width) ** 2) * ((y >= top) & (y < bottom))
    frame += (cover if frame.ndim == 2 else cover[..., None]) * np.asarray(opacity) * (level - frame)


def scratched(frames, x, *, during=None, **look):
    """Copies of the frames with one scratch. `x` is a column, or a function of the frame."""
    frames = [frame.copy() for frame in frames]
    for index in during or range(len(frames)):
        scratch(frames[index], x(index) if callable(x) else x, **look)
    return frames


def searched(frames, settings=None, *, accept="none", steps=("scratches",), **edits):
    pipeline = pipeline_of(frames, settings, steps, **edits)
    return Pipeline(pipeline.reel, accept_tracks(find_tracks(pipeline.reel, pipeline.project, jobs=1), accept))


def tracks_near(pipeline, x, within=4):
    tracks = pipeline.project.edits.tracks.tracks
    return [track for track in tracks if not track.group and abs(track.summary.x - x) < within]


def straight(frames, x, *, rows=(0, 144), width=2.5, contrast=-40, confidence=0.9, state="pending"):
    """A track made without any search."""
    lines = [Line(frame, *rows, x, x, x, width, contrast) for frame in frames]
    return Track(pieces=(Piece.of(lines, confidence),), state=state)


def hair(shape, tip=(0.0, 0.0), *, x=96, thickness=2, softness=0.8):
    """The cover of a hair that curls in from the top edge, with its tip that far from its place."""
    along = np.linspace(0, 1, 30)[:, None]
    points = np.c_[x + 22 * along**2, 60 * along - 2] + along**2 * np.asarray(tip)
    canvas = np.zeros(shape[:2], np.uint8)
    cv2.polylines(canvas, [np.int32(16 * points)], False, 255, thickness, cv2.LINE_AA, 4)
    return cv2.GaussianBlur(canvas / np.float32(255), (0, 0), softness)


def bend(frame, height=144):
    """The x of a scratch that snakes on down the film, in each row of a frame."""
    return 90 + 7 * np.sin(2 * np.pi * (frame + np.arange(height)[:, None] / height) / 1.7)


def bent(frames, strands=(0,), **look):
    frames = [frame.copy() for frame in frames]
    for index, frame in enumerate(frames):
        for offset in strands:
            scratch(frame, bend(index, len(frame)) + offset, **look)
    return frames


def wrong(frames, truth):
    """How many pixels are visibly wrong."""
    errors = (np.float32(frame).reshape(true.shape) - true for frame, true in zip(frames, truth, strict=True))
    return sum(
        int((np.abs(np.atleast_3d(cv2.GaussianBlur(each, (0, 0), 1))).max(axis=2) >= 12).sum()) for each in errors
    )


def colours(pipeline):
    return [pipeline.render(index).restored.colour() for index in range(len(pipeline.reel))]
