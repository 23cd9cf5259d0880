"""On many cores an export runs in several processes, and nothing else about it changes."""

import json
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.export.options import ExportOptions
from reelmend.core.farm import crew
from reelmend.core.farm.crew import Crew
from reelmend.core.project.file import new_project
from reelmend.core.tasks.restore import export
from support.clips import as_codes, pan, speck
from support.scans import dirty_frames, read_scan, write_scan


@pytest.fixture
def machine(monkeypatch):
    def have(cores, gigabytes=64):
        monkeypatch.setattr(crew, "usable_cores", lambda: cores)
        monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=gigabytes * 10**9))

    return have


@pytest.mark.parametrize(
    ("cores", "gigabytes", "frames", "jobs", "size"),
    [
        (3, 64, 9999, None, None),
        (16, 64, 9999, None, 6),
        (16, 64, 200, None, 2),
        (16, 64, 100, None, None),
        (16, 4, 9999, None, 3),
        (16, 1, 9999, None, None),
        (16, 64, 9999, 2, None),
        (2, 64, 9999, 16, None),
    ],
)
def test_its_size_follows_the_cores_the_memory_and_the_work(machine, tmp_path, cores, gigabytes, frames, jobs, size):
    machine(cores, gigabytes)
    project, reel = new_project(write_scan(tmp_path / "scan"))
    hired = Crew.hired(reel, project, frames, jobs, Progress())
    assert (hired and hired.size) == size


def test_frames_tracks_and_report_are_those_of_one_process(machine, monkeypatch, tmp_path):
    frames = pan(52, 96, 128, step=(1, 0))
    for t, frame in enumerate(frames):
        frame[:, 70] *= 0.4
        speck(frame, 15 + 37 * t % 100, 15 + 11 * t * t % 60)
    project, reel = new_project(write_scan(tmp_path / "scan", as_codes(frames)))
    options, heard, tasks, shared = ExportOptions(accept_tracks="all"), [], [], Crew.map
    machine(2)
    alone = export(reel, project, tmp_path / "alone", options)
    machine(6)
    monkeypatch.setattr(crew, "FEWEST_FRAMES", 20)
    monkeypatch.setattr(Crew, "map", lambda self, *how: tasks.append(how[2]) or shared(self, *how))
    together = export(reel, project, tmp_path / "together", options, Progress(lambda *status: heard.append(status)))
    assert tasks == ["Finding scratches", "Restoring"] and ("Restoring", 52, 52) in heard
    assert together.repairs == alone.repairs > 52
    first, second = read_scan(tmp_path / "alone"), read_scan(tmp_path / "together")
    assert first.keys() == second.keys() and all(np.array_equal(first[name], second[name]) for name in first)
    reports = [json.loads(each.report.with_suffix(".json").read_bytes()) for each in (alone, together)]
    assert reports[0]["tracks"] == reports[1]["tracks"] != []


@pytest.mark.parametrize("fault", ["unreadable", "cancelled"])
def test_a_failure_stops_every_process_and_the_export_can_be_finished(machine, monkeypatch, tmp_path, fault):
    scan = write_scan(tmp_path / "scan", dirty_frames(12))
    project, reel = new_project(scan)
    project, spoilt, children = project.with_steps(), sorted(scan.iterdir())[9], set(psutil.Process().children())
    whole, progress = spoilt.read_bytes(), Progress(lambda task, *_: task == "Restoring" and progress.cancel())
    machine(6)
    monkeypatch.setattr(crew, "FEWEST_FRAMES", 4)
    if fault == "unreadable":
        spoilt.write_bytes(whole[:200])
        with pytest.raises(ReelmendError, match=spoilt.name):
            export(reel, project, tmp_path / "out")
        spoilt.write_bytes(whole)
    else:
        with pytest.raises(Cancelled):
            export(reel, project, tmp_path / "out", progress=progress)
    assert set(psutil.Process().children()) <= children
    assert export(reel, project, tmp_path / "out", ExportOptions(overwrite=fault == "unreadable")).frames == 12
