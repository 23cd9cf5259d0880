import os
import subprocess
import sys

import pytest

from reelmend.app.background import shipped_kernels

KERNELS = """
from reelmend.core.base.arrays import kernel

@kernel
def doubled(x):
    return 2 * x
"""
START = """
import pathlib, sys
from llvmlite import binding
from reelmend.app.background import shipped_kernels
binding.get_host_cpu_name = lambda: sys.argv[3]
getattr(shipped_kernels, sys.argv[1])(pathlib.Path(sys.argv[2]))
import kernels
print(kernels.doubled(4), sum(kernels.doubled._compiled().stats.cache_hits.values()))
"""


@pytest.mark.skipif(not shipped_kernels._class_of_processor(), reason="downloads hold no kernels for this processor")
def test_kernels_load_on_another_processor_from_another_folder_and_leave_the_download_alone(tmp_path):
    def start(machine, *arguments):
        (tmp_path / machine).mkdir()
        (tmp_path / machine / "kernels.py").write_text(f"{KERNELS}# as stamped on the {machine}'s disk")
        command = [sys.executable, "-c", START, *arguments]
        return subprocess.run(command, cwd=tmp_path / machine, capture_output=True, text=True, check=True).stdout

    assert start("builder", "keep_kernels_in", tmp_path / "built", "znver2") == "8 0\n"
    shipped = (tmp_path / "built").rename(tmp_path / "shipped")
    before = {path: path.stat().st_mtime_ns for path in shipped.rglob("*")}
    assert start("user", "use_shipped", shipped, "skylake") == "8 1\n"
    assert {path: path.stat().st_mtime_ns for path in shipped.rglob("*")} == before


@pytest.mark.parametrize(
    ("baseline", "found", "name"),
    [(["X86_V2"], ["X86_V3", "X86_V4"], "x86-64-v3"), (["X86_V2"], [], None), (["NEON", "ASIMD"], [], "generic")],
)
def test_only_a_processor_that_can_run_them_is_given_them(tmp_path, monkeypatch, baseline, found, name):
    config = {"SIMD Extensions": {"baseline": baseline} | ({"found": found} if found else {})}
    monkeypatch.setattr(shipped_kernels.np, "show_config", lambda _: config)
    monkeypatch.setattr(os, "environ", {})
    shipped_kernels.keep_kernels_in(tmp_path)
    assert os.environ.get("NUMBA_CPU_NAME") == ("apple-m1" if name == "generic" and sys.platform == "darwin" else name)


def test_without_a_home_to_write_in_they_are_copied_elsewhere(tmp_path, monkeypatch):
    (tmp_path / "build" / "module").mkdir(parents=True)
    (tmp_path / "build" / "module" / "a.nbc").write_text("code")
    (cache := shipped_kernels.folders().user_cache_path).parent.mkdir(parents=True)
    cache.write_text("not a folder")
    kept = []
    monkeypatch.setattr(shipped_kernels, "keep_kernels_in", kept.append)
    monkeypatch.setattr(shipped_kernels.tempfile, "tempdir", str(tmp_path))
    shipped_kernels.use_shipped(tmp_path / "build")
    assert kept[0] != tmp_path / "build" and (kept[0] / "module" / "a.nbc").read_text() == "code"
