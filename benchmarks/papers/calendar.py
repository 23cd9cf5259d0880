"""The test sequence of Kokaram 2004, section IV-H: part of Mobile and Calendar with blotches and noise."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from reelmend.core.arrays import Mask, Plane

PART = np.s_[288:544, 224:480]
NOISE = 10.0
BLOTCHES = 30


@dataclass(frozen=True)
class Sequence:
    clean: list[Plane]
    damaged: list[Plane]
    masks: list[Mask]


def read_grey(folder: Path, count: int) -> list[Plane]:
    return [cv2.imread(str(file), cv2.IMREAD_GRAYSCALE).astype(np.float32) for file in sorted(folder.iterdir())[:count]]


def outline(rng: np.random.Generator, shape: tuple[int, ...], radius: float) -> Mask:
    """A lumpy ellipse somewhere in a picture."""
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    radii = radius * rng.uniform(0.75, 1.25, len(angles))
    points = (radii * (np.cos(angles) + 1j * rng.uniform(0.5, 1) * np.sin(angles))) * np.exp(1j * rng.uniform(0, np.pi))
    corners = np.column_stack([points.real, points.imag]) + rng.uniform(0, shape[::-1])
    return cv2.fillPoly(np.zeros(shape, np.uint8), [corners.round().astype(np.int32)], 1) > 0


def degraded(frames: list[Plane], seed: int = 0, noise: float = NOISE) -> Sequence:
    """Eq. 6: blotches of any level, each nearly flat as the prior for c has them, then white noise."""
    rng, damaged, masks = np.random.default_rng(seed), [], []
    for clean in frames:
        frame, mask = clean.copy(), np.zeros(clean.shape, bool)
        for _ in range(BLOTCHES):
            blotch = outline(rng, clean.shape, rng.uniform(2, 8))
            frame[blotch] = rng.uniform(0, 255) + rng.standard_normal(blotch.sum())
            mask |= blotch
        damaged.append(frame + noise * rng.standard_normal(clean.shape, np.float32))
        masks.append(mask)
    return Sequence(frames, damaged, masks)


def calendar(footage: Path, count: int) -> Sequence:
    return degraded([frame[PART].copy() for frame in read_grey(footage / "clean" / "calendar", count)])
