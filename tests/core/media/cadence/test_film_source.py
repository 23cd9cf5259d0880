from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.base.progress import Progress
from reelmend.core.media.cadence import source as cadence
from reelmend.core.media.cadence.measure import MEASURES
from reelmend.core.media.cadence.recovery import recover
from reelmend.core.media.opening import open_source
from reelmend.core.media.settings import SourceSettings
from support.material import material
from support.media import decode, dpx_bytes, planes_of, read_sound, restore, write_frames, write_video
from support.transfers import as_video, film, laid, transfer, which

NTSC, FILM = Fraction(30000, 1001), Fraction(24000, 1001)
AS_FILM = SourceSettings(cadence="film")
LOSSY = {"qmin": "5", "qmax": "5", "bf": "2", "flags": "+ildct+ilme"}


def recovered(tmp_path, frames, rate, pictures, *, lossy=False):
    path = write_video(
        tmp_path / "a.mkv", as_video(frames), *(("mpeg2video", rate, LOSSY) if lossy else ("ffv1", rate))
    )
    with open_source(path, AS_FILM) as source:
        return source.info, [which(source.read(index).samples[..., 0], pictures) for index in range(len(source))]


@pytest.mark.parametrize(
    ("pictures", "frames", "by_fields", "order", "rate"),
    [
        (4, 5, True, "top", NTSC),
        (4, 5, True, "bottom", NTSC),
        (18, 30, True, "bottom", 30),
        (16, 30, True, "top", 30),
        *((slow, fast, False, "top", fast) for slow in (16, 18) for fast in (24, 25, 30)),
        (24, 25, False, "top", 25),
    ],
)
def test_each_film_frame_comes_back_once_through_noise_and_coding(tmp_path, pictures, frames, by_fields, order, rate):
    reel = film(28)
    pairs = laid(28, pictures, frames, by_fields=by_fields)
    info, shown = recovered(tmp_path, transfer(reel, pairs, order, noise=3), rate, reel, lossy=True)
    assert shown == [(each, each) for each in range(len(shown))] and len(shown) >= 27
    assert info.rate == rate * Fraction(pictures, frames) and info.field_order is None
    assert abs(info.frames - len(pairs) * Fraction(pictures, frames)) <= 1 and "blended" not in info.flagged


@pytest.mark.parametrize("order", ["top", "bottom"])
def test_fields_a_step_out_are_put_together_again(tmp_path, order):
    reel = film(16)
    info, shown = recovered(tmp_path, transfer(reel, laid(16, 1, 1, by_fields=True, late=1), order), 25, reel)
    assert shown == [(each, each) for each in range(15)] and info.rate == 25 and info.flagged == {"one field": (0,)}


@pytest.mark.parametrize(("length", "late"), [(21, 0), (22, 2), (23, 4), (22, 6), (23, 8)])
def test_the_cadence_is_found_again_after_each_edit(tmp_path, length, late):
    reel = film(20) + film(20, seed=1) + film(20, seed=2)
    shots = [laid(20, 4, 5, by_fields=True, late=start)[:length] for start in (0, late, 4)]
    pairs = np.concatenate([shot + 20 * number for number, shot in enumerate(shots)])
    info, shown = recovered(tmp_path, transfer(reel, pairs), NTSC, reel)
    whole = set(pairs[:, 0]) & set(pairs[:, 1])
    assert all(top == bottom for top, bottom in shown) and shown == sorted(set(shown))
    assert len(whole - {top for top, _ in shown}) <= any("left out" in each for each in info.warnings)
    assert info.rate == FILM and abs(info.frames - 0.8 * len(pairs)) <= 1


def test_a_still_title_keeps_the_cadence_around_it(tmp_path):
    reel = film(16)
    reel = [*reel[:8], *[reel[8]] * 24, *reel[8:]]
    info, _ = recovered(tmp_path, transfer(reel, laid(40, 4, 5, by_fields=True), noise=2), NTSC, reel)
    assert (info.frames, info.rate, dict(info.flagged)) == (40, FILM, {})


@pytest.mark.parametrize("step", [(0, 0), (1, 0), (4, 2)])
def test_film_that_needs_nothing_is_left_as_it_is(tmp_path, step):
    reel = film(30, step=step)
    for picture in reel:
        picture[20:40:2, 10:80] = 230  # lines as fine as a comb's, standing still
    info, shown = recovered(tmp_path, reel, 24, reel)
    assert shown == [(each, each) for each in range(30)]
    assert (info.rate, info.cadence, info.field_order, dict(info.flagged)) == (24, None, None, {})


def graphics(size, count):
    """FFmpeg's test card, whose hard slanting edges move as a cartoon's or a title's do."""
    graph = av.filter.Graph()
    graph.link_nodes(graph.add("testsrc2", f"size={size}:rate=24"), graph.add("buffersink")).configure()
    return [graph.pull().to_ndarray(format="gray") for _ in range(count)]


@pytest.mark.parametrize("size", ["176x120", "352x240", "320x288"])
@pytest.mark.parametrize("lossy", [False, True])
def test_hard_edges_in_motion_are_not_taken_for_interlacing(tmp_path, size, lossy):
    coding = ("mpeg2video", 24, {"qmin": "5", "qmax": "5"}) if lossy else ("ffv1", 24)
    path = write_video(tmp_path / "a.mkv", as_video(graphics(size, 96)), *coding)
    for settings in (None, AS_FILM):
        with open_source(path, settings) as source:
            assert (len(source), source.info.cadence, source.info.field_order) == (96, None, None)
            assert not any(map(source.in_fields, range(96))) and "one field" not in source.info.flagged


@pytest.mark.parametrize("order", ["top", "bottom"])
@pytest.mark.parametrize("step", [(3, 0), (0, 1), (2, 2)])
def test_true_video_keeps_its_frames_and_gets_its_field_order(tmp_path, order, step):
    reel = film(32, step=step)
    pairs = laid(32, 2, 1, by_fields=True)
    info, shown = recovered(tmp_path, transfer(reel, pairs, order, noise=3), 25, reel, lossy=True)
    assert (info.rate, info.field_order) == (25, order) and list(map(sorted, shown)) == pairs.tolist()


def test_video_marked_as_interlaced_stays_so_unless_it_plainly_is_film(tmp_path):
    for step, order in (((0, 0), "bottom"), ((3, 0), None)):
        with open_source(
            write_video(tmp_path / "a.mkv", as_video(film(8, step=step)), field_order=3), AS_FILM
        ) as source:
            assert source.info.field_order == order


def test_blended_frames_are_flagged(tmp_path):
    reel = film(20)
    for index in (5, 10, 15):
        reel[index] = cv2.addWeighted(reel[index - 1], 0.4, reel[index + 1], 0.6, 0)
    info, _ = recovered(tmp_path, reel, 25, reel)
    assert info.flagged == {"blended": (5, 10, 15)} and "3 frames (5, 10, 15)" in info.warnings[-1]


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        (laid(24, 1, 1), None),
        (laid(48, 2, 1, by_fields=True), "interlaced"),
        (laid(24, 4, 5, by_fields=True), "3:2 pull-down"),
        (laid(24, 3, 5), "18 on 30"),
    ],
)
def test_by_default_the_frames_stay_and_what_is_seen_is_said(tmp_path, pairs, words):
    path = write_video(tmp_path / "a.mkv", as_video(transfer(film(48), pairs)), rate=30)
    with open_source(path) as source:
        said = [each for each in source.info.warnings if "--cadence film" in each]
        assert len(source) == len(pairs) and len(said) == bool(words) and (not words or words in said[0])


def test_an_export_has_the_films_very_samples_and_the_same_sound(tmp_path):
    reel, sound = film(16), np.random.default_rng(0).integers(-9000, 9000, 32032, np.int16)
    frames = as_video(transfer(reel, laid(16, 4, 5, by_fields=True)))
    tags = {"metadata": {"timecode": "01:00:00;15"}, "field_order": 2}
    source = write_video(tmp_path / "in.mkv", frames, rate=NTSC, sound=("flac", sound), **tags)
    restore(source, tmp_path / "out.mkv", settings={"source.cadence": "film"})
    for got, wanted in zip(decode(tmp_path / "out.mkv"), as_video(reel), strict=True):
        assert all(map(np.array_equal, planes_of(got), planes_of(wanted))) and not got.interlaced_frame
    assert np.array_equal(read_sound(tmp_path / "out.mkv")[0] * 32768, sound)
    with open_source(tmp_path / "out.mkv") as written:
        assert (written.info.rate, written.info.timecode) == (FILM, "01:00:00:12")


def test_a_sequence_keeps_its_format_and_is_numbered_in_turn(tmp_path):
    reel = film(16)
    (folder := tmp_path / "in").mkdir()
    for number, frame in enumerate(transfer(reel, laid(16, 4, 5, by_fields=True)), 100):
        (folder / f"f{number}.dpx").write_bytes(dpx_bytes(frame[..., None], 8, fields={1724: ("f", 30.0)}))
    restore(folder, tmp_path / "out", settings={"source.cadence": "film"})
    assert restore(folder, tmp_path / "out", settings={"source.cadence": "film"}).resumed == 16
    with open_source(tmp_path / "out") as written:
        assert list(written.numbers) == list(range(100, 116)) and written.info.rate == 24
        assert all(np.array_equal(written.read(index).samples[..., 0], reel[index]) for index in range(16))


def test_a_long_reel_is_measured_once_until_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(cadence, "_WORTH_KEEPING", 1)
    paths = write_frames(tmp_path / "in", images=transfer(film(12), laid(12, 2, 3)))

    def frames_measured():
        reports = []
        with open_source(tmp_path / "in", AS_FILM, Progress(lambda *report: reports.append(report))) as source:
            assert len(source) == 12
        return len(reports)

    assert (frames_measured(), frames_measured()) == (18, 0)
    paths[3].write_bytes(paths[3].read_bytes())
    assert frames_measured() == 18


@given(st.integers(1, 40), st.integers(0, 2**32))
def test_whatever_is_measured_the_running_time_is_kept(count, seed):
    levels = np.random.default_rng(seed).choice(np.float32([0, 0.3, 9]), (count, MEASURES.itemsize // 4))
    found = recover(levels.view(MEASURES)[:, 0], NTSC)
    assert abs(len(found.fields) - count * found.rate / NTSC) <= 1 and 0 < len(found.fields) <= count
    assert (np.diff(found.fields.max(axis=1)) >= 0).all() and found.fields.max() < count


def test_the_repeats_of_a_real_transfer_are_seen():
    with open_source(material("footage/real/four-shots-repeats.mp4")) as scan:
        assert cadence.glance(scan).rate == pytest.approx(scan.info.rate * 4 / 5, rel=1e-3)
