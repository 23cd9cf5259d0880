"""JONDI, JOMBANDI and their parts, against plain statements of the paper's formulas."""

import itertools

import cv2
import numpy as np
import pytest

from reelmend.core.steps.dirt import autoregression
from reelmend.core.steps.dirt.autoregression import BORDER, TAPS, fit, padded
from reelmend.core.steps.dirt.detectors.jombandi import checkerboard as sites_in_order
from reelmend.core.steps.dirt.detectors.jombandi import jombandi, sweep_pixels
from reelmend.core.temporal.blocks import BlockMotion, block_variance, choose_vectors
from reelmend.core.temporal.jondi import jondi
from reelmend.core.temporal.priors import OFFSETS, all_links, edge_links, ising_sweep
from reelmend.core.temporal.states import Sites, Weights
from support.clips import pan, pipeline_of, scenery, speck

ALPHA = 2.76**2 / 2
WEIGHTS = Weights(noise=30, lambda_b=0.4, lambda_c=0.01, lambda_o=0.3)


def checkerboard(shape):
    return sorted(np.ndindex(shape), key=lambda site: sum(site) % 2)


def tied(links, y, x):
    """Each linked neighbour's weight and place."""
    return [(1 / np.hypot(*v), (y + v[0], x + v[1])) for k, v in enumerate(OFFSETS) if links[y, x] >> k & 1]


def least_squares(*pulls):
    """The value that minimises Σ weight·(value − target)², and that minimum."""
    value = sum(weight * target for weight, target in pulls) / sum(weight for weight, _ in pulls)
    return value, sum(weight * (value - target) ** 2 for weight, target in pulls)


def random_sites(seed):
    rng = np.random.default_rng(seed)
    g, before, after, corruption = rng.normal(100, 20, (4, 6, 7)).astype(np.float32)
    variances = rng.uniform(10, 60, (2, 6, 7)).astype(np.float32)
    links = edge_links(np.where(np.arange(7) < 3, 0, 200) + g * 0)
    states = rng.choice(np.uint8([0, 1, 2, 4, 5, 6]), (6, 7))
    return Sites(g, before, after, *variances, links, states, corruption)


def best_at(sites, y, x):
    """Eq. 18 for each of the six states at its best clean value and corruption: (energy, state, i, c).

    A blotch with either occlusion can cost the same. The lower state, which trusts the picture before, then wins.
    """
    options, near, seen = [], tied(sites.links, y, x), (1 / (2 * WEIGHTS.noise), sites.observed[y, x])
    for b, ob, of in itertools.product((0, 1), repeat=3):
        if ob and of:
            continue
        on_i = [(1 / (2 * sites.before_variance[y, x]), sites.before[y, x])] * (1 - ob)
        on_i += [(1 / (2 * sites.after_variance[y, x]), sites.after[y, x])] * (1 - of) + [seen] * (1 - b)
        on_c = [(WEIGHTS.lambda_c * weight, sites.corruption[at]) for weight, at in near] + [seen] * b
        (i, i_energy), (c, c_energy) = least_squares(*on_i), least_squares(*on_c)
        energy = i_energy + c_energy + ALPHA * (ob + of)
        for weight, at in near:
            nb, nob, nof = np.unpackbits(sites.states[at])[-3:].tolist()
            energy += weight * (WEIGHTS.lambda_b * abs(b - nb) + WEIGHTS.lambda_o * (abs(ob - nob) + abs(of - nof)))
        options.append((round(float(energy), 5), 4 * b + 2 * ob + of, i, c))
    return min(options)


def test_a_sweep_takes_the_best_of_the_six_states_at_each_site():
    chosen = set()
    for seed in range(4):
        fast, slow, clean = random_sites(seed), random_sites(seed), np.zeros((6, 7))
        fast.sweep(WEIGHTS)
        for y, x in checkerboard((6, 7)):
            _, slow.states[y, x], clean[y, x], slow.corruption[y, x] = best_at(slow, y, x)
        assert np.array_equal(fast.states, slow.states)
        assert np.allclose(fast.corruption, slow.corruption, atol=1e-3)
        assert np.allclose(fast.clean(WEIGHTS.noise), clean, atol=1e-3)
        chosen |= set(fast.states.ravel().tolist())
    assert chosen == {0, 1, 2, 4, 5, 6}


@pytest.mark.parametrize("seed", range(5))
def test_sweeps_never_raise_the_energy(seed):
    sites = random_sites(seed)
    energies = [sites.energy(WEIGHTS)]
    for _ in range(8):
        sites.sweep(WEIGHTS)
        energies.append(sites.energy(WEIGHTS))
    assert np.diff(energies).max() < 1e-3 and energies[-1] < 0.7 * energies[0]


def test_links_are_mutual_and_cut_at_an_edge_only():
    links = edge_links(np.tile(np.float32([50] * 8 + [150] * 8), (12, 1)))
    cut = links != all_links(links.shape)
    assert cut[:, 7:9].all() and not cut[:, :7].any() and not cut[:, 9:].any()
    for site in np.ndindex(links.shape):
        assert all(site in [back for _, back in tied(links, *at)] for _, at in tied(links, *site))


def test_an_edge_is_the_steepest_link_at_a_steep_zero_crossing_of_the_difference_of_gaussians():
    frame = np.random.default_rng(0).normal(128, 90, (12, 13)).astype(np.float32)
    narrow, wide = (cv2.GaussianBlur(frame, (11, 11), variance**0.5) for variance in (1, 1.6))
    dog, links, everyone, edges = narrow - wide, edge_links(frame, 9), all_links(frame.shape), set()
    pairs = {(site, at): near for site in np.ndindex(frame.shape) for near, at in tied(everyone, *site)}
    for (site, at), near in pairs.items():
        if dog[site] * dog[at] < 0 and near * (narrow[at] - narrow[site]) > 9:
            step = np.subtract(at, site)
            in_line = [(tuple(site + k * step), tuple(at + k * step)) for k in (-1, 0, 1)]
            low, high = max(filter(pairs.get, in_line), key=lambda pair: frame[pair[1]] - frame[pair[0]])
            edges |= {(low, high), (high, low)}
    assert {(site, at) for site in np.ndindex(frame.shape) for _, at in tied(links, *site)} == pairs.keys() - edges
    assert 0.1 < (links != everyone).mean() < 1


def test_clearing_clumps_never_raises_the_energy_and_drops_what_single_pixels_cannot():
    observed, flat = np.full((2, 24, 40), 100, np.float32)
    states = np.zeros((24, 40), np.uint8)
    observed[8:15, 6:13], observed[8:15, 26:33] = 115, 200
    states[observed > 100] = 4
    sites = Sites(observed, flat, flat, flat / 4, flat / 4, all_links(flat.shape), states, observed.copy())
    weights = Weights(25, 15, 0.001, 2)
    for _ in range(5):
        sites.sweep(weights)
    stuck, before = sites.has(4)[11, 9], sites.energy(weights)
    sites.clear_clumps(weights)
    assert stuck and not sites.has(4)[:, :20].any() and sites.has(4)[11, 29] and sites.energy(weights) < before


def test_a_higher_lambda_b_lowers_both_false_alarms_and_detections_as_in_figure_11():
    rng, clean = np.random.default_rng(0), scenery(160, 200)
    before, frame, after = clean + rng.normal(0, 10, (3, 160, 200)).astype(np.float32)
    blotches = np.zeros(clean.shape, bool)
    for y, x in itertools.product(range(10, 160, 20), range(10, 200, 20)):
        blotches |= speck(frame, x, y, int(rng.integers(1, 5)), rng.uniform(0, 255), softness=0.1)
    after[:, :60] = np.roll(after, 5, axis=0)[:, :60]
    found = [jondi(frame, before, after, sigma=10, lambda_b=value, block=9).blotches for value in (1, 4, 15)]
    false, true = ([int(each[where].sum()) for each in found] for where in (~blotches, blotches))
    assert false[0] > false[1] >= false[2] and true[0] > true[1] > true[2] > 0.5 * blotches.sum()


def test_a_high_lambda_b_drops_a_whole_clump_that_a_low_one_keeps():
    before, frame, after = np.full((3, 40, 40), 100, np.float32)
    frame[15:23, 15:23] = 130
    tuning = {"sigma": 10, "edge_gradient": 25}
    assert [jondi(frame, before, after, lambda_b=value, **tuning).blotches.any() for value in (1, 15)] == [True, False]


@pytest.mark.parametrize(("share", "mean"), [(0.5, 0), (0.1, 4), (0.9, 0)])
@pytest.mark.parametrize("shape", [(7, 8), (20, 41), (1, 5), (5, 1)])
def test_the_ising_sweep_is_iterated_conditional_modes(share, mean, shape):
    rng = np.random.default_rng(0)
    field, cost, links = rng.random(shape) < share, rng.normal(mean, 3, shape).astype(np.float32), all_links(shape)
    start, wanted = field.copy(), field.copy()
    for y, x in checkerboard(field.shape):
        off, on = (0.7 * sum(weight for weight, at in tied(links, y, x) if wanted[at] != bit) for bit in (0, 1))
        wanted[y, x] = on + cost[y, x] < off
    assert ising_sweep(field, cost, links, 0.7) == (start != wanted).sum()
    assert np.array_equal(field, wanted)


def test_vectors_are_chosen_by_equation_16():
    rng = np.random.default_rng(0)
    clean, other = rng.uniform(0, 255, (2, 12, 15)).astype(np.float32)
    visible, vectors = rng.random((12, 15)) < 0.8, rng.uniform(-1.5, 1.5, (3, 4, 2)).astype(np.float32)
    wanted = vectors.copy()

    def read(y, x):
        return np.interp(y, range(12), [np.interp(x, range(15), line) for line in other])

    def energy(block, near, d):
        pixels = [(y, x) for y, x in np.argwhere(visible) if (y // 4, x // 4) == block]
        squares = sum((clean[y, x] - read(y + d[1], x + d[0])) ** 2 for y, x in pixels)
        prior = sum(2 * ((d - wanted[at]) ** 2).sum() / np.hypot(*np.subtract(at, block)) for at in near if at != block)
        return len(pixels) / 2 * np.log(squares) + prior

    for block in np.ndindex(3, 4):
        near = [at for at in np.ndindex(3, 4) if abs(np.subtract(at, block)).max() <= 1]
        wanted[block] = min((energy(block, near, wanted[at]), *wanted[at]) for at in near)[1:]
    assert choose_vectors(vectors, clean, other, visible, 4) > 0
    assert np.array_equal(vectors, wanted)


def test_blocks_under_a_tear_take_the_motion_around_it_even_if_they_agree_on_another():
    picture, missing, flow = scenery(90, 108), np.zeros((90, 108), bool), np.zeros((90, 108, 2), np.float32)
    missing[18:72, 18:90], flow[18:72, 18:90] = True, 7
    motion = BlockMotion(picture, flow, 9)
    motion.refine(picture, ~missing, missing)
    assert not motion.vectors.any() and np.allclose(motion.aligned, picture, atol=0.01)


def test_block_variance_counts_valid_pixels_and_falls_back_on_the_picture():
    error, valid = np.full((4, 12), 2, np.float32), np.ones((4, 12), bool)
    error[:, 4:8], error[:, 8:], valid[:, 8:] = 4, 99, False
    assert block_variance(error, valid, 4).tolist() == [[4, 16, 10]]


def test_the_model_is_the_least_squares_fit():
    rng = np.random.default_rng(0)
    source, target = rng.uniform(0, 255, (2, 6, 12)).astype(np.float32)
    valid = rng.random((6, 12)) < 0.8
    weights, variance = fit(source, target, valid, 5, 6)
    sites = [(y, x) for y, x in np.argwhere(valid) if x >= 6]
    design = [[padded(source)[y + BORDER + dy, x + BORDER + dx] for dy, dx in TAPS[:5]] for y, x in sites]
    ridge = autoregression.RIDGE**0.5 * np.eye(5)
    wanted = np.linalg.lstsq(np.vstack([design, ridge]), [*(target[site] for site in sites), *ridge[0]])[0]
    assert weights[0, 1] == pytest.approx(wanted, abs=1e-4)
    assert variance[0, 1] == pytest.approx(np.mean((design @ wanted - [target[site] for site in sites]) ** 2))


def test_an_autoregressive_sweep_takes_the_best_values_at_each_site():
    rng, sites = np.random.default_rng(0), random_sites(0)
    into, onward = (rng.dirichlet(np.ones(5), (1, 1)).astype(np.float32) for _ in range(2))
    before, after, clean, blotches = padded(sites.before), padded(sites.after), padded(sites.observed), sites.has(4)
    i, b, c = clean.astype(float), blotches.copy(), sites.corruption.copy()

    def prediction_energy(y, x, value):
        i[y, x] = value
        squares = (value - sum(a * before[y + v, x + u] for a, (v, u) in zip(into[0, 0], TAPS, strict=False))) ** 2 / 20
        for top, left in (y, x) - TAPS[:5]:
            predicted = sum(a * i[top + v, left + u] for a, (v, u) in zip(onward[0, 0], TAPS, strict=False))
            squares += (after[top, left] - predicted) ** 2 / 40
        return squares / 2

    for y, x in checkerboard(b.shape):
        curve = np.polyfit([0, 100, 200], [prediction_energy(y + BORDER, x + BORDER, v) for v in (0, 100, 200)], 2)
        near, seen, options = tied(sites.links, y, x), (1 / 60, sites.observed[y, x]), []
        for bit in 0, 1:
            on_i = least_squares((curve[0], -curve[1] / curve[0] / 2), *[seen] * (1 - bit))
            on_c = least_squares(*[(0.01 * weight, c[at]) for weight, at in near], *[seen] * bit)
            prior = 0.4 * sum(weight for weight, at in near if b[at] != bit)
            options.append((on_i[1] + on_c[1] + prior, bit, on_i[0], on_c[0]))
        _, b[y, x], i[y + BORDER, x + BORDER], c[y, x] = min(options)
    models = into, np.float32([[20]]), onward, np.float32([[40]])
    pictures = sites.observed, before, after
    order = sites_in_order(b.shape)
    sweep_pixels(order, clean, blotches, sites.corruption, sites.links, *pictures, *models, 8, 30.0, 0.4, 0.01)
    assert np.array_equal(blotches, b) and 0 < b.sum() < b.size
    assert np.allclose(clean, i, atol=1e-2) and np.allclose(sites.corruption, c, atol=1e-2)


def still(sigma=5):
    clean = scenery(68, 85)
    return clean, clean + sigma * np.random.default_rng(0).standard_normal((3, *clean.shape), np.float32)


@pytest.mark.parametrize(("method", "tuning"), [(jondi, {}), (jombandi, {"taps": 1}), (jombandi, {"taps": 5})])
def test_a_blotch_is_found_and_filled_and_the_noise_falls(method, tuning):
    clean, (before, frame, after) = still()
    blotch = speck(frame, 40, 30, radius=6, softness=0.1)
    found = method(frame, before, after, sigma=5, **tuning)
    assert (found.blotches != blotch).sum() < 8
    assert (found.clean - clean)[blotch].std() < 5 and (found.clean - clean)[~blotch].std() < 3.6
    assert abs(found.corruption[blotch].mean() - 5) < 5


@pytest.mark.parametrize("side", [0, 1])
def test_a_neighbours_blotch_is_an_occlusion_and_does_not_leak(side):
    clean, (frame, *others) = still()
    blotch = speck(others[side], 40, 30, radius=6, softness=0.1)
    found = jondi(frame, *others, sigma=5)
    assert found.occluded[side][blotch].all() and not found.occluded[1 - side].any() and not found.blotches.any()
    assert abs((found.clean - clean)[blotch].mean()) < 1.5


@pytest.mark.parametrize("detector", ["jondi", "jombandi"])
def test_a_higher_edge_gradient_spares_small_and_faint_spots(detector):
    frames = [0.3 * frame + 90 for frame in pan(3, 64, 80, step=(0, 0))]
    blotch = speck(frames[1], 40, 30, radius=6, softness=0.1)
    for row, column in np.ndindex(2, 7):
        frames[1][8 + 42 * row :, 6 + 10 * column :][: 2 + row, : 2 + row] -= 30 + 10 * column
    settings = {"dirt.detector": detector, "dirt.repair": "paste"}
    usual, strict = (pipeline_of(frames, settings | {"dirt.edge_gradient": g}).render(1).mask() for g in (5, 25))
    assert strict[~blotch].sum() < 0.8 * usual[~blotch].sum() and strict[blotch].mean() > 0.9


def test_a_blotch_does_not_leak_through_the_recursion():
    frames, clean = pan(6, 64, 80, grain=4), pan(6, 64, 80, grain=0)
    speck(frames[2], 40, 30, radius=6)
    pipeline = pipeline_of(frames, {"denoise.method": "jondi", "denoise.sigma": 4}, ("denoise",))
    for index in 1, 3, 4:
        assert abs(pipeline.render(index).restored.luma - clean[index])[20:40, 25:55].max() < 14


def test_jondi_corrects_a_wrong_vector():
    clean, (before, frame, after) = still(sigma=1)
    flow = np.zeros((*clean.shape, 2), np.float32)
    flow[17:34, 34:51] = 6
    errors = [abs(jondi(frame, before, after, flow, flow, sigma=8, iterations=n).clean - clean).max() for n in (1, 5)]
    assert errors[1] < 4 < 8 < errors[0]
