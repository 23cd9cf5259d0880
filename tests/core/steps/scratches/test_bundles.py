"""Scratches as they really are: bent, bundled and coloured."""

import cv2
import numpy as np
import pytest

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.edits.tracks import CONFIDENT, TrackBook
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.drawn_track import line_through, track_drawn
from support.clips import pan, pipeline_of, scenery
from support.scratched import bend, bent, colours, scratch, scratched, searched, wrong

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ROWS = np.arange(144)


def in_colour(count):
    return [np.dstack(planes) for planes in zip(*(pan(count, seed=seed) for seed in range(3)), strict=True)]


def test_a_bent_line_is_one_track_that_follows_it():
    [track] = searched(bent(pan(8))).project.edits.tracks.tracks
    assert (track.kind, track.first, track.last) == ("bundle", 0, 7) and track.confidence >= CONFIDENT
    for line in track.pieces[0].lines:
        assert line.centres(ROWS) == pytest.approx(bend(line.frame)[:, 0], abs=2.5)


@pytest.mark.parametrize("look", [{"level": 255}, {"level": 0}, {"opacity": (0.6, 0.1, 0.15)}])
def test_a_bundle_is_reviewed_once_and_goes_in_every_colour(look):
    truth = in_colour(7)
    frames = bent(truth, (-7, -3, 2, 8), width=2, **look)
    pipeline = searched(frames, accept="confident")
    [track] = pipeline.project.edits.tracks.tracks
    assert track.summary.spread == pytest.approx(7.5, abs=2.5)
    assert wrong(colours(pipeline), truth) < 0.1 * wrong(frames, truth)
    rendered = pipeline.render(3)
    assert not (rendered.restored.colour() != rendered.original.colour()).any(axis=2)[~rendered.mask()].any()


def test_a_bundle_waits_for_the_operator():
    assert not searched(bent(pan(7), (0, 5))).render(3).mask().any()


def test_depth_follows_a_line_down_the_picture():
    frames = bent(pan(7), opacity=np.linspace(0.6, 0.2, 144)[:, None])
    [line] = searched(frames).project.edits.tracks.tracks[0].on(3)
    upper, lower = line.depths(np.array([20, 124]))
    assert upper > 1.5 * lower


def test_the_detail_under_a_shallow_bundle_comes_back():
    truth = pan(7, grain=6)
    rendered = searched(bent(truth, (0, 4), width=3, opacity=0.3), accept="confident").render(3)
    grain, true = (np.diff(each, 2, axis=0)[rendered.mask()[1:-1]] for each in (rendered.restored.luma, truth[3]))
    assert np.corrcoef(grain, true)[0, 1] > 0.95 and grain.std() == pytest.approx(true.std(), rel=0.12)


def test_a_bundle_goes_from_a_large_scan():
    truth = [cv2.resize(frame, (1400, 800), interpolation=cv2.INTER_CUBIC) for frame in pan(3, grain=0)]
    frames = [frame.copy() for frame in truth]
    for index, frame in enumerate(frames):
        for offset in 0, 13:
            scratch(frame, 4 * bend(index, 800) + offset, width=6)
    pipeline = searched(frames, accept="confident")
    assert wrong([pipeline.render(1).restored.luma], truth[1:2]) < 0.1 * wrong(frames[1:2], truth[1:2])


@pytest.mark.parametrize("weave", [0, 0.6])
def test_a_locked_off_fence_gives_no_confident_track(weave):
    world, rng = scenery(), np.random.default_rng(1)
    for x in range(12, 190, 14):
        scratch(world, x, width=3, opacity=0.7, lean=3)
    moves = [np.c_[np.eye(2), rng.normal(0, weave, 2)] for _ in range(10)]
    frames = [cv2.warpAffine(world, move, (192, 144), None, cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT) for move in moves]
    tracks = searched([frame + rng.normal(0, 2, frame.shape).astype("f4") for frame in frames]).project.edits.tracks
    assert all(piece.confidence < CONFIDENT for track in tracks.tracks for piece in track.pieces)


def test_a_sagging_wire_that_moves_with_a_pan_is_not_confident():
    frames = scratched(pan(10), lambda frame: bend(0) + 10 - 2 * frame, opacity=0.7)
    assert all(track.confidence < CONFIDENT for track in searched(frames).project.edits.tracks.tracks)


def test_the_papers_detector_offers_only_its_own_lines():
    tracks = searched(bent(pan(8)), {"scratches.detector": "joyeux"}).project.edits.tracks.tracks
    assert all(piece.kind == "line" for track in tracks for piece in track.pieces)


@pytest.mark.parametrize("rows", [range(4, 144, 3), (140, 4, 50, 95)])
def test_a_rough_drag_or_a_few_clicks_follow_a_bent_line_through_time(rows):
    truth = pan(7)
    frames, rng = bent(truth), np.random.default_rng(0)
    pipeline = pipeline_of(frames, None, ("scratches",))
    points = [(bend(3)[row, 0] + 1 + rng.normal(), row) for row in rows]
    track = track_drawn(pipeline.reel, pipeline.project, line_through(3, points, pipeline.area))
    assert (track.first, track.last) == (0, 6)
    project = pipeline.project.with_edits(tracks=TrackBook(tracks=(track.decided("accepted"),)))
    assert wrong(colours(Pipeline(pipeline.reel, project)), truth) < 0.1 * wrong(frames, truth)


@pytest.mark.parametrize("points", [[(5, 5)], [(5, 5), (5, 9)], [(5, 5), (90, 60)], [(5, -90), (5, -20)]])
def test_a_slipped_click_or_a_level_drag_is_refused(points):
    with pytest.raises(ReelmendError, match="Drag down"):
        line_through(0, points, Box(0, 0, 192, 144))
