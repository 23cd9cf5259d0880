import cv2
import numpy as np
import pytest

from reelmend.core import new_project
from reelmend.core.search.ruins import find_ruins
from support.clips import as_codes, pan, pipeline_of, scenery, speck
from support.material import material
from support.scans import write_scan


def found(frames):
    pipeline = pipeline_of(frames, steps=())
    return {ruin.frame: ruin.fault for ruin in find_ruins(pipeline.reel, pipeline.project)}


def shot(count=7, seed=0):
    return [frame * 0.7 * (1 + 0.06 * (-1) ** index) for index, frame in enumerate(pan(count, 180, 240, seed=seed))]


RUINS = {
    "lost": lambda frame: cv2.circle(frame, (90, 80), 30, 255, -1),
    "torn": lambda frame: cv2.polylines(frame, [np.array([(10, 20), (80, 70), (120, 75), (220, 160)])], False, 255, 2),
    "spliced": lambda frame: cv2.rectangle(frame, (0, 30), (240, 36), 0, -1),
    "smeared": lambda frame: cv2.blur(frame, (1, 21)),
    "flashed": lambda frame: frame * 1.3 + 60,
}


@pytest.mark.parametrize("fault", RUINS)
@pytest.mark.parametrize("run", [(3,), (2, 3, 4)])
def test_each_kind_is_flagged_and_named_alone_or_in_a_run(fault, run):
    frames = shot()
    for index in run:
        frames[index] = RUINS[fault](frames[index])
    assert found(frames) == dict.fromkeys(run, fault)


def test_a_frame_that_jumps_is_told_from_one_that_is_damaged():
    frames = [frame * 1.6 - 50 for frame in shot()]
    frames[3] = np.roll(frames[3], 14, axis=0)
    assert found(frames) == {3: "jumped"}


def test_a_splice_is_found_at_a_cut_and_at_either_end_of_the_reel():
    frames = shot(5) + shot(5, seed=7)
    for index in 0, 4, 9:
        RUINS["spliced"](frames[index])
    assert found(frames) == dict.fromkeys((0, 4, 9), "spliced")


def test_cuts_dust_flicker_a_fade_and_a_passing_bus_are_not():
    frames, bus = (
        shot(8) + [frame * (1 - index / 8) for index, frame in enumerate(shot(8, seed=7))],
        scenery(120, 90, 3),
    )
    for index in range(8):
        speck(frames[index], 20 + 25 * index, 160, radius=4)
        frames[index][20:140, 20 * index :][:, :90] = 2 * bus - 128
    assert found(frames) == {}


def test_analysis_lists_them_with_missing_frames_and_rebuilds_none(tmp_path):
    frames = shot(9)
    RUINS["lost"](frames[2])
    sorted(write_scan(tmp_path / "scan", as_codes(frames)).iterdir())[6].unlink()
    with new_project(tmp_path / "scan") as project:
        project.set_steps()
        project.analyse()
        assert project.ruined == {102: "lost", 106: "missing"} and not project.mask(102).any()


def test_the_emulsion_loss_on_real_film_is_the_one_frame_flagged():
    with new_project(material("footage/real/within-our-gates-1920")) as project:
        project.set_steps()
        project.analyse()
        assert project.ruined == {125: "lost"}


def test_the_first_frame_of_real_film_in_motion_is_not_flagged():
    with new_project(material("footage/real/colour-scratches")) as project:
        project.set_steps()
        project.analyse()
        assert not project.ruined
