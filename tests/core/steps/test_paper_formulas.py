"""The simple detectors, repairs and filters on plain arrays."""

import functools

import cv2
import numpy as np
import pytest

from reelmend.core.base.errors import Cancelled
from reelmend.core.base.geometry import Box
from reelmend.core.search.ruined_frames import next_damaged_frame, quadrant_damage
from reelmend.core.steps.denoise.filters.recursive import recursive
from reelmend.core.steps.denoise.filters.wiener import wiener
from reelmend.core.steps.dirt.autoregression import TAPS, fit_both
from reelmend.core.steps.dirt.blotch import blotches_in
from reelmend.core.steps.dirt.detectors.morris import morris
from reelmend.core.steps.dirt.detectors.rod import rod
from reelmend.core.steps.dirt.detectors.variational import blotch_mask
from reelmend.core.steps.dirt.repairs.ar3d import ar3d
from reelmend.core.steps.dirt.repairs.compensated import Holes, Volume
from reelmend.core.steps.dirt.repairs.gaps import Gaps
from reelmend.core.steps.dirt.repairs.median3d import WINDOWS, median3d
from reelmend.core.steps.dirt.repairs.paste import paste
from reelmend.core.steps.dirt.repairs.variational import variational_inpainting
from reelmend.core.temporal.neighbours import Neighbour
from reelmend.core.temporal.spikes import sdia, sdip
from support.clips import pan, pipeline_of, scenery, speck


def test_the_spike_tests_differ_in_sign_and_at_the_threshold():
    frame, before, after = np.float32([[100] * 5, [60, 60, 75, 140, 90], [60, 140, 75, 140, 20]])
    assert sdia(frame, before, after).tolist() == [True, True, False, True, False]
    assert sdip(frame, before, after).tolist() == [True, False, False, True, False]
    assert blotch_mask(frame, before, after, K=25).tolist() == [True, True, True, True, False]


def test_rod_follows_its_three_steps():
    frame, before, after = np.random.default_rng(0).normal(128, 35, (3, 30, 30)).astype(np.float32)
    found = rod(frame, before, after, K=20)
    for y, x in np.ndindex(28, 30):
        r, own = sorted([*before[y : y + 3, x], *after[y : y + 3, x]]), frame[y + 1, x]
        e = [own - each for each in r[:2:-1]] if own > (r[2] + r[3]) / 2 else [each - own for each in r[:3]]
        assert found[y + 1, x] == (e[0] > 20 or e[1] > 39 or e[2] > 55)


def test_morris_keeps_the_blotch_and_drops_the_noise_that_fools_sdip():
    before, frame, after = pan(3, 64, 80, step=(0, 0), grain=10)
    blotch = speck(frame, 40, 30, radius=6, softness=0.1)
    assert sdip(frame, before, after)[~blotch].sum() > 50
    assert (morris(frame, before, after) != blotch).sum() < 10


def holed(clean):
    frame = clean.copy()
    return frame, speck(frame, 40, 30, radius=7, softness=0.1)


def filled(method, frame, missing, before, after, *arguments, **tuning):
    """A temporal repair on whole pictures, whose first channel stands for the luma."""
    holes, pictures, result = Holes(missing), (frame, before, after), frame.copy()
    near = (picture.reshape(missing.size, -1)[holes.near] for picture in pictures)
    result[missing] = method(
        Volume(holes, *near, [picture[..., 0].copy() for picture in pictures]), *arguments, **tuning
    )
    return result


def random_volume(shape):
    rng = np.random.default_rng(0)
    frame, before, after = rng.uniform(0, 255, (3, *shape, 3)).astype(np.float32)
    return frame, rng.random(shape) < 0.3, before, after


def test_the_median_is_that_of_its_five_windows():
    frame, missing, before, after = volume = random_volume((25, 26))
    result, pictures = filled(median3d, *volume), np.pad([frame, before, after], ((0,), (1,), (1,), (0,)), "edge")
    for y, x in np.argwhere(missing):
        own, back, forth = pictures[:, y : y + 3, x : x + 3].reshape(3, 9, 3)
        medians = [np.median([*own[here], *back[there], *forth[there]], axis=0) for here, there in WINDOWS]
        assert np.array_equal(result[y, x], np.median(medians, axis=0))


@pytest.mark.parametrize("taps", [1, 5, 9])
def test_autoregressive_interpolation_has_the_least_prediction_error(taps):
    frame, missing, before, after = random_volume((12, 13))
    missing[:2] = missing[-2:] = missing[:, :2] = missing[:, -2:] = missing[:, 6:] = False
    models = fit_both(frame[..., 0], before[..., 0], after[..., 0], missing, taps, 17, pooled=True)

    def errors(values):
        clean = frame[..., 2].astype(float)
        clean[missing], parts = values, []
        for model, source, target in zip(models, (before[..., 2], clean), (clean, after[..., 2]), strict=True):
            predicted = sum(
                a * np.roll(source, -tap, (0, 1)) for a, tap in zip(model.weights[0, 0], TAPS, strict=False)
            )
            parts.append((target - predicted).ravel() / np.sqrt(model.variance[0, 0] + 1))
        return np.concatenate(parts)

    offset = errors(0)
    wanted = np.linalg.lstsq(np.array([errors(unit) - offset for unit in np.eye(missing.sum())]).T, -offset)[0]
    assert filled(ar3d, frame, missing, before, after, [], taps=taps)[missing, 2] == pytest.approx(wanted, abs=0.1)


def test_autoregression_settles_in_a_corner_under_a_model_that_blurs():
    frame, missing, before, _ = random_volume((34, 34))
    missing[:], changes = False, []
    missing[0, 0] = missing[-1, 9] = True
    filled(ar3d, frame, missing, before, cv2.blur(frame, (3, 3)), changes, taps=9)
    assert changes[-1] <= 1e-3


@pytest.mark.parametrize("radius", [1, 5, 20])
def test_gaps_are_filled_as_a_whole_pyramid_of_weighted_means_fills_them(radius):
    def means(total, weight):
        if weight.min() >= 0.25:
            return total / weight
        guess = cv2.resize(means(cv2.pyrDown(total), cv2.pyrDown(weight)), weight.shape[::-1])
        return guess + (total - weight * guess) / np.maximum(weight, 0.25)

    image = np.dstack([scenery(63, 81, seed) for seed in range(3)])
    missing = speck(image.copy(), 70, 30, radius=radius)
    result, known = Gaps(missing).fill(image.copy()), np.float32(~missing)
    assert all(np.allclose(result[..., k], means(image[..., k] * known, known), atol=0.01) for k in range(3))


def test_a_blotch_is_judged_by_its_own_pixels():
    excess = np.float32([[30, 0, 0, -90], [10, -70, 0, 99]])
    first, second = blotches_in(np.array([[1, 0, 0, 1], [1, 0, 0, 0]], bool), excess, 20, Box(5, 7, 9, 9))
    assert (first.region.box, first.confidence, first.bright) == (Box(5, 7, 6, 9), 0.5, True)
    assert (second.region.box, second.confidence, second.bright) == (Box(8, 7, 9, 8), 90 / 110, False)


def test_a_pixel_is_in_view_until_it_leaves_the_picture():
    flow = np.random.default_rng(0).normal(0, 4, (9, 11, 2)).astype(np.float32)
    y, x = np.indices((9, 11)) + flow.transpose(2, 0, 1)[::-1]
    assert np.array_equal(Neighbour(flow[..., 0], flow, 1, 0).in_view, (abs(y - 4) <= 4.5) & (abs(x - 5) <= 5.5))


def test_the_median_outvotes_an_outlier_in_one_neighbour():
    clean = np.full((64, 80, 1), 120, np.float32)
    (frame, missing), before = holed(clean), clean.copy()
    frame[missing], before[30, 40] = 250, 0
    assert np.array_equal(filled(median3d, frame, missing, before, clean)[missing], clean[missing])


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("radius", [4, 12])
def test_pasting_avoids_the_neighbour_that_is_occluded(side, radius):
    clean = scenery(64, 80)[..., None]
    (frame, missing), others = holed(clean), [clean.copy(), clean.copy()]
    speck(others[side], 40, 30, radius=radius, level=250, softness=0.1)
    assert np.allclose(filled(paste, frame, missing, *others), clean, atol=0.01)


def test_autoregression_absorbs_a_pixel_of_motion_error_that_averaging_cannot():
    clean = scenery(64, 80)[..., None] + np.random.default_rng(0).normal(0, 10, (64, 80, 1)).astype(np.float32)
    (frame, missing), before, after, changes = holed(clean), np.roll(clean, 1, 1), np.roll(clean, -1, 1), []
    assert (filled(ar3d, frame, missing, before, after, changes) - clean)[missing].std() < 0.5
    assert (filled(ar3d, frame, missing, before, after, [], taps=1) - clean)[missing].std() > 5
    assert changes[-1] <= 1e-3


def test_inpainting_smooths_noise_and_keeps_an_edge_which_the_printed_scheme_blurs():
    clean = np.tile(np.where(np.arange(80) < 40, 60, 180), (64, 1)).astype(np.float32)[..., None]
    before, after = clean + np.random.default_rng(0).normal(0, 3, (2, *clean.shape)).astype(np.float32)
    (frame, missing), changes = holed(clean), []
    error = (filled(variational_inpainting, frame, missing, before, after, changes) - clean)[missing]
    assert error.std() < 1.3 and changes[-1] <= 1e-3 and len(changes) < 20
    assert (filled(variational_inpainting, frame, missing, before, after, [], scheme="printed") - clean)[
        missing
    ].std() > 10


def test_the_oriented_stencil_reaches_the_inpainting_and_keeps_its_edge():
    clean = np.full((64, 80, 1), 100, np.float32)
    clean[:, 40:] = 112
    frame, missing = holed(clean)
    fixed, oriented = (
        filled(variational_inpainting, frame, missing, clean, clean, [], smoothing=5, stencil=stencil)
        for stencil in ("fixed", "oriented")
    )
    assert 0.01 < abs(fixed - oriented).max() < 2 and abs(oriented - clean).max() < 5


def test_the_wiener_gain_is_the_signals_share_of_the_variance():
    frame, before, after = np.float32([[[103, 130]], [[100, 100]], [[97, 100]]])
    assert wiener(frame, before, after, sigma=10)[0] == pytest.approx([100, 110 + 20 * (300 - 100) / 300])


def test_the_recursive_gain_rises_from_gamma_to_one():
    result = recursive(np.float32([[110, 127.5, 160]]), np.float32([[100] * 3]), sigma=10, gamma=0.4)
    assert result[0] == pytest.approx([104, 100 + 0.7 * 27.5, 160])


def test_only_the_damaged_quadrant_stands_out_whatever_the_flicker():
    before, frame, after = pan(3)
    frame = 1.2 * frame - 5
    frame[100:140, 150:190] = 255
    damage = quadrant_damage(frame, before, after)
    assert damage[3] > 0.15 and damage[:3].max() < 0.06


def test_the_search_stops_at_heavy_damage_and_not_at_cuts_or_specks():
    frames = pan(6) + [frame / 2 for frame in pan(6, seed=5)]
    speck(frames[1], 50, 50)
    frames[3][:50, :60] = frames[9][80:, 100:160] = 255
    pipeline = pipeline_of(frames, cuts={index: index == 6 for index in range(1, 12)})
    search = functools.partial(next_damaged_frame, pipeline.reel, pipeline.timeline, area=pipeline.area)
    assert [search(start) for start in (0, 3, 9)] == [3, 9, None]
    assert search(9, backwards=True) == 3
    pipeline.progress.cancel()
    with pytest.raises(Cancelled):
        search(0, progress=pipeline.progress)


@pytest.mark.parametrize(
    ("area", "found"), [(Box(0, 0, 768, 576), 1), (Box(301, 0, 768, 576), None), (Box(701, 501, 767, 575), 3)]
)
def test_the_search_looks_only_inside_the_picture_area(area, found):
    frames = pan(5, 576, 768, step=(0, 0))
    frames[1][:, :301] = frames[3][510:540, 710:740] = 255
    pipeline = pipeline_of(frames, cuts=dict.fromkeys(range(1, 5), False), repeats=dict.fromkeys(range(1, 5), False))
    assert next_damaged_frame(pipeline.reel, pipeline.timeline, 0, area=area) == found
