"""Motion that has only damage to follow gives way to the camera's, and motion that follows a thing does not."""

import cv2
import numpy as np
import pytest

from reelmend.core.motion.field import MotionField
from reelmend.core.steps.dirt.auto.calming import calmed, seen_twice
from support.clips import scenery

SKY, THING = np.s_[5:20, 5:-5], np.s_[9:16, 28:36]


def calm(own, other, vectors):
    """The pictures are at half the size, and the vectors on a grid of four full pixels."""
    [motion] = calmed([MotionField(vectors, 4)], seen_twice(own), [seen_twice(other)], 1)
    return motion.vectors


def landscape(seed):
    picture, rng = scenery(100, 128), np.random.default_rng(seed)
    picture[:56] = 180
    for x in rng.integers(128, size=6).tolist():
        cv2.line(picture, (x, 0), (x + 3, 50), 165)
    return picture


@pytest.mark.parametrize("seed", range(3))
def test_motion_astray_in_a_scratched_sky_is_replaced(seed):
    vectors = np.zeros((50, 64, 2), np.float32)
    vectors[:24, :, 0] = np.random.default_rng(seed).choice([-12, -8, 8, 12], (6, 16)).repeat(4, 0).repeat(4, 1)
    assert np.abs(calm(landscape(seed), landscape(seed + 9), vectors)[SKY]).mean() < 1


def test_motion_that_follows_a_thin_thing_is_kept():
    own, other, vectors = landscape(0), landscape(0), np.zeros((50, 64, 2), np.float32)
    own[:56] = other[:56] = 180
    own[10:40, 64], other[10:40, 70], vectors[:24, 20:44, 0] = 30, 30, 12
    assert (calm(own, other, vectors)[THING][..., 0] == 12).all()


def test_a_small_difference_from_the_camera_is_kept():
    vectors = np.zeros((50, 64, 2), np.float32)
    vectors[:24, :, 0] = 1
    assert (calm(landscape(0), landscape(9), vectors)[SKY][..., 0] == 1).all()
