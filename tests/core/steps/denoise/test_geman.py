import numpy as np
import pytest

from reelmend.core.steps.denoise.filters.geman import geman
from reelmend.core.steps.denoise.filters.registration import shifted_in_tiles
from support.clips import pan, pipeline_of, scenery


def cost(x, current, previous, order):
    """Eq. 8 with the paper's constants."""

    def prior(down, across):
        return -(1 / (1 + abs(np.diff(np.diff(x.astype(float), down, axis=0), across, axis=1)) / 5)).sum()

    spatial = {
        1: prior(1, 0) + prior(0, 1),
        2: prior(2, 0) + prior(0, 2) + 2 * prior(1, 1),
        3: prior(3, 0) + prior(0, 3) + prior(2, 1) + prior(1, 2),
    }[order]
    return spatial - np.nansum(6 / (1 + ((x - current) / 10) ** 2)) - np.nansum(10 / (1 + ((x - previous) / 10) ** 2))


def noisy_pair(shape, sigma, seed=0):
    clean = scenery()[: shape[0], : shape[1]]
    return clean + sigma * np.random.default_rng(seed).standard_normal((2, *shape), np.float32)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_each_sweep_lowers_the_cost_by_what_it_reports(order):
    current, previous = noisy_pair((11, 13), 8)
    previous[:, 0] = np.nan
    falls = []
    geman(current, previous, order=order, sweeps=3, on_sweep=falls.append)
    results = [current, *(geman(current, previous, order=order, sweeps=count) for count in (1, 2, 3))]
    costs = [cost(x, current, previous, order) for x in results]
    assert min(falls) > 0
    assert -np.diff(costs) / current.size == pytest.approx(falls, abs=1e-4)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_last_colour_is_as_good_as_a_search_of_every_level(order):
    current, previous = noisy_pair((8, 8), 8)
    x = geman(current, previous, order=order, sweeps=1)
    reached = cost(x, current, previous, order)
    for row in range(order, 8, order + 1):
        trial = x.copy()
        for trial[row, order] in range(256):
            assert cost(trial, current, previous, order) > reached - 0.02


def test_noise_goes_and_a_step_edge_stays():
    clean = np.tile(np.where(np.arange(40) < 20, 60, 180), (40, 1)).astype(np.float32)
    current, previous = clean + 3 * np.random.default_rng(0).standard_normal((2, 40, 40), np.float32)
    error = geman(current, previous) - clean
    assert error.std() < 2
    assert abs(error[:, 18:22].mean(axis=0)).max() < 1.5


def test_a_scratch_is_removed_and_not_pulled_into_the_next_frame():
    clean = np.tile(np.linspace(100, 140, 40, dtype=np.float32), (40, 1))
    frames = clean + 1.5 * np.random.default_rng(0).standard_normal((3, 40, 40), np.float32)
    frames[1, 5:35, 20] = 230
    assert abs(geman(frames[1], frames[0]) - clean).max() < 8
    assert abs(geman(frames[2], frames[1]) - clean).max() < 8


def test_each_tile_has_its_own_shift():
    previous = scenery(64, 128)
    frame = np.hstack([np.roll(previous, 3, axis=0)[:, :64], np.roll(previous, -2, axis=0)[:, 64:]])
    moved = shifted_in_tiles(frame, previous, tile=64, search=5)
    assert np.array_equal(moved[3:-2], frame[3:-2])
    assert np.isnan(moved[:3, :64]).all() and np.isnan(moved[-2:, 64:]).all()


def test_the_temporal_term_is_the_unprocessed_frame_before():
    frames = pan(3, 48, 64)
    results = [
        pipeline_of([first, *frames[1:]], {"denoise.method": "geman"}, ("denoise",)).render(2).restored.luma
        for first in (frames[0], pan(3, 48, 64, grain=4)[0])
    ]
    assert np.array_equal(*results)


def test_a_coloured_scratch_leaves_no_tint():
    clean = np.tile(np.linspace(100, 160, 48, dtype=np.float32)[:, None], (40, 1, 1)) * np.float32([1.2, 1, 0.8])
    frames = list(clean + np.random.default_rng(0).normal(0, 1, (2, 40, 48, 1)))
    frames[1][12:28, 20] = 0, 70, 110
    settings = {"denoise.method": "geman", "denoise.search": 2}
    result = pipeline_of(frames, settings, ("denoise",), cuts={1: False}, repeats={1: False}).render(1)
    assert abs(result.restored.frame.samples - clean).max() < 10


def filtered(frames, **settings):
    values = {f"denoise.{name}": value for name, value in ({"method": "geman"} | settings).items()}
    return (
        pipeline_of(frames, values, ("denoise",), cuts={1: False}, repeats={1: False})
        .render(1)
        .restored.frame.samples[..., 0]
    )


def test_what_only_the_previous_frame_shows_is_not_copied_as_it_is_under_the_papers_registration():
    frames, clean = pan(2, 96, 128, grain=3), pan(2, 96, 128, grain=0)[1]
    frames[0][30:60, 40:70] += 12
    paper = {"registration": "tiles", "delta": 5, "delta_c": 10, "delta_p": 10}
    ours, theirs = ((filtered(frames, **settings) - clean)[33:57, 41:65].mean() for settings in ({}, paper))
    assert abs(ours) < 1 < theirs


def test_a_hair_goes_at_the_defaults_and_a_thin_line_that_was_not_followed_stays():
    frames = [0.3 * frame + 90 for frame in pan(2, 96, 128, step=(0, 0), grain=8)]
    clean = frames[1].copy()
    frames[1][20:70, 30:32] = 20
    frames[0][20:26, 90], frames[1][20:26, 92] = 20, 20
    result = filtered(frames)
    assert abs(result - clean)[20:70, 30:32].mean() < 5 and result[20:26, 92].max() < 40


def test_the_scales_follow_the_noise():
    frames, clean = pan(2, 96, 128, grain=12), pan(2, 96, 128, grain=0)[1]
    scaled, fixed = (
        (filtered(frames, **each) - clean).std() for each in ({}, {"delta": 36, "delta_c": 10, "delta_p": 18})
    )
    assert scaled < 0.8 * fixed
