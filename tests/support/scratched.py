"""Line scratches with known paths, and small projects that have found them."""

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
