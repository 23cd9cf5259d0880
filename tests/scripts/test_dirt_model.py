"""The parts of training that need no PyTorch."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from scripts.dirt_model import lift
from scripts.dirt_model.examples import KINDS, example_of, shots
from scripts.dirt_model.material import Clip, Material, read_plates, scene_of
from support.clips import as_codes, pan, speck


@pytest.fixture(scope="module")
def plates(tmp_path_factory):
    folder, frames = tmp_path_factory.mktemp("film"), pan(5, grain=1)
    speck(frames[2], 90, 70, radius=6, level=0, opacity=0.5)
    (folder / "scan").mkdir()
    for number, frame in enumerate(as_codes(frames)):
        cv2.imwrite(str(folder / "scan" / f"{number}.png"), frame)
    lift.main([str(folder / "scan"), str(folder / "plates")])
    return folder / "plates"


def test_a_lifted_plate_holds_the_damage_and_no_picture(plates):
    plate = (cv2.imread(str(plates / "000002.png")) - 128.0) / 127
    assert plate[68:73, 88:93].mean() == pytest.approx(-0.5, abs=0.08)
    plate[58:83, 78:103] = 0
    assert not plate.any()


@pytest.mark.parametrize("kind", KINDS)
def test_a_scene_follows_from_its_seed(plates, kind):
    frames = [np.dstack([frame] * 3) for frame in as_codes(pan(12, 240, 320))]
    material = Material([Clip(frames, np.full((2, 2), 0.25))], [read_plates(plates)])
    first, again, other = (example_of(*next(shots(material, [seed], (192, 160), kind))) for seed in (1, 1, 2))
    assert np.array_equal(first.stack.layers, again.stack.layers) and np.array_equal(first.truth, again.truth)
    assert not np.array_equal(first.truth, other.truth)


def test_clips_of_one_scene_stay_on_one_side_of_the_split():
    assert scene_of(Path("goats_a.mp4")) == scene_of(Path("goats_b.mp4")) != scene_of(Path("goats_milk.mp4"))
