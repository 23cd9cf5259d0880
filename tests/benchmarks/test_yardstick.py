import json
import os
import shlex
import sys

import cv2
import numpy as np
import pytest

from benchmarks import run, score, speed
from benchmarks.suites import SUITES
from support.clips import as_codes, pan

COPY = shlex.join([sys.executable, "-c", "import shutil, sys; shutil.copytree(*sys.argv[1:])", "{in}", "{out}"])


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    for seed, name in enumerate("ab"):
        run.write(folder / name, [np.dstack([frame] * 3) for frame in as_codes(pan(6, seed=seed))], grey=False)
    return folder


@pytest.mark.parametrize("suite", ["dirt", "cuts", "repeats", "scratches"])
def test_the_truth_removes_everything_and_the_damaged_frames_nothing(clips, suite):
    [(_, _, case)] = run.cases(suite, clips, only="a")
    perfect, idle = (SUITES[suite][1](case, frames) for frames in (case.truth, case.damaged))
    assert (perfect["removed_pct"], perfect["harm_ppm"], perfect["texture"]) == (100, 0, 1)
    assert (idle["removed_pct"], idle["touched_pct"]) == (0, 0)


def test_harm_is_counted_per_million_clean_pixels(clips):
    [(_, _, case)] = run.cases("clean", clips, only="a")
    harmed = [frame.copy() for frame in case.truth]
    harmed[0][:, :96] //= 2
    assert score.repair(case.truth, case.damaged, harmed, case.masks)["harm_ppm"] == pytest.approx(1e6 / 12, rel=0.03)


def test_weave_is_measured_in_pixels():
    truth = [np.dstack([frame] * 3) for frame in as_codes(pan(3, step=(0, 0)))]
    assert score.weave(truth, [truth[0], np.roll(truth[1], 2, axis=1), truth[2]]) == pytest.approx(2, abs=0.1)


def test_a_command_is_run_on_every_clip(clips, capsys):
    run.main(["noise", COPY, "--clips", str(clips)])
    *rows, means = capsys.readouterr().out.splitlines()
    assert len(rows) == 2
    assert json.loads(means)["psnr"] == pytest.approx(20 * np.log10(255 / 10), abs=0.1)


@pytest.mark.skipif(not hasattr(os, "wait4"), reason="peak memory is read with wait4")
def test_the_speed_scan_is_16_bit_and_a_command_must_write_all_of_it(clips, tmp_path):
    speed.write_scan(tmp_path / "scan", 3, 256, clips / "a")
    frame = cv2.imread(str(tmp_path / "scan" / "000002.tif"), cv2.IMREAD_UNCHANGED)
    assert (frame.shape, frame.dtype) == ((194, 256, 3), np.uint16)
    with pytest.raises(SystemExit, match="4 TIFF frames"):
        speed.timed(COPY, tmp_path / "scan", tmp_path / "out", 4)


def test_wear_is_scored_by_the_pixel(clips, tmp_path):
    plate = np.full((60, 80, 3), 128, np.uint8)
    plate[10:16, 20:28] = 20
    run.write(tmp_path / "film", [plate], grey=False)
    [(_, _, case)] = run.cases("wear", clips, only="a", plates=tmp_path)
    perfect, idle = (SUITES["wear"][1](case, frames) for frames in (case.truth, case.damaged))
    assert (perfect["cleared_pct"], perfect["harm_ppm"], perfect["texture"], idle["cleared_pct"]) == (100, 0, 1, 0)
    with pytest.raises(SystemExit, match="--plates"):
        next(run.cases("wear", clips))
