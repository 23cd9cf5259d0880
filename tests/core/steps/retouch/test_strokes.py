import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.base.geometry import Box
from reelmend.core.edits.marks import Mark
from reelmend.core.edits.retouch import Stain, Stroke
from reelmend.core.render.pipeline import Pipeline
from support.clips import as_codes, pan, pipeline_of

HOLE = np.s_[40:56, 50:80]
OVER_HOLE = {"frame": 3, "points": ((50, 48), (80, 48)), "radius": 16, "softness": 0.25}


def holed(*indexes):
    """A flickering pan, and its truth."""
    gains = 1, 0.9, 1.1, 0.85, 1, 0.9, 1
    frames = [frame * gain for frame, gain in zip(pan(7, 96, 128, (3, 1), 1), gains, strict=True)]
    truth = [frame.copy() for frame in frames]
    for index in indexes:
        frames[index][HOLE] = 255
    return frames, truth


def painted(frames, *strokes, index=3):
    return pipeline_of(frames, steps=(), strokes=strokes).render(index)


def misfit(rendered, truth):
    return float(np.abs(rendered.restored.luma - truth[rendered.index])[HOLE].mean())


@pytest.mark.parametrize("how", [{"take": -1}, {"take": 2}, {"take": -3}, {"kind": "rebuild"}])
def test_a_hole_is_painted_from_other_frames_aligned_and_with_this_ones_exposure(how):
    frames, truth = holed(3)
    rendered = painted(frames, Stroke(**{"kind": "clone"} | how, **OVER_HOLE))
    assert misfit(rendered, truth) < 2
    assert np.array_equal(rendered.restored.luma[~rendered.mask()], rendered.original.luma[~rendered.mask()])


def test_alignment_and_matching_can_each_be_turned_off_and_a_shift_stands_in():
    frames, truth = holed(3)

    def result(**how):
        return misfit(painted(frames, Stroke(kind="clone", take=-1, **OVER_HOLE, **how)), truth)

    assert result(matched=False) > 15 and result(aligned=False) > 2 * result(aligned=False, shift=(3, 1)) > 0


def test_a_part_is_rebuilt_on_three_frames_in_a_row():
    frames, truth = holed(2, 3, 4)
    strokes = [Stroke(**OVER_HOLE | {"frame": index}, kind="rebuild") for index in (2, 3, 4)]
    assert all(misfit(painted(frames, *strokes, index=index), truth) < 2.5 for index in (2, 3, 4))


def test_a_clone_copies_from_its_own_frame_and_takes_the_shade_of_where_it_lands():
    frames, _ = holed()
    frames[3] = 60 + np.random.default_rng(0).normal(0, 3, (96, 128)) + 90 * (np.arange(96) >= 70)[:, None]
    stroke = Stroke(frame=3, kind="clone", points=((60, 30),), radius=8, shift=(-20, 54))
    plain = painted(frames, stroke.model_copy(update={"matched": False}))
    assert np.array_equal(plain.restored.luma[27:33, 57:63], plain.original.luma[81:87, 37:43])
    assert painted(frames, stroke).restored.luma[27:33, 57:63].mean() == pytest.approx(60, abs=2)


def test_softness_fades_the_edge_and_pressure_widens_the_brush():
    whole, line = Box(0, 0, 100, 60), {"frame": 0, "kind": "clone", "points": ((20, 30), (80, 30)), "radius": 12}
    hard, soft = (Stroke(**line, softness=softness).cover(whole)[1] for softness in (0, 0.8))
    assert set(np.unique(hard)) <= {0, 1} or ((hard > 0) & (hard < 0.95)).sum() == 0
    assert soft.max() == 1 and ((soft > 0.1) & (soft < 0.9)).sum() > 0.3 * (hard > 0).sum()
    box, pressed = Stroke(**line, pressures=(0, 1)).cover(whole)
    assert [np.count_nonzero(pressed[:, x - box.left]) for x in (20, 80)] == pytest.approx([6, 24], abs=1.5)


def test_an_eraser_gives_the_very_codes_back():
    frames, _ = holed(3)
    eraser = Stroke(frame=3, kind="erase", points=((80, 48),), radius=20)
    rendered = painted(frames, Stroke(kind="clone", take=1, **OVER_HOLE), eraser)
    assert not rendered.mask()[40:56, 66:].any() and (rendered.restored.luma[40:56, 66:80] == 255).all()
    assert rendered.restored.luma[44:52, 50:56].max() < 200


def test_a_cached_stroke_follows_a_change_to_those_before_it():
    frames, _ = holed(3)
    first, other = (Stroke(kind="clone", take=take, **OVER_HOLE) for take in (1, -1))
    second = Stroke(**OVER_HOLE | {"softness": 1}, kind="clone", shift=(0, 30))
    warm = pipeline_of(frames, steps=(), strokes=(first, second))
    warm.render(3)
    again = Pipeline(warm.reel, warm.project.with_edits(strokes=(other, second))).render(3)
    assert np.array_equal(again.restored.luma, painted(frames, other, second).restored.luma)


FRAMES = as_codes([np.dstack([frame] * 3) for frame in pan(3, 40, 48)], np.uint16)
places = st.tuples(st.floats(-30, 80), st.floats(-30, 80))


@given(
    st.builds(
        Stroke,
        frame=st.integers(0, 2),
        kind=st.sampled_from(["clone", "rebuild", "erase"]),
        points=st.lists(places, min_size=1, max_size=3).map(tuple),
        radius=st.floats(0.1, 90),
        pressures=st.just(()),
        softness=st.floats(0, 1),
        take=st.integers(-5, 5),
        shift=places,
    )
)
def test_any_stroke_changes_nothing_outside_its_mask(stroke):
    rendered = painted(FRAMES, stroke, index=stroke.frame)
    changed = (rendered.restored.frame.samples != rendered.original.frame.samples).any(axis=2)
    assert not (changed & ~rendered.mask()).any()


def test_the_fields_of_an_interlaced_frame_share_out_a_strokes_and_a_stains_rows():
    whole, half = Box(0, 0, 64, 48), Box(0, 0, 64, 24)
    stroke = Stroke(frame=0, kind="clone", points=((20, 3), (30, 44)), radius=5, softness=0.5)
    stain = Stain(first=0, last=0, shape="brush", points=((20, 7), (30, 44)), radius=5)

    def spread(box, values, limits):
        canvas = np.zeros((limits.height, limits.width))
        canvas[box.slices] = values
        return canvas

    for parity in 0, 1:
        own = spread(*stroke.in_field(parity).cover(half), half)
        assert np.allclose(own, spread(*stroke.cover(whole), whole)[parity::2])
        mask = stain.in_field(parity).region_at(0, half).mask_in(half)
        assert np.array_equal(mask, stain.region_at(0, whole).mask_in(whole)[parity::2])


@pytest.mark.parametrize("drift", [0, 2])
def test_a_stain_goes_on_every_frame_of_its_range_unless_kept(drift):
    frames = pan(7, 96, 128)
    truth = [frame.copy() for frame in frames]
    for index, frame in enumerate(frames):
        frame[30:70, 60 - drift * index :][:, :3] = 0
    path = tuple((-drift * index, 0) for index in range(1, 6)) if drift else ()
    stain = Stain(first=1, last=5, shape="brush", points=((61, 30), (61, 70)), radius=3, path=path)
    keep = Mark(frame=2, action="keep", shape="box", points=((0, 0), (127, 95)))
    pipeline = pipeline_of(frames, steps=(), stains=(stain,), marks=(keep,))
    worst = [np.abs(pipeline.render(index).restored.luma - truth[index]).max() for index in range(7)]
    assert [each < 30 for each in worst] == [False, True, False, True, True, True, False]
