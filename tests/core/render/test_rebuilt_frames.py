import json

import cv2
import numpy as np
import pytest

from reelmend.core import ReelmendError, new_project, open_source
from reelmend.core.analysis.grain import grain_level
from reelmend.core.base.geometry import Box
from reelmend.core.media.fields import interleaved
from reelmend.core.project.model import Structure
from reelmend.core.render.pipeline import Pipeline
from support.clips import as_codes, pan, pipeline_of, scenery, speck
from support.scans import write_scan


def error(picture, truth):
    """Of the scene alone: grain is blurred away, and the rim is left out."""
    return float(np.abs(cv2.GaussianBlur(picture.luma - truth, (0, 0), 1.5))[8:-8, 8:-8].mean())


def ruined(frames, *indexes):
    return [np.full_like(frame, 250) if index in indexes else frame for index, frame in enumerate(frames)]


@pytest.mark.parametrize("lost", [(4,), (3, 4), (3, 4, 5), (0,), (8,)])
def test_ruined_frames_come_back_in_their_places_with_the_films_grain(lost):
    frames = pan(9, 96, 128, step=(3, 1), grain=4)
    pipeline = pipeline_of(ruined(frames, *lost), steps=(), rebuilt=lost)
    for index in lost:
        rendered = pipeline.render(index)
        assert error(rendered.restored, frames[index]) < 1.6
        assert grain_level(rendered.restored.luma) == pytest.approx(grain_level(frames[index]), rel=0.15)
        assert rendered.original.luma.min() == 250 and rendered.mask().all()
    assert pipeline.render(1).restored.frame is pipeline.render(1).original.frame


def test_a_thing_that_moves_by_itself_is_placed_between_and_exposure_too():
    frames, thing = pan(5, 96, 128, step=(0, 0), grain=1), scenery(30, 30, seed=9) * 0.6
    for index, frame in enumerate(frames):
        frame[30:60, 20 + 4 * index :][:, :30] = thing
        frame *= 0.8 + 0.05 * index
    made = pipeline_of(ruined(frames, 2), steps=(), rebuilt=(2,)).render(2).restored
    dissolve = np.abs((frames[1] + frames[3]) / 2 - frames[2])[30:60, 20:66].mean()
    assert np.abs(made.luma - frames[2])[30:60, 20:66].mean() < dissolve / 2 and error(made, frames[2]) < 1


def test_the_neighbours_dirt_is_not_carried_into_it():
    frames = pan(7, 96, 128)
    truth = frames[3].copy()
    speck(frames[2], 60, 40, radius=3)
    made = pipeline_of(ruined(frames, 3), steps=(), rebuilt=(3,)).render(3).restored
    assert np.abs(made.luma - truth)[32:48, 50:66].max() < 15


def test_a_splice_at_a_cut_stays_with_its_own_shot():
    frames = pan(4, 96, 128) + [255 - frame for frame in pan(4, 96, 128, seed=5)]
    for index in 3, 4:
        spliced = [frame.copy() for frame in frames]
        spliced[index][:20] = 255
        assert error(pipeline_of(spliced, steps=(), rebuilt=(index,)).render(index).restored, frames[index]) < 1.5


def test_every_copy_of_the_picture_is_rebuilt_alike():
    frames = pan(8, 96, 128, grain=4)
    truth = frames[3].copy()
    frames[3][30:60] = 255
    frames.insert(3, frames[3])
    pipeline = pipeline_of(frames, steps=(), rebuilt=(3,), repeats={4: True})
    first, second = (pipeline.render(index).restored for index in (3, 4))
    assert np.array_equal(first.luma, second.luma) and error(second, truth) < 1.5


def test_later_steps_see_a_sound_shot_whatever_was_measured_on_the_scan():
    frames = pan(9, 96, 128, step=(0, 0))
    pipeline = pipeline_of(ruined(frames, 4), steps=("deflicker",), rebuilt=(4,))
    project = pipeline.project.model_copy(update={"structure": Structure(cuts=(4, 5))})
    pipeline = Pipeline(pipeline.reel, project)
    assert pipeline.timeline.shot(4) == range(9) and error(pipeline.render(4).restored, frames[4]) < 1.5


def test_what_lies_outside_the_picture_area_is_kept():
    area = Box(16, 0, 128, 96)
    made = pipeline_of(ruined(pan(5, 96, 128), 2), steps=(), rebuilt=(2,), area=area).render(2).restored.luma
    assert (made[:, :16] == 250).all() and made[:, 16:].mean() < 200


def test_a_longer_run_and_a_frame_with_no_neighbour_are_refused():
    pipeline = pipeline_of(pan(9, 48, 64), steps=(), rebuilt=(2, 3))
    with pytest.raises(ReelmendError, match="At most 3 frames in a row"):
        pipeline.project.with_rebuilt([4, 5])
    with pytest.raises(ReelmendError, match="no sound frame"):
        pipeline_of(pan(1, 48, 64), steps=(), rebuilt=(0,)).render(0)


@pytest.mark.parametrize("format", ["png", "dpx", "tiff", "exr"])
def test_a_missing_frame_is_filled_in_its_sequences_format_when_asked_and_reported(tmp_path, format):
    with new_project(write_scan(tmp_path / "first", as_codes(pan(7, 72, 96)))) as first:
        first.set_steps()
        files = sorted(first.export(tmp_path / "scan", format=format).output.iterdir())
    with open_source(tmp_path / "scan") as whole:
        truth = whole.read(103).astype(float)
    files[3].unlink()
    with new_project(tmp_path / "scan") as project:
        project.set_steps()
        project.rebuild((103, 103))
        result = project.export(tmp_path / "out")
        report = json.loads(result.report.with_suffix(".json").read_text())
        assert report["rebuilt"] == [103] and report["frames"][3]["source_checksum"] == "missing"
        assert "never photographed" in result.report.read_text()
        with open_source(tmp_path / "out") as out:
            assert np.abs(out.read(103) - truth).mean() < 0.06 * truth.mean()
        assert project.export(tmp_path / "out").resumed == 7
        assert project.export(tmp_path / "alone.mkv", frames=(103, 104)).frames == 2


def test_an_interlaced_frame_is_rebuilt_and_painted_field_by_field(tmp_path):
    fields = pan(14, 96, 128, step=(3, 0), grain=1)
    frames = [interleaved(top[::2], bottom[1::2]) for top, bottom in zip(fields[::2], fields[1::2], strict=True)]
    burnt = ruined(frames, 1)
    burnt[4] = burnt[4].copy()
    burnt[4][40:56, 50:70] = 255
    with new_project(write_scan(tmp_path / "scan", as_codes(burnt)), {"source.fields": "top"}) as project:
        project.set_steps()
        project.rebuild((101, 101))
        project.paint(104, [(50, 48), (70, 48)], 16, take=1)
        for index in 1, 4:
            assert np.abs(project.restore(100 + index) - frames[index])[40:56, 50:70].mean() < 2
