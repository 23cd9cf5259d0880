import cv2
import numpy as np
import pytest

from reelmend.core.temporal.noise import QUIETEST, noise_sigma
from support.clips import scenery, speck


@pytest.mark.parametrize("sigma", [1.5, 4, 12])
@pytest.mark.parametrize("coarseness", [0.1, 1.0])
def test_the_noise_is_measured_through_texture_dirt_flicker_and_bars(sigma, coarseness):
    rng = np.random.default_rng(0)
    scene = scenery() + rng.normal(0, 20, (144, 192))
    grains = (cv2.GaussianBlur(rng.normal(0, 1, scene.shape), (0, 0), coarseness) for _ in range(2))
    frame, other = (np.float32(scene + sigma * grain / grain.std()) for grain in grains)
    speck(frame, 90, 70, radius=15)
    other += 6
    frame[:, :64] = other[:, :64] = 16
    assert noise_sigma(frame, other) == pytest.approx(sigma, rel=0.15)


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (40, 40)])
def test_a_flat_picture_has_the_least_noise(shape):
    flat = np.full(shape, 90, np.float32)
    assert noise_sigma(flat, flat) == noise_sigma(flat) == QUIETEST
