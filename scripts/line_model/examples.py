"""Ages a clean scene into one example to learn from."""

from typing import NamedTuple

import cv2
import numpy as np

from reelmend.core.steps.scratches.strands.planes import departures, planes_of
from scripts.line_model import drawing
from scripts.line_model.drawing import COLUMNS, ROWS, Rng, spread

FAINTEST = 0.04
"""The least cover that counts as a scratch."""


class Example(NamedTuple):
    planes: np.ndarray
    departures: np.ndarray
    damage: np.ndarray
    scratched: np.ndarray


def _grain_sheet(softness: float) -> np.ndarray:
    white = np.random.default_rng(round(100 * softness)).standard_normal((1024, 512, 3), np.float32)
    sheet = cv2.GaussianBlur(white, (0, 0), softness, sigmaY=softness / 2)
    return sheet / sheet.std()


_GRAIN = [_grain_sheet(softness) for softness in (0.3, 0.55, 0.7, 1.1)]


def example(scene: np.ndarray, rng: Rng) -> Example:
    left, grey, moving = rng.integers(scene.shape[2] - COLUMNS + 1), rng.random() < 0.45, rng.random() < 0.85
    views = scene[:, :: rng.choice([1, -1]), left : left + COLUMNS][:, :, :: rng.choice([1, -1])].astype(np.float32)
    views = _graded(views if moving else views[[0, 0, 0]], rng)
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2])):
        drawing.uprights(rng, views)
    if grey:
        views[:] = views[..., 1:2]
    views[1:] *= rng.normal(1, rng.choice([0.005, 0.02, 0.06]), (2, 1, 1, 1)).astype(np.float32)
    views += _grain(rng, spread(rng, 0.7, 7), grey)
    if rng.random() < 0.3:
        drawing.specks(rng, views)
    views = views.clip(0, 255)

    plate, colour = np.zeros_like(views), drawing.dye(rng, grey)
    for _ in range(rng.choice([0, 0, 1, 1, 1, 1, 2, 3])):
        colour = colour if rng.random() < 0.7 else drawing.dye(rng, grey)
        plate += drawing.bundle(rng, moving)[..., None] * colour
    if not grey and rng.random() < 0.15:
        plate = _smeared(plate)
    plate = plate.clip(-1, 1) if rng.random() < 0.4 else plate.clip(-0.9, 0.9)
    black, white = (0, 255) if rng.random() < 0.6 else (rng.uniform(0, 40), rng.uniform(200, 255))
    scanned = views + np.abs(plate) * (np.where(plate > 0, np.float32(white), np.float32(black)) - views)
    truth = views[0]
    if rng.random() < 0.4:  # the scanner's own noise lies over the scratch
        noise = _grain(rng, spread(rng, 0.3, 2), grey)
        scanned, truth = scanned + noise, truth + noise[0]
    if rng.random() < 0.12:  # at a cut there is one neighbour, and a still has none
        scanned = scanned[[0, 1, 1] if rng.random() < 0.85 else [0, 0, 0]]

    scanned = np.ascontiguousarray(scanned, np.float32)
    size = np.abs(plate[0])
    scratched = np.maximum(np.maximum(size[..., 0], size[..., 1]), size[..., 2]) > FAINTEST
    planes = planes_of(scanned, _accepted(scratched, rng))
    return Example(planes, departures(scanned), scanned[0] - truth, scratched.astype(np.float32))


def _graded(views: np.ndarray, rng: Rng) -> np.ndarray:
    views = views[..., rng.permutation(3)] if rng.random() < 0.3 else views
    views = 255 - views if rng.random() < 0.2 else views
    contrast = spread(rng, 0.6, 1.8)
    return np.ascontiguousarray(((views - 110) * contrast + rng.uniform(90, 150)).clip(2, 253), np.float32)


def _grain(rng: Rng, strength: float, grey: bool) -> np.ndarray:
    sheet = _GRAIN[rng.integers(len(_GRAIN))]
    top, left = rng.integers(len(sheet) - 3 * ROWS), rng.integers(sheet.shape[1] - COLUMNS)
    grain = sheet[top : top + 3 * ROWS, left : left + COLUMNS].reshape(3, ROWS, COLUMNS, 3)
    grain = grain[..., :1] if grey or rng.random() < 0.6 else 0.8 * grain[..., :1] + 0.5 * grain[::-1]
    # Lining a neighbour up smooths its grain.
    return grain * np.float32([strength, 0.8 * strength, 0.8 * strength])[:, None, None, None]


def _smeared(plate: np.ndarray) -> np.ndarray:
    """As video leaves it, with its colour wider than its light."""
    light = plate @ np.float32([[0.299], [0.587], [0.114]])
    return light + cv2.GaussianBlur((plate - light).reshape(-1, COLUMNS, 3), (7, 1), 1.2).reshape(plate.shape)


def _accepted(scratched: np.ndarray, rng: Rng) -> np.ndarray:
    """Nothing, as in a search; or a generous corridor, as in a repair, which now and then holds no scratch."""
    if rng.random() < 0.55:
        return np.zeros(scratched.shape, np.float32)
    corridor = cv2.dilate(scratched.view(np.uint8), np.ones((rng.integers(5, 60), 2 * rng.integers(1, 6) + 1), "u1"))
    if rng.random() < 0.3:
        left = rng.integers(COLUMNS)
        corridor[:, left : left + rng.integers(6, 30)] = 1
    return corridor.astype(np.float32)
