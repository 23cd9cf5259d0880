"""Where other tools fail: each situation on a small clip whose truth is known."""

import cv2
import numpy as np
import pytest

from reelmend.core.base.geometry import Box, Region
from reelmend.core.steps.dirt.auto.repair import AutoRepairSettings, repair
from reelmend.core.steps.dirt.blotch import Blotch
from support.clips import as_codes, pan, pipeline_of, restored, scenery, speck
from support.material import material

SIZE = {"height": 180, "width": 260}


def error(picture, truth):
    return np.abs(cv2.GaussianBlur(picture - truth.clip(0, 255), (0, 0), 1))


def copies(frames):
    return [frame.copy() for frame in frames]


def assert_cleaned(pipeline, truth, frames=None):
    for index in frames or range(len(truth)):
        assert error(pipeline.render(index).restored.luma, truth[index]).max() < 14, f"frame {index}"


@pytest.mark.parametrize("level", [15.0, 245.0])
@pytest.mark.parametrize("rise", [0, 9])
def test_a_small_fast_ball_stays_while_dust_goes(level, rise):
    truth = pan(6, **SIZE)
    for t, frame in enumerate(truth):
        speck(frame, 25 + 40 * t, 120 - rise * t, radius=4, level=level)
    frames = copies(truth)
    speck(frames[3], 60, 30, radius=3)
    assert_cleaned(pipeline_of(frames), truth)


def test_a_swinging_hand_stays():
    truth = pan(9, step=(0, 0), **SIZE)
    for t, frame in enumerate(truth):
        angle = 0.9 * np.sin(0.7 * t)
        hand = int(130 + 100 * np.sin(angle)), int(20 + 100 * np.cos(angle))
        arm = cv2.line(np.zeros_like(frame), (130, 20), hand, 1, 9)
        frame += cv2.GaussianBlur(arm, (0, 0), 1) * (60 - frame)
        speck(frame, *hand, radius=8, level=215, softness=1)
    assert_cleaned(pipeline_of(truth), truth)


def test_glints_on_water_stay_while_dust_elsewhere_goes():
    truth, rng = pan(7, step=(0, 0), **SIZE), np.random.default_rng(2)
    for frame in truth:
        for x, y in rng.integers((20, 125), (130, 170), (25, 2)).tolist():
            speck(frame, x, y, radius=int(rng.integers(1, 3)), level=250)
    frames = copies(truth)
    speck(frames[3], 200, 40, level=250)
    assert_cleaned(pipeline_of(frames), truth, [2, 3, 4])


@pytest.mark.parametrize("grain", [1, 4, 9])
def test_a_clean_grainy_clip_with_lamps_is_unchanged(grain):
    frames = pan(6, grain=grain, **SIZE)
    for t, frame in enumerate(frames):
        for x, y in (60, 40), (140, 90), (220, 150):
            speck(frame, x - 2 * t, y, radius=2, level=250)
    pipeline = pipeline_of(frames)
    assert all(np.array_equal(pipeline.render(t).restored.luma, codes) for t, codes in enumerate(as_codes(frames)))


@pytest.mark.parametrize("lengths", [(5,), (4, 4), (4, 1, 4), (4, 2, 4), (2,), (1,)])
def test_dirt_goes_at_the_ends_of_shots_and_nothing_crosses_a_cut(lengths):
    shots = [pan(length, seed=7 * shot, **SIZE) for shot, length in enumerate(lengths)]
    truth = [0.6 * frame + 45 + 25 * (shot % 2) for shot, frames in enumerate(shots) for frame in frames]
    frames = copies(truth)
    for t, frame in enumerate(frames):
        speck(frame, 30 + 83 * t % 200, 30 + 47 * t * t % 120, radius=2 + t % 3, level=5 if t % 2 == 0 else 252)
    for result, dirty, clean in zip(restored(pipeline_of(frames)), frames, truth, strict=True):
        assert error(result, clean).max() < error(dirty, clean).max() / 5


@pytest.mark.parametrize("counts", [(2, 2, 2, 2, 2, 2), (1, 1, 2, 1, 1, 2, 1)])
def test_dirt_goes_from_every_copy_of_a_repeat(counts):
    pictures, rng = pan(len(counts), grain=3, **SIZE), np.random.default_rng(3)
    dirty = copies(pictures)
    for t, frame in enumerate(dirty):
        speck(frame, 30 + 83 * t % 200, 30 + 47 * t * t % 120, radius=2 + t % 3, level=5 if t % 2 else 252)
    order = np.repeat(np.arange(len(counts)), counts)
    frames = [dirty[t] + 0.7 * rng.standard_normal(dirty[t].shape, np.float32) for t in order]
    speck(frames[3], 120, 160)  # a copy's own dirt
    assert_cleaned(pipeline_of(frames), [pictures[t] for t in order])


@pytest.mark.parametrize("apart", [0, 3, 6])
def test_dirt_overlapping_on_two_frames_goes_from_both(apart):
    truth = pan(7, step=(0, 0), **SIZE)
    frames = copies(truth)
    speck(frames[3], 100, 80, radius=6)
    speck(frames[4], 100 + apart, 80, radius=4)
    assert_cleaned(pipeline_of(frames), truth)


def test_a_flash_is_no_dirt_and_hides_none():
    truth = [0.55 * frame for frame in pan(7, grain=3, **SIZE)]
    truth[3] = truth[3] * 3
    frames = copies(truth)
    speck(frames[2], 100, 80, level=240)
    pipeline = pipeline_of(frames)
    assert not pipeline.render(3).mask().any()
    assert_cleaned(pipeline, truth)


@pytest.mark.parametrize("index", [0, 3])
@pytest.mark.parametrize("level", [0, 255])
@pytest.mark.parametrize("axis", [0, 1])
def test_uneven_fog_on_one_frame_is_no_dirt(index, level, axis):
    frames = pan(6, **SIZE)
    across = np.indices(frames[0].shape, np.float32)[axis] / frames[0].shape[axis]
    frames[index] += (0.05 + 0.4 * (1 - across) ** 3) * (level - frames[index])
    assert_cleaned(pipeline_of(frames, cuts=dict.fromkeys(range(6), False)), frames, [index])


def test_a_soft_blotch_leaves_no_halo():
    truth = pan(**SIZE)
    frames = copies(truth)
    speck(frames[3], 120, 90, radius=12, softness=4)
    result = pipeline_of(frames).render(3).restored.luma
    assert np.abs(cv2.GaussianBlur(result - truth[3], (0, 0), 2)).max() < 4


def test_a_frame_three_percent_covered_is_cleaned():
    truth, rng = pan(**SIZE), np.random.default_rng(4)
    frames = copies(truth)
    covered = sum(
        speck(frames[3], x, y, radius=int(rng.integers(2, 6)), level=float(rng.choice([8, 248])))
        for x, y in rng.integers(8, (252, 172), (40, 2)).tolist()
    )
    assert (covered > 0).mean() > 0.03
    result = pipeline_of(frames).render(3).restored.luma
    assert (error(result, truth[3]) > 12).sum() < 0.03 * (error(frames[3], truth[3]) > 12).sum()


def test_a_repair_in_heavy_grain_has_fresh_grain_as_strong_as_around_it():
    rng, ground = np.random.default_rng(5), cv2.GaussianBlur(scenery(**SIZE), (0, 0), 3)
    frames = [
        ground + 25 * cv2.GaussianBlur(rng.standard_normal(ground.shape, np.float32), (0, 0), 0.7) for _ in range(5)
    ]
    inside = speck(frames[2], 120, 90, radius=16)
    fine = [each - cv2.GaussianBlur(each, (0, 0), 1.5) for each in restored(pipeline_of(frames))]
    assert fine[2][inside].std() / fine[2][:50].std() == pytest.approx(1, abs=0.15)
    assert all(np.corrcoef(fine[2][inside], fine[t][inside])[0, 1] < 0.5 for t in (1, 3))


@pytest.mark.parametrize("level", [5.0, 250.0])
def test_crumbs_left_around_a_repair_do_not_pass_for_grain(level):
    rng, ground = np.random.default_rng(7), scenery(**SIZE)
    ground[45:135, 75:165] = 120
    frames = [ground + rng.standard_normal(ground.shape, np.float32) for _ in range(5)]
    hole = speck(frames[2], 120, 90, radius=20, level=level, softness=0.1)
    blotch = Blotch(Region(Box.of(hole), hole), by_operator=True)

    def grain():
        [patch] = repair(pipeline_of(frames).context("dirt", 2), [blotch], AutoRepairSettings())
        middle = patch.colour[78:102, 108:132, 0]
        return (middle - cv2.GaussianBlur(middle, (0, 0), 2)).std()

    without = grain()
    for angle in np.arange(0, 6, 1.5):
        speck(frames[2], int(120 + 24 * np.cos(angle)), int(90 + 24 * np.sin(angle)), radius=1, level=level)
    assert grain() == pytest.approx(without, rel=0.2)


@pytest.mark.parametrize("centre", [(15, 90), (130, 170), (245, 20), (15, 165), (130, 90)])
@pytest.mark.parametrize("level", [4.0, 252.0])
def test_a_huge_loss_is_filled_wherever_it_lies(centre, level):
    truth, rng = pan(**SIZE), np.random.default_rng(6)
    frames = copies(truth)
    for x, y in (centre + rng.normal(0, 14, (12, 2))).astype(int).tolist():
        speck(frames[3], x, y, radius=int(rng.integers(10, 24)), level=level)
    result = pipeline_of(frames).render(3).restored.luma
    assert (error(result, truth[3]) > 12).sum() < 0.03 * (error(frames[3], truth[3]) > 12).sum()


def test_a_real_loss_of_emulsion_is_filled_with_the_grain_of_its_neighbours():
    paths = sorted(material("footage/real/within-our-gates-1920").iterdir())[24:33]
    frames = [cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in paths]
    lost = (frames[4] > 240) & (frames[3] < 120)
    result, before = pipeline_of(frames).render(4).restored.luma, frames[3].astype(np.float32)
    assert lost.sum() > 10_000 and (error(result, before)[lost] > 25).mean() < 0.02
    fine = [np.median(np.abs(each - cv2.GaussianBlur(each, (0, 0), 1.5))[lost]) for each in (result, before)]
    assert 0.7 < fine[0] / fine[1] < 1.5


def test_bars_around_the_picture_are_untouched():
    truth = pan(**SIZE)
    for frame in truth:
        frame[:, :30] = frame[:, -30:] = 0
    frames = copies(truth)
    speck(frames[3], 12, 90, level=250)
    speck(frames[3], 120, 90, level=250)
    result = pipeline_of(frames).render(3).restored.luma
    assert np.array_equal(result[:, :30], as_codes(frames)[3][:, :30])
    assert error(result, truth[3])[:, 30:].max() < 14


@pytest.mark.parametrize("size", [(1, 1), (2, 9), (7, 5), (33, 65)])
@pytest.mark.parametrize("count", [1, 4])
def test_tiny_pictures_pass(size, count):
    frames = list(np.random.default_rng(0).uniform(0, 255, (count, *size)).astype(np.float32))
    assert [picture.shape for picture in restored(pipeline_of(frames))] == [size] * count


@pytest.mark.parametrize("seed", range(12))
def test_any_picture_area_is_searched_and_nothing_outside_it_changes(seed):
    rng, frames = np.random.default_rng(seed), pan(4, 90, 130, step=(3, 1))
    (left, top), (width, height) = rng.integers(0, 30, 2).tolist(), rng.choice([15, 16, 17, 23, 31, 33, 59], 2).tolist()
    area = Box(left, top, left + width, top + height)
    speck(frames[1], left + width // 2, top + height // 2, radius=2)
    result = pipeline_of(frames, {"dirt.sensitivity": 80}, area=area).render(1)
    changed = result.restored.luma != result.original.luma
    assert changed.sum() == changed[area.slices].sum() and changed.any() == (min(width, height) >= 16)


def test_a_large_scan_is_searched_small_and_repaired_at_full_size():
    truth = [cv2.resize(frame, (1301, 901), interpolation=cv2.INTER_CUBIC) for frame in pan(3, grain=1, **SIZE)]
    frames = copies(truth)
    speck(frames[1], 700, 400, radius=9, softness=1.2)
    pipeline = pipeline_of(as_codes([np.dstack([frame] * 3) for frame in frames], np.uint16))
    assert_cleaned(pipeline, truth, [1])
    assert pipeline.render(1).mask().sum() < 900
