"""FFmpeg's own programs probe a source and its export. Any difference must have been reported."""

import json
import struct

import cv2
import numpy as np
import pytest

from support.media import restore
from support.transfers import ffmpeg, ffprobe, needs_ffmpeg

pytestmark = needs_ffmpeg

PICTURE, TONE = "-f lavfi -i testsrc2=s=64x48:r=25:d=0.4", "-f lavfi -i sine=d=0.4"
HDR = "mastering-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,1)"
TRACKS = (
    f"{PICTURE} {TONE}:r=48000 {TONE}:r=44100 -i words.srt -i marks.txt -map 0 -map 1 -map 2 -map 3 -map_metadata 4"
    " -metadata:s:a:0 title=Score -metadata:s:a:1 title=Commentary -metadata:s:a:1 language=fra"
    " -metadata:s:s language=deu -metadata:s:v title=Print -disposition:a:0 0 -disposition:a:1 default+comment"
)
SOURCES = {
    "tracks.mkv": f"{TRACKS} -c:v ffv1 -c:a flac -c:s ass -attach marks.txt -metadata:s:t mimetype=text/plain",
    "tracks.mp4": f"{TRACKS} -c:s mov_text",
    "top.mkv": f"{PICTURE} -c:v mpeg2video -flags +ildct+ilme -top 1 -aspect 16:9",
    "bottom.mov": f"{PICTURE} -vf setfield=bff -c:v prores_ks -flags +ildct -timecode 01:00:00:00"
    " -metadata:s:v reel_name=R7",
    "ycgco.mkv": f"{PICTURE} -c:v ffv1 -colorspace ycgco -chroma_sample_location topleft -color_range pc",
    "hdr.mp4": f"{PICTURE} -pix_fmt yuv420p10le -colorspace bt2020nc -color_primaries bt2020 -color_trc smpte2084"
    f" -x264-params {HDR}",
    "alpha.mov": f"{PICTURE} -c:v prores_ks -profile:v 4444 -pix_fmt yuva444p10le",
    "alpha.webm": f"{PICTURE} -c:v libvpx -auto-alt-ref 0 -pix_fmt yuva420p -metadata:s:v stereo_mode=left_right",
    "slow-mp3.avi": f"{PICTURE} {TONE}:r=11025 -c:v mjpeg -c:a libmp3lame",
    "late-picture.mkv": f"-itsoffset 0.4 {PICTURE} -f lavfi -i sine=d=0.8:r=48000 -vsync passthrough -c:v ffv1"
    " -c:a flac",
}
# Words that a warning must hold, if that fact changes.
NAMES = {"color_space": "matrix", "color_primaries": "primaries", "color_transfer": "transfer", "color_range": "range"}
NAMES |= {"sample_rate": "Hz", "reel_name": "reel name", "Stereo 3D": "stereoscopic", "alpha_mode": "alpha"}
HOUSEKEEPING = [
    "encoder",
    "software",
    "major_brand",
    "minor_version",
    "compatible_brands",
    "vendor_id",
    "duration",
    "stereo_mode",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    (folder / "words.srt").write_text("1\n00:00:00,100 --> 00:00:00,300\nGuten <i>Tag</i>\nzwei\n", "utf-8")
    chapters = (f"[CHAPTER]\nTIMEBASE=1/10\nSTART={2 * n}\nEND={2 * n + 2}\ntitle=Act {n}\n" for n in (0, 1))
    (folder / "marks.txt").write_text(";FFMETADATA1\ntitle=A film\nshelf=B12\n" + "".join(chapters))
    return folder


def facts(path):
    """Each under a key that ends in the words by which a warning would name it."""
    probe = ffprobe(path)
    picture = next(each for each in probe["streams"] if each["codec_type"] == "video")
    keys = "width height sample_aspect_ratio r_frame_rate color_space color_primaries color_transfer color_range"
    found = {key: picture.get(key) for key in (*keys.split(), "chroma_location")}
    found["field order"] = {"tb": "tt", "bt": "bb"}.get(picture.get("field_order"), picture.get("field_order"))
    found["alpha"] = picture["pix_fmt"].startswith("yuva") or None
    found["chapters"] = [(float(each["start_time"]), each["tags"]["title"]) for each in probe["chapters"]] or None
    found |= {each["side_data_type"]: True for each in picture.get("side_data_list", ()) if "CPB" not in str(each)}
    for kind, words in (("audio", "sound track"), ("subtitle", "subtitle"), ("attachment", "attachments")):
        for number, track in enumerate(each for each in probe["streams"] if each["codec_type"] == kind):
            tags = {key.lower(): value for key, value in track.get("tags", {}).items()}
            found[kind, number, words] = True
            found |= {(kind, number, key): track.get(key) for key in ("channels", "sample_rate")}
            found |= {(kind, number, flag): True for flag, value in track["disposition"].items() if value}
            found[kind, number, "language"] = {"deu": "ger", "fra": "fre"}.get(
                tags.get("language"), tags.get("language")
            )
            found[kind, number, "title"] = tags.get("title") or tags.get("handler_name")
    for each in (probe["format"], *(each for each in probe["streams"] if each["codec_type"] in ("video", "data"))):
        tags = {key.lower(): value for key, value in each.get("tags", {}).items()}
        name = tags.pop("handler_name", None)
        if each is picture:
            found["picture", "title"] = tags.pop("title", name)
        found |= {key: value for key, value in tags.items() if key not in (*HOUSEKEEPING, "language")}
    unsaid = None, "unknown", "und", "VideoHandler", "SoundHandler", "SubtitleHandler"
    return {key: value for key, value in found.items() if value not in unsaid}, float(probe["format"]["duration"])


@pytest.mark.parametrize("name", SOURCES)
def test_every_difference_is_reported(folder, tmp_path, name):
    ffmpeg(folder, f"{SOURCES[name]} {name}")
    before, length = facts(folder / name)
    for output in (tmp_path / f"out.{suffix}" for suffix in ("mkv", "mov", "mp4")):
        result = restore(folder / name, output)
        after, new_length = facts(output)
        changed = {key: (value, after.get(key)) for key, value in before.items() if after.get(key) != value}
        for key, values in changed.items():
            word = key if isinstance(key, str) else key[-1]
            assert NAMES.get(word, word.replace("_", " ")) in " ".join(result.warnings), (output.name, key, values)
        # A packet of that MP3 is longer than a frame.
        assert abs(new_length - length) <= (0.1 if name == "slow-mp3.avi" else 0.041)
        assert json.loads(result.report.with_suffix(".json").read_text())["left_behind"] == list(result.left_behind)
        # Matroska has a place for all of it.
        assert output.suffix != ".mkv" or name == "alpha.webm" or not changed, changed
        assert name != "hdr.mp4" or "the HDR mastering display" in result.left_behind
        assert name != "bottom.mov" or output.suffix == ".mp4" or not changed.keys() & {"reel_name", "field order"}
        if name.startswith("tracks"):
            words = ffmpeg(tmp_path, f"-i {output.name} -map 0:s -f srt -").decode()
            assert "00:00:00,100 --> 00:00:00,300" in words and "Tag" in words and "zwei" in words
        if name == "alpha.mov" and output.suffix == ".mkv":
            assert len(ffmpeg(tmp_path, "-xerror -i out.mkv -pix_fmt rgba -f rawvideo -")) == 10 * 64 * 48 * 4


def test_frames_name_what_only_a_video_holds_and_a_range_takes_its_own_part(folder, tmp_path):
    ffmpeg(folder, f"{SOURCES['tracks.mkv']} range.mkv")
    named = restore(folder / "range.mkv", tmp_path / "frames").left_behind
    assert {"the sound", "the subtitles", "the chapters", "the attachments"} < set(named)
    restore(folder / "range.mkv", tmp_path / "part.mkv", frames=range(5, 10))
    assert facts(tmp_path / "part.mkv")[0]["chapters"] == [(0, "Act 1")]
    assert b"00:00:00,000 --> 00:00:00,100" in ffmpeg(tmp_path, "-i part.mkv -map 0:s -f srt -")


@pytest.mark.parametrize(
    "turn", [(-1, 0, 0, 1), (1, 0, 0, -1), (-1, 0, 0, -1), (0, 1, -1, 0), (0, -1, 1, 0), (0, 1, 1, 0)]
)
def test_a_turned_or_mirrored_picture_is_shown_the_same_way(folder, tmp_path, turn):
    if not (folder / "plain.mp4").exists():
        ffmpeg(folder, f"{PICTURE} -frames 2 plain.mp4")
    data, (a, b, c, d) = bytearray((folder / "plain.mp4").read_bytes()), (each << 16 for each in turn)
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, a, b, 0, c, d)
    (tmp_path / "in.mp4").write_bytes(data)
    outputs = "out.mp4", "out.mkv", "out.png"
    for name in outputs:
        restore(tmp_path / "in.mp4", tmp_path / name, frames=range(1))
    names = "in.mp4", *outputs
    grabs = (f"-map {place} -frames 1 {place}.bmp" for place in range(4))
    ffmpeg(tmp_path, " ".join((*(f"-i {name}" for name in names), *grabs)))
    wanted, *others = (cv2.imread(str(tmp_path / f"{place}.bmp"), cv2.IMREAD_GRAYSCALE) for place in range(4))
    assert all(each.shape == wanted.shape and np.mean(cv2.absdiff(each, wanted)) < 4 for each in others)


def test_ycgco_becomes_the_right_rgb(tmp_path):
    (tmp_path / "raw").write_bytes(bytes([110] * 256 + [118] * 256 + [208] * 256))
    ffmpeg(tmp_path, "-f rawvideo -s 16x16 -pix_fmt yuv444p -i raw -c:v ffv1 -colorspace ycgco -color_range pc in.mkv")
    restore(tmp_path / "in.mkv", tmp_path / "out.png")
    assert cv2.imread(str(tmp_path / "out.png"))[0, 0, ::-1].tolist() == [200, 100, 40]
