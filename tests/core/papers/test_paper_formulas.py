"""The simple detectors, repairs and filters on plain arrays."""

import numpy as np
import pytest

from reelmend.core.denoise.recursive import recursive
from reelmend.core.denoise.wiener import wiener
from reelmend.core.dirt.ar3d import ar3d
from reelmend.core.dirt.median3d import median3d
from reelmend.core.dirt.morris import morris
from reelmend.core.dirt.paste import paste
from reelmend.core.dirt.quadrants import next_damaged_frame, quadrant_damage
from reelmend.core.dirt.rod import rod
from reelmend.core.dirt.variational_detector import blotch_mask
from reelmend.core.dirt.variational_repair import variational_inpainting
from reelmend.core.errors import Cancelled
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


def test_the_median_outvotes_an_outlier_in_one_neighbour():
    clean = np.full((64, 80, 1), 120, np.float32)
    (frame, missing), before = holed(clean), clean.copy()
    frame[missing], before[30, 40] = 250, 0
    assert np.array_equal(median3d(frame, missing, before, clean)[missing], clean[missing])


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("radius", [4, 12])
def test_pasting_avoids_the_neighbour_that_is_occluded(side, radius):
    clean = scenery(64, 80)[..., None]
    (frame, missing), others = holed(clean), [clean.copy(), clean.copy()]
    speck(others[side], 40, 30, radius=radius, level=250, softness=0.1)
    assert np.allclose(paste(frame, missing, *others), clean, atol=0.01)


def test_autoregression_absorbs_a_pixel_of_motion_error_that_averaging_cannot():
    clean = scenery(64, 80)[..., None] + np.random.default_rng(0).normal(0, 10, (64, 80, 1)).astype(np.float32)
    (frame, missing), before, after, changes = holed(clean), np.roll(clean, 1, 1), np.roll(clean, -1, 1), []
    assert (ar3d(frame, missing, before, after, changes=changes) - clean)[missing].std() < 0.5
    assert (ar3d(frame, missing, before, after, taps=1) - clean)[missing].std() > 5
    assert changes[-1] <= 1e-3


def test_inpainting_smooths_noise_and_keeps_an_edge_which_the_printed_scheme_blurs():
    clean = np.tile(np.where(np.arange(80) < 40, 60, 180), (64, 1)).astype(np.float32)[..., None]
    before, after = clean + np.random.default_rng(0).normal(0, 3, (2, *clean.shape)).astype(np.float32)
    (frame, missing), changes = holed(clean), []
    error = (variational_inpainting(frame, missing, before, after, changes=changes) - clean)[missing]
    assert error.std() < 1.3 and changes[-1] <= 1e-3 and len(changes) < 20
    assert (variational_inpainting(frame, missing, before, after, scheme="printed") - clean)[missing].std() > 10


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
    reel, timeline = pipeline.reel, pipeline.timeline
    assert [next_damaged_frame(reel, timeline, start) for start in (0, 3, 9)] == [3, 9, None]
    assert next_damaged_frame(reel, timeline, 9, backwards=True) == 3
    pipeline.progress.cancel()
    with pytest.raises(Cancelled):
        next_damaged_frame(reel, timeline, 0, progress=pipeline.progress)
