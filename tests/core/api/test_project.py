import numpy as np
import pytest

from reelmend.core import ReelmendError, load_project, new_project, open_source
from support.clips import as_codes, pan
from support.scans import FIRST, SPECK, dirty_frames, read_scan, write_scan

INDEX, X, Y = SPECK


@pytest.fixture
def scan(tmp_path):
    return write_scan(tmp_path / "scan")


def test_a_source_gives_fresh_rgb_arrays_by_its_own_numbers(tmp_path):
    bgra = np.random.default_rng(0).integers(0, 65536, (3, 8, 10, 4), np.uint16)
    with open_source(str(write_scan(tmp_path / "scan", bgra, first=10, step=2))) as source:
        assert (list(source.numbers), source.width, source.height) == ([10, 12, 14], 10, 8)
        assert (source.channels, source.bits, source.rate) == (4, 16, 24)
        source.read(12)[:] = 0
        assert np.array_equal(source.read(12), bgra[1][..., [2, 1, 0, 3]])
        for number in 0, 11, 16:
            with pytest.raises(ReelmendError, match=f"no frame {number}"):
                source.read(number)


def test_detections_preview_and_export_agree(scan, tmp_path):
    with new_project(scan) as project:
        number = FIRST + INDEX
        [spot] = project.detect(number)
        left, top, right, bottom = spot.box
        assert spot.mask.shape == (bottom - top, right - left) and spot.mask[Y - top, X - left] and not spot.bright
        before, after, mask = project.source.read(number), project.restore(number), project.mask(number)
        assert after[Y, X] > before[Y, X] + 30 and np.array_equal(after[~mask], before[~mask])
        result = project.export(tmp_path / "out", frames=(number, number + 1))
    assert result.frames == 2 and np.array_equal(read_scan(tmp_path / "out")[f"reel_{number:04}.png"], after)


def test_a_video_reads_as_rgb(tmp_path):
    bgr = [np.full((32, 48, 3), (40, 120, 200), np.uint8)] * 2
    with new_project(write_scan(tmp_path / "scan", bgr)) as project:
        project.set_steps()
        project.export(tmp_path / "reel.mp4")
    with open_source(tmp_path / "reel.mp4") as video:
        assert np.abs(video.read(1).astype(int) - (200, 120, 40)).max() <= 3


def test_settings_are_kept_by_span_saved_and_relinked(scan, tmp_path):
    with new_project(scan) as project:
        project.use_preset("standard")
        project.set({"source.rate": 18})
        project.set({"dirt.enabled": False}, frames=(FIRST + INDEX, FIRST + INDEX))
        assert project.source.rate == 18
        project.save(tmp_path / "reel.reelmend")
    moved = scan.rename(tmp_path / "moved")
    with pytest.raises(ReelmendError, match="no longer at"):
        load_project(tmp_path / "reel.reelmend")
    with load_project(tmp_path / "reel.reelmend", source=moved) as project:
        assert project.source.rate == 18 and project.settings["source.rate"] == 18
        assert np.array_equal(project.restore(FIRST + INDEX), dirty_frames()[INDEX])


def test_only_accepted_tracks_are_repaired(tmp_path):
    frames = pan(10, 96, 128)
    for frame in frames:
        frame[:, 70:72] *= 0.5
    with new_project(write_scan(tmp_path / "scan", as_codes(frames)), {"dirt.enabled": False}) as project:
        assert project.shots == project.tracks == []
        project.analyse()
        track = max(project.tracks, key=lambda each: each.confidence)
        assert project.shots == [(track.first, track.last)] == [(FIRST, FIRST + 9)] and abs(track.x - 70.5) < 0.5
        assert not project.mask(FIRST + 4).any()
        project.decide([track], "accepted")
        assert project.mask(FIRST + 4)[:, 70:72].all()
        project.decide([track], "rejected")
        assert not project.mask(FIRST + 4).any()


def test_an_exception_in_the_listener_stops_the_export(scan, tmp_path):
    def listen(task, done, total):
        if task == "Restoring" and done == 2:
            raise LookupError

    with new_project(scan) as project, pytest.raises(LookupError):
        project.export(tmp_path / "out", progress=listen)
    assert len(read_scan(tmp_path / "out")) == 2


@pytest.mark.parametrize(
    "mistake",
    [
        lambda project: project.set({"dirt.K": -1}),
        lambda project: project.set({"source.rate": 18}, frames=(FIRST, FIRST)),
        lambda project: project.set({}, frames=range(FIRST, FIRST + 2)),
        lambda project: project.set_steps("dust"),
        lambda project: project.decide([], "maybe"),
        lambda project: project.analyse(jobs=0),
        lambda project: project.export("out", checksum="crc"),
        lambda project: project.restore(0),
    ],
)
def test_mistakes_raise_our_error(scan, mistake):
    with new_project(scan) as project, pytest.raises(ReelmendError):
        mistake(project)
