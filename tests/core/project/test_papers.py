"""Each paper's preset, judged as an operator would: the picture must come out better, and little else may change."""

import cv2
import numpy as np
import pytest

from reelmend.core.base.geometry import dilate
from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.project.papers import paper_followed, papers
from reelmend.core.project.presets import find_preset
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from support.clips import pan, pipeline_of, scenery, speck
from support.material import material
from support.scratched import scratched, searched

DIRT_PRESETS = ["damore-2007", "joyeux-2001", "kokaram-2004"]


def lively(count=5, grain=2.0):
    """A pan over sharp, steep detail, crossed by an object that goes the other way."""
    frames, card = pan(count, 128, 176, grain=0), 255 - scenery(40, 30, seed=7)
    for index, frame in enumerate(frames):
        frame[100:120:4, 40 - 2 * index : 170 - 2 * index : 6] += 70
        frame[50:90, 20 + 5 * index : 50 + 5 * index] = card
    return list(frames + grain * np.random.default_rng(0).standard_normal((count, 128, 176), np.float32))


def rendered(frames, name, index=2, **changes):
    pipeline = pipeline_of(frames)
    project = find_preset(name).applied(pipeline.project).with_settings(changes)
    return Pipeline(pipeline.reel, project).render(index)


def gain(result, truth):
    before, after = (np.mean((each.luma - truth.clip(0, 255)) ** 2) for each in (result.original, result.restored))
    return 10 * np.log10(before / after)


def visibly_wrong(result, truth):
    return abs(cv2.GaussianBlur(result.restored.luma - truth.clip(0, 255), (0, 0), 1)) >= 12


@pytest.mark.parametrize("name", DIRT_PRESETS)
def test_a_dirt_preset_gains_without_harm_and_leaves_no_ring(name):
    frames, truth = lively(), lively()[2]
    radius, softness = (1, 0.4) if name == "joyeux-2001" else (5, 1.0)
    spots = [speck(frames[2], x, 24, radius, level, softness) for x, level in ((40, 0), (90, 255), (140, 0))]
    result, near = rendered(frames, name), dilate(np.any(spots, axis=0), 4)
    assert gain(result, truth) > 3
    assert not visibly_wrong(result, truth)[near].any()
    assert visibly_wrong(result, truth).mean() < 0.002 and result.mask()[~near].mean() < 0.01


@pytest.mark.parametrize("name", ["geman-1992", "kokaram-2004"])
@pytest.mark.parametrize("sigma", [3, 10])
def test_a_noise_preset_follows_the_grain_of_a_moving_clip(name, sigma):
    assert gain(rendered(lively(grain=sigma), name), lively(grain=0)[2]) > 2


@pytest.mark.parametrize("name", ["geman-1992", "kokaram-2004"])
def test_grain_that_compression_has_smeared_is_still_measured_and_reduced(name):
    clean, noises = scenery(128, 176), np.random.default_rng(0).standard_normal((5, 128, 176), np.float32)
    smeared = [cv2.GaussianBlur(noise, (1, 31), 5) for noise in noises]
    frames = [clean + 4 * noise / noise.std() for noise in smeared]
    assert gain(rendered(frames, name), clean) > 1.5


@pytest.mark.parametrize("name", ["joyeux-2001", "kokaram-1999"])
@pytest.mark.parametrize("detail", [0, 40])
def test_a_line_preset_gains_on_soft_and_on_finely_detailed_film(name, detail):
    film = pan(6, 128, 160)
    texture = np.random.default_rng(0).normal(0, detail, (128, 172)).astype(np.float32)
    film = [frame + texture[:, 2 * index : 2 * index + 160] for index, frame in enumerate(film)]
    settings = find_preset(name).settings | {"scratches.S": 10 + detail // 2}
    result = searched(scratched(film, 80, opacity=0.35), settings, accept="all", steps=("scratches",)).render(3)
    assert gain(result, film[3]) > (3 if detail else 9)
    assert not result.mask()[:, :70].any() and not result.mask()[:, 90:].any()


def test_kokaram_1999_fills_an_opaque_line_with_grain():
    film = pan(6, 128, 160, grain=5)
    frames = scratched(film, 80, opacity=1.0, width=3)
    restored = searched(frames, find_preset("kokaram-1999").settings, accept="confident").render(3).restored.luma
    inside, outside = (np.diff(restored[:, x - 1 : x + 2], axis=0).std() for x in (80, 40))
    assert 0.75 < inside / outside < 1.4 and abs((restored - film[3])[:, 79:82].mean()) < 0.05 * film[3].mean()


@pytest.mark.parametrize("name", DIRT_PRESETS)
@pytest.mark.parametrize("clip", ["london-two-shots", "market-street-1906"])
def test_a_dirt_preset_changes_little_of_real_film(name, clip):
    files = sorted(material(f"footage/real/{clip}").iterdir())[4:11]
    source = ArraySource([cv2.imread(str(file), cv2.IMREAD_GRAYSCALE) for file in files])
    project = find_preset(name).applied(Project.new(source)).with_steps("dirt").with_settings({"dirt.restart": 1})
    assert Pipeline(Reel(source), project).render(3).mask().mean() < 0.03


@pytest.mark.parametrize("name", papers())
def test_a_paper_is_followed_however_it_is_tuned_until_a_method_changes(name):
    paper, settings = papers()[name], find_preset(name).settings
    assert paper.values and paper_followed(settings) is paper_followed(settings | paper.values) is paper
    assert all(paper_followed(settings | {key: False}) is None for key in paper.methods)


def test_the_defaults_follow_no_paper():
    assert paper_followed({}) is None
