"""Short clean shots to train on: cuttings of the clips at any scale and speed, with drawn movers over them."""

import cv2
import numpy as np

from scripts.dirt_model import movers
from scripts.dirt_model.fields import Frames, Rng, blurred, noise, one_of, spread
from scripts.dirt_model.material import Clip


def cutting(rng: Rng, clip: Clip, count: int, size: tuple[int, int], enlarged: bool) -> Frames:
    """Part of a clip, forwards or backwards, sometimes under a pan. Enlarged, it is as soft as a 2K or 4K scan."""
    stride = min(one_of(rng, 1, 1, 1, 2, 2, 3, 4), len(clip.frames) // count)
    start = rng.integers(len(clip.frames) - stride * (count - 1))
    frames = clip.frames[start::stride][:count][:: one_of(rng, 1, -1)]
    whole = np.array(frames[0].shape[1::-1])
    least = float(max(size / whole))
    scale = max(least, rng.uniform(1.3, 2.5) if enlarged else min(1, spread(rng, least, 1.3)))
    extent = np.minimum(np.round(np.array(size) / scale).astype(int), whole)
    cell = np.unravel_index(rng.choice(clip.action.size, p=clip.action.ravel()), clip.action.shape)
    centre = (np.array(cell[::-1]) + rng.random(2)) / clip.action.shape[::-1] * whole
    pan, cut = rng.normal(0, one_of(rng, 0, 0, 0, 2, 7), 2) * (1, 0.4), []
    for t, frame in enumerate(frames):
        left, top = (centre - extent / 2 + pan * (t - count / 2)).clip(0, whole - extent).astype(int)
        part = frame[top : top + extent[1], left : left + extent[0]]
        cut.append(cv2.resize(part, size, interpolation=cv2.INTER_CUBIC if scale > 1 else cv2.INTER_AREA))
    return [frame.astype(np.float32) for frame in cut]


def camera_move(rng: Rng, still: np.ndarray, count: int, size: tuple[int, int]) -> Frames:
    """A still under a pan, a zoom and shake, sometimes rippling like water or leaves."""
    scale = rng.uniform(0.4, 1)
    still = cv2.resize(still, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    grid = np.dstack(np.meshgrid(np.arange(size[0]), np.arange(size[1]))).astype(np.float32)
    origin, speed = rng.random(2) * still.shape[1::-1], rng.normal(0, one_of(rng, 0, 0.3, 2, 8), 2)
    zoom, ripple, wavelength = rng.normal(0, 0.006), one_of(rng, 0, 0, 0, 0.3, 1.0, 2.5), rng.uniform(4, 24)
    frames = []
    for t in range(count):
        places = grid * (1 + zoom * t) + (origin + speed * t)
        if ripple:
            places += ripple * np.dstack([noise(rng, grid.shape, wavelength) for _ in range(2)])
        frames.append(cv2.remap(still, places.astype(np.float32), None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT))
    return [frame.astype(np.float32) for frame in frames]


def pattern(rng: Rng, size: tuple[int, int]) -> np.ndarray:
    """An abstract still, like a title card or a cartoon: clouds of tone with hard-edged shapes on them."""
    shape = 2 * size[1], 2 * size[0]
    tones = sum(rng.uniform(0, 22) * noise(rng, shape, sigma) for sigma in (spread(rng, 1, 4), spread(rng, 4, 30)))
    still = (tones[..., None] + rng.uniform(60, 190, 3)).clip(0, 255).astype(np.uint8)
    for _ in range(rng.integers(60)):
        corner, colour = (rng.random(2) * shape[::-1]).astype(int), rng.uniform(0, 255, 3).tolist()
        if rng.random() < 0.5:
            cv2.rectangle(still, corner.tolist(), (corner + rng.integers(3, 90, 2)).tolist(), colour, -1)
        else:
            cv2.circle(still, corner.tolist(), int(spread(rng, 2, 30)), colour, -1)
    return blurred(still, 0.9)


def add_layer(rng: Rng, frames: Frames, stencils: Frames, other: Frames) -> None:
    """A second scene in front: a reflection in glass, or something with real gaps in it, like railings or leaves."""
    extent = (noise(rng, frames[0].shape, 50) * 6 - rng.uniform(-2, 4)).clip(0, 1)
    level, glass = np.quantile(stencils[0][..., 1], rng.uniform(0.2, 0.7)), rng.random() < 0.3
    share, softness = rng.uniform(0.2, 0.6), rng.uniform(0.6, 2)
    for frame, stencil, front in zip(frames, stencils, stencils if rng.random() < 0.7 else other, strict=True):
        solid = ((level - blurred(stencil[..., 1], softness)) / 12 + 0.5).clip(0, 1)
        cover = np.float32(share) * extent if glass else solid * extent
        frame += cover[..., None] * (front - frame)


def scene(rng: Rng, clips: list[Clip], count: int, size: tuple[int, int], enlarged: bool) -> Frames:
    """float32 RGB frames."""
    stills = [one_of(rng, *one_of(rng, *clips).frames) for _ in range(6)]
    filmed = rng.random() < 0.85
    if filmed:
        frames = cutting(rng, one_of(rng, *clips), count, size, enlarged)
    else:
        frames = camera_move(rng, stills[0] if rng.random() < 0.7 else pattern(rng, size), count, size)
    if rng.random() < 0.18:
        add_layer(rng, frames, *(cutting(rng, one_of(rng, *clips), count, size, enlarged) for _ in range(2)))
    if rng.random() < (0.25 if filmed else 0.6):
        movers.add_bodies(rng, frames, stills)
    if rng.random() < 0.2:
        movers.add_small_fast_things(rng, frames, stills)
    for add, chance in (movers.add_wires, 0.08), (movers.add_spray, 0.06), (movers.add_smoke, 0.06):
        if rng.random() < chance:
            add(rng, frames)
    order = rng.permutation(3) if rng.random() < 0.35 else np.arange(3)
    return [frame.take(order, axis=2) for frame in frames]
