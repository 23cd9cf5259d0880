import os
import wave
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from reelmend.core.base.errors import Cancelled, ReelmendError
from reelmend.core.base.progress import Progress
from reelmend.core.media.opening import open_source
from support.media import (
    decode,
    dpx_bytes,
    noise,
    planes_of,
    read_picture,
    read_sound,
    restore,
    video_frames,
    write_frames,
    write_video,
)

FILM_ON_VIDEO = Fraction(24000, 1001)
BARS = 0.75 * np.array([[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]])
WEIGHTS = {"601": (0.299, 0.114), "709": (0.2126, 0.0722)}


@pytest.mark.parametrize("size", [(48, 64), (33, 65)])
@pytest.mark.parametrize(
    "format", ["yuv420p", "yuv422p10le", "yuv444p16le", "yuv411p", "yuva420p", "gray", "gray12le", "gbrp10le", "bgra"]
)
def test_video_to_ffv1_keeps_every_sample(tmp_path, format, size):
    source = write_video(tmp_path / "in.mkv", video_frames(3, format, size))
    restore(source, tmp_path / "out.mkv")
    for before, after in zip(decode(source), decode(tmp_path / "out.mkv"), strict=True):
        assert after.format.name == format and after.key_frame and after.pts == before.pts
        assert all(map(np.array_equal, planes_of(before), planes_of(after)))


def test_ffv1_slices_carry_checksums(tmp_path):
    restore(write_video(tmp_path / "in.mkv", video_frames(2)), path := tmp_path / "out.mkv")
    data = bytearray(path.read_bytes())
    data[len(data) - 700] ^= 1
    path.write_bytes(data)
    with av.logging.Capture(local=False) as logs:
        level = av.logging.get_level()
        av.logging.set_level(av.logging.ERROR)
        decode(path)
        av.logging.set_level(level)
    assert any("CRC mismatch" in message for *_, message in logs)


@pytest.mark.parametrize(("bits", "channels"), [(8, 3), (10, 3), (10, 1), (12, 4), (16, 3)])
def test_dpx_goes_through_ffv1_and_back_unchanged(tmp_path, bits, channels):
    (tmp_path / "a.dpx").write_bytes(dpx_bytes(noise((18, 22, channels), bits), bits))
    restore(tmp_path / "a.dpx", tmp_path / "a.mkv")
    restore(tmp_path / "a.mkv", tmp_path / "out", format="dpx")
    assert (tmp_path / "out" / "000000.dpx").read_bytes()[2048:] == (tmp_path / "a.dpx").read_bytes()[2048:]


def bars_frame(matrix, full):
    red, blue = WEIGHTS[matrix]
    y = BARS @ [red, 1 - red - blue, blue]
    u, v = (BARS[:, 2] - y) / (2 - 2 * blue), (BARS[:, 0] - y) / (2 - 2 * red)
    codes = (255 * y, 128 + 255 * u, 128 + 255 * v) if full else (16 + 219 * y, 128 + 224 * u, 128 + 224 * v)
    frame = av.VideoFrame(128, 32, "yuv420p")
    for plane, row in zip(planes_of(frame), codes, strict=True):
        plane[:] = np.repeat(np.rint(row), plane.shape[1] // 8)
    return frame


def shown(path):
    """The middle of each bar, as a player that follows the file's tags shows it."""
    frame = decode(path)[0]
    assert frame.format.is_rgb or (frame.colorspace in (1, 5, 6) and frame.color_range)
    matrix = "ITU709" if frame.colorspace == 1 else "ITU601"
    rgb = frame.reformat(format="rgb24", src_colorspace=matrix, src_color_range=frame.color_range, dst_color_range=2)
    return rgb.to_ndarray()[16, 8::16]


@pytest.mark.parametrize("tagged", [True, False])
@pytest.mark.parametrize("full", [True, False])
@pytest.mark.parametrize("matrix", ["601", "709"])
def test_colour_bars_keep_their_colours(tmp_path, matrix, full, tagged):
    tags = {"colorspace": 1 if matrix == "709" else 6, "color_range": 1 + full} if tagged else {}
    settings = {} if tagged else {"source.matrix": matrix, "source.range": "full" if full else "limited"}
    source = write_video(tmp_path / "in.mkv", [bars_frame(matrix, full)], **tags)
    restore(source, tmp_path / "frames", settings=settings)
    assert abs(read_picture(tmp_path / "frames" / "000000.png")[0][16, 8::16] - 255 * BARS).max() < 2
    for name in ("a.mkv", "a.mov", "a.mp4"):
        restore(source, tmp_path / name, settings=settings)
        assert abs(shown(tmp_path / name) - 255 * BARS).max() < 4, name


@pytest.mark.parametrize(
    ("name", "format", "codec", "profile"),
    [
        ("a.mkv", None, "ffv1", None),
        ("a.MOV", None, "prores", "HQ"),
        ("a.mov", "prores-4444", "prores", "4444"),
        ("a.mp4", None, "h264", "High"),
    ],
)
def test_frames_to_video_keep_colour_rate_aspect_and_timecode(tmp_path, name, format, codec, profile):
    bars = np.rint(np.repeat(255 * BARS[None], 16, axis=1).repeat(32, axis=0)).astype(np.uint8)
    (folder := tmp_path / "in").mkdir()
    for number in range(5):
        fields = {1628: ("I", 4), 1632: ("I", 3), 1724: ("f", 23.976), 1920: ("I", 0x01000000 + number)}
        (folder / f"{number}.dpx").write_bytes(dpx_bytes(bars, 8, fields=fields))
    restore(folder, tmp_path / name, format=format, frames=range(2, 5))
    assert abs(shown(tmp_path / name) - 255 * BARS).max() < 4
    with av.open(str(tmp_path / name)) as container:
        stream = container.streams.video[0]
        assert (stream.codec_context.name, stream.profile, stream.average_rate) == (codec, profile, FILM_ON_VIDEO)
        assert stream.sample_aspect_ratio == Fraction(4, 3)
        assert {key.lower(): value for key, value in stream.metadata.items()}["timecode"] == "01:00:00:02"
        assert len(list(container.decode(stream))) == 3


def test_a_videos_timecode_is_carried_into_dpx_and_other_video(tmp_path):
    source = write_video(tmp_path / "in.mov", video_frames(26), "libx264", metadata={"timecode": "01:00:00:00"})
    restore(source, tmp_path / "out", format="dpx", frames=range(24, 26))
    assert (tmp_path / "out" / "000025.dpx").read_bytes()[1920:1924] == b"\x01\x00\x01\x01"
    for name in ("a.mov", "a.mkv"):
        restore(source, tmp_path / name, frames=range(2))
        with open_source(tmp_path / name) as written:
            assert written.info.timecode == "01:00:00:00"


@pytest.mark.parametrize("name", ["a.mp4", "a.mov", "a.mkv"])
def test_an_odd_size_works(tmp_path, name):
    write_frames(tmp_path / "in", 2, size=(33, 65))
    result = restore(tmp_path / "in", tmp_path / name)
    assert [(frame.width, frame.height) for frame in decode(tmp_path / name)] == [(65, 33)] * 2
    assert name != "a.mp4" or "even width" in result.warnings[0]


def hiss(frames):
    """Sound that matches itself at one offset only."""
    white = np.random.default_rng(0).normal(0, 9000, (round(frames * 48000 / FILM_ON_VIDEO), 1))
    return cv2.GaussianBlur(white, (1, 0), 1, sigmaY=2).ravel().astype(np.int16)


def lateness(path, sound):
    """By how many samples the file's sound lags this, which should start with its first frame."""
    samples, start = read_sound(path)
    match = cv2.matchTemplate(samples[None], sound[None, 3000:6000].astype(np.float32), cv2.TM_CCOEFF_NORMED)
    assert match.max() > 0.8 and abs(len(samples) - len(sound)) <= 2200
    return int(match.argmax()) - 3000 + start * 48000


@pytest.mark.parametrize("frames", [range(20), range(7, 15)])
@pytest.mark.parametrize("output", ["out.mkv", "out.mov", "out.mp4"])
@pytest.mark.parametrize(("name", "codec"), [("in.mp4", "aac"), ("in.mov", "pcm_s24le"), ("in.mkv", "flac")])
def test_sound_stays_in_sync_at_the_exact_rate(tmp_path, name, codec, output, frames):
    sound = hiss(20)
    source = write_video(tmp_path / name, video_frames(20), "libx264", FILM_ON_VIDEO, sound=(codec, sound))
    restore(source, tmp_path / output, frames=frames)
    with open_source(tmp_path / output) as written:
        assert (len(written), written.info.rate) == (len(frames), FILM_ON_VIDEO)
    assert decode(tmp_path / output)[0].time == 0
    wanted = sound[2002 * frames.start : 2002 * frames.stop]
    assert abs(lateness(tmp_path / output, wanted)) <= 1
    if codec != "aac" and output != "out.mp4":
        assert np.array_equal(read_sound(tmp_path / output)[0] * 32768, wanted)
    if (codec, output, len(frames)) == ("aac", "out.mp4", 20):
        assert np.array_equal(read_sound(tmp_path / output)[0], read_sound(source)[0])


@pytest.mark.parametrize("place", ["in/track.WAV", "in.wav"])
@pytest.mark.parametrize("output", ["a.mkv", "a.mp4"])
def test_a_wav_beside_the_frames_is_taken(tmp_path, place, output):
    write_frames(tmp_path / "in", 12, first=86400)
    sound = hiss(14)
    with wave.open(str(tmp_path / place), "wb") as file:
        file.setparams((2, 2, 48000, 0, "NONE", ""))
        file.writeframes(sound.repeat(2).tobytes())
    restore(tmp_path / "in", tmp_path / output, frames=range(3, 12), settings={"source.rate": 23.976})
    assert abs(lateness(tmp_path / output, sound[3 * 2002 : 12 * 2002])) <= 1


def test_an_unfinished_video_never_has_the_final_name(tmp_path):
    write_frames(tmp_path / "in", 8)

    def listen(task, done, total):
        assert not (tmp_path / "a.mkv").exists()
        if done == 4:
            progress.cancel()

    with pytest.raises(Cancelled):
        restore(tmp_path / "in", tmp_path / "a.mkv", progress=(progress := Progress(listen)))
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_a_corrupt_frame_stops_a_video_or_is_held_over(tmp_path):
    os.truncate(write_frames(tmp_path / "in", 6)[3], 100)
    with pytest.raises(ReelmendError, match=r"f0003\.png .* kept in .*a\.partial\.mkv"):
        restore(tmp_path / "in", tmp_path / "a.mkv")
    assert not (tmp_path / "a.mkv").exists() and len(decode(tmp_path / "a.partial.mkv")) == 3
    result = restore(tmp_path / "in", tmp_path / "a.mkv", bad_frames="skip")
    frames = [frame.to_ndarray() for frame in decode(tmp_path / "a.mkv")]
    assert len(frames) == 6 and np.array_equal(frames[2], frames[3]) and "f0003.png" in result.warnings[0]


@pytest.mark.parametrize("output", ["out", "out.mkv"])
def test_the_before_and_after_video(tmp_path, output):
    images = [np.full((65, 99), 150, np.uint8) for _ in range(2)]
    images[0][40:50, 40:50] = 0
    write_frames(tmp_path / "in", images=images)
    restore(tmp_path / "in", tmp_path / output, fix=((38, 38), (52, 52)), compare=tmp_path / "show.mp4")
    first, _ = decode(tmp_path / "show.mp4")
    picture = first.to_ndarray(format="gray")
    assert first.format.name == "yuv420p" and picture[45, 45] < 30 and picture[45, 99 + 45] > 130
