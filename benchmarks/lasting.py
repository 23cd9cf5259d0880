"""Damage that lasts: tramlines that run on down the film, and dirt that stays in the gate.

Sizes are for a picture 720 pixels wide, and grow with a wider one.
"""

import cv2
import numpy as np

from benchmarks.clips import Frames
from reelmend.core.synthetic.damage import size_factor

Rng = np.random.Generator
DYES = np.float32([(1, 1, 1), (-1, -1, -1), (-0.2, -0.2, -1), (-0.8, 0.2, -0.7)])
"""Blue, green and red: bright, dark, cyan and green."""


def add_tramlines(frames: Frames, rng: Rng, bundles: int = 4) -> tuple[Frames, list[np.ndarray]]:
    (height, width), size = frames[0].shape[:2], size_factor(frames[0])
    down = np.arange(len(frames) * height) / height

    def waves(shortest: float, longest: float) -> np.ndarray:
        """Of unit strength, with periods in pictures."""
        periods, phases = rng.uniform(shortest, longest, (5, 1)), rng.uniform(0, 2 * np.pi, (5, 1))
        return np.sin(2 * np.pi * down / periods + phases).sum(axis=0) / np.sqrt(2.5)

    cover, offsets = np.zeros((len(down), width), np.float32), np.arange(-round(8 * size), round(8 * size) + 1)
    for _ in range(bundles):
        middle = rng.uniform(0.1, 0.9) * width + rng.uniform(1, 20) * size * waves(2.5, 14)
        life = (waves(4, 20) + rng.uniform(0.3, 1.6)).clip(0, 1)
        for _ in range(rng.integers(1, 6)):
            centres = middle + size * (rng.normal(0, 5) + rng.uniform(0, 2.5) * waves(2, 6))
            breadths = size * rng.uniform(0.5, 1.4) * (1 + 0.15 * waves(0.2, 2))
            depths = rng.uniform(0.1, 0.55) * life * (1 + 0.3 * waves(0.02, 0.4)).clip(0)
            columns = np.rint(centres).astype(int)[:, None] + offsets
            strand = depths[:, None] * np.exp(-0.5 * ((columns - centres[:, None]) / breadths[:, None]) ** 2)
            cover[np.arange(len(down))[:, None], columns.clip(0, width - 1)] += strand * (columns % width == columns)
    dye = DYES[rng.integers(len(DYES))]
    return _laid(frames, np.split(cover.clip(0, 0.9), len(frames)), dye)


def add_gate_dirt(frames: Frames, rng: Rng, outlines: np.ndarray, specks: int = 6) -> tuple[Frames, list[np.ndarray]]:
    """Specks that never move, and a hair from any edge whose tip trembles."""
    (height, width), size = frames[0].shape[:2], size_factor(frames[0])
    fixed = np.zeros((height, width), np.float32)
    for _ in range(specks):
        side = round(rng.uniform(6, 20) * size)
        shape = cv2.resize(
            np.float32(outlines[rng.integers(len(outlines))]), (side, side), interpolation=cv2.INTER_AREA
        )
        top, left = rng.integers(16, (height - side - 16, width - side - 16))
        fixed[top : top + side, left : left + side] = rng.uniform(0.4, 1) * shape / shape.max()
    edge, along = rng.integers(4), np.linspace(0, 1, 32)[:, None]
    heading = (
        edge * np.pi / 2 + rng.normal(0, 0.3) + rng.normal(0, 0.8) * along + rng.normal(0, 0.3) * np.sin(6 * along)
    )
    root = np.array([(0, 0.5), (0.5, 0), (1, 0.5), (0.5, 1)][edge]) + rng.uniform(-0.3, 0.3) * np.array(
        [edge % 2, 1 - edge % 2]
    )
    steps = np.c_[np.cos(heading), np.sin(heading)] * rng.uniform(60, 120) * size / len(along)
    hair, covers = root * (width - 1, height - 1) + np.cumsum(steps, axis=0) - 2 * steps[0], []
    for _ in frames:
        canvas, points = np.zeros((height, width), np.uint8), hair + along**2 * rng.normal(0, 1.4 * size, 2)
        cv2.polylines(canvas, [np.int32(8 * points)], False, 215, round(2 * size), cv2.LINE_AA, 3)
        covers.append(cv2.GaussianBlur(np.maximum(fixed, canvas / np.float32(255)), (0, 0), 0.9 * size))
    return _laid(frames, covers, DYES[1])


def _laid(frames: Frames, covers: list[np.ndarray], dye: np.ndarray) -> tuple[Frames, list[np.ndarray]]:
    if np.array_equal(frames[0][..., 0], frames[0][..., 2]):
        dye = np.full(3, dye.mean())
    ends = np.float32(255) * (dye > 0)
    pairs = zip(frames, covers, strict=True)
    return [f + cover[..., None] * np.abs(dye) * (ends - f) for f, cover in pairs], [each > 0.01 for each in covers]
