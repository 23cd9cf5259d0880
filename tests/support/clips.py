"""Small generated clips whose truth is known."""

import cv2
import numpy as np

from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline


def scenery(height=144, width=192, seed=0):
    """A float32 picture, in levels, with detail at every scale."""
    rng = np.random.default_rng(seed)
    layers = [cv2.GaussianBlur(rng.standard_normal((height, width), np.float32), (0, 0), s) for s in (1.5, 4, 14)]
    return np.clip(128 + sum(a * layer / layer.std() for a, layer in zip((6, 12, 24), layers, strict=True)), 30, 225)


def pan(count=7, height=144, width=192, step=(2, 0), grain=2.0, seed=0):
    """Float32 frames of a camera moving right and down by whole pixels, with fresh grain on each."""
    dx, dy = step
    world = scenery(height + dy * count, width + dx * count, seed)
    rng = np.random.default_rng(seed + 1000)
    return [
        world[dy * t : dy * t + height, dx * t : dx * t + width]
        + grain * rng.standard_normal((height, width), np.float32)
        for t in range(count)
    ]


def speck(frame, x, y, radius=4, level=5.0, softness=0.6, opacity=1.0):
    """Puts a round piece of dirt on a frame, in place, and returns the mask of its body."""
    disc = np.zeros(frame.shape[:2], np.float32)
    cv2.circle(disc, (x, y), radius, 1, -1)
    cover = opacity * cv2.GaussianBlur(disc, (0, 0), softness)
    frame += (cover if frame.ndim == 2 else cover[..., None]) * (level - frame)
    return disc > 0


def as_codes(frames, dtype=np.uint8):
    peak = np.iinfo(dtype).max
    return [np.rint(np.clip(frame, 0, 255) * (peak / 255)).astype(dtype) for frame in frames]


def pipeline_of(frames, settings=None, steps=("dirt",), **edits):
    """A pipeline over frames held in memory. Float frames are taken as levels and stored in 8 bits."""
    source = ArraySource(as_codes(frames) if getattr(frames[0], "dtype", np.dtype("u1")).kind == "f" else frames)
    project = Project.new(source).with_steps(*steps).with_settings(settings or {}).with_edits(**edits)
    return Pipeline(Reel(source), project)


def restored(pipeline):
    """Every frame's restored luma, in levels."""
    return [pipeline.render(index).restored.luma for index in range(len(pipeline.reel))]
