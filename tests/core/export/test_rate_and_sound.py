import struct
import wave
from fractions import Fraction

import numpy as np
import pytest

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.opening import open_source
from support.media import (
    contents,
    decode,
    dpx_bytes,
    noise,
    read_picture,
    read_sound,
    restore,
    video_frames,
    write_frames,
    write_video,
)


def beep(at, length):
    sound = np.zeros(round(48000 * length), np.int16)
    sound[round(48000 * at) :][:960] = 20000 * np.sin(np.arange(960) / 3)
    return sound


def heard_at(path):
    samples, start = read_sound(path)
    return start + np.argmax(abs(samples) > 0.2) / 48000


def wav(path, sound):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 48000, 0, "NONE", ""))
        file.writeframes(sound.tobytes())
    return path


@pytest.fixture
def scan(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for number in range(6):
        fields = {1724: ("f", 24.0), 1940: ("f", 24.0), 1920: ("I", 0x01000018 + number + 6 * (number > 1))}
        (folder / f"f{number + 8:02}.dpx").write_bytes(dpx_bytes(noise((8, 8, 3), 10, number), 10, fields=fields))
    return folder


@pytest.mark.parametrize("format", ["dpx", "exr", "exr twice"])
def test_a_stated_rate_reaches_every_header_with_a_valid_timecode(tmp_path, scan, format):
    if format == "exr twice":
        scan = restore(scan, tmp_path / "first", format="exr").output
    restore(scan, tmp_path / "out", format=format[:3], settings={"source.rate": 17})
    paths = sorted((tmp_path / "out").iterdir())
    wanted = [*(0x01000012 + count for count in range(5)), 0x01000100]
    if format == "dpx":
        heads = [path.read_bytes() for path in paths]
        assert {struct.unpack_from(">f", head, at)[0] for head in heads for at in (1724, 1940)} == {17}
        assert [struct.unpack_from(">I", head, 1920)[0] for head in heads] == wanted
        assert [head[2048:] for head in heads] == [path.read_bytes()[2048:] for path in sorted(scan.iterdir())]
    else:
        specs = [read_picture(path)[1] for path in paths]
        assert {spec.getattribute("FramesPerSecond") for spec in specs} == {(17, 1)}
        assert [spec.getattribute("smpte:TimeCode")[0] for spec in specs] == wanted


@pytest.mark.parametrize(("rate", "timecode"), [(24, "01:00:00:23"), (17, "01:00:00:16"), (59.94, "01:00:00;58")])
def test_a_drop_frame_timecode_survives_another_rate(tmp_path, rate, timecode):
    tags = {"timecode": "01:00:00;29"}
    source = write_video(tmp_path / "in.mov", video_frames(2), "libx264", Fraction(30000, 1001), metadata=tags)
    restore(source, tmp_path / "out.mov", settings={"source.rate": rate})
    with open_source(tmp_path / "out.mov") as written:
        assert written.info.timecode == timecode and float(written.info.rate) == pytest.approx(rate, 1e-4)


@pytest.mark.parametrize(("speed", "rate"), [(18, 24), (16, 25), (17, 29.97)])
def test_frames_are_repeated_evenly_to_reach_a_standard_rate(tmp_path, speed, rate):
    write_frames(tmp_path / "in", images=[np.full((16, 16), 10 * n, np.uint8) for n in range(speed)])
    result = restore(tmp_path / "in", tmp_path / "out.mkv", settings={"source.rate": speed}, rate=rate)
    frames = decode(tmp_path / "out.mkv")
    shown = np.array([frame.to_ndarray()[0, 0] // 10 for frame in frames])
    assert len(frames) == result.frames == round(rate) and set(shown) == set(range(speed))
    assert abs((shown + 0.5) / speed - [frame.time + 0.5 / rate for frame in frames]).max() < 0.55 / speed


def test_repeated_stills_are_numbered_in_turn_and_resume(tmp_path, scan):
    asked = {"settings": {"source.rate": 16}, "rate": 24, "masks": tmp_path / "masks"}
    restore(scan, tmp_path / "out", frames=range(3), **asked)
    result = restore(scan, tmp_path / "out", **asked)
    whole = contents(tmp_path / "out")
    assert sorted(whole) == [f"f{number:02}.dpx" for number in range(8, 17)] and (result.frames, result.resumed) == (
        9,
        3,
    )
    assert len(contents(tmp_path / "masks")) == 9 and len({data[1920:1924] for data in whole.values()}) == 9
    (tmp_path / "out" / "f09.dpx").unlink()
    assert restore(scan, tmp_path / "out", **asked).resumed == 5 and contents(tmp_path / "out") == whole


@pytest.mark.parametrize("rate", [18, 0, float("nan"), 1e9])
def test_a_rate_that_would_lose_frames_is_refused(tmp_path, scan, rate):
    with pytest.raises(ReelmendError, match="frames a second"):
        restore(scan, tmp_path / "out.mkv", rate=rate)


@pytest.mark.parametrize("output", ["out.mkv", "out.mp4"])
@pytest.mark.parametrize(
    ("settings", "options", "own", "chosen"),
    [
        ({"sound_frames": 3}, {}, 0.625, 0.625),
        ({"sound_frames": -6, "sound_seconds": 0.05}, {}, 0.3, 0.3),
        ({"rate": 16}, {}, 0.75, 0.5),
        ({"rate": 16, "sound_speed": "keep"}, {"rate": 24}, 0.5, 0.5),
        ({"rate": 16, "sound_speed": "follow", "sound_frames": 2}, {"frames": range(4, 20)}, 0.625, 0.625),
    ],
)
def test_sound_is_shifted_and_follows_the_speed_as_asked(tmp_path, output, settings, options, own, chosen):
    source = write_video(tmp_path / "in.mkv", video_frames(20, size=(8, 8)), sound=("flac", beep(0.5, 20 / 24)))
    settings = {f"source.{key}": value for key, value in settings.items()}
    restore(source, tmp_path / output, settings=settings, **options)
    assert heard_at(tmp_path / output) == pytest.approx(own, abs=0.002)
    settings["source.sound"] = wav(tmp_path / "track.wav", beep(0.5, 3))
    result = restore(source, tmp_path / output, settings=settings, overwrite=True, **options)
    assert heard_at(tmp_path / output) == pytest.approx(chosen, abs=0.002)
    assert "the video's own sound" in result.left_behind and "outlast the picture" in result.left_behind[-1]
