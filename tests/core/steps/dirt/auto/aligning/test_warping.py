import cv2
import numpy as np
import pytest

from reelmend.core.steps.dirt.auto.aligning.warping import SEEN, Rimmed, warped

UNLIT = np.zeros((1, 1, 4), np.float32)


def vectors_for(height, width, dx, dy):
    return np.full((-(-height // 4), -(-width // 4), 2), (dx, dy), np.float32)


@pytest.mark.parametrize("size", [(4, 4), (17, 23), (32, 64)])
def test_whole_pixels_are_copied_with_their_gain_and_offsets(size):
    picture = np.random.default_rng(0).integers(0, 256, (*size, 3), np.uint8)
    moved = warped(Rimmed.of(picture), vectors_for(*size, 1, -2), 2, np.float32([[[-30, 0, 7, 0]]]))
    assert np.array_equal(moved[2:, :-1, :3], (2.0 * picture[:-2, 1:] + (-30, 0, 7)).clip(0, 255))
    assert (moved[2:, :-1, 3] == SEEN).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_picture_is_read_between_its_pixels(seed):
    def waves(x, y):
        return 128 + 60 * np.sin(0.5 * x) + 50 * np.cos(0.4 * y)

    (y, x), (dx, dy) = np.mgrid[:40, :48], np.random.default_rng(seed).uniform(-3, 3, 2)
    moved = warped(Rimmed.of(cv2.convertScaleAbs(waves(x, y))), vectors_for(40, 48, dx, dy), 1, UNLIT)
    assert np.abs(moved[..., 1] - waves(x + dx, y + dy))[5:-5, 5:-5].max() < 1.6


@pytest.mark.parametrize("vector", [(40, 0), (0, -40), (-1e9, 1e9), (np.inf, -np.inf), (40, np.nan)])
def test_a_vector_far_outside_reads_no_picture(vector):
    moved = warped(Rimmed.of(np.full((20, 20), 99, np.uint8)), vectors_for(20, 20, *vector), 1, UNLIT)
    assert (moved[..., 3] != SEEN).all() and (moved[..., :3] == 99).all()


@pytest.mark.parametrize("gain", [0.3, 1, 1.7])
def test_rounding_neither_shifts_the_level_nor_hides_a_place(gain):
    rng = np.random.default_rng(0)
    picture, vectors = rng.integers(60, 90, (256, 256), np.uint8), rng.uniform(-1, 1, (64, 64, 2)).astype(np.float32)
    moved = warped(Rimmed.of(picture), vectors, gain, np.float32([[[3.3, 3.3, 3.3, 0]]]))[4:-4, 4:-4]
    assert moved[..., 0].mean() == pytest.approx(gain * picture[4:-4, 4:-4].mean() + 3.3, abs=0.15)
    assert (moved[..., 3] == SEEN).all()
