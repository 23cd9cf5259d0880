import os
import socket
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import av
import numpy as np
import pytest

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.opening import open_source
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.media.video import reader
from support.media import decode, planes_of, video_frames, write_video

GROUPS = {"g": "8", "bf": "3", "x264-params": "open-gop=1:scenecut=0:b-adapt=0"}


@pytest.fixture(autouse=True)
def small_buffer(monkeypatch):
    monkeypatch.setattr(reader, "_BUFFER_BYTES", 1)


@pytest.mark.parametrize(
    ("name", "codec", "format", "options"),
    [
        ("a.mp4", "libx264", "yuv420p", GROUPS),
        ("a.mkv", "libx264", "yuv420p", GROUPS),
        ("a.avi", "libx264", "yuv420p", GROUPS),
        ("a.ts", "libx264", "yuv420p", GROUPS),
        ("a.h264", "libx264", "yuv420p", GROUPS),
        ("a.avi", "mpeg4", "yuv420p", {"g": "6", "bf": "2"}),
        ("a.avi", "mjpeg", "yuvj422p", {}),
        ("a.mpg", "mpeg2video", "yuv420p", {"g": "6", "bf": "2"}),
        ("a.mkv", "ffv1", "yuv422p10le", {"g": "1"}),
        ("a.mkv", "ffv1", "gray16le", {"g": "7"}),
        ("a.mov", "prores", "yuv422p10le", {}),
        ("a.mov", "v210", "yuv422p10le", {}),
    ],
)
def test_any_frame_is_exact_in_any_order_on_any_thread(tmp_path, name, codec, format, options):
    path = write_video(tmp_path / name, video_frames(40, format), codec, Fraction(24000, 1001), options)
    truth = decode(path)
    with open_source(path) as source:
        assert len(source) == len(truth) == 40 and source.info.rate == Fraction(24000, 1001)
        assert not [warning for warning in source.info.warnings if "colour" not in warning]
        order = [39, 0, *range(38, 20, -1), *np.random.default_rng(0).permutation(40).tolist()]
        with ThreadPoolExecutor(3) as pool:
            for index, frame in zip(order, pool.map(source.read, order), strict=True):
                planes = planes_of(truth[index])
                assert np.array_equal(frame.samples[..., 0], planes[0]), index
                assert frame.chroma is None or np.array_equal(frame.chroma, np.dstack(planes[1:]))


def test_reading_at_two_places_at_once_does_not_keep_seeking(tmp_path, monkeypatch):
    path = write_video(tmp_path / "a.mp4", video_frames(60), "libx264", options={"g": "250"})
    with open_source(path) as source:
        seeks, move_to = [], reader._Head.move_to
        monkeypatch.setattr(reader._Head, "move_to", lambda head, start: seeks.append(start) or move_to(head, start))
        for index in range(2, 30):
            for wanted in (index + 28, index, index - 2, index + 1):
                source.read(wanted)
        assert len(seeks) <= 3


def test_packed_pixels_are_unpacked_exactly(tmp_path):
    frames = video_frames(2, "uyvy422")
    packed = planes_of(frames[1])[0].copy()
    with open_source(write_video(tmp_path / "a.mov", frames, "rawvideo")) as source:
        frame = source.read(1)
    assert np.array_equal(frame.samples[..., 0], packed[:, 1::2])
    assert np.array_equal(frame.chroma.reshape(48, -1), packed[:, ::2])


@pytest.mark.parametrize(("size", "matrix"), [((48, 64), "601"), ((720, 1280), "709")])
def test_the_assumption_for_untagged_video_is_shown(tmp_path, size, matrix):
    with open_source(write_video(tmp_path / "a.mkv", video_frames(1, size=size))) as source:
        assert (source.info.layout.matrix, source.info.layout.full_range) == (matrix, False)
        assert f"BT.{matrix}" in source.info.warnings[0] and "source.matrix" in source.info.warnings[0]


def test_video_marked_as_interlaced_gets_a_warning(tmp_path):
    with open_source(write_video(tmp_path / "a.mkv", video_frames(1, "gray"), field_order=2)) as source:
        assert "marked as interlaced" in source.info.warnings[0]


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [("a.mkv", "ffv1", {"g": "1", "level": "3", "slicecrc": "1"}), ("a.mov", "prores", {})],
)
def test_a_corrupt_frame_is_named_and_its_neighbours_read(tmp_path, name, codec, options):
    path = write_video(tmp_path / name, video_frames(12, "yuv422p10le"), codec, options=options)
    truth = decode(path)
    with av.open(str(path)) as container:
        packet = bytes(list(container.demux(video=0))[5])
    broken = bytes(len(packet)) if codec == "prores" else packet[:200] + bytes(20) + packet[220:]
    path.write_bytes(path.read_bytes().replace(packet, broken))
    with open_source(path) as source:
        for index in (4, 6, 11):
            assert np.array_equal(source.read(index).samples[..., 0], planes_of(truth[index])[0])
        with pytest.raises(UnreadableFrame, match=f"Frame 5 of .*{name}"):
            source.read(5)


def test_a_cut_off_video_says_so(tmp_path):
    path = write_video(tmp_path / "a.mkv", video_frames(24, "gray"), options={"g": "1"})
    os.truncate(path, path.stat().st_size // 2)
    with open_source(path) as source:
        assert 8 < len(source) < 13 and "cut off" in source.info.warnings[0]


def test_a_video_that_claims_too_large_a_picture_is_refused(tmp_path):
    (tmp_path / "a.y4m").write_bytes(b"YUV4MPEG2 W15000 H15000 F24:1 C420jpeg\nFRAME\n" + bytes(100))
    with pytest.raises(ReelmendError, match="over the limit"):
        open_source(tmp_path / "a.y4m")


def test_no_path_or_playlist_reaches_the_network(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{address}\n#EXT-X-ENDLIST\n"
        write_video(tmp_path / "real.mkv", video_frames(1))
        files = {
            "a.m3u8": playlist,
            "a.mp4": playlist,
            "a.png": playlist,
            "a.mov": "ffconcat version 1.0\nfile real.mkv\n",
        }
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        for path in (address, *(tmp_path / name for name in files)):
            with pytest.raises(ReelmendError):
                open_source(path)
        with pytest.raises(BlockingIOError):
            server.accept()
