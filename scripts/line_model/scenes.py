"""Cuttings of clean clips, each with its two neighbours lined up as the search would line them up."""

from pathlib import Path

import av
import cv2
import numpy as np

from reelmend.core.base.geometry import Box
from reelmend.core.media.frame import Frame
from reelmend.core.media.picture import Picture
from reelmend.core.motion.auto import AutoMotionSettings, estimate
from reelmend.core.steps.scratches.detectors.strips import Grid, coarse_flow
from reelmend.core.steps.scratches.strands.views import lined_up, paired

HEIGHT, WIDTH = 320, 288
FRAMES = 20
Rng = np.random.Generator


def scenes_of(path: Path, count: int, rng: Rng) -> list[np.ndarray]:
    """Each is uint8 (3, HEIGHT / 2, WIDTH, 3)."""
    with av.open(str(path), metadata_errors="ignore") as container:
        decoded = zip(container.decode(video=0), range(FRAMES), strict=False)
        frames = [frame.to_ndarray(format="rgb24") for frame, _ in decoded]
    return [_scene(frames, rng) for _ in range(count)]


def _scene(frames: list[np.ndarray], rng: Rng) -> np.ndarray:
    step = min(rng.choice([1, 1, 2]), (len(frames) - 1) // 2)
    middle = rng.integers(step, len(frames) - step)
    pictures = [frames[middle + offset] for offset in (0, -step, step)]
    if rng.random() < 0.4:  # horizons and shelves become the uprights that a scratch is mistaken for
        pictures = [cv2.transpose(picture) for picture in pictures]
    height, width = pictures[0].shape[:2]
    zoom = max(HEIGHT / height, WIDTH / width) * rng.uniform(1.02, 1.9)
    corner = rng.random(2) * (zoom * np.array([width, height]) - (WIDTH, HEIGHT))
    softness, weave = rng.uniform(0.2, 1.2), rng.choice([0, 0.4, 1.5])
    cuttings = []
    for picture in pictures:
        scaled = cv2.resize(picture, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA if zoom < 0.6 else 1)
        move = np.c_[np.eye(2), rng.normal(0, weave, 2) - corner]
        cutting = cv2.warpAffine(scaled, move, (WIDTH, HEIGHT), None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)
        cuttings.append(cv2.GaussianBlur(cutting, (0, 0), softness))
    box = Box(0, 0, WIDTH, HEIGHT)
    own, *others = (Picture(Frame.of(cutting)) for cutting in cuttings)
    flows = [coarse_flow(estimate(own, other, AutoMotionSettings()), Grid(0, box, 16, box)) for other in others]
    views = [paired(cuttings[0]), *map(lined_up, map(paired, cuttings[1:]), flows)]
    return np.rint(views).astype(np.uint8)
