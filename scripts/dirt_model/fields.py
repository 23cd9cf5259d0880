"""Random numbers in the shapes that the generator needs."""

from typing import TypeVar

import cv2
import numpy as np

Frames = list[np.ndarray]
Rng = np.random.Generator
T = TypeVar("T")


def noise(rng: Rng, shape: tuple[int, ...], sigma: float) -> np.ndarray:
    """Smooth noise of unit strength."""
    shrink = max(1, int(sigma / 2))
    field = rng.standard_normal((shape[0] // shrink + 2, shape[1] // shrink + 2), np.float32)
    field = cv2.GaussianBlur(field, (0, 0), sigma / shrink)
    field = cv2.resize(field, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_CUBIC)[: shape[0], : shape[1]]
    return (field - field.mean()) / (field.std() + np.float32(1e-6))


def spread(rng: Rng, low: float, high: float) -> float:
    """Evenly in the logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def one_of(rng: Rng, *choices: T) -> T:
    return choices[rng.integers(len(choices))]


def blurred(image: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), sigma).reshape(image.shape) if sigma else image
