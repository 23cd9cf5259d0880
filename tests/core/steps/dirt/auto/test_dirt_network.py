"""The network's layers, what it is shown, and the masks made from its outlines."""

import cv2
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from reelmend.core.base.geometry import Box, dilate, paint
from reelmend.core.motion.field import MotionField, sample
from reelmend.core.steps.dirt.auto import network, views
from reelmend.core.steps.dirt.auto.candidates import candidates_of
from reelmend.core.steps.dirt.auto.convolution import arranged, convolved
from reelmend.core.steps.dirt.auto.evidence import USUAL_N, USUAL_S, first_look
from reelmend.core.steps.dirt.auto.outlines import regions_of
from support.clips import pan, pipeline_of, scenery, speck


@pytest.mark.parametrize(("side", "window", "stride"), [(8, 4, 2), (6, 3, 2), (5, 3, 1), (7, 1, 1), (1, 1, 1)])
@pytest.mark.parametrize("own_biases", [False, True])
def test_a_layer_is_the_plain_sum_over_its_window(side, window, stride, own_biases):
    rng = np.random.default_rng(side)
    images, weights = (
        rng.standard_normal(shape, np.float32) for shape in ((5, side, side, 7), (32, window, window, 7))
    )
    biases = rng.standard_normal((5 if own_biases else 1, 32), np.float32)
    border = (int(window > 1),) * 2
    windows = sliding_window_view(np.pad(images, ((0, 0), border, border, (0, 0))), (window, window), (1, 2))
    sums = np.einsum("nyxcij,oijc->nyxo", windows[:, ::stride, ::stride], weights) + biases[:, None, None]
    for floor in 0.0, -np.inf:
        assert np.allclose(convolved(images, arranged(weights), biases, stride, floor), sums.clip(floor), atol=1e-4)


@pytest.mark.parametrize("pitch", [1, 1.4, 3, 11])
def test_a_view_reads_along_the_motion_even_past_the_edge(pitch):
    rng, picture = np.random.default_rng(3), pipeline_of([scenery()]).reel.picture(0)
    motion = MotionField(rng.normal(0, 3, (36, 48, 2)).astype(np.float32), 4)
    windows = np.c_[rng.integers(-40, 200, (30, 2)), np.full(30, pitch)].astype(np.float32)
    lattice = np.dstack(np.meshgrid(*[np.arange(views.SIDE, dtype=np.float32)] * 2))
    along, shifted = views.levels_in(picture, 0, windows, motion, shifted=True)
    for number, window in enumerate(windows):
        points = window[:2] + window[2] * lattice
        moves = np.dstack([sample(part, (points + 0.5) / 4 - 0.5) for part in cv2.split(motion.vectors)])
        for levels, places in (along, points + moves), (shifted, points + moves.mean((0, 1))):
            halved = pitch >= views.HALVED_FROM
            expected = sample(picture.reduced(1), places / 2 - 0.25) if halved else sample(picture.luma, places)
            assert np.abs(levels[number] - expected).max() < 0.01


def dirty(*spots):
    frames = pan(5)
    bodies = [speck(frames[2], x, y, radius) for x, y, radius in spots]
    context = pipeline_of(frames).context("dirt", 2)
    return context, candidates_of(context, 2, None, USUAL_S, USUAL_N), bodies


def test_a_verdict_does_not_depend_on_the_other_spots_in_the_batch():
    context, found, _ = dirty(*((20 + 22 * k, 30 + 12 * k, 2 + k) for k in range(7)))
    evidence = first_look(context, found)

    def judged(numbers):
        some = {name: values[numbers] for name, values in evidence.items()}
        return network.judge(some, views.views_of(context, found, numbers))

    together = judged(np.arange(7))
    for number in range(7):
        for alone, among in zip(judged(np.array([number])), together, strict=True):
            assert np.array_equal(alone[0], among[number])


@pytest.mark.parametrize("level", [0, 1, 2])
def test_a_mask_is_the_outline_that_touches_the_spot_and_one_pixel_more(level):
    context, found, _ = dirty((90, 70, 3))
    numbers = np.array([0, 0])
    windows = views.views_of(context, found, numbers).windows
    left, top = windows[0, :2].astype(int)
    damaged = np.zeros((144, 192), bool)
    damaged[66:75, 85:97] = True
    odds = np.where(damaged, 9, -9).astype(np.float32)[top : top + views.SIDE, left : left + views.SIDE]
    odds[:3, :3] = 9  # other dirt in view
    region, again = regions_of(found, numbers, windows, np.stack([odds, odds]), Box(0, 0, 192, 144), level)
    assert again is None
    expected = cv2.resize(dilate(damaged, 1).astype(np.float32), None, fx=2**level, fy=2**level) > 0.4
    assert np.array_equal(region.mask_in(Box.of(expected)), expected)


@pytest.mark.parametrize("seed", range(3))
def test_masks_cover_dirt_of_any_size_and_place_closely(seed):
    rng = np.random.default_rng(seed)
    spots = [(int(rng.integers(0, 4)), 20, 4), (150, 143, 5), (60, 30, 2), (110, 70, int(rng.integers(6, 25)))]
    context, _, bodies = dirty(*spots)
    blotches = pipeline_of([context.reel.source.read(k).samples for k in range(5)]).detect_dirt(2).blotches
    mask, truth = paint([each.region for each in blotches], context.picture.box), np.any(bodies, axis=0)
    assert mask[truth].all()
    assert not mask[~dilate(truth, 7)].any()
