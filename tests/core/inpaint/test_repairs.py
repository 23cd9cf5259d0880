import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.base.errors import Cancelled
from reelmend.core.base.geometry import Box, Region
from reelmend.core.inpaint.methods import INPAINTERS
from reelmend.core.steps.dirt.blotch import Blotch
from support.clips import as_codes, pan, pipeline_of, scenery, speck

VARIANTS = {
    "polynomial": ("polynomial", {}),
    "fourier": ("fourier", {}),
    "sampled": ("jombei", {}),
    "sites": ("jombei", {"jombei_draw": "site", "jombei_iterations": 20}),
    "least-squares": ("jombei", {"jombei_estimate": "least-squares"}),
}


def repaired(variant, image, missing, seed=0):
    name, settings = VARIANTS[variant]
    damaged = np.where(missing[..., None], np.float32(255), np.atleast_3d(image)).astype(np.float32)
    return INPAINTERS[name].run(damaged, missing, np.random.default_rng(seed), INPAINTERS[name].settings(**settings))


def damage(kind, height=96, width=64):
    mask = np.zeros((height, width), np.uint8)
    if kind == "speck":
        mask[40, 30:32] = 1
    elif kind == "line":
        mask[:, 30:35] = 1
    elif kind == "hair":
        cv2.line(mask, (8, 10), (55, 80), 1, 2)
    elif kind == "blotch":
        cv2.circle(mask, (32, 48), 18, 1, -1)
    else:
        mask[:9, :6] = 1
    return mask > 0


def grain(shape, size=0.55, strength=5):
    field = cv2.GaussianBlur(np.random.default_rng(1).standard_normal(shape, np.float32), (0, 0), size)
    return strength * field / field.std()


def texture(plane, truth, missing):
    fine, true_fine = (each - cv2.GaussianBlur(each, (0, 0), 1) for each in (plane, truth))
    return fine[missing].std() / true_fine[missing].std()


@pytest.mark.parametrize("kind", ["line", "blotch"])
def test_sampling_keeps_the_grain_where_least_squares_and_the_polynomial_lose_it(kind):
    truth, missing = 128 + 0.3 * (scenery(96, 64) - 128) + grain((96, 64)), damage(kind)
    kept = {
        name: np.mean([texture(repaired(name, truth, missing, seed)[..., 0], truth, missing) for seed in range(5)])
        for name in VARIANTS
    }
    # A sample also carries the doubt about its model, which makes it about a tenth rougher than the truth.
    assert 0.9 < kept["sampled"] < 1.2 and 0.9 < kept["sites"] < 1.2
    assert kept["least-squares"] < 0.5 and kept["polynomial"] < 0.35
    assert kept["fourier"] > 1.5 * kept["polynomial"]


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("kind", ["speck", "line", "hair", "blotch", "corner"])
def test_shading_is_carried_across_damage_of_any_shape_in_every_colour(variant, kind):
    y, x = np.indices((96, 64), np.float32)
    truth = np.dstack([60 + x + 0.5 * y, 180 - 0.7 * y, 100 + 0.01 * x * y]) + grain((96, 64), strength=1)[..., None]
    missing = damage(kind)
    assert np.sqrt(np.mean((repaired(variant, truth, missing) - truth)[missing] ** 2)) < 4


@pytest.mark.parametrize("variant", ["fourier", "sampled", "least-squares"])
def test_stripes_are_carried_across_a_line(variant):
    y, x = np.indices((96, 64), np.float32)
    truth, missing = 128 + 30 * np.sin(0.9 * y + 0.5 * x) + grain((96, 64), strength=1), damage("line")
    errors = {name: (repaired(name, truth, missing)[..., 0] - truth)[missing].std() for name in (variant, "polynomial")}
    assert errors[variant] < 0.4 * errors["polynomial"]


@pytest.mark.parametrize("variant", VARIANTS)
def test_grey_grain_stays_grey_on_a_tinted_print(variant):
    truth = (120 + grain((96, 64)))[..., None] + np.float32([15, 0, -20])
    filled = repaired(variant, truth, damage("blotch"))
    assert np.abs(filled[..., 0] - filled[..., 2] - 35).max() < 0.1


def test_the_seed_decides_the_sample():
    truth, missing = 120 + grain((96, 64)), damage("line")
    first, again, other = (repaired("sampled", truth, missing, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and np.abs(first - other)[missing].mean() > 2


@pytest.mark.parametrize("variant", VARIANTS)
@given(
    shape=st.tuples(st.integers(1, 30), st.integers(1, 30), st.sampled_from([1, 3])),
    share=st.sampled_from([0, 0.02, 0.3, 0.8, 0.99, 1]),
    contrast=st.sampled_from([0, 1, 100]),
    seed=st.integers(0, 99),
)
def test_any_crop_comes_back_sound_and_changed_only_where_missing(variant, shape, share, contrast, seed):
    rng = np.random.default_rng(seed)
    image, missing = (120 + contrast * rng.uniform(-1, 1, shape)).astype(np.float32), rng.random(shape[:2]) < share
    filled = repaired(variant, image, missing)
    assert filled.dtype == np.float32 and np.array_equal(filled[~missing], image[~missing])
    if not missing.all():
        assert image.min() <= filled.min() and filled.max() <= image.max()


@pytest.mark.parametrize("name", INPAINTERS)
def test_each_repairs_dirt_in_the_pipeline(name):
    frames = pan(5)
    truth = as_codes(frames)[2]
    body = speck(frames[2], 90, 70)
    restored = pipeline_of(frames, {"dirt.repair": name}).render(2).restored.luma
    assert np.abs(restored - truth)[body].mean() < 12 < 60 < np.abs(frames[2] - truth)[body].mean()


@pytest.mark.parametrize("variant", ["polynomial", "fourier"])
def test_a_spot_is_filled_alike_alone_and_among_others(variant):
    truth, missing = scenery(96, 64) + grain((96, 64)), np.zeros((96, 64), bool)
    missing[10:13, 10:14] = True
    crowd = (
        missing
        | np.roll(missing, 30, 0)
        | np.roll(missing, 30, 1)
        | np.roll(damage("hair"), 30, 0) & (np.arange(96) > 60)[:, None]
    )
    assert np.allclose(repaired(variant, truth, missing)[missing], repaired(variant, truth, crowd)[missing], atol=1e-3)


@pytest.mark.parametrize("name", INPAINTERS)
def test_each_stops_when_cancelled(name):
    pipeline = pipeline_of(pan(1), {"dirt.repair": name})
    context = pipeline.context("dirt", 0)
    pipeline.progress.cancel()
    with pytest.raises(Cancelled):
        pipeline.chosen("dirt", 0)["repair"](context, [Blotch(Region.filling(Box(40, 40, 44, 44)))])
