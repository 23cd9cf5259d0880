"""Each fast routine against a plain statement of the paper's formula."""

import numpy as np
import pytest

from reelmend.core.inpaint.autoregression import causal_taps, draw_blocks, draw_models, draw_sites
from reelmend.core.inpaint.fourier import fourier_series
from reelmend.core.inpaint.polynomial import bicubic_surfaces
from support.clips import pan


def sample(height=14, width=17):
    plane = pan(1, 48, 48, grain=4)[0][:height, :width].astype(np.float64)
    missing = np.zeros(plane.shape, bool)
    missing[4:9, 7:10] = missing[6, 5:12] = True
    return plane - plane.mean(), missing


def test_the_surface_is_the_least_squares_bicubic():
    plane, missing = sample()
    y, x = np.indices(plane.shape) / 10
    terms = np.stack([x**k * y**m for k in range(4) for m in range(4)], axis=2)
    plain = terms @ np.linalg.lstsq(terms[~missing], plane[~missing])[0]
    assert np.abs(bicubic_surfaces((plane * ~missing)[None, None], ~missing[None])[0, 0] - plain).max() < 0.1


@pytest.mark.parametrize("shape", [(14, 17), (13, 16), (12, 12)])
@pytest.mark.parametrize(("threshold", "terms"), [(0, 1), (0, 30), (2.5, 500)])
def test_the_series_is_fitted_one_pair_of_frequencies_at_a_time(shape, threshold, terms):
    plane, missing = sample(*shape)
    y, x = np.indices(shape)
    plain = np.zeros(shape)
    for _ in range(terms):
        residual = np.where(missing, 0, plane - plain)
        if np.sqrt(np.mean(residual[~missing] ** 2)) <= threshold:
            break
        ky, kx = np.unravel_index(np.abs(np.fft.fft2(residual)).argmax(), shape)
        wx, wy = 2 * np.pi * kx / shape[1], 2 * np.pi * ky / shape[0]
        waves = np.stack([f(wx * x) * g(wy * y) for f in (np.sin, np.cos) for g in (np.sin, np.cos)], axis=2)
        plain += waves @ np.linalg.lstsq(waves[~missing], residual[~missing], rcond=1e-9)[0]
    fast = fourier_series(plane[None, None], ~missing[None], threshold=threshold, terms=terms)
    assert np.abs(fast[0, 0] - plain).max() < 1e-2


def model_of(plane, lag, gamma=1.0, normals=None):
    taps = causal_taps(lag)
    models, sigmas = np.empty((1, len(taps))), np.empty(1)
    normals = np.zeros(len(taps) - 1) if normals is None else normals
    box = np.array([[lag, lag, *plane.shape[::-1]]])
    draw_models(plane, np.ones(plane.shape, bool), box, taps, np.array([gamma]), normals[None].copy(), models, sigmas)
    return taps, box, models, sigmas


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_the_model_is_drawn_by_equations_10_and_11(lag):
    plane, _ = sample()
    windows = np.lib.stride_tricks.sliding_window_view(plane, (lag + 1, lag + 1))[..., ::-1, ::-1]
    pixels, support = np.hsplit(windows.reshape(-1, (lag + 1) ** 2), [1])
    estimate, error = np.linalg.lstsq(support, pixels[:, 0])[:2]
    _, _, models, sigmas = model_of(plane, lag, gamma=70.0)
    assert -models[0, 1:] == pytest.approx(estimate)
    assert sigmas**2 == pytest.approx(error / 2 / 70)
    # A draw is linear in the normal numbers, so unit vectors show its covariance exactly.
    root = np.array([model_of(plane, lag, 70.0, unit)[2][0, 1:] - models[0, 1:] for unit in np.eye(len(estimate))])
    assert root.T @ root == pytest.approx(sigmas**2 * np.linalg.inv(support.T @ support))


def conditional(plane, missing, taps, model, sigma):
    """Equations 8 and 9, from the whole matrix A."""
    lag, rows = taps.max(), []
    for y, x in np.ndindex(plane.shape):
        if min(y, x) >= lag:
            rows.append(np.zeros(plane.shape))
            rows[-1][y - taps[:, 0], x - taps[:, 1]] = model
    unknown, known = np.array(rows)[:, missing], np.array(rows)[:, ~missing]
    inverse = np.linalg.inv(unknown.T @ unknown)
    return -inverse @ unknown.T @ known @ plane[~missing], sigma**2 * inverse


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_a_block_is_drawn_by_equations_8_and_9(lag):
    plane, missing = sample()
    missing[-2:, -3:] = True
    taps, box, models, sigmas = model_of(plane, lag, gamma=70.0)
    mean, covariance = conditional(plane, missing, taps, models[0], sigmas[0])

    def drawn(normals):
        draw_blocks(result := plane.copy(), missing, box, taps, models, sigmas, normals[None].copy())
        return result[missing]

    assert drawn(np.zeros(len(mean))) == pytest.approx(mean)
    root = np.array([drawn(unit) - mean for unit in np.eye(len(mean))])
    assert root.T @ root == pytest.approx(covariance)


def test_single_sites_settle_on_the_same_distribution():
    plane, missing = sample()
    taps, box, models, sigmas = model_of(plane, 2, gamma=70.0)
    mean, covariance = conditional(plane, missing, taps, models[0], sigmas[0])
    draws = []
    for normals in np.random.default_rng(0).standard_normal((6000, 1, len(mean))):
        draw_sites(plane, missing, box, taps, models, sigmas, normals)
        draws.append(plane[missing])
    assert np.abs(np.mean(draws, axis=0) - mean).max() < 0.1 * sigmas[0]
    assert np.abs(np.cov(draws, rowvar=False) - covariance).max() < 0.1 * covariance.max()
