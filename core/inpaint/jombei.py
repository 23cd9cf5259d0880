"""Kokaram's JOMBEI (1999, section 3): a Gibbs sampler for the missing pixels and their texture's model together."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Colour, Mask
from reelmend.core.base.geometry import Box, split
from reelmend.core.base.settings import Method, Settings, setting
from reelmend.core.inpaint.autoregression import causal_taps, draw_blocks, draw_models, draw_sites

Estimate = Literal["sampled", "least-squares"]
Draw = Literal["block", "site"]

# Grain that the colours share stays grey when brightness and colour differences are drawn apart.
_OPPONENTS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
_EQUATIONS_A_TAP = 16
"""Known pixels for each coefficient of the model, or it would fit the grain."""


class JombeiSettings(Settings):
    jombei_estimate: Estimate = setting(
        "sampled", "Estimate", "A sample has grain like its surroundings; least squares is the likeliest, and smooth."
    )
    jombei_draw: Draw = setting(
        "block", "Draw", "Whole blocks settle in fewer iterations; single sites cost less in each.", advanced=True
    )
    jombei_iterations: int = setting(
        6, "Iterations", "Rounds of drawing the model, then the pixels.", low=1, high=500, paper=200
    )
    jombei_block: int = setting(
        16,
        "Block size",
        "Each block has a texture model of its own.",
        symbol="B",
        unit="px",
        low=8,
        high=48,
        advanced=True,
        paper=16,
    )
    jombei_lag: int = setting(
        2,
        "Model reach",
        "1, 2 and 3 predict a pixel from 3, 8 and 15 others.",
        symbol="q",
        unit="px",
        low=1,
        high=3,
        advanced=True,
        paper=2,
    )


@dataclass(frozen=True, eq=False)
class _Window:
    """The prediction errors that each block's model is fitted to."""

    usable: Mask
    boxes: Array
    freedom: Array
    """(N − P) / 2 for each box."""

    @classmethod
    def around(cls, blocks: list[Box], usable: Mask, lag: int, order: int) -> "_Window":
        """The errors that a block's pixels take part in, and more around them if too few of those are usable."""
        limits, boxes, counts = Box.of(usable), [], []
        for block in blocks:
            box = Box(block.left, block.top, block.right + lag, block.bottom + lag).clipped(limits)
            while (count := np.count_nonzero(usable[box.slices])) < _EQUATIONS_A_TAP * order and box != limits:
                box = box.grown(4).clipped(limits)
            boxes.append(box)
            counts.append(count)
        return cls(usable, np.array(boxes, np.int64), (np.array(counts) - order) / 2)


def jombei(
    image: Colour,
    missing: Mask,
    random: np.random.Generator,
    *,
    estimate: Estimate = "sampled",
    draw: Draw = "block",
    iterations: int = 6,
    block: int = 16,
    lag: int = 2,
) -> Colour:
    """A copy of the image, (height, width, channels) in levels, with the missing pixels drawn afresh."""
    filled = image.astype(np.float32)
    if missing.all() or not missing.any():
        return filled
    seen = filled[~missing]
    mean, turn = seen.mean(axis=0), _OPPONENTS if image.shape[2] == 3 else np.eye(image.shape[2])
    # The padding gives the first rows and columns a support. It is held fixed, and no model is fitted to it.
    planes = _padded(_smooth_fill(filled - mean, missing) @ turn.T, lag).transpose(2, 0, 1).copy()
    unknown = cv2.copyMakeBorder(missing.astype(np.uint8), lag, 0, lag, 0, cv2.BORDER_CONSTANT).view(bool)
    inside = Box(lag, lag, *unknown.shape[::-1])
    blocks = [tile.clipped(inside) for part in split(unknown) for tile in _tiles(part.box, block)]
    blocks = [box for box in blocks if unknown[box.slices].any()]

    taps, boxes = causal_taps(lag), np.array(blocks, np.int64)
    order = len(taps) - 1
    supported = np.zeros_like(unknown)
    supported[2 * lag :, 2 * lag :] = True
    tainted = cv2.dilate(unknown.view(np.uint8), np.ones((lag + 1, lag + 1), np.uint8), anchor=(lag, lag)).view(bool)
    intact, whole = (_Window.around(blocks, usable, lag, order) for usable in (supported & ~tainted, supported))
    # The start is drawn from models of intact picture alone: the smooth fill would teach them that there is no grain.
    windows = [each for each in (intact, *[whole] * iterations) if each.freedom.min() >= order]
    models, sigmas = np.empty((len(blocks), order + 1)), np.empty(len(blocks))
    most = max(np.count_nonzero(unknown[box.slices]) for box in blocks)
    sampled = estimate == "sampled"
    for plane in planes:
        if np.ptp(plane) < 1e-2:
            continue
        for step, window in enumerate(windows):
            gammas = random.standard_gamma(window.freedom) if sampled else window.freedom
            shapes = (len(blocks), order), (len(blocks), most)
            for_models, for_pixels = (random.standard_normal(shape) if sampled else np.zeros(shape) for shape in shapes)
            draw_models(plane, window.usable, window.boxes, taps, gammas, for_models, models, sigmas)
            draw_pixels = draw_sites if draw == "site" and step else draw_blocks
            draw_pixels(plane, unknown, boxes, taps, models, sigmas, for_pixels)
    drawn = planes[:, unknown].T @ turn + mean
    # Nothing in the prior keeps a model stable.
    filled[missing] = drawn.clip(seen.min(axis=0), seen.max(axis=0))
    return filled


def _tiles(box: Box, side: int) -> Iterator[Box]:
    """The fewest squares of that side that cover a box, centred on it."""
    left, top = box.left - -box.width % side // 2, box.top - -box.height % side // 2
    for y in range(top, box.bottom, side):
        for x in range(left, box.right, side):
            yield Box(x, y, x + side, y + side)


def _padded(image: Array, lag: int) -> Array:
    return np.atleast_3d(cv2.copyMakeBorder(image, lag, 0, lag, 0, cv2.BORDER_REFLECT))


def _smooth_fill(image: Colour, missing: Mask) -> Colour:
    """Fills each hole from ever smaller copies of the picture, until it closes."""
    weight = (~missing).astype(np.float32)
    known = np.where(missing[..., None], np.float32(0), image)
    height, width = missing.shape
    size = (width + 1) // 2, (height + 1) // 2
    small_weight = cv2.resize(weight, size, interpolation=cv2.INTER_AREA)
    small = np.atleast_3d(cv2.resize(known, size, interpolation=cv2.INTER_AREA)) / (small_weight[..., None] + 1e-9)
    if (holes := small_weight < 1e-3).any():
        small = _smooth_fill(small, holes)
    return np.where(missing[..., None], np.atleast_3d(cv2.resize(small, (width, height))), known)


def _run(image: Colour, missing: Mask, random: np.random.Generator, settings: JombeiSettings) -> Colour:
    return jombei(
        image,
        missing,
        random,
        estimate=settings.jombei_estimate,
        draw=settings.jombei_draw,
        iterations=settings.jombei_iterations,
        block=settings.jombei_block,
        lag=settings.jombei_lag,
    )


METHOD: Method[Any] = Method(
    _run, JombeiSettings, "Kokaram 1999: texture and grain drawn from a 2D autoregressive model."
)
