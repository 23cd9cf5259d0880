"""Draws scratches, and the uprights that must not be taken for them, on a picture and its two lined-up neighbours.

Arrays of three have the picture first. Rows are the network's, each two of the picture's.
"""

import math

import cv2
import numpy as np

from reelmend.core.base.arrays import kernel

ROWS, COLUMNS = 160, 64
Rng = np.random.Generator
_SPANS = (0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256)
_DOWN = np.arange(ROWS, dtype=np.float32)


def _noise(span: float) -> np.ndarray:
    white = np.random.default_rng(round(10 * span)).standard_normal((1, 1 << 17), np.float32)
    smooth = cv2.GaussianBlur(white, (0, 1), span)[0]
    return smooth / smooth.std()


_NOISE = [_noise(span) for span in _SPANS]


def spread(rng: Rng, low: float, high: float) -> float:
    """Evenly spread in its logarithm."""
    return low * (high / low) ** rng.random()


def wander(rng: Rng, shortest: float, longest: float, *, still: bool = False) -> np.ndarray:
    """(3, ROWS) of smooth noise down the film, so that the picture before leads into this one. Or alike on all."""
    noise = _NOISE[round(math.log2(2 * spread(rng, shortest, longest)))]
    pitch = 0 if still else ROWS + int(160 * rng.random())
    at = pitch + int(rng.random() * (len(noise) - 4 * ROWS - 2 * pitch))
    return np.array([noise[start : start + ROWS] for start in (at, at - pitch, at + pitch)])


def extent(rng: Rng, shortest: float, longest: float) -> np.ndarray:
    """(ROWS,): 1 along a stretch, with ends that are sudden or tapered."""
    length, middle = rng.uniform(shortest, longest) * ROWS, rng.random() * ROWS
    return ((length / 2 - np.abs(_DOWN - middle)) / spread(rng, 0.5, 30)).clip(0, 1)


@kernel
def stroke(cover, centres, widths, depths, sharpness, halo):
    """Adds a strand to (3, ROWS, COLUMNS). `widths` are standard deviations; `halo` is what sharpening leaves."""
    for view in range(3):
        for y in range(cover.shape[1]):
            centre, width, depth = centres[view, y], widths[view, y], depths[view, y]
            reach = (5.0 if halo else 3.2) * width + 0.5
            if depth > 0:
                for x in range(max(0, int(centre - reach) + 1), min(cover.shape[2], int(centre + reach) + 1)):
                    away = abs(x - centre) / width
                    level = math.exp(-0.5 * (away * away if sharpness == 2 else away**sharpness))
                    cover[view, y, x] += depth * (level - (halo * math.exp(-0.12 * away * away) if halo else 0))


def dye(rng: Rng, grey: bool) -> np.ndarray:
    """By colour, the share by which a scratch lifts the picture, or if negative darkens it."""
    sign = 1 if rng.random() < 0.45 else -1
    if grey or rng.random() < 0.5:
        return np.full(3, sign, np.float32)
    shares = rng.uniform(-0.4, 1, 3)
    shares[rng.integers(3)] = 1
    return np.float32(sign * shares)


def bundle(rng: Rng, moving: bool) -> np.ndarray:
    """The cover of one to seven strands that run together. `moving` is whether the picture behind them does."""
    kind = rng.random()
    jumps, still = kind < 0.2, kind > 0.75
    path = rng.choice([0, 0.3, 1, 1]) * spread(rng, 1, 25) * wander(rng, 45, 256, still=still)
    path += rng.choice([0, 0, 0.01, 0.04, 0.12]) * rng.normal() * 2 * (_DOWN - ROWS / 2)
    path += rng.uniform(2, COLUMNS - 2) - path[0, rng.integers(ROWS)]
    # Lining the neighbours up moves their scratches against the motion, which may differ down the picture.
    travel = rng.normal() * spread(rng, 0.3, 12) * (1 + 0.5 * rng.random() * wander(rng, 8, 64)[0]) if moving else 0
    path[1:] += np.outer([1, -1], travel + 0 * _DOWN) + rng.normal(0, rng.choice([0.1, 0.5, 1.5]), (2, 1))
    life = (wander(rng, 45, 256, still=still) + rng.uniform(0.3, 2.5)).clip(0, 1)
    if rng.random() < 0.25:
        life *= extent(rng, 0.5, 1.8) if still else [extent(rng, 0.5, 1.8) for _ in range(3)]
    life[1:] *= rng.random((2, 1)) > (0.85 if jumps else 0.05)
    cover = np.zeros((3, ROWS, COLUMNS), np.float32)
    size, apart, rough = spread(rng, 0.55, 2.0), spread(rng, 2, 9), rng.choice([0, 0.3, 0.3, 1])
    sharpness, halo = 2.0 if rng.random() < 0.75 else rng.uniform(1.4, 4), rng.choice([0, 0, 0, 0, 0.15, 0.3])
    count = rng.choice([1, 1, 1, 2, 2, 3, 3, 4, 5, 7])
    for strand in range(count):
        centres = path + rough * 0.3 * rng.random() * wander(rng, 1, 12)
        if strand:
            centres += rng.normal(0, apart) + rng.uniform(0, 3) * wander(rng, 32, 200, still=still)
        widths = size * spread(rng, 0.7, 1.5) * (1 + 0.2 * rough * wander(rng, 2, 40)).clip(0.5, 2)
        widths[1:] = np.hypot(widths[1:], 0.35)
        beads = rng.uniform(0.1, 0.4) * wander(rng, 0.7, 24) + 0.6 * rough * rng.random() * wander(rng, 0.5, 5)
        depths = (spread(rng, 0.05, 0.9) if rng.random() < 0.5 else rng.uniform(0.1, 0.6)) * life * (1 + beads).clip(0)
        if count > 1 and rng.random() < 0.3 * rough + 0.05:
            depths *= [extent(rng, 0.3, 1.5) for _ in range(3)]
        stroke(cover, np.float32(centres), np.float32(widths), np.float32(depths), float(sharpness), float(halo))
    return cover


def uprights(rng: Rng, views: np.ndarray) -> None:
    """Poles, wires, fences or the joints of panels, which belong to the scene and so line up. In place."""
    cover = np.zeros((3, ROWS, COLUMNS), np.float32)
    lean, width = rng.choice([0, 0.01, 0.05, 0.2]) * rng.normal(), spread(rng, 0.55, 3.5)
    path = rng.uniform(0, COLUMNS) + 2 * lean * (_DOWN - ROWS / 2) + rng.choice([0, 0, 3]) * wander(rng, 16, 128)[0]
    shown = extent(rng, 0.15, 1.3) if rng.random() < 0.8 else np.ones(ROWS, np.float32)
    if rng.random() < 0.5:  # something stands in front
        shown = shown * (1 - extent(rng, 0.05, 0.4))
    slip = rng.choice([0.05, 0.15, 0.3, 0.7] if shown.mean() < 0.7 else [0.03, 0.1])
    misses = np.r_[[[0]], rng.normal(0, slip, (2, 1))] * (1 + 0.5 * wander(rng, 8, 64))
    widths = np.float32(np.hypot(width, [[0], [0.35], [0.35]]) + 0 * _DOWN)
    gap, count, opacity = spread(rng, 3.5, 14) * width, rng.choice([1, 1, 2, 3, 9]), rng.uniform(0.3, 1.3)
    for number in range(count):
        centres = path + (number - count // 2) * gap * rng.uniform(0.97, 1.03) + misses
        depths = opacity * shown * (1 + 0.12 * wander(rng, 2, 40, still=True)) * width / widths
        stroke(cover, np.float32(centres), widths, np.float32(depths), rng.choice([2.0, 4.0]), 0.0)
    colour = rng.uniform(0, 255) + rng.normal(0, 15, 3)
    views += cover.clip(0, 1)[..., None] * (colour.clip(0, 255).astype(np.float32) - views)


def specks(rng: Rng, views: np.ndarray) -> None:
    """Dust and short marks, which are the dirt step's. In place."""
    for view in views:
        for _ in range(rng.poisson(4)):
            start = rng.random(2) * (COLUMNS, ROWS)
            ends = np.int32([start, start + rng.normal(0, spread(rng, 0.5, 8), 2)]).tolist()
            cv2.line(view, *ends, [rng.choice([20.0, 70, 190, 240])] * 3, int(rng.choice([1, 1, 2, 4])))
