import json
import os
import subprocess
import sys
from pathlib import Path

from reelmend.app.background import compiling
from reelmend.app.cli import run
from reelmend.core.base.process import child

KERNELS = """
from reelmend.core.base.arrays import kernel

@kernel
def doubled(x):
    return 2 * x

@kernel
def listed(values):
    return doubled(values[0])

@kernel
def unlisted(x, more=1):
    return x + more

@kernel
def wrong(x):
    return x.nonsense
"""
CALLER = """
import json, pathlib, numba, numpy, kernels
from numba.core import event
from reelmend.app.background import compiling
from reelmend.core.base.arrays import call_kernels_through
from reelmend.core.base.progress import Progress

compiling.USUAL_KERNELS = pathlib.Path("usual.json")
call_kernels_through(compiling.COMPILER.call)
with event.install_recorder("numba:run_pass") as compiled_here:
    assert kernels.listed(numpy.ones(2, bool)) == 2
    compiling.COMPILER.finish(Progress())
    assert len(list(pathlib.Path("cache").rglob("*listed*.nbc"))) == 2, "the whole list is compiled at the first need"
    assert kernels.unlisted(4) == 5
    assert not compiled_here.buffer and compiling.COMPILER.status is None
try:
    kernels.wrong(1)
except numba.TypingError:
    print("its error shows as usual")
"""


def test_kernels_are_compiled_by_other_processes_even_if_their_list_is_stale(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    signatures = [f"(Array({kind}, 1, 'C', False, aligned=True),)" for kind in ("bool", "float32")]
    usual = [["kernels", "renamed", "(int64,)"], *(["kernels", "listed", each] for each in signatures)]
    (tmp_path / "usual.json").write_text(json.dumps(usual))
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", CALLER], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=240
    )
    assert done.stdout == "its error shows as usual\n", done.stderr


def test_warming_compiles_the_list_and_says_so_if_no_child_can_start(tmp_path, monkeypatch, capsys):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "usual.json").write_text(json.dumps([["kernels", "doubled", "(int64,)"]]))
    monkeypatch.setattr(compiling, "USUAL_KERNELS", tmp_path / "usual.json")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    assert run(["warm"]) == 0 and list(tmp_path.glob("cache/*/*doubled*.nbc"))
    monkeypatch.setattr(child, "_command", lambda: [str(tmp_path / "removed")])
    assert run(["warm"]) == 1 and "could not be compiled" in capsys.readouterr().err


def test_the_list_of_usual_kernels_is_up_to_date():
    script = Path(__file__).parents[3] / "scripts" / "record_kernels.py"
    done = subprocess.run([sys.executable, script, "--check"], capture_output=True, text=True, timeout=480)
    assert not done.returncode, done.stderr


def test_the_window_starts_without_numba():
    code = "import sys, reelmend.app.shell.launch; sys.exit('numba' in sys.modules)"
    assert not subprocess.run([sys.executable, "-c", code], timeout=120).returncode
