"""What only a real process shows: what it loads, how it ends, and how a shell and a terminal see it."""

import os
import subprocess
import sys
from importlib.metadata import version

import pytest

from reelmend.app.cli import run
from support.scans import read_scan, write_scan

COMMAND = sys.executable, "-m", "reelmend.app.cli"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")


@pytest.mark.parametrize(
    ("line", "shown"),
    [("--help", "Examples:"), ("restore -h", "--accept-tracks"), ("--version", f"reelmend {version('reelmend')}\n")],
)
def test_help_and_version_load_nothing_slow(line, shown):
    done = subprocess.run(
        [*COMMAND[:1], "-X", "importtime", *COMMAND[1:], *line.split()], capture_output=True, text=True
    )
    loaded = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert done.returncode == 0 and shown in done.stdout and "typer" in loaded
    assert not loaded & {"numpy", "cv2", "numba", "rich", "PySide6", "av"}


def test_output_is_whole_on_a_terminal_without_unicode():
    done = subprocess.run([*COMMAND, "methods"], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and b"PRESETS" in done.stdout and not done.stderr


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("re", "restore"),
        ("restore a b --acc", "--accept-tracks"),
        ("restore a b --steps dirt,den", "dirt,denoise"),
        ("restore a b --set dirt.pol", "dirt.polarity=dark"),
        ("restore a b --set dirt.detector=morp", "dirt.detector=morphology"),
        ("restore a b --preset gen", "gentle"),
        ("restore a b --format ff", "ffv1"),
    ],
)
def test_completion(typed, offered, monkeypatch, capsys):
    monkeypatch.setenv("_REELMEND_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"reelmend {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    with pytest.raises(SystemExit):
        run([])
    assert offered in capsys.readouterr().out.split()


SIGNALLED_AT_THE_FIRST_FRAME = """
import os, signal
from reelmend.app.cli import main, terminal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it in background jobs
terminal.say = lambda line: line.startswith("Restoring: 1") and os.kill(os.getpid(), signal.{name})
main()
"""


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_an_export_cleanly_and_the_same_command_resumes_it(tmp_path, name, capsys):
    line = ["restore", str(write_scan(tmp_path / "scan")), str(tmp_path / "out"), "--steps", "none"]
    program = SIGNALLED_AT_THE_FIRST_FRAME.format(name=name)
    done = subprocess.run([sys.executable, "-c", program, *line], capture_output=True, text=True)
    assert (done.stderr, done.returncode) == ("Stopped.\n", 130)
    assert 0 < len(list((tmp_path / "out").iterdir())) < 7
    assert run(line) == 0 and "kept from an earlier run" in capsys.readouterr().err
    assert len(read_scan(tmp_path / "out")) == 7


@posix_only
def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = os.openpty()
    line = "restore", write_scan(tmp_path / "scan"), tmp_path / "out", "--steps", "none"
    assert subprocess.run([*COMMAND, *line], stderr=theirs, env=os.environ | {"TERM": "xterm"}).returncode == 0
    shown = b""
    while b"Report:" not in shown:
        shown += os.read(ours, 65536)
    os.close(ours), os.close(theirs)
    assert b"7/7" in shown
