import functools
import json
import re
import shlex
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import reelmend.app.shell
from reelmend.app.cli import demonstrating, options, run
from reelmend.core.export.options import SEQUENCE_FORMATS, VIDEO_FORMATS
from reelmend.core.project.file import load_project, new_project, save_project
from reelmend.core.steps.catalogue import STEPS, known_settings
from reelmend.core.synthetic.demo import demo_reel, write_demo_reel
from support.clips import as_codes, pan
from support.scans import SPECK, dirty_frames, read_scan, write_scan

INDEX, X, Y = SPECK
DIRTY = "reel_0103.png"


@pytest.fixture
def reelmend_(tmp_path, monkeypatch, capsys):
    """Runs a line in a folder that holds scan/, and gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    write_scan(tmp_path / "scan")

    def run_line(line):
        return run(shlex.split(line)), *capsys.readouterr()

    return run_line


def test_cadence_and_rate_reach_info_a_project_and_an_export(reelmend_, tmp_path):
    write_scan(tmp_path / "doubled", as_codes([frame for frame in pan(8, 48, 64) for _ in range(2)]))
    assert json.loads(reelmend_("info doubled --cadence film --json")[1])["rate"] == 12
    assert reelmend_("analyse doubled a.reelmend --cadence film --set scratches.enabled=false")[0] == 0
    assert "Wrote 8 frames" in reelmend_("restore a.reelmend once --steps none")[2]
    assert "Wrote 16 frames" in reelmend_("restore a.reelmend all --steps none --cadence source")[2]
    assert "Wrote 20 frames" in reelmend_("restore a.reelmend ntsc --steps none --rate 30000/1001")[2]
    assert "--rate takes" in reelmend_("restore doubled never --rate fast")[2]


def test_restore_removes_the_dirt_and_speaks_only_on_stderr(reelmend_):
    status, out, err = reelmend_("restore scan out --masks masks")
    assert (status, out) == (0, "") and "Wrote 7 frames" in err and "out.report.html" in err
    before, after, masks = (read_scan(Path(name)) for name in ("scan", "out", "masks"))
    assert list(after) == list(before) and after[DIRTY][Y, X] > before[DIRTY][Y, X] + 30
    assert all(np.array_equal(after[name][masks[name] == 0], before[name][masks[name] == 0]) for name in before)
    assert "7 kept from an earlier run" in reelmend_("restore scan out --masks masks")[2]


@pytest.mark.parametrize(
    ("text", "numbers"), [("102-104", [102, 103, 104]), ("105", [105]), ("105-", [105, 106]), ("-0101", [100, 101])]
)
def test_frames_go_by_the_sources_own_numbers(reelmend_, text, numbers):
    assert reelmend_(f"restore scan out --steps none --frames {text}")[0] == 0
    assert list(read_scan(Path("out"))) == [f"reel_{number:04}.png" for number in numbers]


def test_a_project_rules_unless_the_command_line_says_otherwise(reelmend_):
    project, _ = new_project(Path("scan"))
    save_project(project.with_settings({"dirt.enabled": False}, range(2, 5)), Path("any name.json"))
    for number, (flags, repaired) in enumerate([("", False), ("--steps dirt", True), ("--set dirt.enabled=on", True)]):
        assert reelmend_(f"restore 'any name.json' out{number} --frames 103 {flags}")[0] == 0
        assert (read_scan(Path(f"out{number}"))[DIRTY][Y, X] > 30) == repaired


def test_the_preset_comes_first_whatever_the_order(reelmend_):
    preset = {"format": "reelmend-preset", "version": 1, "name": "Mine", "settings": {"dirt.K": 9, "dirt.S": 8}}
    Path("mine.json").write_text(json.dumps(preset))
    assert reelmend_("analyse scan reel.reelmend --set DIRT.k=20 --preset mine.json")[0] == 0
    assert load_project(Path("reel.reelmend")).settings == {"dirt.K": 20, "dirt.S": 8}


def test_tracks_wait_until_they_are_accepted(reelmend_):
    frames = as_codes([frame * np.where(np.isin(np.arange(128), (70, 71)), 0.5, 1) for frame in pan(10, 96, 128)])
    write_scan(Path("lined"), frames)
    assert re.search(r"1 shot, \d line track", reelmend_("analyse lined reel.reelmend")[2])
    assert re.search(r"not repaired: \d line track", reelmend_("restore reel.reelmend left --steps scratches")[2])
    assert "not repaired" not in reelmend_("restore lined mended --steps scratches --accept-tracks all")[2]
    assert np.array_equal(read_scan(Path("left"))[DIRTY], frames[3])
    assert read_scan(Path("mended"))[DIRTY][:, 70].mean() > 1.6 * frames[3][:, 70].mean()


def test_analyse_keeps_the_operators_work_and_relinks(reelmend_):
    path = Path("reel.reelmend")
    save_project(new_project(Path("scan"))[0].with_edits(cuts={3: True}), path)
    assert "add --overwrite" in reelmend_("analyse scan reel.reelmend")[2]
    Path("scan").rename("moved")
    assert "--source" in reelmend_("restore reel.reelmend out")[2]
    assert "2 shots" in reelmend_("analyse reel.reelmend --source moved")[2]
    assert load_project(path).edits.cuts == {3: True} and load_project(path).source.path.name == "moved"
    assert reelmend_("analyse moved reel.reelmend --overwrite")[0] == 0
    assert not load_project(path).edits.cuts


@pytest.mark.parametrize(
    ("flags", "told"), [("--set denoise.keep=5", "step is off"), ("--set dirt.element=flat", "the chosen method")]
)
def test_a_setting_without_effect_is_pointed_out(reelmend_, flags, told):
    status, _, err = reelmend_(f"restore scan out --frames 100 --set dirt.K=30 {flags}")
    assert status == 0 and told in err and err.count("no effect") == 1


def test_info(reelmend_):
    facts = json.loads(reelmend_("info scan/reel_0102.png --json --set source.rate=24000/1001")[1])
    expected = {"frames": 7, "first": 100, "last": 106, "width": 96, "height": 72, "channels": 1, "bits": 8}
    assert expected.items() <= facts.items() and facts["rate"] == pytest.approx(23.976, abs=1e-3)
    assert facts["exact_rate"] == "24000/1001"
    assert "96×72" in reelmend_("info 'scan/reel_####.png'")[1]


def test_methods_lists_every_setting(reelmend_):
    text, facts = reelmend_("methods")[1], reelmend_("methods --json")[1]
    assert all(f"{key}=" in text and f'"{key}"' in facts for key in known_settings())
    detectors = json.loads(facts)["sections"]["dirt"]["roles"]["dirt.detector"]["methods"]
    assert [detectors[name]["settings"]["dirt.S"]["default"] for name in ("auto", "morphology")] == [6, None]


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("restor scan out", "did you mean restore"),
        ("scan out", "start with `reelmend restore`"),
        ("--wrong", "No such option"),
        ("restore scan", "Missing argument"),
        ("restore scan ''", "is empty"),
        ("restore scan out --masks=", "is empty"),
        ("restore nowhere out", "nowhere does not exist"),
        ("restore 'line\nbreak\x1b[2J' out", r"line\\nbreak\\x1b"),
        ("restore empty out", "empty"),
        ("restore junk.mov out", "junk.mov"),
        ("restore junk.reelmend out", "line 1, column 1"),
        ("restore scan scan --overwrite", "source"),
        ("restore scan junk.mov/out", "junk.mov"),
        ("restore scan out --steps dust", "no step called 'dust'"),
        ("restore scan out --set dirt.K", "KEY=VALUE"),
        ("restore scan out --set dirt.K=much", "dirt.K must be a number"),
        ("restore scan out --set dirt.detectr=rod", "did you mean dirt.detector"),
        ("restore scan out --preset wild", "no preset called 'wild'"),
        ("restore scan out --frames 0-3", "runs from 100 to 106"),
        ("restore scan out --frames 104-102", "ends before it starts"),
        ("restore scan out --frames -", "such as 100-250"),
        ("restore scan out --format gif", "gif"),
        ("restore scan out --jobs 0", "--jobs"),
        ("restore scan out --accept-tracks some", "--accept-tracks"),
        ("restore scan out --source scan", "not a project"),
        ("analyse scan", "Name the project"),
        ("analyse scan scan/reel_0100.png --overwrite", "left as it is"),
        ("analyse scan junk.reelmend --overwrite", "left as it is"),
    ],
)
def test_a_mistake_is_one_sentence_and_harms_nothing(reelmend_, line, told):
    Path("empty").mkdir()
    for name in "junk.mov", "junk.reelmend":
        Path(name).write_text("junk")
    status, out, err = reelmend_(line)
    assert status in (1, 2) and not out and re.search(told, err)
    assert err.count("\n") == 1 and err[-2] in ".?"
    assert np.array_equal(list(read_scan(Path("scan")).values()), dirty_frames()) and not Path("out").exists()


@pytest.mark.parametrize(("line", "opened"), [("", None), ("scan", "scan"), ("./demo", "demo"), ("-- -x", "-x")])
def test_without_a_command_the_window_opens(reelmend_, monkeypatch, line, opened):
    paths = []
    monkeypatch.setattr(
        reelmend.app.shell, "launch", types.SimpleNamespace(run=lambda path: paths.append(path) or 7), False
    )
    assert reelmend_(line)[0] == 7 and paths == [opened and Path(opened)]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_it_says_so(reelmend_, monkeypatch):
    for name in "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM":
        monkeypatch.delenv(name, raising=False)
    status, _, err = reelmend_("")
    assert status == 1 and "no display" in err


def test_the_names_spelled_out_for_the_help_are_the_engines():
    assert tuple(step.name for step in STEPS) == options.STEP_NAMES
    assert (*SEQUENCE_FORMATS, *VIDEO_FORMATS) == options.FORMAT_NAMES


@pytest.mark.parametrize("command", ["restore", "analyse", "info", "methods"])
def test_the_examples_in_the_help_run(reelmend_, command):
    examples = re.findall(r"^ +reelmend (.*)", reelmend_(f"{command} --help")[1], re.MULTILINE)
    assert len(examples) >= 2
    for number, example in enumerate(examples):
        Path(f"{number}").mkdir()
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(f"{number}")
            project, _ = new_project(write_scan(Path("scan"), first=86400))
            if "reel.reelmend" in example.split()[:2]:
                save_project(project, Path("reel.reelmend"))
            if "reel.mov" in example:
                assert reelmend_("restore scan reel.mov --steps none")[0] == 0
            assert reelmend_(example)[0] == 0, example


def test_demo_restores_the_demo_reel_and_pictures_it(reelmend_, monkeypatch):
    monkeypatch.setattr(demonstrating, "write_demo_reel", functools.partial(write_demo_reel, small=True))
    status, _, err = reelmend_("demo shown/")
    assert status == 0 and len(read_scan(Path("shown"))) == 16 and "shown.before-after.png" in err
    before, after = np.hsplit(read_scan(Path())["shown.before-after.png"][36:-4].astype(int), 2)
    clean = demo_reel(small=True).clean(5)[..., ::-1]
    assert (np.abs(after[:, 4:-4] - clean) > 60).sum() < (np.abs(before[:, 4:-4] - clean) > 60).sum()
    assert "add --overwrite" in reelmend_("demo shown")[2]
