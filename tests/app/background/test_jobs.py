import threading
import time

import pytest

from reelmend.app.background.jobs import Jobs
from reelmend.core.base.errors import ReelmendError


@pytest.fixture
def jobs(qtbot):
    jobs = Jobs()
    yield jobs
    jobs.close()


@pytest.mark.parametrize(("patience", "expected"), [(0, [3]), (600, [0, 3])])
def test_only_the_newest_request_follows_the_running_one(qtbot, jobs, patience, expected):
    release, ran, delivered = threading.Event(), [], []
    for number in range(4):

        def work(progress, number=number):
            ran.append(number)
            release.wait(60)
            return number

        jobs.start("preview", work, delivered.append, patience=patience)
    release.set()
    qtbot.waitUntil(lambda: not jobs.busy(), timeout=60_000)
    assert (ran, delivered) == ([0, 3], expected)


def test_work_runs_on_another_thread_and_reports_on_this_one(qtbot, jobs):
    threads = []
    jobs.start(
        "any", lambda _: threading.current_thread(), lambda worker: threads.extend([worker, threading.current_thread()])
    )
    qtbot.waitUntil(lambda: not jobs.busy(), timeout=60_000)
    assert threads[0] is not threads[1] is threading.main_thread()


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (ReelmendError("a.png is cut short."), "a.png is cut short."),
        (PermissionError(13, "Permission denied", "out"), "out: Permission denied."),
        (MemoryError(), "not enough memory"),
        (KeyError("x"), "The log has the details"),
        (SystemExit(3), "SystemExit"),
        (BaseException("a panic"), "a panic"),
    ],
)
def test_failures_become_sentences_and_are_logged(qtbot, jobs, caplog, error, words):
    def work(progress):
        raise error

    with qtbot.waitSignal(jobs.failed, timeout=60_000) as signal:
        jobs.start("any", work, print)
    assert words in signal.args[0] and caplog.records and not jobs.busy()


def test_a_job_that_gets_no_thread_fails_and_frees_its_channel(qtbot, jobs, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    with monkeypatch.context() as patch, qtbot.waitSignal(jobs.failed, timeout=60_000) as signal:
        patch.setattr(threading.Thread, "start", refuse)
        jobs.start("any", bool, print)
    assert "not enough memory" in signal.args[0]
    delivered = []
    jobs.start("any", lambda _: 7, delivered.append)
    qtbot.waitUntil(lambda: delivered == [7], timeout=60_000)


def test_background_work_does_not_start_beside_urgent_work(qtbot, jobs, monkeypatch):
    monkeypatch.setattr("reelmend.app.background.jobs.LONGEST_COURTESY", 600)
    release, ran = threading.Event(), []
    jobs.start("urgent", lambda _: release.wait(60) and ran.append("urgent"), print)
    jobs.start("idle", lambda _: ran.append("idle"), print, background=True)
    qtbot.wait(100)
    release.set()
    qtbot.waitUntil(lambda: not jobs.busy(), timeout=60_000)
    assert ran == ["urgent", "idle"]


def test_urgent_work_that_waits_for_background_work_gets_it(qtbot, jobs):
    shared, results = threading.Event(), []
    jobs.start("urgent", lambda _: shared.wait(30), results.append)
    jobs.start("idle", lambda _: shared.set(), print, background=True)
    qtbot.waitUntil(lambda: not jobs.busy(), timeout=60_000)
    assert results == [True]


@pytest.mark.parametrize("cores", [1, 2])
def test_background_jobs_take_turns_on_the_spare_cores(qtbot, jobs, monkeypatch, cores):
    monkeypatch.setattr("reelmend.app.background.jobs.spare_cores", lambda: cores)
    monkeypatch.setattr("reelmend.app.background.jobs.TURN_SECONDS", 0)
    monkeypatch.setattr("reelmend.app.background.jobs.LONGEST_WAIT", 600)
    working, most, started = set(), [], set()

    def work(progress, name):
        while len(started) < 4 or len(most) < 20:  # never ends unless all get a turn
            working.add(name)
            started.add(name)
            time.sleep(0.005)
            most.append(len(working))
            working.remove(name)
            yield name

    for name in "abcd":
        jobs.stream(name, lambda progress, name=name: work(progress, name), len, background=True)
    qtbot.waitUntil(lambda: not jobs.busy(), timeout=60_000)
    assert max(most) <= cores


def test_background_work_that_waits_for_other_background_work_gets_it(qtbot, jobs, monkeypatch):
    monkeypatch.setattr("reelmend.app.background.jobs.spare_cores", lambda: 1)
    monkeypatch.setattr("reelmend.app.background.jobs.LONGEST_WAIT", 0.1)
    begun, shared, results = threading.Event(), threading.Event(), []
    jobs.start("first", lambda _: begun.set() or shared.wait(30), results.append, background=True)
    begun.wait(30)
    jobs.start("second", lambda _: shared.set(), print, background=True)
    qtbot.waitUntil(lambda: not jobs.busy(), timeout=60_000)
    assert results == [True]
