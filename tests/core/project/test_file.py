import json
import os
import shutil
import socketserver
import subprocess
import sys
import threading
import time
import unicodedata
from pathlib import PureWindowsPath

import pytest

from reelmend.core.base.errors import ReelmendError
from reelmend.core.project.file import (
    SourceChanged,
    SourceLost,
    load_project,
    new_project,
    open_reel,
    relink,
    save_project,
)
from reelmend.core.project.model import Structure
from reelmend.core.project.paths import server_of
from support.scans import dirty_frames, write_scan
from support.system import needs_symlinks


@pytest.fixture
def saved(tmp_path):
    job = tmp_path / "job"
    project, _ = new_project(write_scan(job / "scans" / "été 100%"), {"dirt.K": 30, "dirt.matte": job / "mattes"})
    project = project.with_settings({"dirt.matte": job / "others"}, range(2, 4)).with_edits(cuts={3: True})
    save_project(project.model_copy(update={"structure": Structure(cuts=(5,))}), job / "work" / "reel.reelmend")
    return job / "work" / "reel.reelmend"


def edit(path, change):
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps(document))


def point_at(path, source):
    edit(path, lambda document: document["source"].update(path=source))


def test_a_project_moves_with_its_folder(saved, tmp_path):
    assert str(tmp_path) not in saved.read_text("utf-8")
    moved = (tmp_path / "job").rename(tmp_path / "elsewhere")
    project = load_project(moved / "work" / saved.name)
    assert project.source.path == moved / "scans" / "été 100%"
    assert project.settings == {"dirt.K": 30, "dirt.matte": str(moved / "mattes")}
    assert project.overrides(2) == {"dirt.matte": str(moved / "others")}
    assert len(open_reel(project)) == 7


@needs_symlinks
def test_saving_elsewhere_or_through_links_keeps_the_same_source(saved, tmp_path):
    project = load_project(saved)
    (tmp_path / "deep" / "er").mkdir(parents=True)
    (tmp_path / "shortcut").symlink_to(tmp_path / "deep" / "er")
    (tmp_path / "alias.reelmend").symlink_to(tmp_path / "deep" / "er" / "copy.reelmend")
    save_project(project, tmp_path / "shortcut" / "copy.reelmend")
    save_project(project, tmp_path / "alias.reelmend")
    for name in "shortcut/copy.reelmend", "deep/er/copy.reelmend", "alias.reelmend":
        assert load_project(tmp_path / name) == project
    assert (tmp_path / "alias.reelmend").is_symlink()


@pytest.mark.parametrize("on_disk", [("NFC", "NFC"), ("NFD", "NFD"), ("NFC", "NFD")])
@pytest.mark.parametrize("written", ["NFC", "NFD"])
def test_accents_find_their_files_however_they_are_composed(tmp_path, on_disk, written):
    outer, inner = map(unicodedata.normalize, on_disk, ("Noël", "été 한글"))
    scan, mattes = (write_scan(tmp_path / outer / name) for name in (inner, f"{inner} IR"))
    path = tmp_path / "reel.reelmend"
    save_project(new_project(scan, {"dirt.matte": mattes})[0], path)
    path.write_text(unicodedata.normalize(written, path.read_text("utf-8")), "utf-8")
    project = load_project(path)
    assert scan.samefile(project.source.path) and mattes.samefile(project.settings["dirt.matte"])


def test_a_path_typed_on_windows_opens(saved):
    point_at(saved, "..\\scans\\été 100%\\")
    assert len(open_reel(load_project(saved))) == 7


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
@pytest.mark.parametrize("name", ["caf\udce9", "back\\slash", "auto", "~"])
def test_odd_names_survive(tmp_path, name):
    folder = write_scan(tmp_path / name)
    project, _ = new_project(folder, {"dirt.matte": folder})
    save_project(project, tmp_path / "reel.reelmend")
    assert load_project(tmp_path / "reel.reelmend") == project


def test_a_moved_source_is_explained_and_relinked(saved, tmp_path):
    project = load_project(saved)
    moved = project.source.path.rename(tmp_path / "moved")
    with pytest.raises(SourceLost, match=r"no longer at .*été 100%") as lost:
        open_reel(project)
    linked, reel = relink(lost.value.project, moved)
    assert reel.source.path == linked.source.path == moved
    assert (linked.edits, linked.settings, linked.structure) == (project.edits, project.settings, project.structure)


@pytest.mark.parametrize(
    ("shape", "first", "told"),
    [((6,), 100, "6 frames, not 7"), ((7, 72, 64), 100, "64×72, not 96×72"), ((7,), 1, "starts at frame 1, not 100")],
)
def test_a_changed_source_is_taken_only_on_request(saved, shape, first, told):
    project = load_project(saved)
    shutil.rmtree(project.source.path)
    write_scan(project.source.path, dirty_frames(*shape), first)
    with pytest.raises(SourceChanged, match=told):
        open_reel(project)
    linked, _ = relink(project, project.source.path, accept_changes=True)
    assert linked.edits == project.edits and linked.structure is None
    assert len(open_reel(linked)) == shape[0]


@pytest.mark.parametrize(
    "source",
    ["http://{}/reel.mp4", "tcp://{}", "concat:http://{}/a|b", "list.m3u8", "list.ffconcat", "$(touch ran)", "pipe:0"],
)
def test_no_source_path_reaches_the_network_or_runs_code(saved, source, monkeypatch):
    monkeypatch.chdir(saved.parent)
    calls = []
    with socketserver.TCPServer(("127.0.0.1", 0), lambda *call: calls.append(call)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = "{}:{}".format(*server.server_address)
        playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://{address}/a.ts\n#EXT-X-ENDLIST\n"
        saved.with_name("list.m3u8").write_text(playlist)
        saved.with_name("list.ffconcat").write_text(f"ffconcat version 1.0\nfile 'http://{address}/a.ts'\n")
        point_at(saved, source.format(address))
        with pytest.raises(SourceLost):
            open_reel(load_project(saved))
        server.shutdown()
    assert not calls and not saved.with_name("ran").exists()


@pytest.mark.parametrize(
    ("path", "server"),
    [
        (r"\\NAS\film\reel", "nas"),
        ("//nas/film", "nas"),
        (r"\\?\UNC\nas\film", "nas"),
        (r"\??\UNC\nas\film", "nas"),
        (r"\\nas@80\film", "nas@80"),
        (r"\\.\pipe\x", "."),
        (r"\\?\C:\film", None),
        (r"C:\film", None),
        ("/mnt/film", None),
    ],
)
def test_windows_network_paths_are_recognised(path, server):
    assert server_of(PureWindowsPath(path)) == server


@pytest.mark.parametrize("share", [r"\\localhost\film\reel", "//localhost/film/reel"])
def test_a_share_is_not_even_looked_at(saved, share, monkeypatch):
    looked_at = []
    for name in "stat", "lstat":
        real = getattr(os, name)
        monkeypatch.setattr(os, name, lambda path, real=real, **more: looked_at.append(str(path)) or real(path, **more))
    edit(saved, lambda document: document.update(settings={"DIRT.matte": share}))
    with pytest.raises(ReelmendError, match=r"dirt\.matte is on another computer"):
        load_project(saved)
    point_at(saved, share)
    with pytest.raises(SourceLost, match="another computer") as lost:
        load_project(saved)
    assert lost.value.project.edits.cuts == {3: True}
    assert looked_at and not [path for path in looked_at if path.startswith(("//", "\\\\"))]


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda d: d["settings"].update({"dirt.K": 900}), "in settings, dirt.K must be a number from"),
        (lambda d: d["shots"][0]["settings"].update({"dirt.Q": 1}), r"in shots\[0\].settings, there is no setting"),
        (lambda d: d["settings"].update({"dirt.k": 9}), "dirt.K is given twice"),
        (lambda d: d["shots"].append({"first": 3, "last": 5}), r"shots\[1\] overlaps"),
        (lambda d: d["shots"][0]["settings"].update({"source.rate": 18}), r"shots\[0\] sets source.rate"),
        (lambda d: d["shots"][0].update(last=0), "ends before it starts"),
        (lambda d: d["edits"].update(marks=[{"frame": -1}]), r"at edits.marks\[0\].frame"),
        (lambda d: d["source"].update(path="a\0b"), "source.path must be"),
        (lambda d: d.pop("source"), "source is missing"),
    ],
)
def test_a_wrong_value_is_named_with_its_place(saved, change, told):
    edit(saved, change)
    with pytest.raises(ReelmendError, match=told):
        load_project(saved)


def test_shots_may_be_listed_in_any_order(saved):
    shots = [{"first": first, "last": first + 1, "settings": {"dirt.K": 10 + first}} for first in (6, 0, 3)]
    edit(saved, lambda document: document.update(shots=shots))
    project = load_project(saved)
    assert [project.values(frame)["dirt.K"] for frame in range(9)] == [10, 10, 30, 13, 13, 30, 16, 16, 30]


def test_a_save_never_lands_on_the_source(saved):
    project = load_project(saved)
    frame = next(project.source.path.iterdir())
    before = frame.read_bytes()
    for target in frame, project.source.path:
        with pytest.raises(ReelmendError, match="left as it is"):
            save_project(project, target)
    assert frame.read_bytes() == before


SAVE_FOR_EVER = """
import os, sys
from pathlib import Path
from reelmend.core.project.file import load_project, save_project
path = Path(sys.argv[1])
project = load_project(path).with_edits(repeats=dict.fromkeys(range(2000), True))
save_project(project, path)
for _ in sys.stdin:
    if not (child := os.fork()):
        print(os.getpid(), flush=True)
        for _ in range(2000):
            save_project(project, path)
        os._exit(0)
    os.waitpid(child, 0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_any_moment_leaves_a_whole_project(saved):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SAVE_FOR_EVER, saved], **pipes) as saver:
        for turn in range(12):
            print(file=saver.stdin, flush=True)
            child = int(saver.stdout.readline())
            time.sleep(0.004 * turn)
            os.kill(child, 9)
            assert len(load_project(saved).edits.repeats) == 2000
