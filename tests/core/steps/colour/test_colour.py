import cv2
import numpy as np
import pytest

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.settings import colour_text
from reelmend.core.media.convert import converted
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.source import ArraySource
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.inspection import inspect
from support.captures import delta_e, faded, in_bytes, output, pipeline_for, scene

TRUTH = in_bytes(scene())
PINK = in_bytes(faded(scene()))
SUNSET, FIELD = scene(7, palette=np.array([1.15, 0.7, 0.35])), scene(8, palette=np.array([0.6, 1, 0.4]))


def coloured(frames, index=0, **settings):
    values = {f"colour.{name}": value for name, value in settings.items()}
    return output(pipeline_for(frames, values, ("colour",)), index)


@pytest.mark.parametrize("kept", [(0.45, 0.9, 0.75), (0.6, 0.95, 0.95), (0.9, 0.9, 0.5)])
def test_faded_dyes_come_back(kept):
    print_ = in_bytes(faded(scene(), kept))
    assert delta_e(coloured([print_]), TRUTH) < 0.45 * delta_e(print_, TRUTH)


def test_a_sunset_and_a_field_keep_their_colour_by_the_evidence_of_other_shots():
    scenes = [SUNSET, scene(1), scene(2), FIELD, scene(3)]
    prints = [in_bytes(faded(each)) for each in scenes]
    assert all(delta_e(coloured(prints, index), in_bytes(scenes[index])) < 6 for index in (0, 3))


@pytest.mark.parametrize("fresh", [scene(), SUNSET, FIELD], ids=["mixed", "sunset", "field"])
def test_film_that_is_not_faded_hardly_moves(fresh):
    assert delta_e(coloured([in_bytes(fresh)]), in_bytes(fresh)) < 2


def test_a_cast_that_many_scenes_share_is_taken_out():
    scenes = [scene(seed) for seed in range(5)]
    blue = [in_bytes(each * (0.78, 0.9, 1)) for each in scenes]
    assert np.ptp(coloured(blue).mean(axis=(0, 1)) / TRUTH.mean(axis=(0, 1))) < 0.08


def test_one_colour_is_corrected_alike_on_every_frame():
    frames = [in_bytes(faded(scene(seed))) for seed in range(4)]
    for frame in frames:
        frame[50:60, 70:80] = 170, 110, 120
    assert len({tuple(coloured(frames, index)[55, 75]) for index in range(4)}) == 1


def test_black_and_white_stays_neutral_even_in_a_faded_reel_and_a_tint_stays_unless_asked():
    grey = scene()[..., 1:2].repeat(3, axis=2)
    sepia = in_bytes(grey ** np.float32([0.7, 1, 1.4]))
    assert np.array_equal(coloured([PINK, PINK, in_bytes(grey), PINK], 2), in_bytes(grey))
    assert np.array_equal(coloured([sepia]), sepia)
    assert np.ptp(coloured([sepia], tint="remove"), axis=2).max() == 0


def test_another_stock_is_measured_by_itself():
    pipeline = pipeline_for([PINK] * 5 + [TRUTH], steps=("colour",))
    project = pipeline.project.with_settings({"colour.restore": "shot"}, range(5, 6))
    assert delta_e(output(pipeline, 5), TRUTH) > 10 > 2 > delta_e(output(Pipeline(pipeline.reel, project), 5), TRUTH)


def test_strength_blends():
    half = (coloured([PINK]) + PINK.astype(float)) / 2
    assert np.abs(coloured([PINK], strength=50) - half).mean() < 0.6
    assert np.array_equal(coloured([PINK], strength=0), PINK)


def test_picked_colours_become_black_white_and_grey():
    picture, picks = PINK.copy(), {"black": (70, 20, 30), "white": (235, 215, 200), "neutral": (180, 120, 125)}
    picture[0, :3] = list(picks.values())
    black, white, neutral = coloured([picture], **{name: colour_text(each) for name, each in picks.items()})[0, :3]
    assert black.max() == 0 and white.min() == 255 and np.ptp(neutral) <= 1
    assert np.ptp(coloured([picture], neutral="#b4787d")[0, 2]) <= 1


@pytest.mark.parametrize("text", ["pink", "1,2", "1,2,nan", "-1,0,0", "#12345"])
def test_what_is_no_colour_is_refused(text):
    with pytest.raises(ReelmendError, match="red, green and blue"):
        coloured([PINK], neutral=text)


def test_lift_gamma_gain_and_saturation():
    made = coloured([TRUTH], restore="off", lift=10, gamma=1.5, gain=0.9, gain_blue=0.5)
    assert np.abs(made - 255 * (0.1 + (np.array([0.9, 0.9, 0.45]) - 0.1) * TRUTH / 255) ** (1 / 1.5)).max() < 0.51
    assert np.ptp(coloured([TRUTH], saturation=50), axis=2).mean() == pytest.approx(
        np.ptp(TRUTH, axis=2).mean() / 2, 0.03
    )


def test_a_shot_matches_a_still_or_a_frame_as_that_is_graded(tmp_path):
    cv2.imwrite(str(tmp_path / "still.png"), TRUTH[..., ::-1])
    assert delta_e(coloured([PINK], restore="off", reference=tmp_path / "still.png"), TRUTH) < 2.5
    pipeline = pipeline_for([TRUTH, PINK], {"colour.restore": "off"}, ("colour",))
    project = pipeline.project.with_settings({"colour.reference_frame": 0}, range(1, 2))
    for gain in 1, 0.7:
        both = Pipeline(pipeline.reel, project.with_settings({"colour.gain_red": gain}, range(1)))
        assert delta_e(output(both, 1), output(both, 0)) < 1.5
    with pytest.raises(ReelmendError, match="no frame 9"):
        coloured([PINK], reference_frame=9)


@pytest.mark.parametrize("picked", [False, True])
def test_a_negative_is_inverted_against_its_base(picked):
    base = np.float32([0.9, 0.62, 0.45])
    film = base * (scene().clip(0.06) / 0.06) ** -np.float32([0.36, 0.42, 0.47])
    film = film if picked else cv2.copyMakeBorder(film, 6, 6, 6, 6, cv2.BORDER_CONSTANT, value=base.tolist())
    made = coloured([in_bytes(film)], negative=True, base=colour_text(255 * base) if picked else None)
    assert delta_e(made if picked else made[6:-6, 6:-6], TRUTH) < 7
    assert inspect(Reel(ArraySource([in_bytes(film)]))).negative and not inspect(Reel(ArraySource([PINK]))).negative


@pytest.mark.parametrize(
    "layout",
    [Layout("rgb", 10), Layout("yuv", 10, full_range=False), Layout("rgb", 32, True, "linear")],
    ids=["10-bit", "video", "linear"],
)
def test_every_kind_of_scan_is_corrected_alike(layout):
    made = pipeline_for([converted(Frame.of(PINK), layout)], steps=("colour",)).render(0).restored.frame
    assert made.layout == layout and delta_e(converted(made, Layout("rgb", 8)).samples, coloured([PINK])) < 2.5
