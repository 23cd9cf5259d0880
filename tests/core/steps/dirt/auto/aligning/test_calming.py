"""Motion that has only damage to follow gives way to the camera's, and motion that follows a thing does not."""

import cv2
import numpy as np
import pytest

from reelmend.core.base.geometry import Box
from reelmend.core.motion.field import MotionField
from reelmend.core.steps.dirt.auto.aligning.calming import calmed, firmed, seen_twice
from support.clips import scenery

SKY, THING = np.s_[5:20, 5:-5], np.s_[9:16, 28:36]


def calm(own, other, vectors):
    """The pictures are at half the size, and the vectors on a grid of four full pixels."""
    own, other = (seen_twice(cv2.convertScaleAbs(each)) for each in (own, other))
    motions = [MotionField(vectors, 4)]
    _, [motion] = calmed(motions, motions, own, [(other, 1, 0)], Box.of(own.inside), 1)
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


@pytest.mark.parametrize("level", [0, 1])
def test_firm_motion_loses_a_small_bend_and_keeps_a_large_thing_and_a_gentle_slope(level):
    vectors = np.zeros((50, 64, 2), np.float32)
    vectors[..., 1], vectors[10:14, 10:14, 0], vectors[20:, 36:, 0] = np.linspace(0, 2, 64), 6, 9
    firm = firmed(MotionField(vectors * 2**level, 4 << level), level).vectors / 2**level
    assert not firm[:18, :, 0].any() and np.array_equal(firm[24:, 40:], vectors[24:, 40:])
