import os
import subprocess
import sys
import time

import psutil
import pytest

from reelmend.app.background.reopening import Watchman
from reelmend.core.base.process.child import NICENESS, Child

WINDOW = """
import faulthandler, os, sys
from reelmend.app.background.reopening import Watchman
from reelmend.app.session.user_folders import start_log

start_log()
again = "import sys; from reelmend.app.background.reopening import *; open(sys.argv[1], 'w').write(str(was_reopened()))"
watchman = Watchman([sys.executable, "-c", again, sys.argv[1]])
watchman.post()
print(watchman._child._process.pid, flush=True)
{"crash": faulthandler._sigsegv, "kill": lambda: os._exit(9), "quit": watchman.dismiss}[sys.argv[2]]()
"""


@pytest.mark.parametrize("ending", ["crash", "kill", "quit"])
def test_the_window_comes_back_after_a_crash_and_only_then(tmp_path, ending):
    sign = tmp_path / "reopened"
    with subprocess.Popen([sys.executable, "-c", WINDOW, sign, ending], stdout=subprocess.PIPE) as window:
        watchman = int(window.stdout.readline())

    def running(process):
        return process.pid == watchman or str(sign) in (process.info["cmdline"] or ())

    deadline = time.monotonic() + 60
    while any(running(p) and p.info["status"] != "zombie" for p in psutil.process_iter(["cmdline", "status"])):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    assert (sign.read_text() if sign.exists() else None) == ("True" if ending == "crash" else None)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has classes of priority, and no niceness")
def test_work_yields_to_the_window_but_the_watchman_that_may_start_one_does_not():
    watchman = Watchman()
    watchman.post()
    with Child("The export") as export:
        nice = [psutil.Process(child._process.pid).nice() for child in (watchman._child, export)]
    later = psutil.Process(watchman._child._process.pid).nice()  # by now it has had as long to start
    watchman.dismiss()
    assert [later, *nice] == [os.nice(0), os.nice(0), min(os.nice(0) + NICENESS, 19)]
