"""The default denoiser's kernels, against plain statements of what they do."""

import cv2
import numpy as np
import pytest

from reelmend.core.steps.denoise.auto.cells import add_weighted, moved_by_cells
from reelmend.core.steps.denoise.auto.shrink import shrink
from reelmend.core.steps.denoise.auto.stack import cells


def noise(seed, *shape):
    return np.random.default_rng(seed).uniform(0, 255, shape).astype(np.float32)


@pytest.mark.parametrize("size", [(4, 4), (20, 36), (48, 272)])
def test_without_grain_the_blocks_add_up_to_the_picture(size):
    plane = noise(0, *size)
    nothing = np.zeros((size[0] // 4, size[1] // 4), np.float32)
    assert np.allclose(shrink(plane, nothing, np.zeros((8, 8)), zero_mean=False), plane, atol=0.01)


def test_each_place_is_filtered_by_its_own_strength():
    plane, strength = 100 + noise(0, 64, 320) / 25, np.zeros((16, 80), np.float32)
    strength[:, 40:] = 9
    clean = shrink(plane, strength, np.ones((8, 8)), zero_mean=False)
    assert np.allclose(clean[:, :148], plane[:, :148], atol=0.05) and clean[:, 172:].std() < 0.25 * plane.std()


@pytest.mark.parametrize("vector", [(0, 0), (2.25, -1.5), (-70.5, 3.75), (1e30, np.nan)])
def test_a_neighbour_is_moved_and_its_errors_are_known_without_reading_it_again(vector):
    other, own, offsets = noise(0, 30, 45), noise(1, 32, 48), noise(2, 8, 12) / 20
    moved, moments = moved_by_cells(other, own, np.full((8, 12, 2), vector, np.float32))
    x, y = np.meshgrid(np.arange(48), np.arange(32)) + np.nan_to_num(vector, nan=-99).clip(-99, 99)[:, None, None]
    wanted = cv2.remap(other, np.float32(x), np.float32(y), cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    assert np.allclose(moved, wanted, atol=0.01)
    error = 1.25 * moved + offsets.repeat(4, 0).repeat(4, 1) - own
    mean, square = moments.errors(cells(own), np.float32(1.25), offsets)
    assert np.allclose(mean, cells(error), atol=0.01) and np.allclose(square, cells(error**2), rtol=1e-4)


def test_weights_run_smoothly_between_cells():
    sums, moved, offsets, weights = noise(0, 32, 48), noise(1, 32, 48), noise(2, 8, 12), noise(3, 8, 12) / 255
    wanted = sums + (2 * moved + offsets.repeat(4, 0).repeat(4, 1)) * cv2.resize(weights, (48, 32))
    add_weighted(sums, moved, np.float32(2), offsets, weights)
    assert np.allclose(sums, wanted, atol=0.01)
