import cv2
import numpy as np
import pytest

from reelmend.core.base.geometry import Box
from reelmend.core.media.frame import Frame
from reelmend.core.media.picture import Picture
from reelmend.core.motion import auto, matching
from reelmend.core.motion.field import MotionField, sample
from support.clips import as_codes, scenery, speck


def flow(first, second):
    pictures = [Picture(Frame.of(codes)) for codes in as_codes([first, second])]
    return auto.estimate(*pictures, auto.AutoMotionSettings()).dense(pictures[0].box)


def shifted(image, dx, dy):
    move = np.array([[1.0, 0, dx], [0, 1, dy]])
    return cv2.warpAffine(image, move, image.shape[::-1], flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)


@pytest.mark.parametrize("shift", [(0, 0), (0.4, -1.7), (-21.5, 9.25)])
@pytest.mark.parametrize("gain", [1, 0.5, 1.25])
def test_a_shift_is_found_through_flicker(shift, gain):
    first = scenery()
    error = flow(first, gain * shifted(first, *shift) + 5)[24:-24, 30:-30] - shift
    assert np.hypot(*error.T).mean() < 0.25


@pytest.mark.parametrize("dirty", [0, 1])
def test_dirt_does_not_drag_the_motion(dirty):
    pair = [scenery(), shifted(scenery(), 3, 1)]
    under = speck(pair[dirty], 90, 70, radius=5)
    assert np.hypot(*(flow(*pair)[under] - (3, 1)).T).mean() < 1


@pytest.mark.parametrize("size", [(1, 1), (3, 70), (33, 65), (17, 9)])
def test_any_size_of_picture_works(size):
    picture = np.full(size, 90, np.float32)
    assert not flow(picture, picture).any()


def test_matching_reads_between_pixels_as_its_formula_says():
    rng = np.random.default_rng(0)
    second = cv2.GaussianBlur(rng.uniform(0, 255, (64, 64)), (0, 0), 1.2)
    first = 0.75 * second + 0.25 * np.roll(second, -1, axis=1)
    vectors = np.zeros((8, 8, 2), np.int32)
    matching.sweep(first.round().astype(np.int16), second.round().astype(np.int16), vectors, False, 2, 0)
    assert np.median(vectors, axis=(0, 1)).tolist() == [2, 0]


@pytest.mark.parametrize("level", [0, 1])
def test_a_box_is_warped_like_the_whole_picture(level):
    rng = np.random.default_rng(1)
    field = MotionField(rng.normal(0, 2, (18, 24, 2)).astype(np.float32), 8)
    image, box = scenery(144 >> level, 192 >> level), Box(10, 20, 50, 45)
    assert np.abs(field.warp(image, box, level=level) - field.warp(image, level=level)[box.slices]).mean() < 0.1
    assert np.allclose(field.warp(image, level=level), sample(image, field.positions(Box.of(image), level)), atol=0.5)


@pytest.mark.parametrize("cell", [4, 8])
def test_chained_motions_add_up(cell):
    ramp = np.dstack([np.tile(0.1 * (np.arange(96 // cell) + 0.5) * cell, (8, 1)), np.zeros((8, 96 // cell))])
    chained = MotionField(np.full((8, 24, 2), (10, 0), np.float32), 4).then(MotionField(ramp.astype(np.float32), cell))
    assert chained.vectors[4, 5].tolist() == pytest.approx([10 + 0.1 * (22 + 10), 0], abs=0.02)


@pytest.mark.parametrize("level", [0, 1])
def test_the_vectors_at_points_are_those_of_the_dense_field(level):
    field = MotionField(np.random.default_rng(2).normal(0, 2, (18, 24, 2)).astype(np.float32), 8)
    box = Box(0, 0, 192 >> level, 144 >> level)
    points = np.dstack(np.meshgrid(np.arange(box.right), np.arange(box.bottom))).astype(np.float32)
    assert np.allclose(field.at(points, level), field.dense(box, level), atol=0.01)
