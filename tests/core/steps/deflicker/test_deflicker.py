import cv2
import numpy as np
import pytest

from reelmend.core.views.curves import brightness_curve
from support.clips import as_codes, pan, pipeline_of
from support.steady import lumas, one_shot, result_of, rms

COUNT = 16


def clip(count=COUNT, seed=0):
    return [0.8 * frame for frame in pan(count, 96, 128, seed=seed)]


def flickering(frames, depth=0.06, seed=0):
    """Gain and offset that differ by frame, by place and by channel."""
    rng = np.random.default_rng(seed)
    result = []
    for frame in frames:
        knots = 1 + depth * (rng.standard_normal(frame.shape[2:]) + 0.4 * rng.standard_normal((2, 3, *frame.shape[2:])))
        result.append(frame * cv2.resize(knots, frame.shape[1::-1], interpolation=cv2.INTER_CUBIC) + rng.normal(0, 1.5))
    return result


def flicker(frames, truth):
    errors = [cv2.resize(a - b, (8, 6), interpolation=cv2.INTER_AREA) for a, b in zip(frames, truth, strict=True)]
    return rms(np.diff(errors, axis=0))


def deflickered(frames, settings=None, **edits):
    return lumas(pipeline_of(frames, settings, ("deflicker",), **edits))


def test_uneven_flicker_goes_from_each_channel_of_a_pan():
    truth = [np.dstack(planes) for planes in zip(*(clip(seed=seed) for seed in range(3)), strict=True)]
    damaged = flickering(truth)
    pipeline = pipeline_of(damaged, steps=("deflicker",))
    assert flicker(damaged, truth) > 7
    assert flicker([result_of(pipeline, index).colour() for index in range(COUNT)], truth) < 1


def test_a_steady_clip_is_not_touched():
    assert rms(np.subtract(deflickered(clip()), as_codes(clip()))) < 0.1


def test_a_passing_object_does_not_pump_the_background():
    truth = clip()
    for time, frame in enumerate(truth):
        frame[40:, max(0, 22 * time - 150) : max(0, 22 * time - 100)] = 235
    steadied = np.array(deflickered(flickering(truth), **one_shot(COUNT)))
    assert flicker(steadied[:, :40], np.array(truth)[:, :40]) < 1
    assert np.abs(np.subtract(deflickered(truth, **one_shot(COUNT)), truth)).max() < 1.6


def test_a_flash_survives_and_lifts_no_neighbour():
    truth = [frame / 2.5 for frame in clip()]
    damaged = flickering(truth, 0.03)
    damaged[8] = 3 * truth[8]
    means = np.mean(deflickered(damaged), axis=(1, 2)) / np.mean(truth, axis=(1, 2))
    assert means[8] == pytest.approx(3, abs=0.02)
    assert np.abs(np.delete(means, 8) - 1).max() < 0.06


def test_nothing_is_carried_across_a_cut():
    dark, bright = flickering([0.7 * frame for frame in clip(8)]), flickering(clip(8, seed=5), seed=1)
    assert np.array_equal(deflickered(dark + bright), deflickered(dark) + deflickered(bright))


@pytest.mark.parametrize(
    "light",
    [np.linspace(1, 0, 24), np.interp(range(24), [8, 18], [1, 0.3]), np.where(np.arange(24) < 12, 0.75, 1)],
    ids=["fade to black", "fade between holds", "a lamp comes on"],
)
def test_real_changes_of_light_stay(light):
    truth = [frame * gain for frame, gain in zip(clip(24), light, strict=True)]
    assert np.abs(np.mean(np.subtract(deflickered(truth), truth), axis=(1, 2))).max() < 0.7
    damaged = flickering(truth, 0.02)
    result = deflickered(damaged)
    # Flicker hides exactly where a fade begins, so its corners are rounded.
    corners = np.convolve(np.abs(np.diff(light, 2)) > 0.01, np.ones(5))[1:-1] > 0
    errors = np.abs(np.mean(np.subtract(result, truth), axis=(1, 2)))
    assert errors[~corners].max() < 5 and errors.max() < 10
    meant, before, after = (rms(np.diff(np.mean(clip, axis=(1, 2)), 2)) for clip in (truth, damaged, result))
    assert after < 1.1 * meant + 0.1 * before


def test_amount_and_pattern_limit_the_correction():
    truth = clip()
    damaged = flickering(truth)
    assert flicker(deflickered(damaged, {"deflicker.amount": 50}), truth) == pytest.approx(
        flicker(damaged, truth) / 2, rel=0.1
    )
    assert 1.5 < flicker(deflickered(damaged, {"deflicker.pattern": "even"}), truth) < 0.6 * flicker(damaged, truth)


def test_the_plotted_brightness_is_that_of_the_frames():
    pipeline = pipeline_of(flickering(clip(8)), steps=("deflicker",))
    points = list(brightness_curve(pipeline, range(8)))
    assert [point.index for point in points] == list(range(8))
    for point in points:
        rendered = pipeline.render(point.index)
        assert point[1:] == pytest.approx((rendered.original.luma.mean(), rendered.restored.luma.mean()), abs=0.2)
