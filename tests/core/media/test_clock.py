import re
from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.media.opening import open_source
from reelmend.core.media.timing import timecode_after, timecode_at
from reelmend.core.media.video.clock import clock_of
from support.media import decode, planes_of, read_sound, restore, video_frames, write_video
from support.transfers import ffmpeg, needs_ffmpeg

NTSC, FILM = Fraction(30000, 1001), Fraction(24000, 1001)


@given(st.lists(st.integers(10, 400), min_size=1, max_size=60), st.sampled_from([Fraction(25), NTSC, Fraction(1000)]))
def test_any_timestamps_keep_every_picture_its_time_and_the_length(milliseconds, stated):
    edges = np.cumsum([0, *milliseconds]) / 1000
    clock = clock_of(edges[:-1], edges[-1], [stated])
    assert (np.diff(clock.places) > 0).all() and clock.places[0] == 0
    assert abs(clock.places - edges[:-1] * float(clock.rate)).max() <= 1
    assert abs(clock.frames - edges[-1] * float(clock.rate)) <= 1


def with_repeat_flags(path, flagged):
    """Sets MPEG-2's repeat-field flag on those pictures of a raw stream, and calls it 29.97."""
    data, top = bytearray(path.read_bytes()), True
    for found in re.finditer(rb"\x00\x00\x01\xb3", data):
        data[found.end() + 3] = data[found.end() + 3] & 0xF0 | 4
    for found in re.finditer(rb"\x00\x00\x01\xb5[\x10-\x1f]", data):
        data[found.end()] &= ~8
    for place, found in enumerate(re.finditer(rb"\x00\x00\x01\xb5[\x80-\x8f]", data)):
        data[found.end() + 2] = data[found.end() + 2] & 0x7D | top << 7 | (place in flagged) << 1
        top ^= place in flagged
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("name", ["a.m2v", *(pytest.param(each, marks=needs_ffmpeg) for each in ("a.vob", "a.mkv"))])
@pytest.mark.parametrize(("film_frames", "rate", "frames"), [(40, FILM, 40), (16, NTSC, 44)])
def test_soft_pull_down_lasts_as_its_flags_say(tmp_path, name, film_frames, rate, frames):
    with_repeat_flags(write_video(tmp_path / "a.m2v", video_frames(40), "mpeg2video"), range(0, film_frames, 2))
    if name != "a.m2v":
        ffmpeg(tmp_path, f"-fflags +genpts -i a.m2v -c copy {name}")
    with open_source(tmp_path / name) as source:
        assert (source.info.rate, len(source)) == (rate, frames)


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.avi", "mjpeg"), ("a.avi", "mpeg4"), ("a.mkv", "ffv1"), ("a.mp4", "libx264"), ("a.ts", "libx264")],
)
def test_a_dropped_frame_is_the_picture_before_it(tmp_path, name, codec):
    times = [time for time in range(30) if time not in (10, 11, 12, 20)]
    frames = video_frames(26, "yuvj420p" if codec == "mjpeg" else "yuv420p")
    truth = decode(write_video(tmp_path / name, frames, codec, 25, times=times))
    with open_source(tmp_path / name) as source:
        assert (len(source), source.info.rate, source.info.flagged) == (30, 25, {"held": (10, 11, 12, 20)})
        assert any("10-12, 20" in each for each in source.info.warnings)
        for index in range(30):
            wanted = truth[np.searchsorted(times, index, "right") - 1]
            assert np.array_equal(source.read(index).samples[..., 0], planes_of(wanted)[0])


@needs_ffmpeg
def test_a_title_held_by_empty_packets_lasts_to_the_end(tmp_path):
    held = "tpad=start=15:start_mode=clone:stop=15:stop_mode=clone"
    ffmpeg(tmp_path, f"-f lavfi -i testsrc2=s=64x48:r=25:d=0.4 -vf {held} -g 100 -c:v libtheora -q:v 7 a.ogv")
    with av.open(str(tmp_path / "a.ogv")) as container:
        sizes = [packet.size for packet in container.demux() if packet.pts is not None]
    assert sizes.count(0) > 10 and sizes[-1] == 0
    with open_source(tmp_path / "a.ogv") as source:
        assert (len(source), source.info.rate) == (len(sizes), 25)


@pytest.mark.parametrize("name", ["in.mkv", "in.mp4"])
def test_a_variable_rate_keeps_each_picture_beside_its_sound(tmp_path, name):
    times = np.cumsum([0, *[40] * 8, *[100] * 4, *[55, 35] * 4]).tolist()
    source = write_video(tmp_path / name, video_frames(21), "libx264", 1000, {"qp": "0"}, times=times)
    restore(source, tmp_path / "out.mkv")
    starts = {frame.to_ndarray().tobytes(): frame.time for frame in reversed(decode(tmp_path / "out.mkv"))}
    with open_source(tmp_path / "out.mkv") as written:
        frame_time = 1 / written.info.rate
    assert all(abs(starts[frame.to_ndarray().tobytes()] - frame.time) < frame_time for frame in decode(source))


@needs_ffmpeg
def test_joined_streams_run_on_with_their_sound(tmp_path):
    sound = "aevalsrc='gte(t,0.5)*lt(t,0.6)*sin(3000*t)':s=48000:d=1"
    ffmpeg(tmp_path, f'-f lavfi -i testsrc2=s=64x48:r=25:d=1 -f lavfi -i "{sound}" -c:a ac3 a.vob')
    (tmp_path / "b.vob").write_bytes(2 * (tmp_path / "a.vob").read_bytes())
    assert restore(tmp_path / "b.vob", tmp_path / "out.mkv").frames == 50
    samples, start = read_sound(tmp_path / "out.mkv")
    beeps = [start + (np.argmax(abs(samples[skip:]) > 0.3) + skip) / 48000 for skip in (0, 48000)]
    assert beeps == pytest.approx([0.5, 1.5], abs=0.01)


@given(st.integers(0, 200_000), st.sampled_from([Fraction(17), FILM, Fraction(25), NTSC, 2 * NTSC]), st.booleans())
def test_a_timecode_is_valid_at_any_other_rate(frame, rate, drops):
    old = timecode_after("00:00:00;00" if drops else "00:00:00:00", frame, NTSC)
    new = timecode_at(old, NTSC, rate)
    assert new[:8] == old[:8] and int(new[9:]) < round(rate) and (";" in new) == (drops and round(rate) % 30 == 0)
    assert timecode_after(timecode_after(new, 1, rate), -1, rate) == new
