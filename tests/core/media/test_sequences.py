import os
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media import limits
from reelmend.core.media.opening import open_source
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.media.timing import exact_rate, timecode_after, timecode_from_bcd, timecode_to_bcd
from support.media import contents, dpx_bytes, noise, read_picture, restore, write_frames


@pytest.mark.parametrize(
    ("name", "first", "step"),
    [
        ("scan_{:07}.png", 86400, 1),
        ("{}.png", 8, 1),
        ("f{:03}.tif", 10, 2),
        ("REEL.{:04}.PNG", 0, 1),
        ("é 100% #1 %d {:02}.png", 98, 1),
        ("reel2_{:04}_v3.png", 1, 1),
        ("scan ({}).png", 9, 1),
    ],
)
def test_a_sequence_opens_in_order_and_keeps_its_names(tmp_path, name, first, step):
    folder = tmp_path / "Bobine n°1 à 50%"
    paths = write_frames(folder, 4, name, first, step)
    frames = contents(folder)
    for clutter in ("Thumbs.db", f"._{paths[0].name}", ".DS_Store", "notes.txt"):
        (folder / clutter).write_bytes(b"\0\5\26\7")
    for way in (
        folder,
        paths[2],
        *(folder / name.replace("{:04}", "{}").format(p) for p in ("%04d", "####") if "{:04}" in name),
    ):
        source = open_source(way)
        assert list(source.numbers) == [first + step * place for place in range(4)] and not source.info.warnings
        assert all(np.array_equal(source.read(i).samples, read_picture(path)[0]) for i, path in enumerate(paths))
    restore(folder, tmp_path / "out")
    assert contents(tmp_path / "out") == frames


def test_upper_case_dpx(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for number in range(2):
        (folder / f"A{number}.DPX").write_bytes(dpx_bytes(noise((4, 4, 3), 16, number), 16))
    restore(folder, tmp_path / "out")
    assert contents(tmp_path / "out") == contents(folder)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only Unicode names")
def test_names_from_an_old_disk_that_are_not_unicode(tmp_path):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    write_frames(folder, 2, os.fsdecode(b"\xe9t\xe9{}.png"))
    restore(folder, folder / "out", format="tiff")
    assert len(open_source(folder / "out")) == 2
    restore(folder, folder / "film.mkv")
    assert len(open_source(folder / "film.mkv")) == 2


def test_two_sequences_in_a_folder(tmp_path):
    write_frames(tmp_path, 3, "reel1_{:03}.png")
    second = write_frames(tmp_path, 3, "reel2_{:03}.png")
    with pytest.raises(ReelmendError, match="more than one sequence"):
        open_source(tmp_path)
    assert list(open_source(second[1]).files()) == second


def test_two_reels_whose_numbers_do_not_overlap_stay_apart(tmp_path):
    first = write_frames(tmp_path, 5, "reel1_{:03}.png")
    write_frames(tmp_path, 5, "reel2_{:03}.png", first=100)
    assert list(open_source(first[1]).files()) == first


def test_names_that_also_hold_a_clock(tmp_path):
    paths = write_frames(tmp_path, 5, "f{:03}.png")
    paths = [path.rename(tmp_path / f"f{n:03}_t{1700 + 41 * n}.png") for n, path in enumerate(paths)]
    source = open_source(tmp_path)
    assert list(source.files()) == paths and source.numbers == range(5)


def test_frames_without_numbers_go_by_name(tmp_path):
    paths = [write_frames(tmp_path, 1, f"{letter}.png")[0] for letter in "abc"]
    source = open_source(tmp_path)
    assert list(source.files()) == paths and "order of their names" in source.info.warnings[0]


def test_a_stray_picture_is_left_out_aloud(tmp_path):
    write_frames(tmp_path, 4)
    write_frames(tmp_path, 1, "poster.jpg")
    source = open_source(tmp_path)
    assert len(source) == 4 and "poster.jpg" in source.info.warnings[0]
    assert len(open_source(tmp_path / "poster.jpg")) == 1


@pytest.mark.parametrize("place", [0, 2, 5])
@pytest.mark.parametrize("damage", ["missing", "cut off", "another size"])
def test_a_bad_frame_is_named_and_keeps_its_place(tmp_path, damage, place):
    paths = write_frames(tmp_path, 6, first=100)
    place = min(max(place, 1), 4) if damage == "missing" else place
    if damage == "missing":
        paths[place].unlink()
    elif damage == "cut off":
        os.truncate(paths[place], 200)
    else:
        write_frames(tmp_path, 1, paths[place].name, size=(20, 20))
    source = open_source(tmp_path)
    assert source.numbers == range(100, 106) and source.info.width == 32
    assert damage != "missing" or paths[place].name in source.info.warnings[0]
    with pytest.raises(UnreadableFrame, match=paths[place].name):
        source.read(place)
    assert all(source.read(index).width == 32 for index in range(6) if index != place)


def test_numbers_far_apart_are_taken_in_order_with_a_warning(tmp_path):
    for number in (3, 40, 10**12):
        write_frames(tmp_path, 1, "IMG_{}.png", number)
    source = open_source(tmp_path)
    assert list(source.numbers) == [3, 40, 10**12] and "jump" in source.info.warnings[0]


def test_what_is_no_source_gets_one_sentence(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "notes.txt").write_text("not a film")
    (tmp_path / "nothing.mp4").touch()
    write_frames(tmp_path / "twice", 2, "f{}.png")
    write_frames(tmp_path / "twice", 1, "f{:02}.png")
    names = ["empty", "absent", "notes.txt", "nothing.mp4", "f%04d.png", "twice", "x" * 300, "nul\0"]
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe.mov")
        names.append("pipe.mov")
    for name in names:
        with pytest.raises(ReelmendError) as error:
            open_source(tmp_path / name)
        assert name in str(error.value) and str(error.value).endswith(".") and "\n" not in str(error.value)


def test_the_limits_are_above_real_needs_and_hold(tmp_path, monkeypatch):
    limits.check_picture(tmp_path, 8192, 6224, 4, 4)
    limits.check_frame_count(tmp_path, 500_000)
    write_frames(tmp_path, 4)
    monkeypatch.setattr(limits, "MOST_FRAMES", 3)
    with pytest.raises(ReelmendError, match="4 frames, over the limit"):
        open_source(tmp_path)


@pytest.mark.parametrize(
    ("start", "frames", "rate", "later"),
    [
        ("01:00:00:00", 24 * 61 + 5, 23.976, "01:01:01:05"),
        ("00:00:59;29", 1, 29.97, "00:01:00;02"),
        ("00:09:59;29", 1, 29.97, "00:10:00;00"),
        ("00:00:00;00", 107_892, 29.97, "01:00:00;00"),
        ("23:59:59:24", 1, 25, "00:00:00:00"),
    ],
)
def test_timecodes(start, frames, rate, later):
    assert timecode_after(start, frames, exact_rate(rate)) == later


FAST = ("01:00:00:00", 48), ("23:00:00:00", 50), ("01:00:00;00", 59.94)


@given(
    st.sampled_from([("01:00:00:00", 24), ("01:00:00;00", 29.97), *FAST]), st.integers(0, 10**6), st.integers(0, 10**5)
)
def test_timecodes_add_up_and_survive_packing(case, first, second):
    start, rate = case[0], exact_rate(case[1])
    middle = timecode_after(start, first, rate)
    assert timecode_after(middle, second, rate) == timecode_after(start, first + second, rate)
    assert timecode_from_bcd(timecode_to_bcd(middle, rate), rate) == middle
