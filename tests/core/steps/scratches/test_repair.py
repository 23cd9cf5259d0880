import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.base.geometry import Box
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.marks import Protection
from reelmend.core.edits.tracks import CONFIDENT, Track, TrackBook
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.scratches.methods import REPAIRS
from support.clips import pan, pipeline_of, restored
from support.material import material
from support.scratched import scratched, searched, straight, tracks_near

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def accepted(frames, *tracks, repair="auto", **edits):
    book = TrackBook(tracks=tuple(track.decided("accepted") for track in tracks))
    return pipeline_of(frames, {"scratches.repair": repair}, ("scratches",), tracks=book, **edits)


def error(frame, truth):
    return float((cv2.GaussianBlur(np.float32(frame.squeeze() - truth), (0, 0), 1) ** 2).sum())


def grain_in(frame, columns):
    return float(np.diff(frame[:, columns], 2, axis=0).std())


@pytest.mark.parametrize("repair", REPAIRS)
def test_every_repair_removes_most_of_a_line_and_changes_nothing_else(repair):
    truth = pan(3)
    rendered = accepted(scratched(truth, 90.3), straight(range(3), 90.3), repair=repair).render(1)
    assert error(rendered.restored.luma, truth[1]) < error(rendered.original.luma, truth[1]) / 9
    changed = rendered.restored.luma != rendered.original.luma
    assert not changed[~rendered.mask()].any() and not rendered.mask()[:, :85].any()


@pytest.mark.parametrize("state", ["pending", "rejected"])
def test_a_track_that_is_not_accepted_is_not_repaired(state):
    book = TrackBook(tracks=(straight(range(3), 90, state=state),))
    rendered = pipeline_of(scratched(pan(3), 90), None, ("scratches",), tracks=book).render(1)
    assert rendered.restored is rendered.original


@pytest.mark.parametrize("level", [0, 240])
def test_auto_brings_back_the_very_detail_under_a_translucent_line(level):
    truth = pan(5, step=(0, 0), grain=6)
    frames = scratched(truth, 90, width=4, level=level)
    track = straight(range(5), 90, width=4, contrast=(level - 128) / 2)
    errors = {
        repair: grain_in(accepted(frames, track, repair=repair).render(2).restored.luma - truth[2], np.s_[88:93])
        for repair in ("auto", "profile", "polynomial")
    }
    assert errors["auto"] < 0.2 * grain_in(truth[2], np.s_[88:93])
    assert errors["auto"] < 0.5 * min(errors["profile"], errors["polynomial"])


def test_auto_follows_a_line_that_fades_along_its_length():
    truth = pan(3)
    strength = 0.4 + 0.25 * np.sin(np.arange(144) / 12)[:, None]
    rendered = accepted(scratched(truth, 90, opacity=strength), straight(range(3), 90)).render(1)
    assert error(rendered.restored.luma, truth[1]) < error(rendered.original.luma, truth[1]) / 50


def test_an_opaque_line_gets_grain_as_strong_as_its_surroundings():
    frames = pan(3, step=(0, 0), grain=5)
    for frame in frames:
        frame[:, 88:93] = 255
    luma = accepted(frames, straight(range(3), 90, width=5, contrast=120)).render(1).restored.luma
    assert grain_in(luma, np.s_[88:93]) == pytest.approx(grain_in(luma, np.s_[100:120]), rel=0.3)
    assert abs(luma[:, 88:93].mean() - luma[:, [85, 95]].mean()) < 4


def test_what_an_opaque_line_hides_is_borrowed_where_motion_uncovers_it():
    truth = pan(3, step=(14, 0), grain=1)
    frames = [frame.copy() for frame in truth]
    for frame in frames:
        frame[:, 87:94] = 0
    track = straight(range(3), 90, width=6, contrast=-120)
    moving, alone = (
        accepted(frames, track, cuts=cuts).render(1) for cuts in ({1: False, 2: False}, {1: True, 2: True})
    )
    assert error(moving.restored.luma, truth[1]) < 0.5 * error(alone.restored.luma, truth[1])


@pytest.mark.parametrize("opacity", [(0.6, 0.1, 0.1), 0.5])
def test_colour_comes_back(opacity):
    truth = [np.dstack(planes) for planes in zip(*(pan(5, seed=seed) for seed in range(3)), strict=True)]
    rendered = searched(scratched(truth, 90, opacity=opacity), accept="all").render(2)
    assert error(rendered.restored.colour(), truth[2]) < error(rendered.original.colour(), truth[2]) / 20


def test_lines_that_touch_are_both_repaired():
    truth = pan(3)
    frames = scratched(scratched(truth, 88, width=2), 95, width=2, level=255)
    rendered = accepted(frames, straight(range(3), 88, width=2), straight(range(3), 95, width=2, contrast=60)).render(1)
    assert error(rendered.restored.luma, truth[1]) < error(rendered.original.luma, truth[1]) / 12


def test_the_cache_follows_decisions_and_protection():
    frames = scratched(pan(5), 90)
    first = accepted(frames, straight(range(5), 90))
    project = first.project.with_steps("scratches", "dirt")
    protection = Protection(first=0, last=4, box=Box(80, 0, 100, 50))
    states = [
        project,
        project.with_edits(protections=(protection,)),
        project.with_edits(tracks=TrackBook(tracks=(straight([2], 90, state="accepted"),))),
        project.with_edits(tracks=TrackBook()),
    ]
    results = [Pipeline(first.reel, state).render(2) for state in states]
    for state, result in zip(states, results, strict=True):
        assert np.array_equal(result.restored.luma, Pipeline(accepted(frames).reel, state).render(2).restored.luma)
    assert np.array_equal(results[1].restored.luma[:50, 80:100], results[1].original.luma[:50, 80:100])


@given(
    st.sampled_from(["auto", "profile", "polynomial"]),
    st.integers(-20, 60),
    st.integers(1, 80),
    st.floats(-30, 90),
    st.floats(-20, 20),
    st.floats(0.125, 100),
    st.sampled_from([-60, 0, 60]),
    st.booleans(),
)
def test_any_line_anywhere_can_be_repaired(repair, top, length, x, lean, width, contrast, rain):
    lines = [Line(frame, top, top + length, x - lean, x, x + lean, width, contrast, rain) for frame in range(5)]
    rendered = accepted(pan(5, 48, 64), Track(pieces=(Piece.of(lines),)), repair=repair).render(0)
    assert not (rendered.restored.luma != rendered.original.luma)[~rendered.mask()].any()


def test_rain_is_one_group_and_its_repair_spares_still_scenery():
    truth, rng = scratched(pan(20, step=(0, 0)), 90, opacity=0.06), np.random.default_rng(0)
    streaks = cv2.GaussianBlur(rng.standard_normal((20, 192), np.float32), (0, 0), 1)
    frames = [frame * (1 + 0.025 * row / streaks.std()) for frame, row in zip(truth, streaks, strict=True)]
    pipeline = searched(frames)
    [rain] = [track for track in pipeline.project.edits.tracks.tracks if track.rain]
    assert rain.group and rain.confidence >= CONFIDENT and (rain.first, rain.last) == (0, 19)
    calmed = restored(accepted(frames, rain))
    assert error(calmed[10], truth[10]) < error(frames[10], truth[10]) * 0.55
    depths = [np.mean(each, axis=(0, 1))[[86, 90, 94]] @ [0.5, -1, 0.5] for each in (truth, calmed)]
    assert depths[1] == pytest.approx(depths[0], rel=0.2)


def real(name, frames):
    return [cv2.imread(str(path))[..., ::-1] for path in sorted(material(f"footage/real/{name}").iterdir())[frames]]


def test_the_cyan_scratches_of_a_real_print_go():
    rendered = searched(real("colour-scratches", slice(5)), accept="confident").render(4)
    before, after = (picture.colour()[:130, :, 0].mean(axis=0) for picture in (rendered.original, rendered.restored))
    for x in 90, 157, 203:
        depth = [np.median(red[x - 8 : x + 9]) - red[x - 3 : x + 4].min() for red in (before, after)]
        assert depth[1] < depth[0] / 4


def test_faint_real_scratches_are_offered():
    pipeline = searched(real("earthquake-1906", slice(32, 48)))
    assert tracks_near(pipeline, 288) and tracks_near(pipeline, 159)


def test_real_wall_panelling_is_not_confident():
    tracks = searched(real("within-our-gates-1920", slice(16))).project.edits.tracks.tracks
    assert not [track for track in tracks if track.confidence >= CONFIDENT and (track.rain or not track.group)]
