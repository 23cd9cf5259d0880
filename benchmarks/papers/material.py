"""Clean footage under known damage, and pipelines over it."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Mask, Plane
from reelmend.core.base.geometry import Box, dilate, paint
from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline


class Clip:
    """Frames in levels, stored in 8 bits as one shot with no repeats. Its pipelines share their motion."""

    def __init__(self, frames: list[Array]) -> None:
        source = ArraySource([np.rint(frame.clip(0, 255)).astype(np.uint8) for frame in frames])
        self.reel, self.box = Reel(source), Box.of(frames[0])
        never = dict.fromkeys(range(1, len(frames)), False)
        self._project = Project.new(source).with_edits(area=self.box, cuts=never, repeats=never)
        self.inner = range(1, len(frames) - 1)

    def pipeline(self, step: str, settings: dict[str, object]) -> Pipeline:
        """Keys without a section are the step's."""
        values = {key if "." in key else f"{step}.{key}": value for key, value in settings.items()}
        return Pipeline(self.reel, self._project.with_steps(step).with_settings(values))

    def detected(self, settings: dict[str, object]) -> Mask:
        """The masks of all frames but the first and last, stacked."""
        pipeline = self.pipeline("dirt", settings)
        found = (pipeline.detect_dirt(index).blotches for index in self.inner)
        return np.array([paint((blotch.region for blotch in blotches), self.box) for blotches in found])

    def denoised(self, settings: dict[str, object]) -> Array:
        pipeline = self.pipeline("denoise", settings)
        return np.array([pipeline.render(index).restored.frame.samples[..., 0] for index in self.inner], np.float32)


@dataclass(frozen=True)
class Damaged:
    clip: Clip
    clean: Array
    masks: Mask
    """Like `clean`, for all frames but the first and last."""

    def rates(self, settings: dict[str, object], rim: int = 0) -> tuple[float, float]:
        """The percentages of clean pixels, and of damaged ones, that a detector flags.

        Clean pixels within `rim` of a blotch are not counted.
        """
        found = self.clip.detected(settings)
        clean = ~np.array([dilate(mask, rim) for mask in self.masks])
        return 100 * float(found[clean].mean()), 100 * float(found[self.masks].mean())


def read_grey(folder: Path, count: int) -> list[Plane]:
    return [cv2.imread(str(file), cv2.IMREAD_GRAYSCALE).astype(np.float32) for file in sorted(folder.iterdir())[:count]]


def outline(rng: np.random.Generator, shape: tuple[int, ...], radius: float) -> Mask:
    """A lumpy ellipse somewhere in a picture."""
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    radii = radius * rng.uniform(0.75, 1.25, len(angles))
    points = (radii * (np.cos(angles) + 1j * rng.uniform(0.5, 1) * np.sin(angles))) * np.exp(1j * rng.uniform(0, np.pi))
    corners = np.column_stack([points.real, points.imag]) + rng.uniform(0, shape[::-1])
    return cv2.fillPoly(np.zeros(shape, np.uint8), [corners.round().astype(np.int32)], 1) > 0


def damaged(frames: list[Plane], *, blotches: int, noise: float, radii: tuple[float, float] = (2, 8)) -> Damaged:
    """Eq. 6 of Kokaram 2004: blotches of any level, each nearly flat as the prior for c has them, then white noise."""
    rng, spoiled, masks = np.random.default_rng(0), [], []
    for clean in frames:
        frame, mask = clean.copy(), np.zeros(clean.shape, bool)
        for _ in range(blotches):
            blotch = outline(rng, clean.shape, rng.uniform(*radii))
            frame[blotch] = rng.uniform(0, 255) + rng.standard_normal(blotch.sum())
            mask |= blotch
        spoiled.append(frame + noise * rng.standard_normal(clean.shape, np.float32))
        masks.append(mask)
    return Damaged(Clip(spoiled), np.array(frames[1:-1]), np.array(masks[1:-1]))


def middle(footage: Path, name: str, count: int, side: int = 256) -> list[Plane]:
    """A square from the middle of each of a clip's first frames."""
    frames = read_grey(footage / name, count)
    top, left = ((length - side) // 2 for length in frames[0].shape)
    return [frame[top : top + side, left : left + side].copy() for frame in frames]
