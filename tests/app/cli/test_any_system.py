"""Where Windows differs: open files, wildcards, long and accented paths, drive letters, and consoles."""

import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from reelmend.app.cli import run
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media import atomic
from reelmend.core.project.file import load_project, new_project, save_project
from support.scans import read_scan, write_scan

ACCENTED = "Noël à Łódź 東京"


def restore(*words):
    return run(["restore", *map(str, words), "--steps", "none"])


@pytest.mark.parametrize("held", ["out/reel_0100.png", "out.report.json", "out.report.html", "out.mkv"])
def test_a_file_that_another_program_is_looking_at_is_replaced_once_it_is_free(tmp_path, monkeypatch, held):
    scan, output = write_scan(tmp_path / "scan"), tmp_path / ("out.mkv" if held == "out.mkv" else "out")
    assert restore(scan, output) == 0
    file, replace, tries = (tmp_path / held).open("rb"), Path.replace, []

    def as_on_windows(source, target):
        if target != tmp_path / held:
            return replace(source, target)
        tries.append(target)
        if len(tries) == 2:
            file.close()
        if os.name != "nt" and not file.closed:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(atomic, "BUSY_SECONDS", 30)
    assert restore(scan, output, "--overwrite") == 0 and len(tries) == 2


@pytest.mark.skipif(os.name != "nt", reason="other systems replace an open file")
def test_a_project_that_stays_open_elsewhere_is_named_and_kept(tmp_path):
    project, path = new_project(write_scan(tmp_path / "scan"))[0], tmp_path / "reel.reelmend"
    save_project(project, path)
    with path.open("rb"), pytest.raises(ReelmendError, match=r"reel\.reelmend could not be written"):
        save_project(project.with_settings({"dirt.K": 44}), path)
    assert load_project(path) == project and sorted(os.listdir(tmp_path)) == ["reel.reelmend", "scan"]  # noqa: PTH208
    threading.Timer(0.2, path.open("rb").close).start()
    save_project(project.with_settings({"dirt.K": 44}), path)
    assert load_project(path).settings == {"dirt.K": 44}


def test_batch_expands_the_wildcards_that_a_shell_left(tmp_path):
    for name in "a", "b":
        write_scan(tmp_path / "scans [1962]" / name)
    assert run(["batch", str(tmp_path / "scans [1962]" / "*"), "--to", str(tmp_path / "out"), "--steps", "none"]) == 0
    assert [len(read_scan(tmp_path / "out" / name)) for name in "ab"] == [7, 7]


@pytest.mark.parametrize("format", ["png", "tiff", "dpx", "exr", "jpeg", "ffv1", "prores", "h264"])
@pytest.mark.parametrize("depth", [0, 6], ids=["short", "long"])
def test_every_format_is_written_and_read_at_an_accented_path(tmp_path, depth, format):
    folder = tmp_path.joinpath(*[ACCENTED * 3] * depth)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        folder.resolve()
    except OSError:
        pytest.skip("Python cannot use long paths here: they are switched off, or this is Wine 8")
    made = folder / (ACCENTED + {"ffv1": ".mkv", "prores": ".mov", "h264": ".mp4"}.get(format, ""))
    assert restore(write_scan(tmp_path / "scan"), made, "--format", format) == 0
    assert restore(made, tmp_path / "back", "--format", "png") == 0 and len(read_scan(tmp_path / "back")) == 7


def test_a_project_names_no_drive_or_backslash_and_moves_with_its_scan(tmp_path):
    scan = write_scan(tmp_path / "here" / "scans" / ACCENTED)
    (tmp_path / "here" / "work").mkdir()
    save_project(new_project(scan)[0], tmp_path / "here" / "work" / "reel.reelmend")
    shutil.move(tmp_path / "here", tmp_path / "there")
    moved = tmp_path / "there" / "work" / "reel.reelmend"
    assert json.loads(moved.read_bytes())["source"]["path"] == f"../scans/{ACCENTED}"
    assert b"\r" not in moved.read_bytes() and restore(moved, tmp_path / "out") == 0


def test_json_survives_a_console_that_is_not_utf_8(tmp_path):
    scan = write_scan(tmp_path / ACCENTED)
    command = [sys.executable, "-m", "reelmend.app.cli", "info", scan, "--json"]
    done = subprocess.run(command, capture_output=True, check=True, env=os.environ | {"PYTHONIOENCODING": "cp437"})
    assert json.loads(done.stdout)["path"] == str(scan)
