"""The damage of real prints: crowded, coloured and fine, on every frame."""

import cv2
import numpy as np
import pytest

from reelmend.core.base import networks
from reelmend.core.base.parallel import in_order
from support.clips import as_codes, pan, pipeline_of, speck
from support.material import material

SIZE = {"height": 240, "width": 320}


def in_colour(frames):
    return [np.dstack([0.8 * frame + 30, 0.7 * frame + 35, 0.6 * frame + 40]) for frame in frames]


def wrong(picture, truth):
    return np.abs(cv2.GaussianBlur(picture - truth, (0, 0), 1)).reshape(*truth.shape[:2], -1).max(axis=2) >= 12


def share_left(frames, truth, index=2):
    result = pipeline_of(frames).render(index).restored.frame.samples.astype(np.float32).reshape(truth[index].shape)
    return wrong(result, truth[index]).sum() / wrong(frames[index], truth[index]).sum()


def dusted(truth, count, seed=0):
    frames, rng = [frame.copy() for frame in truth], np.random.default_rng(seed)
    for frame in frames:
        dots = np.zeros(frame.shape[:2], np.float32)
        dots[rng.integers(len(dots), size=count), rng.integers(dots.shape[1], size=count)] = 4
        cover = cv2.GaussianBlur(dots, (0, 0), 0.9).clip(0, 1)
        frame *= 1 - (cover if frame.ndim == 2 else cover[..., None])
    return frames


@pytest.mark.parametrize("count", [20, 200, 1000])
def test_more_dirt_on_every_frame_never_means_giving_up(count):
    truth = pan(5, **SIZE)
    assert share_left(dusted(truth, count), truth) < 0.08


@pytest.mark.parametrize("tint", [(-60, 40, -48), (60, -40, 48), (-70, 28, 40)])
def test_marks_as_bright_as_what_they_cover_go(tint):
    truth, rng = in_colour(pan(5, **SIZE)), np.random.default_rng(1)
    frames = [frame.copy() for frame in truth]
    for frame in frames:
        marks = np.zeros(frame.shape[:2], np.float32)
        for x, y in rng.integers(10, (310, 230), (25, 2)).tolist():
            speck(marks, x, y, radius=int(rng.integers(1, 4)), level=1.0)
        frame += marks[..., None] * np.float32(tint)
    assert abs(np.dot(tint, (0.299, 0.587, 0.114))) < 1
    assert share_left(frames, truth) < 0.08


def test_slanted_scratches_that_jump_go():
    truth, rng = in_colour(pan(5, **SIZE)), np.random.default_rng(2)
    frames = [frame.copy() for frame in truth]
    for frame in frames:
        lines = np.zeros(frame.shape[:2], np.uint8)
        for x, y, lean, length in rng.integers((0, 0, -15, 30), (320, 200, 15, 140), (12, 4)).tolist():
            cv2.line(lines, (x, y), (x + lean, y + length), 255, 1, cv2.LINE_AA)
        frame *= 1 - cv2.GaussianBlur(lines / np.float32(255), (0, 0), 0.7)[..., None] * np.float32([0.9, 0.3, 0.2])
    assert share_left(frames, truth) < 0.1


def test_dust_of_one_pixel_goes_from_a_large_scan():
    truth = [cv2.resize(frame, (1400, 1000), interpolation=cv2.INTER_CUBIC) for frame in pan(3, grain=0, **SIZE)]
    rng = np.random.default_rng(3)
    truth = [frame + rng.standard_normal(frame.shape, np.float32) * 2 for frame in truth]
    frames, (x, y) = [frame.copy() for frame in truth], rng.integers(20, (1380, 980), (40, 2)).T
    frames[1][y, x] += rng.choice([-35, 35], 40)
    result = pipeline_of(as_codes(frames, np.uint16)).render(1)
    error = np.abs(result.restored.frame.samples[y, x, 0] / 257 - truth[1][y, x])
    assert (error < 12).mean() >= 0.9 and result.mask().mean() < 0.003


@pytest.mark.parametrize("grain", [2, 6])
def test_repairs_on_worn_film_carry_its_grain_and_no_more(grain):
    truth = [cv2.GaussianBlur(frame, (0, 0), 2) for frame in pan(5, grain=0, **SIZE)]
    rng = np.random.default_rng(4)
    truth = [frame + grain * rng.standard_normal(frame.shape, np.float32) for frame in truth]
    frames = dusted(truth, 400)
    holes = sum(speck(frames[2], x, 120, radius=9) for x in range(40, 300, 40)) > 0
    result = pipeline_of(frames).render(2).restored.frame.samples[..., 0].astype(np.float32)
    fine = [np.abs(each - cv2.GaussianBlur(each, (0, 0), 1))[holes].mean() for each in (result, truth[2])]
    assert 0.85 < fine[0] / fine[1] < 1.25


def test_a_repair_in_a_burnt_out_sky_has_no_grain():
    frames = pan(5, step=(0, 0), grain=6, **SIZE)
    for frame in frames:
        frame[20:90, 100:220] = 250
    hole = speck(frames[2], 160, 55, radius=7)
    assert pipeline_of(frames).render(2).restored.frame.samples[hole].std() < 1.5


def test_frames_are_the_same_in_any_order_on_any_number_of_threads():
    frames = dusted(in_colour(pan(5, **SIZE)), 100)
    forwards = [each.restored.frame.samples for each in in_order(pipeline_of(frames).render, range(5), 1)]
    backwards = [each.restored.frame.samples for each in in_order(pipeline_of(frames).render, range(4, -1, -1), 4)]
    assert np.array_equal(forwards, backwards[::-1]) and not np.array_equal(forwards, as_codes(frames))


def test_moving_a_slider_runs_no_model(monkeypatch):
    pipeline = pipeline_of(dusted(pan(5, **SIZE), 100))
    before = len(pipeline.detect_dirt(2).blotches)
    monkeypatch.setattr(networks, "run", None)
    moved = pipeline.project.with_settings({"dirt.K": 75, "dirt.sensitivity": 40, "dirt.S": 8})
    assert 0 < len(type(pipeline)(pipeline.reel, moved).render(2).dirt.blotches) < before


def test_a_real_colour_print_loses_most_of_its_marks():
    paths = sorted(material("footage/real/colour-scratches").iterdir())
    frames = [cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2RGB) for path in paths]

    def marked(frame):  # in the sky, which is smooth
        red = np.ascontiguousarray(frame[10:130, :, 0])
        return (cv2.subtract(cv2.medianBlur(red, 11), red) > 25).sum()

    assert marked(pipeline_of(frames).render(2).restored.frame.samples) < 0.2 * marked(frames[2])
