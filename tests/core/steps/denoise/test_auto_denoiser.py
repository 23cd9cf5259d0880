import cv2
import numpy as np
import pytest

from reelmend.core.steps.denoise.auto.denoiser import grain_of
from support.clips import pan, pipeline_of
from support.steady import grainy, one_shot, result_of, rms

TRUTH = pan(7, grain=0)


def denoised(frames, index=3, **settings):
    keyed = {f"denoise.{name}": value for name, value in settings.items()}
    return result_of(pipeline_of(frames, keyed, ("denoise",)), index)


def measured(frames, index=3):
    return grain_of(pipeline_of(frames, steps=("denoise",)).context("denoise", index))


@pytest.mark.parametrize(("size", "left"), [(0, 0.25), (0.7, 0.4), (2, 0.55)], ids=["white", "fine", "coarse"])
@pytest.mark.parametrize("sigma", [4, 12])
def test_grain_of_any_strength_and_size_goes_without_tuning(sigma, size, left):
    assert rms(denoised(grainy(TRUTH, sigma, size=size)).luma - TRUTH[3]) < left * max(sigma, 5)


def test_neighbours_help_through_flicker():
    gains = [1.1, 0.9, 1.05, 1, 0.88, 1.12, 0.95]
    frames = grainy([frame * gain for frame, gain in zip(TRUTH, gains, strict=True)], 8)
    temporal, spatial = (rms(denoised(frames, radius=radius).luma - TRUTH[3]) for radius in (3, 0))
    assert temporal < 0.7 * spatial < 0.7 * 4


def test_a_still_is_filtered_by_itself():
    assert rms(denoised(grainy(TRUTH[:1], 10), 0).luma - TRUTH[0]) < 4.5


def test_a_clip_without_grain_is_left_nearly_alone():
    assert rms(denoised(TRUTH).luma - TRUTH[3]) < 0.4


def test_grain_is_measured_by_brightness():
    ramp = np.linspace(30, 220, 256, dtype=np.float32) + np.zeros((192, 1), np.float32)
    grain = measured([ramp + field * ramp / 20 for field in grainy([0 * ramp] * 7, 1)])
    levels = np.array([[60.0, 120, 190]])
    assert grain.deviation(0) * np.sqrt(grain.strength_at(levels, 0)) == pytest.approx(levels / 20, rel=0.12)


@pytest.mark.parametrize("size", [0, 1.5])
def test_grain_is_measured_by_scale(size):
    frames = grainy(TRUTH, 8, size=size)
    halved = cv2.resize(frames[0] - TRUTH[0], None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    grain = measured(frames)
    assert (grain.deviation(0), grain.deviation(0, 2)) == pytest.approx((8, halved.std()), rel=0.15)


def test_each_shot_has_its_own_grain():
    frames = grainy(TRUTH, 3) + grainy(pan(7, grain=0, seed=3), 10)
    assert [measured(frames, index).deviation(0) for index in (6, 7)] == pytest.approx([3, 10], rel=0.12)


@pytest.mark.parametrize("contrast", [4, 8, 30])
def test_a_faint_object_moving_through_grain_leaves_no_ghost(contrast):
    background = 0.3 * TRUTH[0] + 80
    places = [np.s_[62:82, 4 + 27 * time : 24 + 27 * time] for time in range(7)]
    frames = [background.copy() for _ in places]
    for frame, place in zip(frames, places, strict=True):
        frame[place] += contrast
    pipeline = pipeline_of(grainy(frames, 8), steps=("denoise",), **one_shot(7))
    seen = result_of(pipeline, 3).luma - background
    means = [seen[place][2:-2, 2:-2].mean() for place in places]
    assert means.pop(3) > contrast - 1.5
    assert np.abs(means).max() < 0.8
    assert seen[places[3]][3:-3, 3:-3].std() < 2.5


def test_luma_and_chroma_are_set_apart():
    truth = [np.dstack([frame, 0.8 * frame, 255 - frame]) for frame in TRUTH]
    frames = grainy(truth, 8)

    def left(frame):
        error = cv2.cvtColor(frame - truth[3], cv2.COLOR_RGB2YUV)
        return np.array([error[..., 0].std(), error[..., 1:].std()])

    def share(**settings):
        return left(denoised(frames, **settings).colour()) / left(frames[3])

    assert share().max() < 0.4
    assert share(luma=0) == pytest.approx([1, share()[1]], abs=0.02)
    assert share(chroma=0) == pytest.approx([share()[0], 1], abs=0.02)
    assert share(amount=0) == pytest.approx([1, 1], abs=0.01)
    assert (share(amount=40) > share() + 0.15).all()


@pytest.mark.parametrize("keep", [30, 100])
def test_kept_grain_is_the_original_grain(keep):
    frames = grainy(TRUTH, 8)
    clean = denoised(frames).luma
    assert np.abs(denoised(frames, keep=keep).luma - (clean + keep / 100 * (frames[3] - clean))).max() < 1.5
