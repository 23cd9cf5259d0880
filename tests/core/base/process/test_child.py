import functools
import os
import subprocess
import sys
import time

import pytest

from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.base.process.child import Child, ChildFailed
from reelmend.core.base.process.places import crash_file
from reelmend.core.base.progress import Progress
from support import errands


@pytest.fixture(autouse=True)
def errands_can_be_imported(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))


def test_results_progress_and_errors_come_back_whatever_the_work_prints():
    heard = []
    with Child("The errand") as child:
        assert child.call(errands.count_aloud, Progress(lambda *status: heard.append(status))) != os.getpid()
        with pytest.raises(ReelmendError, match=r"^reel\.mov is gone\.$"):
            child.call(errands.lose_the_source, Progress())
        with pytest.raises(ChildFailed, match="ZeroDivisionError") as caught:
            child.call(errands.divide, Progress())
    assert heard == [("Counting", done, 3) for done in range(3)]
    assert "errands.py" in caught.value.__notes__[0]


def test_a_child_that_dies_is_an_error_in_plain_words():
    with Child("The errand") as child, pytest.raises(ReelmendError, match="The errand was stopped"):
        child.call(errands.die, Progress())


def test_a_crash_in_native_code_is_told_from_a_kill_and_leaves_a_trace():
    crash_file().parent.mkdir(parents=True)
    with Child("The errand") as child:
        with pytest.raises(ChildFailed, match="a library gave up"):
            child.call(errands.leave, Progress())
        with pytest.raises(ReelmendError, match=r"The errand crashed; .*crashes\.log"):
            child.call(errands.crash, Progress())
    assert "errands.py" in crash_file().read_text()


def test_cancelled_work_has_tidied_up_by_the_time_the_child_is_closed(tmp_path):
    progress = Progress(lambda *_: progress.cancel())
    with pytest.raises(Cancelled), Child("The errand") as child:
        child.call(functools.partial(errands.work_until_cancelled, tmp_path / "tidied"), progress)
    assert (tmp_path / "tidied").exists()


def test_a_child_stops_when_its_parent_is_killed(tmp_path):
    parent = f"""
import functools, os
from reelmend.core.base.process.child import Child
from reelmend.core.base.progress import Progress
from support import errands
work = functools.partial(errands.work_until_cancelled, {str(tmp_path / "tidied")!r})
Child("The errand").call(work, Progress(lambda *_: os._exit(9)))
"""
    assert subprocess.run([sys.executable, "-c", parent], timeout=120, check=False).returncode == 9
    deadline = time.monotonic() + 60
    while not (tmp_path / "tidied").exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_no_file_in_the_working_folder_passes_for_a_module(tmp_path, monkeypatch):
    (tmp_path / "queue.py").write_text("raise SystemExit")
    monkeypatch.delenv("PYTHONPATH")
    monkeypatch.chdir(tmp_path)
    with Child("The errand") as child:
        assert child.call(bool, Progress())
