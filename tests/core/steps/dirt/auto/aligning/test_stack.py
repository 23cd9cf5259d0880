"""What the network is shown."""

import numpy as np
import pytest

from reelmend.core.motion.field import MotionField
from reelmend.core.reel import Reel
from reelmend.core.steps.dirt.auto.aligning.stack import OWN, SUPPLE, stack_of
from reelmend.core.steps.dirt.auto.aligning.warping import SEEN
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


def test_the_supple_layers_follow_a_small_thing_that_the_firm_ones_leave_behind(monkeypatch):
    def true_motion(reel, origin, target, estimator):
        vectors = np.zeros((*(side // 4 for side in frames[0].shape), 2), np.float32)
        vectors[10:13, 13 + origin : 16 + origin, 0] = 4 * (target - origin)
        return MotionField(vectors, 4)

    frames, cloth = pan(5, step=(0, 0), grain=0.5), np.random.default_rng(3).uniform(20, 235, (6, 6))
    for t, frame in enumerate(frames):
        frame[40:52, 52 + 4 * t : 64 + 4 * t] = cloth.repeat(2, 0).repeat(2, 1)
    monkeypatch.setattr(Reel, "motion", true_motion)
    layers = stack_at(frames, 2).layers[:, 43:49, 63:69, 1].astype(float)
    firm, supple = (np.abs(layers[first : first + 2] - layers[OWN]).mean() for first in (1, SUPPLE))
    assert supple < 0.3 * firm
