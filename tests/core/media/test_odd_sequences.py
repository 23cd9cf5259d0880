"""Sequences whose files are not one plain picture each, all alike and in order."""

import contextlib
import dataclasses
import os

import numpy as np
import pytest
import tifffile
from PIL import Image

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.curves import to_light
from reelmend.core.media.opening import open_source
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.media.stills.formats import encode_still, read_still
from support.layouts import HEIGHT, LAYOUTS, WIDTH, dpx, exr, samples, subsampled_exr
from support.media import contents, noise, restore, write_frames
from support.viewer import probe, shown


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "scan").mkdir()
    return tmp_path / "scan"


def rewrite(source, index, path):
    """The frame with its first pixels black, as an export would write it."""
    frame = source.read(index)
    changed = frame.samples.copy()
    changed[10:12, 10:12] = 0
    parts = encode_still(dataclasses.replace(frame, samples=changed), source.info.format, frame.header, path)
    path.write_bytes(b"".join(map(bytes, parts)))
    return path


@pytest.mark.parametrize("options", [{}, {"compression": "lzw", "byteorder": ">"}, {"bigtiff": True}, {"imagej": True}])
def test_the_pages_of_one_tiff_are_frames(tmp_path, folder, options):
    pages = noise((5, 16, 24, 3))
    tifffile.imwrite(folder / "reel.tif", pages, photometric="rgb", **options)
    assert len(open_source(folder)) == 5
    result = restore(folder / "reel.tif", tmp_path / "out")
    assert np.array_equal([tifffile.imread(path) for path in sorted(result.output.iterdir())], pages)
    assert restore(folder / "reel.tif", tmp_path / "out").resumed == 5
    pages[3, 10:12, 10:12] = 0
    assert np.array_equal(tifffile.imread(rewrite(open_source(folder), 3, tmp_path / "a.tif")), pages[3])


def test_pages_that_are_not_frames_are_named(folder):
    with tifffile.TiffWriter(folder / "reel.tif") as file:
        file.write(samples()[::4, ::4], subfiletype=1)
        for page in samples(1, 1), samples(), samples()[:8], samples(), samples():
            file.write(page)
    source = open_source(folder)
    assert [source.read(index).samples.shape for index in range(len(source))] == [(HEIGHT, WIDTH, 3)] * 4
    assert "pages unlike its frames, 1 in all" in source.info.warnings[0]
    os.truncate(folder / "reel.tif", tifffile.TiffFile(folder / "reel.tif").pages[-1].offset)
    assert "cut off or corrupt after frame 2" in open_source(folder).info.warnings[0]


def test_numbered_files_of_many_pages_say_how_to_reach_them(folder):
    for reel in 1, 2:
        tifffile.imwrite(folder / f"reel{reel}.tif", noise((5, 8, 8, 3)), photometric="rgb")
    assert "4 further pages; name one file" in open_source(folder).info.warnings[0]
    assert len(open_source(folder / "reel2.tif")) == 5


@pytest.mark.parametrize("suffix", [".png", ".tif", ".bmp"])
@pytest.mark.parametrize(("mode", "leader"), [("1", 2), ("L", 30), ("P", 1)])
def test_black_leader_saved_with_fewer_channels_is_part_of_the_reel(tmp_path, folder, suffix, mode, leader):
    for index in range(leader + 3):
        image = Image.new(mode, (24, 16)) if index < leader else Image.fromarray(noise((16, 24, 3)))
        image.save(folder / f"f{index:02}{suffix}")
    source = open_source(folder)
    assert np.array_equal(source.read(0).samples, np.zeros((16, 24, 3)))
    assert np.array_equal(source.read(leader).samples, noise((16, 24, 3)))
    assert np.array_equal(shown(rewrite(source, 0, tmp_path / f"a{suffix}")), shown(source.file(0)))


def test_narrow_frames_keep_their_brightness_among_wide_ones(tmp_path, folder):
    tifffile.imwrite(folder / "f0.tif", samples(1, 8))
    tifffile.imwrite(folder / "f1.tif", samples(4, 16))
    source = open_source(folder)
    assert np.array_equal(source.read(0).samples[..., 2], 257 * samples(1, 8).astype(int))
    assert np.allclose(shown(rewrite(source, 0, tmp_path / "a.tif"))[:10], shown(folder / "f0.tif")[:10])


def test_a_moving_data_window_keeps_the_picture_still(tmp_path, folder):
    windows = (0, 0, 40, 24), (4, 2, 44, 26), (6, 6, 30, 20), (2, 4, WIDTH + 4, HEIGHT + 4)
    for index, window in enumerate(windows):
        exr(folder / f"f{index}.exr", window=window)
    source = open_source(folder)
    assert "data window moves" in source.info.warnings[0]
    for index in range(len(windows)):
        truth = shown(source.file(index))
        assert np.array_equal(source.read(index).samples, truth[..., :3])
        again = rewrite(source, index, tmp_path / "a.exr")
        truth[10:12, 10:12, :3] = 0
        assert np.array_equal(shown(again), truth)
        assert np.array_equal(read_still(again).samples[-4:], read_still(source.file(index)).samples[-4:])


def test_other_subsampled_exr_is_refused_by_its_layout(tmp_path):
    subsampled_exr(tmp_path / "a.exr", ("U", "V", "Y"))
    with pytest.raises(ReelmendError, match=r"a\.exr has subsampled channels"):
        read_still(tmp_path / "a.exr")


def jpeg_bytes(path, **options):
    Image.fromarray(noise((48, 64, 3))).save(path, **options)
    return path.read_bytes()


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}, {"optimize": True}])
def test_damaged_jpeg_is_named_however_it_ends(tmp_path, options):
    path = tmp_path / "f1.jpg"
    whole = jpeg_bytes(path, **options)
    for cut in len(whole) // 2, len(whole) - 200, len(whole) - 40:
        zeroed, end = whole[:cut].ljust(len(whole) - 2, b"\0"), whole[-2:]
        hole = whole[: cut - 300] + bytes(300) + whole[cut:]
        for damaged in whole[:cut], whole[:cut] + end, zeroed + bytes(2), zeroed + end, hole:
            path.write_bytes(damaged)
            with pytest.raises(ReelmendError, match=r"f1\.jpg is cut off or corrupt"):
                read_still(path)


def test_damaged_jpeg_inside_tiff_is_named(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", noise((48, 64, 3)), compression="jpeg")
    path.write_bytes(path.read_bytes()[:-500] + bytes(500))
    with pytest.raises(ReelmendError, match="corrupt"):
        read_still(path)


def test_whole_jpeg_opens_whatever_lies_around_its_data(tmp_path):
    whole = jpeg_bytes(path := tmp_path / "a.jpg")
    truth, end = read_still(path).samples, whole[-2:]
    padded = whole[:-2] + bytes(100) + end, whole[:-2] + b"\xff" * 9 + end, whole[:-2] + b"\1\2" + end
    for data in whole + bytes(999), whole + whole[:900], *padded:
        path.write_bytes(data)
        assert np.array_equal(read_still(path).samples, truth)


@pytest.mark.parametrize("options", [{}, {"optimize": True}, {"progressive": True}])
def test_a_blank_jpeg_is_not_taken_for_a_damaged_one(tmp_path, options):
    Image.new("RGB", (512, 512)).save(tmp_path / "a.jpg", **options)
    assert not read_still(tmp_path / "a.jpg").samples.any()


@pytest.mark.parametrize(("frame", "named"), [(b"\xc1\0\x11\x0c", "12 bits"), (b"\xc3\0\x11\x08", "lossless")])
def test_other_kinds_of_jpeg_are_refused_by_name(tmp_path, frame, named):
    (tmp_path / "a.jpg").write_bytes(jpeg_bytes(tmp_path / "a.jpg").replace(b"\xff\xc0\0\x11\x08", b"\xff" + frame))
    with pytest.raises(ReelmendError, match=named):
        read_still(tmp_path / "a.jpg")


@pytest.mark.parametrize(
    "name", ["runs4.bmp", "565.bmp", "lzw-under-thumbnail.tif", "none-big.tif", "none-palette8.tif", "CMYK.jpg"]
)
def test_fuzzed_headers_give_a_frame_or_a_sentence(tmp_path, name):
    LAYOUTS[name](path := tmp_path / name)
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for _ in range(100):
        data = bytearray(whole)
        for place in rng.integers(2, 70 if name.endswith("bmp") else 400, 2):
            data[place] = rng.choice([0, 1, 3, 255, rng.integers(256)])
        path.write_bytes(data)
        with contextlib.suppress(ReelmendError):
            assert open_source(path).read(0).samples.size


def test_bitmaps_are_a_sequence_like_any_other(tmp_path, folder):
    paths = write_frames(folder, 3, "{:04}.BMP")
    assert contents(restore(folder, tmp_path / "out").output) == contents(folder)
    os.truncate(paths[1], 1200)
    with pytest.raises(UnreadableFrame, match=r"0001\.BMP is cut off"):
        open_source(folder).read(1)


def test_an_export_names_what_it_leaves_behind_once_and_in_the_report(tmp_path, folder):
    LAYOUTS["log-timed.dpx"](folder / "a.dpx")
    result = restore(folder, tmp_path / "out", format="png")
    (warning,) = (each for each in result.warnings if "key code" in each)
    assert "timecode" in warning and "key code" in result.report.read_text(encoding="utf-8")
    assert probe(tmp_path / "out" / "a.png")["aspect"] == 0.5


def test_hdr_curves_put_diffuse_white_at_one():
    assert to_light(np.array([0.5807]), "pq") == pytest.approx(1, abs=0.002)
    assert to_light(np.array([0.38, 0.75]), "hlg") == pytest.approx([0.18, 1], abs=0.003)


@pytest.mark.parametrize("evidence", ["timecodes", "frame positions", "camera's times"])
@pytest.mark.parametrize("order", [(0, 1, 1, 3), (0, 2, 1, 3)])
def test_numbers_that_run_against_the_files_own_order_are_named(folder, evidence, order):
    for number, moment in enumerate(order):
        if evidence == "camera's times":
            exif = Image.Exif()
            exif.get_ifd(0x8769)[36867] = f"2020:01:02 03:04:0{moment}"
            Image.new("L", (8, 8)).save(folder / f"f{number}.jpg", exif=exif)
        else:
            dpx(folder / f"f{number}.dpx", 1, 8, fields={1920 if evidence == "timecodes" else 1712: ("I", moment)})
    told = [each for each in open_source(folder).info.warnings if evidence in each and "put f2" in each]
    assert len(told) == (order[1] > order[2])


def test_a_wav_of_another_name_beside_the_folder_is_named(tmp_path, folder):
    write_frames(folder, 2)
    (tmp_path / "optical track.wav").touch()
    assert "optical track.wav" in open_source(folder).info.warnings[0]
