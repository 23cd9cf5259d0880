"""Ages a clean clip in known ways, so that a restoration can be scored against the truth.

Frames are float32 arrays (height, width, channels), in levels. Sizes are given for a 720-pixel-wide frame and grow
with the width, as real damage does with scan resolution. Published figures depend on the order in which random
numbers are drawn here.
"""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from reelmend.core.base.arrays import Array, Colour, Mask, Plane
from reelmend.core.base.errors import ReelmendError

OUTLINE_SIZE = 48


def size_factor(frame: Array) -> float:
    return max(0.75, float(frame.shape[1]) / 720)


def blur(image: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(image, (0, 0), sigma)


def add_grain(frames: Sequence[Colour], rng: Generator, sigma: float) -> list[Colour]:
    """Spatially correlated grain, strongest in the mid-tones."""
    grainy = []
    for frame in frames:
        field = blur(rng.standard_normal(frame.shape[:2], dtype=np.float32), 0.55 * size_factor(frame) ** 0.5)
        tone = frame.mean(axis=2).clip(0, 255) / 255
        strength = sigma * (0.5 + 2 * tone * (1 - tone)) / field.std()
        grainy.append(frame + (field * strength)[..., None])
    return grainy


def add_white_noise(frames: Sequence[Colour], rng: Generator, sigma: float) -> list[Colour]:
    return [frame + sigma * rng.standard_normal((*frame.shape[:2], 1), dtype=np.float32) for frame in frames]


def add_flicker(frames: Sequence[Colour], rng: Generator, depth: float) -> list[Colour]:
    """A gain that changes from frame to frame and varies smoothly across each."""
    flickering = []
    for frame in frames:
        knots = 1 + depth * (rng.standard_normal() + 0.4 * rng.standard_normal((3, 3)))
        gain = cv2.resize(knots.astype(np.float32), frame.shape[1::-1], interpolation=cv2.INTER_CUBIC)
        flickering.append(frame * gain[..., None] + 20 * depth * rng.standard_normal())
    return flickering


def add_weave(frames: Sequence[Colour], rng: Generator, pixels: float) -> list[Colour]:
    """Gate weave: each frame sits a little off its place."""
    weaving = []
    for frame in frames:
        dx, dy = pixels * size_factor(frame) * rng.standard_normal(2)
        shift = np.array([[1, 0, dx], [0, 1, dy]])
        moved = cv2.warpAffine(
            frame, shift, frame.shape[1::-1], flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT
        )
        weaving.append(moved.reshape(frame.shape))
    return weaving


def add_dirt(
    frames: Sequence[Colour], rng: Generator, per_frame: int, outlines: Array
) -> tuple[list[Colour], list[Mask]]:
    """Dark and bright dirt, partly translucent. Returns the frames and each one's damage mask."""
    dirty, masks = [], []
    for clean in frames:
        frame, mask = clean.copy(), np.zeros(clean.shape[:2], bool)
        for _ in range(per_frame):
            opacity = speck(rng, outlines, size_factor(frame))[: frame.shape[0], : frame.shape[1]]
            top, left = (rng.integers(frame.shape[axis] - opacity.shape[axis] + 1) for axis in (0, 1))
            place = np.s_[top : top + opacity.shape[0], left : left + opacity.shape[1]]
            level = rng.uniform(0, 30) if rng.random() < 0.6 else rng.uniform(220, 255)
            frame[place] += opacity[..., None] * (level - frame[place])
            mask[place] |= opacity > 0
        dirty.append(frame)
        masks.append(mask)
    return dirty, masks


def add_scratches(frames: Sequence[Colour], rng: Generator, count: int) -> tuple[list[Colour], list[Mask]]:
    """Line scratches that wander or stand still, lean, fade along their length, start and stop."""
    height, width = frames[0].shape[:2]
    factor = size_factor(frames[0])
    scratched = [frame.copy() for frame in frames]
    masks = [np.zeros((height, width), bool) for _ in frames]
    y, x = np.arange(height, dtype=np.float32)[:, None], np.arange(width, dtype=np.float32)[None]
    for lane in range(count):
        home = width * (lane + rng.uniform(0.25, 0.75)) / count
        sway = 0 if rng.random() < 0.25 else rng.uniform(1, 6) * factor
        period, phase = rng.uniform(10, 40), rng.uniform(0, 2 * np.pi)
        lean = np.tan(np.radians(rng.uniform(-2, 2))) if rng.random() < 0.3 else 0
        spread, depth = rng.uniform(0.5, 1.6) * factor, rng.uniform(0.2, 0.8)
        level = rng.uniform(0, 40) if rng.random() < 0.5 else rng.uniform(200, 255)
        sharpness = rng.uniform(1.5, 4)
        whole = rng.random() < 0.7
        top, bottom = (0, height) if whole else (rng.uniform(0, 0.3) * height, rng.uniform(0.7, 1) * height)
        first = 0 if rng.random() < 0.6 else rng.integers(max(1, len(frames) // 2))
        for t in range(first, len(frames)):
            centre = home + sway * np.sin(2 * np.pi * (t + y / height) / period + phase) + lean * (y - height / 2)
            fading = blur(rng.standard_normal((height, 1), dtype=np.float32), 12 * factor)
            along = np.clip(depth * (1 + 0.2 * fading / fading.std()), 0, 1) * ((y >= top) & (y < bottom))
            opacity = along * np.exp(-0.5 * np.abs((x - centre) / spread) ** sharpness)
            opacity = np.where(opacity > 0.01, opacity, 0).astype(np.float32)
            scratched[t] += opacity[..., None] * (level - scratched[t])
            masks[t] |= opacity > 0
    return scratched, masks


def speck(rng: Generator, outlines: Array, factor: float) -> Plane:
    """One piece of dirt as an opacity patch: mostly small dust, some hairs, a few large blotches."""
    kind = rng.random()
    if kind < 0.08:
        patch = hair(rng, int(rng.uniform(15, 70) * factor), rng.uniform(1, 1.8) * factor)
    elif kind < 0.12:
        patch = blotch(rng, int(rng.uniform(20, 60) * factor))
    else:
        size = int(np.clip(rng.lognormal(1.9, 0.45), 3, 22) * factor) + 1
        patch = dust(rng, outlines, size) if kind < 0.7 else blotch(rng, size)
    patch = blur(np.pad(patch, int(4 * factor)), rng.uniform(0.4, 0.9) * factor**0.5)
    return np.asarray(np.where(patch > 0.02, patch, 0) * min(1.0, rng.uniform(0.4, 1.4)))


def blotch(rng: Generator, size: int) -> Plane:
    y, x = np.meshgrid(*[np.arange(64) * (2 / 63) - 1] * 2, indexing="ij")
    lumps = blur(rng.standard_normal((64, 64)), 5)
    outline = np.hypot(x, y * rng.uniform(1, 2)) + 0.18 * lumps / lumps.std()
    body: Plane = (outline < 0.7).astype(np.float32)
    return cv2.resize(body, (size, size), interpolation=cv2.INTER_AREA)


def hair(rng: Generator, length: int, thickness: float) -> Plane:
    heading = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(rng.normal(0, 0.03), 0.08, 40))
    path = np.cumsum(np.stack([np.cos(heading), np.sin(heading)], axis=1), axis=0) * length / 10
    points = (path - path.min(axis=0) + 4 * thickness).astype(np.int32)
    canvas = np.zeros(points.max(axis=0)[::-1] + int(4 * thickness) + 1, np.uint8)
    cv2.polylines(canvas, [points], False, 255, max(1, round(4 * thickness)))
    return cv2.resize(canvas.astype(np.float32) / 255, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)


def dust(rng: Generator, outlines: Array, size: int) -> Plane:
    shape = np.rot90(outlines[rng.integers(len(outlines))], int(rng.integers(4))).astype(np.float32)
    small = cv2.resize(shape, (size, size), interpolation=cv2.INTER_AREA)
    return np.asarray(small / max(float(small.max()), 1e-3))


def read_outlines(sheet: Path) -> Array:
    """Dust outlines, uint8 (count, 48, 48), from a picture that holds them white on black in cells of that size."""
    content = sheet.read_bytes() if sheet.is_file() else b""
    cells = cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_GRAYSCALE) if content else None
    size = OUTLINE_SIZE
    if cells is None or cells.shape[0] % size or cells.shape[1] % size:
        raise ReelmendError(f"{sheet} is not a picture of dust outlines in cells of {size}×{size} pixels.")
    return cells.reshape(-1, size, cells.shape[1] // size, size).swapaxes(1, 2).reshape(-1, size, size)


def drawn_outlines(count: int = 200) -> Array:
    """Stands in for outlines of real dust: crumbs, flakes and short bent fibres, the same on every call."""
    rng = np.random.default_rng(0)
    outlines = np.zeros((count, OUTLINE_SIZE, OUTLINE_SIZE), np.uint8)
    for outline in outlines:
        steps = int(rng.integers(2, 7))
        heading = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.8, steps))
        spine = np.cumsum(np.stack([np.cos(heading), np.sin(heading)], axis=1), axis=0)
        angles = np.sort(rng.uniform(0, 2 * np.pi, (steps, 9)), axis=1)
        radii = rng.uniform(0.6, 1.5, (steps, 1)) * rng.uniform(0.75, 1.25, (steps, 9))
        flakes = spine[:, None] + radii[..., None] * np.stack([np.cos(angles), np.sin(angles)], axis=2)
        low, high = flakes.min(axis=(0, 1)), flakes.max(axis=(0, 1))
        for flake in (flakes - (low + high) / 2) * (OUTLINE_SIZE - 4) / (high - low).max() + OUTLINE_SIZE / 2:
            cv2.fillPoly(outline, [flake.astype(np.int32)], 255)
    return outlines
