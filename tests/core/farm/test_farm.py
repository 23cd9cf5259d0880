import functools
import importlib.metadata
import json
import os
import shutil
import socket
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reelmend.core as api
from benchmarks.loopback_farm import Farm, wait_for
from reelmend.app.cli import run
from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.export.options import ExportOptions
from reelmend.core.farm import cluster as farm_cluster
from reelmend.core.farm import roster as farm_roster
from reelmend.core.farm import worker as farm_worker
from reelmend.core.farm.dispatch import shares
from reelmend.core.media.opening import open_source
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.project.file import load_project, new_project
from reelmend.core.tasks.restore import export
from support import gate
from support.captures import captures
from support.clips import as_codes, pan, speck
from support.media import write_frames
from support.scans import write_scan
from support.transfers import film, laid, transfer

pytest.importorskip("distributed")

EVERY_STEP = "scratches", "dirt", "denoise", "deflicker", "stabilise"
FRAMES, CUT = 56, 30


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("farm")
    (folder / "support").mkdir()  # the workers import from where they start
    shutil.copy(gate.__file__, folder / "support")
    with Farm(folder) as farm:
        farm.add_workers(2)
        yield farm


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    """Two shots over two blocks of frames, with work for every step."""
    rng = np.random.default_rng(5)
    frames = pan(CUT, 96, 128) + [255 - frame for frame in pan(FRAMES - CUT, 96, 128, (0, 1), seed=3)]
    for index, frame in enumerate(frames):
        shift = np.float32([[1, 0, rng.normal(0, 0.6)], [0, 1, rng.normal(0, 0.6)]])
        frame = cv2.warpAffine(frame, shift, (128, 96), borderMode=cv2.BORDER_REFLECT) * rng.uniform(0.93, 1.07)
        frame[:, 70:72] *= 0.55
        speck(frame, int(rng.integers(10, 60)), int(rng.integers(10, 86)), 3)
        frames[index] = frame
    return write_scan(tmp_path_factory.mktemp("reel") / "scan", as_codes(frames))


def exported(scan, output, steps=EVERY_STEP, listener=None, **options):
    project, reel = new_project(scan)
    return export(reel, project.with_steps(*steps), output, ExportOptions(**options), Progress(listener))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def local(scan):
    return exported(scan, scan.parent / "local", accept_tracks="all", masks=scan.parent / "masks", jobs=1)


def test_frames_masks_and_report_are_those_of_a_local_run(farm, scan, local, tmp_path):
    seen = []
    options = {"accept_tracks": "all", "masks": tmp_path / "masks", "scheduler": farm.address}
    result = exported(scan, tmp_path / "out", listener=lambda *report: seen.append(report), **options)
    assert contents(result.output) == contents(local.output) != contents(scan)
    assert contents(tmp_path / "masks") == contents(scan.parent / "masks")
    assert {path.name for path in tmp_path.iterdir()} == {"masks", "out", "out.report.html", "out.report.json"}
    ours, theirs = (json.loads(each.report.with_suffix(".json").read_bytes()) for each in (local, result))
    assert ours["frames"] == theirs["frames"] and ours["tracks"] == theirs["tracks"] and ours["tracks"]
    assert ("Restoring", FRAMES, FRAMES) in seen


def test_workers_recover_the_same_film_frames(farm, tmp_path):
    scan = write_scan(tmp_path / "scan", transfer(film(16), laid(16, 4, 5, by_fields=True)))
    line = ["restore", str(scan), "--cadence", "film", "--steps", "none", "--rate", "24"]
    assert (
        run([*line, str(tmp_path / "here")]) == run([*line, str(tmp_path / "there"), "--scheduler", farm.address]) == 0
    )
    assert contents(tmp_path / "there") == contents(tmp_path / "here") != contents(scan)
    assert len(set(contents(tmp_path / "there").values())) == 16


def test_workers_frame_and_size_a_capture_alike(farm, tmp_path):
    write_frames(tmp_path / "scan", images=captures()[1][:2])
    line = ["restore", str(tmp_path / "scan"), "--steps", "reframe,colour", "--size", "128x72"]
    assert run([*line, str(tmp_path / "here")]) == 0
    assert run([*line, str(tmp_path / "there"), "--scheduler", farm.address]) == 0
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
    assert open_source(tmp_path / "there").info.width == 128


def test_workers_honour_the_operators_handwork(farm, tmp_path):
    scan = write_scan(tmp_path / "scan")
    with api.new_project(scan) as project:
        project.set_steps()
        project.rebuild((103, 103))
        project.paint(101, [(20, 20), (40, 30)], 8, take=2)
        project.fix((60, 10, 64, 30), (104, 105))
        project.nudge(106, 0.5, 0)
        here, there = project.export(tmp_path / "here"), project.export(tmp_path / "there", scheduler=farm.address)
    made, scanned = contents(there.output), contents(scan)
    assert made == contents(here.output)
    assert [made[name] != scanned[name] for name in sorted(made)] == [False, True, False, True, True, True, True]


def test_analyse_gives_the_same_project(farm, scan, tmp_path):
    assert run(["analyse", str(scan), str(tmp_path / "here.reelmend")]) == 0
    assert run(["analyse", str(scan), str(tmp_path / "there.reelmend"), "--scheduler", farm.address]) == 0
    project = load_project(tmp_path / "there.reelmend")
    assert project == load_project(tmp_path / "here.reelmend")
    assert project.structure.cuts == (CUT,) and project.edits.tracks.tracks


def test_cancelling_stops_the_workers_and_the_export_resumes(farm, scan, local, tmp_path):
    def cancel(task, done, total):
        if task == "Restoring":
            wait_for(lambda: any((tmp_path / "out").iterdir()))
            raise Cancelled

    options = {"accept_tracks": "all", "scheduler": farm.address}
    with pytest.raises(Cancelled):
        exported(scan, tmp_path / "out", listener=cancel, **options)
    assert not any(farm.client.run(lambda dask_worker: len(dask_worker.state.executing)).values())
    written = len(contents(tmp_path / "out"))
    assert exported(scan, tmp_path / "out", **options).resumed == written < FRAMES
    assert contents(tmp_path / "out") == contents(local.output)


def test_a_corrupt_frame_is_named(farm, tmp_path):
    scan = write_scan(tmp_path / "scan")
    (scan / "reel_0105.png").write_bytes(b"no picture")
    with pytest.raises(UnreadableFrame, match="reel_0105"):
        exported(scan, tmp_path / "out", ["dirt"], scheduler=farm.address)


@pytest.mark.skipif(sys.platform != "linux", reason="uses /proc/self/cwd, a path that differs between processes")
@pytest.mark.parametrize("hidden", ["source", "output", "matte"])
def test_a_worker_that_cannot_see_the_files_is_named_at_the_start(farm, tmp_path, monkeypatch, hidden):
    monkeypatch.chdir(tmp_path)
    private = tmp_path / "private"
    private.symlink_to("/proc/self/cwd")
    write_scan(tmp_path / "scan")
    project, _ = new_project(private / "scan" if hidden == "source" else tmp_path / "scan")
    if hidden == "matte":
        project = project.with_settings({"dirt.matte": private / "scan" / "reel_%04d.png"})
    told = "cannot see the source" if hidden == "source" else "cannot see .*private/scan"
    with (
        pytest.raises(ReelmendError, match=rf"The worker tcp://127\.0\.0\.1:\d+ {told}"),
        farm_cluster.connected(farm.address, project, Progress(), [(private / "scan",)] * (hidden == "output")),
    ):
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="uses /proc/self/cwd, a path that differs between processes")
@pytest.mark.parametrize("typed", ["whole", "relative", "link of ours alone"])
def test_output_and_masks_may_lie_under_a_link(farm, tmp_path, monkeypatch, typed):
    """One disk is mounted in two places, and the link leads each machine to its own."""
    scan, name = write_scan(tmp_path / "scan"), tmp_path.name
    (disk := tmp_path / name).mkdir()
    if typed == "link of ours alone":
        link = Path("/proc/self/cwd", "shortcut")
        (tmp_path / "shortcut").symlink_to(disk)
    else:
        (link := tmp_path / "film").symlink_to(f"/proc/self/cwd/{name}")
        theirs = next(iter(farm.client.run(os.getcwd).values()))
        Path(theirs, name).symlink_to(disk)
        # What the link resolves to here is a path that the workers lack.
        real = os.path.realpath
        monkeypatch.setattr(os.path, "realpath", lambda p, **k: real(p, **k).replace(str(disk), "/proc/self/cwd/ours"))
        (tmp_path / "ours").symlink_to(disk)
    monkeypatch.chdir(tmp_path)
    link = Path("film") if typed == "relative" else link
    exported(scan, link / "out", [], masks=link / "masks", scheduler=farm.address)
    assert contents(disk / "out") == contents(scan) and len(contents(disk / "masks")) == len(contents(scan))


def claim_build(farm, build=None, workers=None):
    def pretend(build):
        from reelmend.core.farm.worker import ENGINE, versions

        versions()[ENGINE] = build

    farm.client.run(pretend, build or farm_worker.versions()[farm_worker.ENGINE], workers=workers)


def test_a_worker_that_turns_out_unfit_after_the_search_does_not_stop_the_export(farm, scan, tmp_path):
    spoilt = []

    def spoil_one(task, done, total):
        if task == "Finding scratches" and not spoilt:
            spoilt.append(min(farm.client.nthreads()))
            claim_build(farm, "other", spoilt)

    try:
        result = exported(scan, tmp_path / "out", ["scratches"], spoil_one, frames=range(4), scheduler=farm.address)
    finally:
        claim_build(farm)
    assert spoilt and result.frames == 4


def test_another_build_under_the_same_number_is_refused(farm, scan, tmp_path):
    claim_build(farm, "other")
    try:
        with pytest.raises(ReelmendError, match="has Reelmend build other"):
            exported(scan, tmp_path / "out", scheduler=farm.address)
    finally:
        claim_build(farm)


def test_a_worker_with_another_version_is_named_at_the_start(farm, scan, tmp_path):
    (tmp_path / "reelmend-0.0.1.dist-info").mkdir()
    (tmp_path / "reelmend-0.0.1.dist-info" / "METADATA").write_text("Name: reelmend\nVersion: 0.0.1\n")
    farm.add_workers(PYTHONPATH=str(tmp_path))
    try:
        ours = importlib.metadata.version("reelmend")
        with pytest.raises(ReelmendError, match=f"has Reelmend 0.0.1 and this machine has {ours}"):
            exported(scan, tmp_path / "out", scheduler=farm.address)
    finally:
        farm.kill(farm.workers[-1])
    assert not list(tmp_path.glob("out/*"))


def test_an_unreachable_scheduler_is_one_sentence(scan, tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(farm_cluster, "SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = "{}:{}".format(*reserved.getsockname())
        assert run(["restore", str(scan), str(tmp_path / "out"), "--scheduler", address]) == 1
    assert capfd.readouterr().err.endswith(f"The Dask scheduler at {address} could not be reached.\n")


@pytest.mark.parametrize("address", ["http://127.0.0.1:1", "127.0.0.1:port", " ", "worker"])
def test_a_wrong_address_is_one_sentence(farm, scan, tmp_path, address):
    address = next(iter(farm.client.nthreads())) if address == "worker" else address
    with pytest.raises(ReelmendError, match=r"looks like tcp://host:8786|not a Dask scheduler"):
        exported(scan, tmp_path / "out", scheduler=address)


def test_without_dask_the_extra_is_named(scan, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed.client", None)
    with pytest.raises(ReelmendError, match=r"\[farm\] extra"):
        exported(scan, tmp_path / "out", scheduler="127.0.0.1:1")


@given(st.lists(st.integers(1, 3000), max_size=4), st.integers(1, 40))
def test_shares_cover_every_frame_once(lengths, workers):
    ranges = [range(4000 * n, 4000 * n + length) for n, length in enumerate(lengths)]
    parts = shares(ranges, workers, 480)
    assert [index for part in parts for index in part] == [index for each in ranges for index in each]
    assert all(0 < len(part) <= 480 for part in parts)


# These use up the farm, so they come last.


def test_a_worker_killed_mid_run_costs_only_time(farm, scan, local, tmp_path):
    at_the_kill = []

    def kill_one(task, done, total):
        if task == "Restoring" and not at_the_kill:
            wait_for(lambda: any((tmp_path / "out").iterdir()))
            farm.kill(farm.workers[0])
            at_the_kill.append(len(list((tmp_path / "out").iterdir())))

    exported(scan, tmp_path / "out", listener=kill_one, accept_tracks="all", scheduler=farm.address)
    assert 0 < at_the_kill[0] < FRAMES
    assert contents(tmp_path / "out") == contents(local.output)


def test_a_dead_workers_share_waits_for_a_worker_that_is_fit_and_free(farm, tmp_path, monkeypatch):
    """A late joiner fails the check, and a good worker dies. Later the other dies too, and the joiner is mended."""
    monkeypatch.setattr(farm_roster, "SECONDS_BETWEEN_CHECKS", 0.2)
    while len(farm.workers) < 2:
        farm.add_workers(threads=2)
    project, _ = new_project(write_scan(tmp_path / "scan"))
    first, second = farm.workers
    (log := tmp_path / "log").mkdir()
    work = functools.partial(gate.wait, log)

    def started():
        return sorted(path.name for path in log.glob("*-*"))

    def story():
        while len(started()) < 2:
            yield
        farm.add_workers(threads=2)
        (late,) = set(farm.client.nthreads()) - early
        claim_build(farm, "other", [late])
        yield
        farm.kill(first)
        for _ in range(4):
            yield
        assert len(started()) == 2, "the share went to a worker that is unfit or busy"
        farm.kill(second)
        claim_build(farm, None, [late])
        while len(started()) < 3:
            yield
        for _ in range(4):
            yield
        assert len(started()) == 3, "one worker has two shares at once"
        (log / "go").touch()

    early, steps = set(farm.client.nthreads()), story()
    progress = Progress(lambda task, *_: task != "Checking the farm" and next(steps, None))
    with farm_cluster.connected(farm.address, project, progress) as cluster:
        results = cluster.map(work, {"a": 1, "b": 1}, "Working", None)
    assert results == dict.fromkeys("ab", farm.workers[0].pid)


def test_no_workers_and_a_lost_scheduler_are_explained(farm, scan, tmp_path, monkeypatch):
    for worker in list(farm.workers):
        farm.kill(worker)
    monkeypatch.setattr(farm_roster, "SECONDS_FOR_FIRST_WORKER", 0.3)
    with pytest.raises(ReelmendError, match="no workers"):
        exported(scan, tmp_path / "out", scheduler=farm.address)

    def end_scheduler(task, done, total):
        if task == "Waiting for workers":
            farm.scheduler.kill()

    monkeypatch.setattr(farm_roster, "SECONDS_FOR_FIRST_WORKER", 60)
    with pytest.raises(ReelmendError, match="was lost"):
        exported(scan, tmp_path / "out", listener=end_scheduler, scheduler=farm.address)
