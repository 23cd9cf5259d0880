"""What the network is shown."""

import cv2
import numpy as np
import pytest

from reelmend.core.base.geometry import Box
from reelmend.core.steps.dirt.auto.finding.planes import planes_of
from reelmend.core.steps.dirt.auto.finding.stack import OWN, SEEN, Stack, stack_of
from support.clips import pan, pipeline_of, speck


def stack_at(frames, index):
    return stack_of(pipeline_of(frames, cuts=dict.fromkeys(range(len(frames)), False)).context("dirt", index))


def test_neighbours_lie_over_the_picture_through_uneven_flicker_and_a_large_loss():
    truth = [0.7 * frame + 30 for frame in pan(5, 180, 260, step=(3, 1), grain=0.5)]
    frames = [frame + (t - 2) * np.linspace(-5, 5, 260, dtype=np.float32) for t, frame in enumerate(truth)]
    hole = speck(frames[2], 130, 90, radius=35, level=255)
    context = pipeline_of(frames, cuts=dict.fromkeys(range(5), False)).context("dirt", 2)
    layers, wanted = stack_of(context).layers, context.picture.tone.to_levels(truth[2])
    for layer in layers[1:5]:
        error = np.abs(layer[..., 1] - wanted)
        assert error[10:-10, 20:-20].mean() < 1.5 and error[hole].mean() < 3


def test_what_a_neighbour_does_not_show_is_marked():
    seen = stack_at(pan(5, step=(6, 0)), 2).layers[..., 3] == SEEN
    assert seen[1, :, -6:].mean() < 0.1 and seen[1, 4:-4, :-8].all()
    assert seen[2, :, :6].mean() < 0.1 and seen[2, 4:-4, 8:].all()
    assert not (stack_at(pan(1), 0).layers[1:5, ..., 3] == SEEN).any()


@pytest.mark.parametrize(("index", "one_sided"), [(0, True), (1, False), (4, True)])
def test_the_end_of_a_shot_is_known(index, one_sided):
    assert stack_at(pan(5), index).one_sided == one_sided


@pytest.mark.parametrize("seed", range(3))
def test_planes_are_their_formulas_whatever_the_signs(seed):
    layers = np.random.default_rng(seed).integers(0, 256, (6, 12, 12, 4), np.uint8)
    layers[..., 3] = SEEN
    stack = Stack(layers, layers[0, ..., 0].copy(), layers[0, ..., 1].copy(), False)
    planes, levels = planes_of(stack, stack.box), layers.astype(float)
    luma, redness = levels[..., :3] @ (0.25, 0.5, 0.25), (levels[..., 0] - levels[..., 1]) / 2
    differences = {
        3: luma[OWN] - luma[1],
        6: luma[OWN] - luma[4],
        7: luma[OWN] - np.median(luma[1:5], axis=0),
        8: redness[OWN] - np.median(redness[1:5], axis=0),
        16: luma[OWN] - luma[OWN].clip(luma[1:3].min(0), luma[1:3].max(0)),
        19: luma[OWN] // 1 - cv2.blur(np.uint8(luma[OWN]), (9, 9)),
    }
    for plane, difference in differences.items():
        assert np.allclose(planes[..., plane], np.arcsinh(difference / 6) / 1.5, atol=0.02), plane
    assert np.array_equal(planes_of(stack, Box(0, 0, 16, 16))[-1, -1, :17], planes[-1, -1, :17])
