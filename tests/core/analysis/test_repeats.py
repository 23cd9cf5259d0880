import numpy as np
import pytest

from reelmend.core.analysis.timeline import LONGEST_REPEAT
from reelmend.core.media.opening import open_source
from reelmend.core.media.source import ArraySource
from reelmend.core.reel import Reel
from reelmend.core.search.structure import measure_structure
from reelmend.core.synthetic.damage import add_flicker, add_weave
from support.clips import as_codes, pan, speck
from support.material import material


def repeats_of(frames):
    return measure_structure(Reel(ArraySource(as_codes(frames)))).repeats


def copied(frames, counts, noise=0.7):
    """The frames, each as many times as its count with coding noise, and the indexes of the copies."""
    rng = np.random.default_rng(2)
    order = np.repeat(range(len(counts)), counts)
    clip = [frames[i] + rng.normal(0, noise, frames[i].shape).astype(np.float32) for i in order]
    return clip, tuple(np.flatnonzero(np.diff(order) == 0) + 1)


@pytest.mark.parametrize("counts", [(2,) * 5, (1, 1, 2) * 3, (3, 2, 3, 2), (1, LONGEST_REPEAT, 1, 3)])
@pytest.mark.parametrize("step", [(2, 0), (0, 0)])
@pytest.mark.parametrize("noise", [0, 0.7])
def test_copies_are_found_in_moving_and_locked_off_shots(counts, step, noise):
    clip, truth = copied(pan(len(counts), step=step, grain=3), counts, noise)
    assert repeats_of(clip) == truth


@pytest.mark.parametrize("step", [(2, 0), (0, 0)])
def test_a_copy_may_carry_dirt_of_its_own(step):
    clip, truth = copied(pan(5, step=step, grain=3), (2,) * 5)
    rng = np.random.default_rng(0)
    for frame in clip:
        for x, y in rng.integers((192, 144), size=(8, 2)).tolist():
            speck(frame, x, y, radius=3)
    assert repeats_of(clip) == truth


def test_copies_are_found_on_both_sides_of_a_cut():
    clip, truth = copied(pan(3) + pan(3, seed=1), (2,) * 6)
    assert repeats_of(clip) == truth


@pytest.mark.parametrize("grain", [0, 0.3, 0.8, 2])
def test_a_still_scene_has_no_repeats_whatever_interrupts_it(grain):
    still = [0.5 * frame for frame in pan(12, step=(0, 0), grain=2 * grain)]
    assert repeats_of(still) == ()
    assert repeats_of(add_flicker([f[..., None] for f in still], np.random.default_rng(0), 0.04)) == ()
    assert repeats_of([3 * frame if t in (3, 7) else frame for t, frame in enumerate(still)]) == ()
    assert repeats_of(pan(3, seed=1) + still[:3] + pan(3, seed=2)) == ()
    for t in 2, 5, 8:
        speck(still[t], 20 * t, 70, radius=12, level=250)
    assert repeats_of(still) == ()


def test_a_grainy_frame_where_weave_or_motion_pauses_is_no_repeat():
    still = [frame[..., None] for frame in pan(30, step=(0, 0), grain=0)]
    rng = np.random.default_rng(0)
    assert repeats_of([f + rng.normal(0, 2, f.shape) for f in add_weave(still, rng, 0.6)]) == ()
    assert repeats_of(copied(pan(5, grain=0), (1, 1, 2, 1, 1), noise=2)[0]) == ()


def test_action_in_one_corner_tells_a_pause_in_the_weave_from_a_copy():
    frames, action = copied(pan(5), (1, 1, 2, 1, 1))[0], pan(6, 72, 96, step=(4, 0), seed=1)
    for frame, corner in zip(frames, action, strict=True):
        frame[72:, :96] = corner
    assert repeats_of(frames) == ()


@pytest.mark.parametrize("length", [LONGEST_REPEAT + 1, 20])
def test_a_hold_is_no_run_of_repeats(length):
    assert repeats_of(copied(pan(5), (1, 1, length, 1, 1))[0]) == ()


@pytest.mark.parametrize("refresh", [1, 3, 100])
def test_one_small_moving_thing_makes_every_frame_new(refresh):
    """A video coder may renew the still background only every few frames."""
    backgrounds = pan(12, step=(0, 0), grain=1)
    frames = [backgrounds[t // refresh].copy() for t in range(12)]
    for t, frame in enumerate(frames):
        speck(frame, 30 + 6 * t, 70)
    assert repeats_of(frames) == ()


def test_every_fifth_frame_of_a_real_transfer():
    with open_source(material("footage/real/four-shots-repeats.mp4")) as source:
        found, truth = set(measure_structure(Reel(source)).repeats), set(range(3, len(source), 5))
    assert len(found & truth) >= 0.9 * len(truth)
    assert len(found - truth) <= 0.01 * len(source)
