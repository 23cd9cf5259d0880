import json
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from reelmend.app.cli.sizing import size_assignments
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.media.fields import field_of
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.opening import open_source
from reelmend.core.project.presets import Preset, find_preset
from reelmend.core.render.pipeline import Pipeline
from support.captures import captures, in_bytes, output, pipeline_for, scene
from support.media import dpx_bytes, noise, restore, video_frames, write_frames, write_video

PICTURE = noise((48, 64, 3))


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_turning_mirroring_and_cropping_keep_every_code(turn, mirror):
    settings = {"reframe.turn": turn, "reframe.mirror": mirror, "reframe.crop_left": 25, "reframe.crop_bottom": 12.5}
    pipeline, cropped = pipeline_for([PICTURE], settings), PICTURE[:42, 16:]
    assert np.array_equal(output(pipeline), np.rot90(cropped[:, ::-1] if mirror else cropped, -turn // 90))
    x, y = np.rint(pipeline.render(0).transform @ (20, 7, 1)).astype(int)
    assert np.array_equal(output(pipeline)[y, x], PICTURE[7, 20])


@pytest.mark.parametrize("mirror", [False, True])
def test_an_angle_turns_the_output_clockwise(mirror):
    transform = pipeline_for([PICTURE], {"reframe.angle": 5, "reframe.mirror": mirror}).render(0).transform
    assert transform[1, 0] / transform[0, 0] == pytest.approx(np.tan(np.radians(5)))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_a_size_fits_the_picture_between_black_bars_with_no_step_on(dtype):
    picture = scene(0, (48, 64))
    peak = 1 if dtype == np.float32 else np.iinfo(dtype).max
    made = output(pipeline_for([(picture * peak).astype(dtype)], {"output.width": 192, "output.height": 108}, ()))
    assert made.shape == (108, 192, 3) and made.dtype == dtype and not made[:, :24].any() and not made[:, 168:].any()
    assert (
        np.abs(made[:, 24:168] / peak - cv2.resize(picture, (144, 108), interpolation=cv2.INTER_CUBIC)).mean() < 0.006
    )


def test_shrinking_does_not_alias():
    stripes = np.tile(np.uint8([0, 0, 255, 255, 255]), (100, 40))
    made = output(pipeline_for([stripes], {"output.width": 48}, ()))
    assert made.shape == (24, 48, 1) and np.ptp(made[:, 4:-4]) <= 3


def test_a_shot_with_its_own_crop_is_fitted_into_the_reels_shape():
    pipeline = pipeline_for([PICTURE] * 2, {"reframe.crop_top": 25})
    pipeline = Pipeline(pipeline.reel, pipeline.project.with_settings({"reframe.turn": 90}, range(1, 2)))
    assert output(pipeline, 0).shape == output(pipeline, 1).shape == (36, 64, 3)


def test_a_nudge_moves_the_picture_with_every_step_off_and_joins_a_crop():
    nudges = {0: (3, -2)}
    assert np.array_equal(output(pipeline_for([PICTURE], steps=(), nudges=nudges))[5:40, 8:60], PICTURE[7:42, 5:57])
    cropped = output(pipeline_for([PICTURE], {"reframe.crop_left": 25}, nudges=nudges))
    assert np.array_equal(cropped[5:40, 8:40], PICTURE[7:42, 21:53])


@pytest.mark.parametrize("turn", [0, 180])
def test_fields_are_sized_apart(turn):
    combed = np.tile(np.uint8([[40], [200]]), (24, 64))
    pipeline = pipeline_for([combed], {"reframe.turn": turn, "output.height": 72})
    pipeline.scan.source.combed = True
    made = pipeline.render(0).restored.frame
    assert [np.unique(field_of(made, parity).samples).tolist() for parity in (0, 1)] == [[40], [200]]


@pytest.mark.parametrize("subsampling", [(2, 1), (2, 2)])
def test_chroma_turns_with_its_pixels(subsampling):
    chroma = np.full((48 // subsampling[1], 32, 2), 128, np.uint8)
    chroma[:, :16] = 200
    frame = Frame(np.full((48, 64, 1), 100, np.uint8), Layout("yuv", 8, full_range=False), chroma)
    made = pipeline_for([frame], {"reframe.turn": 90, "output.width": 80, "output.height": 64}).render(0).restored
    colour = made.colour()
    assert made.frame.subsampling == subsampling and np.abs(colour[:, :16]).max() < 0.01
    assert np.ptp(colour[10, 40]) > 100 and np.ptp(colour[54, 40]) < 1


def test_anamorphic_video_gets_square_pixels(tmp_path):
    write_video(tmp_path / "in.mov", video_frames(2), "mpeg4", sample_aspect_ratio=Fraction(3, 2))
    restore(tmp_path / "in.mov", tmp_path / "out.mp4", settings={"output.height": 48})
    with av.open(tmp_path / "out.mp4") as container:
        stream = container.streams.video[0]
        assert (stream.width, stream.height, stream.sample_aspect_ratio or 1) == (96, 48, 1)


def test_a_cropped_dpx_is_written_afresh_and_says_what_it_lost(tmp_path):
    samples = noise((48, 64, 3), 10)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a1.dpx").write_bytes(dpx_bytes(samples, 10))
    result = restore(tmp_path / "in", tmp_path / "out", steps=("reframe",), settings={"reframe.crop_left": 25})
    assert np.array_equal(open_source(tmp_path / "out").read(0).samples, samples[:, 16:])
    assert any("header fields" in each for each in result.left_behind)


def test_an_export_names_the_frames_without_a_whole_hole(tmp_path):
    write_frames(tmp_path / "in", images=captures(torn=(1,))[1])
    result = restore(tmp_path / "in", tmp_path / "out", steps=("reframe",), compare=tmp_path / "both.mp4")
    records = json.loads(result.report.with_suffix(".json").read_text())["frames"]
    assert [each.get("placed_by") for each in records] == [None, "frame line", None, None]
    assert result.warnings == ("No whole perforation was found in frame 1, placed by the frame line.",)


def test_an_export_says_when_no_film_edge_is_in_sight(tmp_path):
    write_frames(tmp_path / "in", images=[in_bytes(scene())])
    result = restore(tmp_path / "in", tmp_path / "out", steps=("reframe",))
    assert "No film edge" in result.warnings[0]
    assert (tmp_path / "out/f0000.png").read_bytes() == (tmp_path / "in/f0000.png").read_bytes()


@pytest.mark.parametrize("crop", [{"left": 60, "right": 60}, {"left": 100, "right": -100}])
def test_a_crop_that_leaves_nothing_is_refused(crop):
    with pytest.raises(ReelmendError, match="The crop"):
        output(pipeline_for([PICTURE], {f"reframe.crop_{side}": share for side, share in crop.items()}))


def test_sizes_as_people_type_them():
    assert (
        size_assignments("1920X1080") == size_assignments("1920 × 1080") == ["output.width=1920", "output.height=1080"]
    )
    assert size_assignments("x720") == ["output.width=auto", "output.height=720"]
    for text in "1920", "x", "big", "-5x10":
        with pytest.raises(ReelmendError, match="--size"):
            size_assignments(text)


def test_a_preset_leaves_the_set_up_alone_and_carries_no_single_frames_hole():
    set_up = {"reframe.enabled": True, "reframe.hole_x": 3.0, "colour.enabled": True, "colour.negative": True}
    project = pipeline_for([PICTURE], set_up).project
    assert find_preset("gentle").applied(project).settings.items() >= set_up.items()
    assert "reframe.hole_x" not in Preset.of(project, "mine").settings


def test_bars_stay_still_when_the_picture_between_them_is_moved_and_sized():
    boxed = np.pad(PICTURE, ((16, 16), (0, 0), (0, 0)))
    made = output(pipeline_for([boxed], {"output.width": 128}, (), nudges={0: (0, 6)}, area=Box(0, 16, 64, 64)))
    assert not made[:22].any() and not made[138:].any() and made[34:126].mean(axis=(1, 2)).min() > 90
