import json
import shlex
from pathlib import Path

import numpy as np
import pytest

from reelmend.app.cli import run
from reelmend.app.cli.commands import app
from reelmend.core import new_project
from reelmend.core.tasks.batch import outputs_for
from support.scans import dirty_frames, read_scan, write_scan


@pytest.fixture
def reelmend_(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_scan(tmp_path / "scan")
    return lambda line: (run(shlex.split(line)), capsys.readouterr().err)


def test_rebuild_takes_numbers_and_ranges_and_changes_those_frames_alone(reelmend_, tmp_path):
    status, said = reelmend_("restore scan out --steps none --rebuild 101,103-104")
    scan, out = read_scan(tmp_path / "scan"), read_scan(tmp_path / "out")
    assert status == 0 and "never photographed: 3 frames (101, 103-104)" in said
    assert [name[5:9] for name in scan if not np.array_equal(scan[name], out[name])] == ["0101", "0103", "0104"]
    assert json.loads((tmp_path / "out.report.json").read_text())["rebuilt"] == [101, 103, 104]


@pytest.mark.parametrize(
    ("asked", "reason"),
    [("101-104", "at most 3"), ("101,102 --rebuild 103-104", "at most 3"), ("99", "no frame 99"), ("103-", "takes")],
)
def test_a_rebuild_that_cannot_be_is_refused_before_anything_is_written(reelmend_, tmp_path, asked, reason):
    status, said = reelmend_(f"restore scan out --rebuild {asked}")
    assert status == 1 and reason in said and not (tmp_path / "out").exists()


def test_a_batch_goes_past_a_bad_reel_sums_up_fails_and_resumes(reelmend_, tmp_path):
    (tmp_path / "bad.mov").write_bytes(b"no film")
    with new_project(write_scan(tmp_path / "other" / "scan", dirty_frames(5))) as project:
        project.rebuild((102, 102))
        project.save(tmp_path / "reel 2.reelmend")
    line = "batch scan bad.mov other/scan 'reel 2.reelmend' --to all --steps none --masks masks"
    status, said = reelmend_(line)
    assert status == 1 and "Restored 3 of 4 reels into all: 17 frames" in said
    assert said.splitlines()[-1].startswith("Failed: bad.mov. ")
    assert [len(read_scan(tmp_path / "all" / name)) for name in ("scan", "scan-2", "reel 2")] == [7, 5, 5]
    assert read_scan(tmp_path / "masks" / "reel 2-masks")["reel_0102.png"].all()
    status, said = reelmend_(line.replace("bad.mov ", ""))
    assert status == 0 and said.count("kept from an earlier run") == 3


def test_a_slip_in_the_flags_stops_a_batch_at_once(reelmend_):
    status, said = reelmend_("batch scan scan --to all --set dirt.nothing=1")
    assert status == 1 and said.count("\n") == 1


def test_batch_takes_every_flag_of_restore_that_can_hold_for_several_reels():
    import typer

    commands = typer.main.get_command(app).commands
    restore, batch = (
        {each.opts[0] for each in commands[name].params if "--" in each.opts[0]} for name in ("restore", "batch")
    )
    assert restore - batch == {"--source"}


def test_each_reel_is_named_after_its_source():
    sources = "a/reel.mov", "b/Reel.mkv", "c/take_000100.dpx", "d/0001.tif", "e/x.%06d.exr", "v1.2.reelmend"
    names = [path.name for path in outputs_for(map(Path, sources), Path("all"), "ProRes")]
    assert names == ["reel.mov", "Reel-2.mov", "take.mov", "d.mov", "x.mov", "v1-2.mov"]
