"""Real kills, size limits and memory caps, each in a process of its own."""

import random
import shutil
import signal
import subprocess
import sys
import time

import cv2
import pytest

from support.media import contents, dpx_bytes, noise, restore, write_frames

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="resource limits and mounts as Linux has them")
KILL, INTERRUPT = (signal.SIGTERM,) * 2 if sys.platform == "win32" else (signal.SIGKILL, signal.SIGINT)
"""On Windows SIGTERM ends a process at once, and Ctrl-C cannot be sent to just one."""

EXPORT = """
import signal, sys
from pathlib import Path
from reelmend.core.base.errors import ReelmendError
from reelmend.core.project.file import new_project
from reelmend.core.export.options import ExportOptions
from reelmend.core.tasks.restore import export

signal.signal(signal.SIGINT, signal.default_int_handler)
project, reel = new_project(Path(sys.argv[1]))
{before}
try:
    export(reel, project.with_steps(), sys.argv[2], ExportOptions(jobs=2, format={format!r}))
except ReelmendError as error:
    sys.exit(str(error))
"""


def start(source, output, format=None, before="", within=()):
    script = EXPORT.format(format=format, before=before)
    return subprocess.Popen([*within, sys.executable, "-c", script, source, output], stderr=subprocess.PIPE, text=True)


def wait_until(happened, process):
    while not happened():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.001)


@pytest.fixture(scope="module")
def long_reel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reel")
    write_frames(folder / "in", images=[noise((96, 128, 3), seed=seed) for seed in range(400)])
    restore(folder / "in", folder / "whole", format="dpx")
    return folder / "in", contents(folder / "whole")


def test_after_kills_at_random_moments_the_frames_are_those_of_an_unbroken_run(tmp_path, long_reel):
    (source, whole), output, rng = long_reel, tmp_path / "out", random.Random(0)
    output.mkdir()
    for blow in (KILL, INTERRUPT, KILL, KILL):
        goal = len(contents(output)) + rng.randint(1, 25)
        with start(source, output, "dpx") as process:
            wait_until(lambda goal=goal: len(list(output.iterdir())) >= goal, process)
            time.sleep(rng.random() / 500)
            process.send_signal(blow)
            process.communicate()
        assert contents(output).items() <= whole.items()
    kept = len(contents(output))
    assert 0 < kept < len(whole)
    assert restore(source, output, format="dpx").resumed == kept
    assert contents(output) == whole
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "out.report.html", "out.report.json"]


def test_a_killed_video_has_no_final_name_and_leaves_nothing_after_the_next_run(tmp_path, long_reel):
    with start(long_reel[0], tmp_path / "a.mkv") as process:
        wait_until(lambda: any(path.stat().st_size for path in tmp_path.glob(".*/*.journal")), process)
        process.kill()
    assert not (tmp_path / "a.mkv").exists()
    restore(long_reel[0], tmp_path / "a.mkv", frames=range(2))
    assert not list(tmp_path.glob(".*"))


@linux_only
@pytest.mark.parametrize(("name", "format"), [("out", None), ("out", "exr"), ("out.mkv", None)])
def test_a_limit_on_file_size_is_named_and_the_export_then_resumes(tmp_path, name, format):
    images = [noise((96, 128, 3), seed=seed) * (seed > 2) for seed in range(6)]
    write_frames(tmp_path / "in", images=images)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))"
    message = start(tmp_path / "in", tmp_path / name, format, limit).communicate()[1]
    assert message.count("\n") == 1 and name in message and "limit on file size" in message
    assert name == "out" or not (tmp_path / name).exists()
    assert restore(tmp_path / "in", tmp_path / name, format=format).resumed == (3 if name == "out" else 0)


@linux_only
def test_a_disk_that_really_fills_up(tmp_path):
    """The first frame is tiny, so the check for space lets the export start."""
    (disk := tmp_path / "disk").mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = f"mount -t tmpfs -o size=200k none '{disk}'"
    if not shutil.which("unshare") or subprocess.run([*private, mount], capture_output=True).returncode:
        pytest.skip("no small file system can be made here")
    write_frames(tmp_path / "in", name="f{:02}.tif", images=[noise((96, 128, 3), seed=n) * (n > 0) for n in range(12)])
    script = f"{mount} && \"$@\"; cp -a '{disk}' '{tmp_path}/larger'"
    message = start(tmp_path / "in", disk / "out", "png", within=[*private, script, "sh"]).communicate()[1]
    assert message.count("\n") == 1 and "the disk is full" in message
    assert 0 < restore(tmp_path / "in", tmp_path / "larger" / "out", format="png").resumed < 12
    restore(tmp_path / "in", tmp_path / "whole", format="png")
    assert contents(tmp_path / "larger" / "out") == contents(tmp_path / "whole")


CAP = """
import resource, threading
threading.stack_size(512 * 1024)
used = int(Path("/proc/self/status").read_text().split("VmData:")[1].split()[0]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (used + {spare} * 2**20,) * 2)
"""


@linux_only
def test_a_reel_larger_than_the_memory_cap_exports(tmp_path):
    (source := tmp_path / "in").mkdir()
    header = dpx_bytes(noise((1, 1, 3), 16), 16, fields={772: ("I", 1024), 776: ("I", 768)})[:2048]
    (tmp_path / "frame").write_bytes(header + noise(1024 * 768 * 3, 16).tobytes())
    for number in range(100):  # 470 MB
        (source / f"{number:03}.dpx").hardlink_to(tmp_path / "frame")
    assert start(source, tmp_path / "out", before=CAP.format(spare=300)).communicate()[1] == ""
    assert len(list((tmp_path / "out").iterdir())) == 100
    shutil.rmtree(tmp_path / "out")


@linux_only
def test_running_out_of_memory_gets_a_sentence(tmp_path):
    (tmp_path / "in").mkdir()
    cv2.imwrite(str(tmp_path / "in" / "a.png"), noise((1, 1, 3)).repeat(3000, 0).repeat(3000, 1))
    message = start(tmp_path / "in", tmp_path / "out", "exr", CAP.format(spare=60)).communicate()[1]
    assert message.count("\n") == 1 and "not enough memory" in message
