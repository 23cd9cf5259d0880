import dataclasses
import hashlib
import json
import os
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import xxhash

from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.base.progress import Progress
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.marks import Mark, Protection
from reelmend.core.edits.tracks import Track, TrackBook
from reelmend.core.export.options import ExportOptions
from reelmend.core.media.source import ArraySource
from reelmend.core.project.file import new_project
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.tasks.restore import export
from support.clips import as_codes, pan, pipeline_of, speck
from support.media import contents, read_picture, restore, video_frames, write_frames, write_video
from support.system import HAS_SYMLINKS


def dusty(folder, count=6, name="f{:04}.png", dtype=np.uint8):
    frames = pan(count, 72, 96)
    for place, frame in enumerate(frames):
        speck(frame, 15 + 13 * place, 20 + 25 * (place % 2), radius=2 + place % 3)
    return write_frames(folder, name=name, first=100, images=as_codes(frames, dtype))


def stopping_after(count):
    progress = Progress(lambda task, done, _: task == "Restoring" and done == count and progress.cancel())
    return progress


def report_of(result):
    return json.loads(result.report.with_suffix(".json").read_text())


@pytest.mark.parametrize(("name", "dtype"), [("f{}.png", np.uint8), ("f{}.tif", np.uint16)])
def test_only_masked_pixels_change_whatever_the_range_and_threads(tmp_path, name, dtype):
    paths = dusty(tmp_path / "in", name=name, dtype=dtype)
    result = restore(tmp_path / "in", tmp_path / "out", steps=["dirt"], masks=tmp_path / "masks", jobs=3)
    for path, record in zip(paths, report_of(result)["frames"], strict=True):
        changed = read_picture(path)[0] != read_picture(tmp_path / "out" / path.name)[0]
        mask = read_picture(tmp_path / "masks" / f"{path.stem}.png")[0] == 255
        assert changed.any() and not changed[~mask].any()
        assert record["changed_share"] == pytest.approx(changed.mean(), abs=1e-8)
    for frames in (range(3, 4), range(0, 3), range(4, 6)):
        restore(tmp_path / "in", tmp_path / "parts", steps=["dirt"], frames=frames)
    assert contents(tmp_path / "parts") == contents(tmp_path / "out")
    assert {path.name for path in tmp_path.glob("parts.*.json")} == {
        "parts.report.json",
        "parts.report.103-103.json",
        "parts.report.100-102.json",
    }
    assert restore(tmp_path / "in", tmp_path / "parts", steps=["dirt"]).resumed == 6


def test_arrays_export_too(tmp_path):
    pipeline = pipeline_of(pan(2, 24, 32), steps=())
    assert export(pipeline.reel, pipeline.project, tmp_path / "out").frames == 2
    assert sorted(contents(tmp_path / "out")) == ["000000.png", "000001.png"]


def test_a_still_can_be_written_under_a_new_name(tmp_path):
    (path,) = write_frames(tmp_path, 1, "photo.png")
    restore(path, tmp_path / "clean.tif")
    assert np.array_equal(read_picture(tmp_path / "clean.tif")[0], read_picture(path)[0])
    with pytest.raises(ReelmendError, match="part of the source"):
        restore(path, path, overwrite=True)


@pytest.mark.parametrize(
    ("output", "options", "words"),
    [
        ("out", {"format": "gif"}, "no output format called 'gif'"),
        ("out", {"format": "ffv1"}, r"ends in \.mkv"),
        ("out.mp4", {"format": "prores"}, r"ends in \.mov"),
        ("out.mkv", {"format": "png"}, "names a video"),
        ("out.avi", {}, r"use \.mkv"),
        ("out.png", {}, "name a folder"),
        ("out", {"frames": range(2, 9)}, "within the 4"),
        ("out", {"frames": range(0)}, "within the 4"),
        ("out", {"compare": Path("show.gif")}, "must end in"),
        ("out", {"checksum": "crc"}, "checksum"),
        ("out", {"bad_frames": "hide"}, "bad_frames"),
        ("out.mkv", {"scheduler": "anywhere"}, "A farm writes frames"),
    ],
)
def test_a_wrong_request_is_refused_and_leaves_nothing(tmp_path, output, options, words):
    write_frames(tmp_path / "in")
    with pytest.raises(ReelmendError, match=words):
        restore(tmp_path / "in", tmp_path / output, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_no_spelling_of_a_path_lets_output_land_on_the_source(tmp_path, monkeypatch):
    source = tmp_path / "in"
    paths = write_frames(source)
    before = contents(source)
    monkeypatch.chdir(source)
    links = {"hard": Path.hardlink_to} | ({"soft": Path.symlink_to} if HAS_SYMLINKS else {})
    for name, link in links.items():
        (tmp_path / name).mkdir()
        for path in paths:
            link(tmp_path / name / path.name, path)
    spellings = [".", "../in", "../in/", "new/..", *(f"../{name}" for name in links), paths[0].name]
    if HAS_SYMLINKS:
        (tmp_path / "link").symlink_to(source)
        spellings += ["../link", "../link/../in"]
    spellings += ["..\\in", "../in.", f"\\\\?\\{source}"] if os.name == "nt" else []
    spellings += ["../IN"] if (tmp_path / "IN").exists() else []
    for spelling in spellings:
        for output, masks in ((spelling, None), ("../out", Path(spelling))):
            with pytest.raises(ReelmendError, match=r"never written to|names one picture"):
                restore(source, output, masks=masks, overwrite=True, fix=((2, 2), (9, 9)))
    for name in links:
        with pytest.raises(ReelmendError, match="never written to"):
            restore(tmp_path / name, source, overwrite=True)
    assert contents(source) == before


def test_a_video_is_not_written_over_itself(tmp_path):
    source = write_video(tmp_path / "a.mkv", video_frames(2))
    (Path.symlink_to if HAS_SYMLINKS else Path.hardlink_to)(tmp_path / "b.mkv", source)
    for origin, output, compare in (
        (source, source, None),
        (tmp_path / "b.mkv", source, None),
        (source, "c.mkv", source),
    ):
        with pytest.raises(ReelmendError, match="never written to"):
            restore(origin, tmp_path / output, compare=compare, overwrite=True)


@pytest.mark.parametrize(
    "theirs", ["out/f0002.png", "masks/f0001.png", "out.report.json", "out.report.html", "show.mp4"]
)
def test_other_peoples_files_are_replaced_only_on_request(tmp_path, theirs):
    write_frames(tmp_path / "in")
    options = {"masks": tmp_path / "masks", "compare": tmp_path / "show.mp4"}
    for path in (tmp_path / theirs, tmp_path / "out" / "notes.txt"):
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    with pytest.raises(ReelmendError, match=f"{Path(theirs).name} already exists"):
        restore(tmp_path / "in", tmp_path / "out", **options)
    assert (tmp_path / theirs).read_text() == "mine" and not (tmp_path / "out" / "f0000.png").exists()
    restore(tmp_path / "in", tmp_path / "out", overwrite=True, **options)
    assert (tmp_path / theirs).read_bytes() != b"mine" and (tmp_path / "out" / "notes.txt").read_text() == "mine"


def test_a_file_that_appears_during_the_export_is_not_replaced(tmp_path):
    write_frames(tmp_path / "in")
    progress = Progress(lambda task, done, _: done == 1 and (tmp_path / "out" / "f0003.png").write_text("mine"))
    with pytest.raises(ReelmendError, match=r"f0003\.png already exists"):
        restore(tmp_path / "in", tmp_path / "out", progress=progress)
    assert (tmp_path / "out" / "f0003.png").read_text() == "mine"


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_cancelled_export_resumes_to_the_same_frames_and_record(tmp_path, overwrite):
    dusty(tmp_path / "in")
    whole = restore(tmp_path / "in", tmp_path / "whole", steps=["dirt"])
    with pytest.raises(Cancelled):
        restore(tmp_path / "in", tmp_path / "out", steps=["dirt"], progress=stopping_after(3))
    kept = len(contents(tmp_path / "out"))
    (tmp_path / "out" / "f0101.png").unlink()
    result = restore(tmp_path / "in", tmp_path / "out", steps=["dirt"], overwrite=overwrite)
    assert result.resumed == kept - 1 >= 2 and contents(tmp_path / "out") == contents(tmp_path / "whole")
    assert report_of(result)["frames"] == report_of(whole)["frames"]
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("change", ["settings", "edits", "a later frame", "a frame, keeping its date", "the output"])
def test_it_does_not_resume_onto_frames_that_would_now_differ(tmp_path, change):
    paths = write_frames(tmp_path / "in", 8, "f{}.tif")
    restore(tmp_path / "in", tmp_path / "first", format="dpx")
    source, paths = tmp_path / "first", sorted((tmp_path / "first").iterdir())
    with pytest.raises(Cancelled):
        restore(source, tmp_path / "out", progress=stopping_after(2))
    again = {"settings": {"settings": {"source.transfer": "log"}}, "edits": {"fix": ((1, 1), (4, 4))}}.get(change, {})
    victim = {"a later frame": paths[7], "the output": tmp_path / "out" / "f1.dpx"}.get(change, paths[1])
    if not again:
        date = victim.stat().st_mtime_ns
        victim.write_bytes(victim.read_bytes()[:-1] + b"\0")
        os.utime(victim, ns=(date, date + 10**9 * ("keeping" not in change)))
    with pytest.raises(ReelmendError, match=r"changed.*--overwrite"):
        restore(source, tmp_path / "out", **again)
    restore(source, tmp_path / "out", overwrite=True, **again)
    restore(source, tmp_path / "fresh", **again)
    assert contents(tmp_path / "out") == contents(tmp_path / "fresh")


@pytest.mark.parametrize("spelling", ["", "f0000.png", "f%04d.png"])
def test_it_does_not_resume_once_any_frame_of_a_matte_has_changed(tmp_path, spelling):
    write_frames(tmp_path / "in")
    mattes = write_frames(tmp_path / "mattes")
    settings = {"dirt.detector": "matte", "dirt.matte": tmp_path / "mattes" / spelling}
    for resumed in (0, 4):
        assert restore(tmp_path / "in", tmp_path / "out", steps=["dirt"], settings=settings).resumed == resumed
    mattes[2].write_bytes(mattes[1].read_bytes())
    os.utime(mattes[2], (0, 0))
    with pytest.raises(ReelmendError, match="other settings"):
        restore(tmp_path / "in", tmp_path / "out", steps=["dirt"], settings=settings)


@pytest.mark.parametrize("place", ["output", "masks"])
@pytest.mark.parametrize("spelling", ["", "f0000.png", "f%04d.png"])
def test_mattes_are_guarded_like_the_source(tmp_path, spelling, place):
    write_frames(tmp_path / "in")
    mattes = write_frames(tmp_path / "mattes")[0].parent
    before, settings = contents(mattes), {"dirt.detector": "matte", "dirt.matte": mattes / spelling}
    places = {"output": tmp_path / "out"} | {place: mattes}
    with pytest.raises(ReelmendError, match="never written to"):
        restore(tmp_path / "in", steps=["dirt"], settings=settings, overwrite=True, **places)
    assert contents(mattes) == before


def test_an_unfinished_comparison_lies_in_the_work_folder_and_replaces_no_newcomer(tmp_path):
    write_frames(tmp_path / "in")
    video = tmp_path / "shown" / "work.mp4"

    def intrude(task, done, total):
        if task == "Writing the before and after" and done == total:
            assert not any(video.parent.iterdir())  # where nothing would clear it away after a kill
            video.write_bytes(b"theirs")

    with pytest.raises(ReelmendError, match="already exists"):
        restore(tmp_path / "in", tmp_path / "out", compare=video, progress=Progress(intrude))
    assert video.read_bytes() == b"theirs"


def test_repairing_scratches_and_dirt_at_4k_sets_aside_less_than_the_memory_limit():
    source = ArraySource([np.zeros((8, 8, 3), np.uint16)])
    source.info = dataclasses.replace(source.info, width=4096, height=3112)
    track = Track(pieces=(Piece.of([Line(0, 0, 8, 4, 4, 4, 2, -40)]),), state="accepted")
    reel, budgets = Reel(source), []
    reel.cache.reserve = budgets.append
    Pipeline(reel, Project.new(source).with_edits(tracks=TrackBook(tracks=(track,)))).reserve(3)
    assert 2e9 < max(budgets) < 2.7e9


def test_two_exports_cannot_write_to_one_place(tmp_path):
    write_frames(tmp_path / "in")

    def intrude(*_):
        with pytest.raises(ReelmendError, match="Another export"):
            restore(tmp_path / "in", tmp_path / "out", overwrite=True)

    assert restore(tmp_path / "in", tmp_path / "out", progress=Progress(intrude)).frames == 4


@pytest.mark.parametrize(("output", "format"), [("out", None), ("out", "dpx"), ("out.mkv", None)])
def test_space_is_checked_before_starting(tmp_path, monkeypatch, output, format):
    write_frames(tmp_path / "in", size=(100, 100))
    usage = shutil.disk_usage(tmp_path)._replace(free=10_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(ReelmendError, match=r"not enough space.*10\.0 kB is free"):
        restore(tmp_path / "in", tmp_path / output, format=format)
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize("steps", [(), ("scratches", "dirt")])
def test_export_stops_at_a_corrupt_frame_and_keeps_what_is_done(tmp_path, steps):
    paths = dusty(tmp_path / "in")
    os.truncate(paths[3], 300)
    with pytest.raises(ReelmendError, match=r"f0103\.png is cut off"):
        restore(tmp_path / "in", tmp_path / "out", steps=steps, jobs=2)
    assert sorted(contents(tmp_path / "out")) == [path.name for path in paths[:3]]
    assert not json.loads((tmp_path / "out.report.json").read_text())["complete"]
    result = restore(tmp_path / "in", tmp_path / "out", steps=steps, bad_frames="skip")
    assert (result.frames, result.resumed) == (5, 3) and "f0103.png" not in contents(tmp_path / "out")
    assert "f0103.png" in result.warnings[0] and "f0103.png" in report_of(result)["skipped"][0]


@pytest.mark.parametrize("algorithm", ["xxh128", "md5", "sha256"])
@pytest.mark.parametrize("format", ["png", "dpx"])
def test_the_reports_checksums_are_those_of_the_files(tmp_path, algorithm, format):
    def checksum(data):
        return (xxhash.xxh128(data) if algorithm == "xxh128" else hashlib.new(algorithm, data)).hexdigest()

    write_frames(tmp_path / "frames", 3)
    restore(tmp_path / "frames", tmp_path / "source", format=format)
    report = report_of(restore(tmp_path / "source", tmp_path / "output", fix=((2, 2), (8, 8)), checksum=algorithm))
    for side in ("source", "output"):
        files = sorted(contents(tmp_path / side).items())
        assert [(each[side], each[f"{side}_checksum"]) for each in report["frames"]] == [
            (n, checksum(d)) for n, d in files
        ]
        assert report[side]["checksum"] == checksum("".join(f"{checksum(d)}  {n}\n" for n, d in files).encode())
    restore(tmp_path / "source", tmp_path / "a.mkv")
    report = report_of(restore(tmp_path / "a.mkv", tmp_path / "b.mkv", checksum=algorithm, frames=range(1)))
    assert [report[side]["checksum"] for side in ("source", "output")] == [
        checksum((tmp_path / name).read_bytes()) for name in ("a.mkv", "b.mkv")
    ]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_records_settings_decisions_edits_and_the_largest_repairs(tmp_path):
    dusty(tmp_path / "in")
    project, reel = new_project(tmp_path / "in")
    tracks = [
        Track(
            pieces=(Piece.of([Line(frame, 0, 72, x, x, x, 2, -30) for frame in (1, 2)], confidence=sure),),
            state=state,
            kept=True,
        )
        for x, sure, state in ((20, 0.9, "pending"), (40, 0.3, "pending"), (60, 0.9, "rejected"), (80, 0.5, "accepted"))
    ]
    project = project.with_settings({"dirt.growth": 2}, range(4, 6)).with_edits(
        cuts={2: True},
        marks=(Mark(frame=3, action="fix", shape="box", points=((50, 5), (79, 34))),),
        protections=(Protection(first=0, last=1, box=Box(0, 0, 8, 8)),),
        tracks=TrackBook(tracks=tuple(tracks)),
    )
    result = export(reel, project, tmp_path / "out", ExportOptions(accept_tracks="confident", jobs=1))
    report = report_of(result)
    assert result.pending_tracks == 1 and report["reelmend"] and report["complete"]
    shots = [(shot["first"], shot["last"], shot["settings"]["dirt.growth"]) for shot in report["shots"]]
    assert shots == [(100, 101, 0), (102, 103, 0), (104, 105, 2)]
    decisions = {track["x"]: (track["state"], track["unattended"]) for track in report["tracks"]}
    assert decisions == {
        20: ("accepted", True),
        40: ("pending", False),
        60: ("rejected", False),
        80: ("accepted", False),
    }
    assert report["edits"]["marks"][0]["frame"] == 103 and report["edits"]["protections"][0]["last"] == 101
    assert report["largest_repairs"][0] == {"number": 103, "step": "dirt", "area": 900, "box": [50, 5, 80, 35]}
    page = Page(result.report)
    assert len(page.links) == 2 * len(report["largest_repairs"]) and "svg" in page.tags
    assert all(link.startswith("data:image/png") for link in page.links)


@pytest.mark.skipif(os.name == "nt", reason="such names cannot be made there")
def test_file_names_stay_text_in_the_page(tmp_path):
    name = "<script>alert(1)<img src=x> & {{ 7*7 }} \"é'"
    write_frames(tmp_path / name, 6, name.replace("{", "").replace("}", "") + "{}.png")[2].unlink()
    page = Page(restore(tmp_path / name, tmp_path / f"{name} out", bad_frames="skip").report)
    assert not page.tags & {"script", "img"} and page.text.count(name) >= 4
