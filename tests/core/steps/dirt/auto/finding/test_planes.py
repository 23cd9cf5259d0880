"""What the network is shown."""

import cv2
import numpy as np
import pytest

from reelmend.core.base.geometry import Box
from reelmend.core.steps.dirt.auto.aligning.stack import LAYERS, OWN, SUPPLE, Stack
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN
from reelmend.core.steps.dirt.auto.finding.planes import UNIT, ZERO, planes_of


def random_stack(seed):
    layers = np.random.default_rng(seed).integers(0, 256, (LAYERS, 16, 16, 4), np.uint8)
    layers[..., 3] = SEEN
    return Stack(layers, layers[0, ..., 1].copy(), False)


@pytest.mark.parametrize("seed", range(3))
def test_planes_are_their_formulas_whatever_the_signs(seed):
    stack = random_stack(seed)
    planes, levels = planes_of(stack, stack.box), stack.layers.astype(float)
    luma, redness = levels[..., :3] @ (0.25, 0.5, 0.25), (levels[..., 0] - levels[..., 1]) / 2
    differences = {
        3: luma[OWN] - luma[SUPPLE],
        6: luma[OWN] - luma[4],
        7: luma[OWN] - np.median(luma[1:5], axis=0),
        8: redness[OWN] - np.median(redness[1:5], axis=0),
        16: luma[OWN] - luma[OWN].clip(luma[SUPPLE:].min(0), luma[SUPPLE:].max(0)),
        19: luma[OWN] // 1 - cv2.blur(np.uint8(luma[OWN]), (9, 9)),
        21: luma[OWN] - luma[2],
    }
    for plane, difference in differences.items():
        wanted = UNIT * np.arcsinh(difference / 6) / 1.5
        assert np.allclose(planes[plane].astype(float) - ZERO, wanted, rtol=0.05, atol=0.9), plane
    assert np.array_equal(planes_of(stack, Box(0, 0, 32, 32))[:17, -1, -1], planes[:17, -1, -1])


def test_a_neighbour_that_does_not_show_a_place_has_no_say_there():
    first, second = random_stack(0), random_stack(0)
    second.layers[[2, SUPPLE + 1], 3:6] ^= 85
    for stack in first, second:
        stack.layers[[2, SUPPLE + 1], 3:6, :, 3] = 0
    planes = planes_of(first, first.box)
    assert np.array_equal(planes, planes_of(second, second.box))
    assert (planes[15, 3:6] > ZERO).all() and (planes[15, 6:] == ZERO).all()


@pytest.mark.parametrize(("mark", "tinted"), [((0, 0, 0), False), ((255, 255, 255), False), ((220, 230, 40), True)])
def test_only_a_mark_that_is_neither_black_nor_white_has_a_tint(mark, tinted):
    layers = np.full((LAYERS, 16, 16, 4), (200, 100, 50, SEEN), np.uint8)
    layers[OWN, ..., :3] = 0.4 * layers[OWN, ..., :3] + 0.6 * np.array(mark)
    stack = Stack(layers, np.zeros((16, 16), np.uint8), False)
    assert (planes_of(stack, stack.box)[23].min() > ZERO + 5) == tinted
