"""The first look, and the spots made of what the network says."""

import numpy as np
import pytest

from reelmend.core.base.geometry import Box, paint
from reelmend.core.steps.dirt.auto.aligning.stack import stack_of
from reelmend.core.steps.dirt.auto.finding.proposals import CHANGE, COLUMNS, PIXEL_ODDS, Proposals
from reelmend.core.steps.dirt.auto.finding.spots import spots_of
from reelmend.core.steps.dirt.auto.finding.windows import CELL, MOST_CELLS, excess_of, windows_around, windows_over
from support.clips import pan, pipeline_of, speck


@pytest.mark.parametrize("share", [0, 0.002, 0.02, 0.5])
@pytest.mark.parametrize("grid", [(1, 1), (3, 200), (97, 128)])
def test_every_suspect_cell_is_answered_for_in_windows_of_bounded_size(grid, share):
    suspect, answered = np.random.default_rng(0).random(grid) < share, np.zeros(np.add(grid, 1), bool)
    for window in windows_around(suspect):
        answered[Box(*(edge // CELL for edge in window.box)).slices] |= window.wanted
        assert window.wanted.size < 1.2 * MOST_CELLS and window.box.width % 16 == window.box.height % 16 == 0
    assert answered[:-1, :-1][suspect].all() and answered.any() == suspect.any()


@pytest.mark.parametrize("grain", [1, 4])
def test_the_first_look_passes_over_clean_film(grain):
    frames = pan(5, 360, 480, grain=grain)
    speck(frames[2], 300, 200, radius=2)
    windows = windows_over(excess_of(stack_of(pipeline_of(frames).context("dirt", 2))))
    assert any(window.box.holds(300, 200) for window in windows)
    assert sum(window.box.width * window.box.height for window in windows) < 0.25 * 360 * 480


def spots_in(odds, twice=False, change=40):
    rows, columns = np.tile(np.nonzero(~np.isnan(odds)), 1 + twice)
    table = np.zeros((len(rows), COLUMNS), np.float32)
    table[:, PIXEL_ODDS], table[:, CHANGE] = odds[rows, columns], change
    return spots_of(Proposals(np.stack([columns, rows], axis=1).astype(np.int32), table), odds.shape)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("level", [0, 1])
def test_each_suspect_pixel_is_in_one_spot(seed, level):
    rng = np.random.default_rng(seed)
    odds = np.where(rng.random((40, 50)) < 0.5, rng.normal(-1, 1, (40, 50)), np.nan)
    spots, wanted = spots_in(odds, twice=True), np.kron(~np.isnan(odds), np.ones((1 << level,) * 2, bool))
    regions = spots.regions(Box.of(odds), level)
    assert np.array_equal(paint(regions, Box.of(wanted)), wanted)
    assert [region.area >> 2 * level for region in regions] == np.diff(spots.starts).tolist()


def test_a_doubtful_area_is_not_carried_along_by_the_dirt_it_touches():
    odds = np.full((40, 50), np.nan)
    odds[10:30, 10:40], odds[10:14, 10:14] = -0.5, 5
    assert sorted(np.diff(spots_in(odds).starts)) == [25, 600 - 25]
    assert len(spots_in(odds, change=5)) == 1  # a soft rim
