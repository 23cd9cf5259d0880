import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.temporal.trend import correction
from support.steady import rms

TIMES = np.arange(48.0)


def smoothed(series, radius=16):
    series = np.reshape(series, (len(series), -1))
    windows = ((series[max(0, t - radius) : t + radius + 1], min(t, radius)) for t in range(len(series)))
    return series + [correction(window, centre, radius) for window, centre in windows]


@given(st.integers(1, 20), st.integers(1, 60), st.floats(-50, 50), st.floats(-1000, 1000))
def test_a_straight_line_is_left_as_it_is(count, radius, slope, start):
    line = start + slope * np.arange(count)[:, None]
    assert np.abs(smoothed(line, radius) - line).max() < 1e-3


@pytest.mark.parametrize(
    "series",
    [np.clip(TIMES - 20, 0, 16) * 5, (TIMES > 20) * 30.0, TIMES**2 / 10, 50 * np.cos(TIMES / 15)],
    ids=["ramp", "step", "speeding up", "ease"],
)
def test_intended_change_survives_with_and_without_jitter(series):
    series = series[:, None] * [1, 0.5]
    assert np.abs(smoothed(series) - series).max() < 0.6
    jitter = np.random.default_rng(0).standard_normal(series.shape)
    left = smoothed(series + jitter) - series
    assert np.abs(left).max() < 4
    assert np.median(np.abs(np.diff(left, axis=0))) < 0.5 * np.median(np.abs(np.diff(jitter, axis=0)))


@pytest.mark.parametrize("period", [2, 3.3, 6, 10])
def test_periodic_jitter_goes(period):
    wave = np.cos(2 * np.pi * TIMES / period)
    assert rms(smoothed(wave)[8:-8]) < 0.2 * rms(wave)


def test_one_stray_value_in_a_steady_series_goes():
    assert np.abs(smoothed((TIMES == 20) * 10.0)).max() < 1
