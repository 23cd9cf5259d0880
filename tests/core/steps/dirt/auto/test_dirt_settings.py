"""Each setting does what its help says, and the operator's marks have the last word."""

import cv2
import numpy as np
import pytest

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.base.morphology import closing_residue
from reelmend.core.edits.marks import Mark, Protection
from support.clips import as_codes, pan, pipeline_of, speck

SPOTS = {"dark": (40, 40), "bright": (130, 35), "faint": (220, 40), "soft": (60, 130), "large": (190, 125)}


@pytest.fixture(scope="module")
def truth():
    frames = [0.5 * frame + 64 for frame in pan(5, 180, 260)]
    for frame in frames:  # a full tonal range, so that levels are codes
        frame[165:, 100:130], frame[165:, 130:160] = 10, 245
    return frames


@pytest.fixture(scope="module")
def frames(truth):
    frames = [frame.copy() for frame in truth]
    speck(frames[2], *SPOTS["dark"])
    speck(frames[2], *SPOTS["bright"], level=252)
    speck(frames[2], *SPOTS["faint"], opacity=0.2)
    speck(frames[2], *SPOTS["soft"], radius=6, softness=3.5)
    speck(frames[2], *SPOTS["large"], radius=18)
    return frames


def repaired(frames, settings=None, **edits):
    mask = pipeline_of(frames, settings, **edits).render(2).mask()
    return {name for name, (x, y) in SPOTS.items() if mask[y, x]}


@pytest.mark.parametrize(
    ("settings", "spared"),
    [
        ({}, set()),
        ({"dirt.K": 45}, {"faint"}),
        ({"dirt.S": 45}, {"faint"}),
        ({"dirt.n": 30}, {"faint", "soft"}),
        ({"dirt.polarity": "dark"}, {"bright"}),
        ({"dirt.polarity": "bright"}, set(SPOTS) - {"bright"}),
        ({"dirt.largest": 13}, {"large"}),
    ],
)
def test_a_limit_spares_the_spots_it_names(frames, settings, spared):
    assert repaired(frames, settings) == set(SPOTS) - spared


def test_a_low_K_reaches_below_the_grain_threshold(truth):
    frames = [frame.copy() for frame in truth]
    speck(frames[2], 100, 100, radius=3, opacity=0.03)
    found = [
        pipeline_of(frames, {"dirt.K": K, "dirt.S": 1, "dirt.sensitivity": 100}).render(2).mask() for K in (None, 2)
    ]
    assert [bool(mask[100, 100]) for mask in found] == [False, True]


def test_sensitivity_only_ever_adds_repairs():
    frames, rng = pan(5, 180, 260, grain=5), np.random.default_rng(0)
    for x, y in rng.integers(8, (252, 172), (25, 2)).tolist():
        speck(frames[2], x, y, radius=2, opacity=rng.uniform(0.04, 0.3))
    for t in 1, 2, 3:  # a doubtful one, which seems to travel
        speck(frames[t], 90 + 22 * t, 95, radius=2, opacity=0.5)
    low, usual, high = (pipeline_of(frames, {"dirt.sensitivity": s}).render(2).mask() for s in (0, 50, 100))
    assert low.sum() < usual.sum() < high.sum()
    assert not (low & ~usual).any() and not (usual & ~high).any()


def test_growth_widens_the_mask(frames):
    plain, grown = (pipeline_of(frames, {"dirt.growth": pixels}).render(2).mask()[40, :80] for pixels in (0, 3))
    assert grown.sum() == plain.sum() + 6


def test_a_rejection_outlasts_a_change_of_settings(frames):
    [blotch] = [each for each in pipeline_of(frames).detect_dirt(2).blotches if each.region.holds(*SPOTS["dark"])]
    marks = (Mark.around(blotch.region, 2, "reject"),)
    for settings in {}, {"dirt.growth": 4}, {"dirt.detector": "morphology", "dirt.element_size": 15}:
        result = pipeline_of(frames, settings, marks=marks).render(2)
        assert not result.mask()[34:47, 34:47].any()
        assert result.dirt.rejected


def test_an_accepted_near_miss_is_repaired(frames):
    [blotch] = [b for b in pipeline_of(frames, {"dirt.K": 45}).detect_dirt(2).near_misses if b.region.holds(220, 40)]
    assert repaired(frames, {"dirt.K": 45}, marks=(Mark.around(blotch.region, 2, "fix"),)) == set(SPOTS)


def test_keep_and_protect_hold_until_a_later_fix(frames):
    keep = Mark(frame=2, action="keep", shape="brush", points=[(30, 40), (140, 35)], radius=12)
    fix = Mark(frame=2, action="fix", shape="box", points=[(30, 30), (50, 50)])
    protection = Protection(first=0, last=4, box=Box(140, 100, 200, 150), path=[(10 * t, 0) for t in range(5)])
    assert repaired(frames, marks=(fix, keep), protections=(protection,)) == {"faint", "soft"}
    assert repaired(frames, marks=(keep, fix)) == set(SPOTS) - {"bright"}


@pytest.mark.parametrize("repair", ["auto", "polynomial"])
@pytest.mark.parametrize(("donor", "level"), [("previous", 20), ("next", 235), ("spatial", 128)])
def test_a_fix_takes_its_pixels_from_where_it_is_told(donor, level, repair):
    frames = [0.2 * frame + 102 for frame in pan(3, step=(0, 0))]
    speck(frames[0], 90, 70, radius=3, level=20)
    speck(frames[2], 90, 70, radius=3, level=235)
    fix = Mark(frame=1, action="fix", shape="brush", points=[(90, 70)], radius=8, donor=donor)
    result = pipeline_of(frames, {"dirt.repair": repair}, marks=(fix,)).render(1)
    assert result.restored.frame.samples[70, 90, 0] == pytest.approx(level, abs=15)


@pytest.mark.parametrize("corners", [[(-5, 60), (300, 100)], [(0, 0), (259, 179)]])
def test_a_fix_of_any_size_brings_back_the_neighbours(truth, corners):
    frames = [frame.copy() for frame in truth]
    frames[2][70:90] = 255
    fix = Mark(frame=2, action="fix", shape="box", points=corners)
    result = pipeline_of(frames, marks=(fix,), cuts={2: False, 3: False}).render(2).restored.luma
    assert np.abs(result - truth[2])[70:90].mean() < 4


@pytest.mark.parametrize("element", ["flat", "pyramid", "combined"])
def test_the_morphological_filter_is_the_papers(element):
    image = np.random.default_rng(0).uniform(0, 255, (30, 30)).astype(np.float32)

    def dilated(image, radius, n):
        padded = np.pad(image, radius, constant_values=-np.inf)
        offsets = range(-radius, radius + 1)
        shifted = [np.roll(padded, (u, v), (0, 1)) - n * max(abs(u), abs(v)) for u in offsets for v in offsets]
        return np.max(shifted, axis=0)[radius:-radius, radius:-radius]

    elements = {"flat": [(4, 0)], "pyramid": [(4, 20)], "combined": [(2, 0), (2, 20)]}[element]
    closed = image
    for each in elements:
        closed = dilated(closed, *each)
    for each in reversed(elements):
        closed = -dilated(-closed, *each)
    assert np.allclose(closing_residue(image, n=20, element=element), closed - image, atol=1e-3)


def test_morphology_finds_steep_spots_and_n_spares_soft_ones(frames):
    wide = {"dirt.detector": "morphology", "dirt.element": "pyramid", "dirt.element_size": 17, "dirt.S": 25}
    assert repaired(frames, wide | {"dirt.n": 0}) >= {"dark", "bright", "soft"}
    assert repaired(frames, wide | {"dirt.n": 14}) == {"dark", "bright"}


def infrared(frames, truth):
    """Clear but for the dirt, with noise and a ghost of the picture."""
    noise = np.random.default_rng(0).normal(0, 3, (len(frames), *frames[0].shape))
    return [
        190 + 0.25 * clean - np.abs(dirty - clean) + n for dirty, clean, n in zip(frames, truth, noise, strict=True)
    ]


def test_a_noisy_matte_in_alpha_marks_only_the_dirt_and_passes_through(frames, truth):
    scans = as_codes([np.dstack([f, f, f, a]) for f, a in zip(frames, infrared(frames, truth), strict=True)], np.uint16)
    pipeline = pipeline_of(scans, {"dirt.detector": "matte"})
    result = pipeline.render(2)
    assert {name for name, (x, y) in SPOTS.items() if result.mask()[y, x]} == set(SPOTS)
    assert len(result.dirt.blotches) == len(SPOTS)
    assert np.abs(result.restored.luma - truth[2]).max() < 14
    assert np.array_equal(result.restored.frame.extra, scans[2][..., 3:])
    assert not pipeline.render(1).mask().any()


def test_mattes_come_from_a_second_sequence_of_either_polarity(frames, truth, tmp_path):
    for number, matte in enumerate(as_codes(infrared(frames, truth))):
        cv2.imwrite(str(tmp_path / f"{number}.png"), 255 - matte)
    matte = {"dirt.detector": "matte", "dirt.matte": tmp_path}
    assert repaired(frames, matte) == set(SPOTS)
    assert repaired(frames, matte | {"dirt.matte_threshold": 50}) == set(SPOTS) - {"faint"}
    assert repaired(frames, matte | {"dirt.matte_polarity": "dark"}) == set()
    with pytest.raises(ReelmendError, match="5 frames of 260×180, but the source has 4"):
        repaired(frames[:4], matte)
    with pytest.raises(ReelmendError, match="no alpha channel"):
        repaired(frames, {"dirt.detector": "matte"})
