import dataclasses

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reelmend.core.base.geometry import Box
from reelmend.core.base.progress import Progress
from reelmend.core.edits.lines import WIDEST
from reelmend.core.edits.tracks import CONFIDENT
from reelmend.core.media.frame import Frame
from reelmend.core.media.picture import Picture
from reelmend.core.steps.scratches.detectors import kalman
from reelmend.core.steps.scratches.detectors.appearance import appearance_of
from reelmend.core.steps.scratches.detectors.auto import search
from reelmend.core.steps.scratches.detectors.clues import clues_of
from reelmend.core.steps.scratches.detectors.confidence import judged
from reelmend.core.steps.scratches.detectors.strips import Grid, extrema, measure
from reelmend.core.steps.scratches.settings import ScratchesSettings
from support.clips import pan, pipeline_of, restored, scenery
from support.scratched import scratch, scratched, searched, tracks_near


def only(tracks):
    [track] = tracks
    return track


def test_a_strip_is_the_mean_of_sixteen_rows_and_the_filter_finds_what_passes_s():
    image = np.full((128, 64), 100, np.uint8)
    image[:, 10], image[:, 30], image[:, 50], image[:8, 40] = 80, 94, 130, 0
    picture = Picture(Frame.of(image))
    levels = Grid.over(picture, picture.box, 16).project(picture)
    assert levels.shape == (8, 64) and levels[0, 40] == pytest.approx(50)
    strips, columns, signs = extrema(levels, 10)
    assert set(zip(columns[strips == 3].round(2), signs[strips == 3], strict=True)) == {(10, -1), (50, 1)}


def test_the_transition_carries_a_cubic_forward_exactly():
    state, times = np.array([3, -2, 0.5, 0.25, 0]), np.linspace(-0.5, 0.5, 5)
    later = kalman.observation(times) @ kalman.transition(0.7) @ state
    assert later == pytest.approx(np.polyval(state[3::-1], times + 0.7))


def test_the_filter_follows_a_leaning_sinusoid_through_noise_and_a_gap():
    times = (np.arange(20) + 0.5) / 20 - 0.5
    truth = 50 + 5 * np.sin((np.arange(30)[:, None] + times) / 3) + 8 * times
    weights = np.full(truth.shape, 0.25)
    weights[12:14] = 0
    measured = np.where(weights > 0, truth + np.random.default_rng(0).normal(0, 0.3, truth.shape), 0)
    observing = kalman.observation(times)
    error = np.abs(kalman.smoothed(50, 8, observing, measured, weights) @ observing.T - truth)
    assert error[weights > 0].mean() < 0.1 and error[12:14].max() < 0.6


@pytest.mark.parametrize(("level", "width", "lean"), [(0, 2, 0), (255, 4, 0), (0, 2.5, 9), (255, 2.5, -6)])
def test_centre_width_and_polarity_are_measured(level, width, lean):
    def path(frame):
        return 90.3 + 2 * np.sin(frame / 3)

    track = only(searched(scratched(pan(10), path, level=level, width=width, lean=lean)).project.edits.tracks.tracks)
    assert track.confidence >= CONFIDENT and (track.first, track.last) == (0, 9)
    for line in track.pieces[0].lines:
        assert line.x == pytest.approx(path(line.frame), abs=0.2)
        assert line.x_bottom - line.x_top == pytest.approx(lean, abs=0.7)
        assert line.width == pytest.approx(width, abs=0.6)
        assert (line.top, line.bottom, line.contrast > 0) == (0, 144, level > 0)


def test_a_line_leaning_past_the_limit_is_left_out():
    frames = scratched(pan(8, height=240), 90, lean=240 * np.tan(np.radians(9)))
    upright = {"scratches.slant": 5}
    assert not any(track.confidence >= CONFIDENT for track in searched(frames, upright).project.edits.tracks.tracks)
    for settings_ in None, upright | {"scratches.lean": 10}:
        assert only(tracks_near(searched(frames, settings_), 90)).confidence >= CONFIDENT


def test_a_partial_line_ends_within_a_few_rows():
    summary = only(tracks_near(searched(scratched(pan(10, height=240), 90, rows=(37, 203))), 90)).summary
    assert (summary.top, summary.bottom) == pytest.approx((37, 203), abs=4)


def test_a_gap_is_bridged_and_the_start_is_found():
    track = only(tracks_near(searched(scratched(pan(22), 90, during=[*range(4, 12), *range(14, 22)])), 90))
    assert [line.frame for line in track.pieces[0].lines] == list(range(4, 22))


def test_a_line_too_faint_for_one_frame_is_found_by_summing():
    frames = scratched(pan(24, height=240, step=(3, 0), grain=7), 90, opacity=0.028, width=2)
    assert not tracks_near(searched(frames[:1]), 90)
    assert only(tracks_near(searched(frames), 90)).summary.lines >= 20


def test_colour_is_measured():
    frames = scratched([np.dstack([frame] * 3) for frame in pan(6)], 90, opacity=(0.6, 0.1, 0.1))
    red, green, blue = only(tracks_near(searched(frames), 90)).longest_piece.colour
    assert red < -50 and -25 < green < 0 and -25 < blue < 0


def test_sizes_follow_the_resolution():
    small = scratched(pan(4, height=144, width=192), 90.25)
    frames = [cv2.resize(frame, None, fx=8, fy=8, interpolation=cv2.INTER_CUBIC)[:, 200:1400] for frame in small]
    frames = [frame + np.random.default_rng(n).normal(0, 2, frame.shape).astype("f4") for n, frame in enumerate(frames)]
    frames = scratched(frames, 300.5, width=7)
    summary = only(tracks_near(searched(frames), 300)).summary
    assert summary.x == pytest.approx(300.5, abs=0.4) and summary.width == pytest.approx(7, abs=1.2)


def test_a_pole_moving_with_a_pan_is_not_confident_and_the_scratch_beside_it_is():
    poles = scratched(pan(12), lambda frame: 100 - 2 * frame, opacity=0.7)
    pipeline = searched(scratched(poles, 115), {"scratches.offer": 0})
    line, pole = only(tracks_near(pipeline, 115)), only(tracks_near(pipeline, 89))
    assert line.confidence >= CONFIDENT and "Does not move with the picture" in line.longest_piece.reasons
    assert pole.confidence < 0.3 and "Moves with the picture" in pole.longest_piece.reasons


@pytest.mark.parametrize("seed", range(1, 7))
def test_weave_alone_tells_a_pole_from_a_scratch(seed):
    world = scenery(144, 192)
    scratch(world, 60, opacity=0.7)
    rng = np.random.default_rng(seed)
    moves = [np.array([[1, 0, dx], [0, 1, 0]]) for dx in rng.normal(0, 0.6, 16)]
    frames = [cv2.warpAffine(world, move, (192, 144), None, cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT) for move in moves]
    frames = [frame + rng.normal(0, 2, frame.shape).astype("f4") for frame in frames]
    pipeline = searched(scratched(frames, 130), {"scratches.offer": 0})
    assert max(track.confidence for track in tracks_near(pipeline, 60)) < 0.3
    assert only(tracks_near(pipeline, 130)).confidence >= CONFIDENT


@pytest.mark.parametrize("pictures", [1, 2, 3])
@pytest.mark.parametrize("blur", [1, 7])
def test_any_part_of_a_trace_can_be_judged(pictures, blur, monkeypatch):
    verdicts = []

    def judging_a_part(trace, appearance, volume):
        part = dataclasses.replace(trace.part(slice(pictures)), blur=blur)
        verdicts.append(judged(clues_of(part, appearance_of(part, volume), volume)))
        return clues_of(trace, appearance, volume)

    monkeypatch.setattr("reelmend.core.steps.scratches.detectors.search.clues_of", judging_a_part)
    searched(scratched(pan(9), 100))
    assert verdicts and all(0 < confidence < 1 and reasons for confidence, reasons in verdicts)


def test_a_scratch_that_stands_still_through_a_locked_off_shot_is_one_track_offered_for_review():
    track = only(searched(scratched(pan(240, 96, 96, step=(0, 0)), 50)).project.edits.tracks.tracks)
    assert (track.first, track.last, track.summary.lines, track.state) == (0, 239, 240, "pending")
    assert track.confidence < CONFIDENT  # it might as well be a wire


def test_crossing_a_cut_makes_a_still_line_confident():
    shots = pan(8, step=(0, 0)) + [255 - frame for frame in pan(8, step=(0, 0), seed=4)]
    track = only(tracks_near(searched(scratched(shots, 90), cuts={8: True}), 90))
    assert track.confidence >= CONFIDENT and "Carries on across a cut" in track.longest_piece.reasons


def test_short_lived_lines_make_one_group():
    frames, places = pan(12), [30, 150, 70, 120, 45, 165, 100, 20, 135, 60]
    for frame, x in zip(frames[1:], places, strict=False):
        scratch(frame, x)
    group = only(searched(frames).project.edits.tracks.tracks)
    assert group.group and group.confidence >= CONFIDENT
    assert [line.x for line in group.pieces[0].lines] == pytest.approx(places, abs=0.3)


def test_every_copy_of_a_repeated_picture_gets_the_same_line():
    pictures = scratched(pan(8), lambda frame: 90 + frame / 2)
    repeats = {index: index % 2 == 1 for index in range(16)}
    pipeline = searched([frame for frame in pictures for _ in range(2)], accept="confident", repeats=repeats)
    lines, frames = only(tracks_near(pipeline, 92)).pieces[0].lines, restored(pipeline)
    assert len(lines) == 16 and all(lines[n][1:] == lines[n + 1][1:] for n in range(0, 16, 2))
    assert all(np.array_equal(frames[n], frames[n + 1]) for n in range(0, 16, 2))


def test_clean_grainy_film_has_no_tracks():
    assert not searched(pan(12, grain=6)).project.edits.tracks.tracks


def test_nothing_outside_the_picture_area_is_offered():
    pipeline = searched(scratched(scratched(pan(8), 15), 120), area=Box(40, 8, 180, 140))
    summary = only(pipeline.project.edits.tracks.tracks).summary
    assert (summary.x, summary.top, summary.bottom) == pytest.approx((120, 8, 140), abs=0.2)


@settings(max_examples=25)
@given(st.integers(1, 9), st.integers(1, 70), st.integers(1, 70), st.sampled_from([0, 1, 40]), st.integers(0, 99))
def test_any_reel_can_be_searched_and_repaired(count, height, width, noise, seed):
    rng = np.random.default_rng(seed)
    frames = [rng.normal(128, noise, (height, width)).astype("f4") for _ in range(count)]
    pipeline = searched(scratched(frames, seed % width, opacity=1), {"scratches.offer": 0}, accept="all")
    for index in range(count):
        rendered = pipeline.render(index)
        assert not (rendered.restored.luma != rendered.original.luma)[~rendered.mask()].any()


@pytest.mark.parametrize("seed", [3, 4, 5, 6])
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_post_is_not_confident_for_standing_beside_something_that_moves_differently(mirrored, seed):
    world, still = scenery(144, 240), scenery(144, 192, seed=seed) * 3 - 256
    scratch(world, 80, opacity=0.7, level=255)
    frames = [world[:, shift : shift + 192].copy() for shift in (20, 19, 14, 16, 20, 18, 19, 15, 17, 21)]
    for frame in frames:
        frame[:, :50] = still[:, :50]
    frames = [frame[:, ::-1] if mirrored else frame for frame in frames]
    tracks = searched(frames, {"scratches.offer": 0}).project.edits.tracks.tracks
    assert tracks and max(track.confidence for track in tracks) < 0.5


@pytest.mark.parametrize("backwards", [False, True])
def test_a_pole_that_passes_where_a_scratch_begins_or_ends_is_not_taken_for_it(backwards):
    frames = scratched(pan(20, step=(3, 0)), lambda frame: 114 - 3 * frame, during=range(8), rows=(0, 80), opacity=0.8)
    frames = scratched(frames, 90, during=range(8, 20))
    book = searched(frames[::-1] if backwards else frames, accept="confident").project.edits.tracks
    repaired = [bool(book.accepted(19 - frame if backwards else frame)) for frame in range(20)]
    assert not any(repaired[:8]) and all(repaired[9:])


@pytest.mark.parametrize("level", range(6))
def test_a_wide_line_can_be_offered_on_a_scan_of_any_size(level):
    pipeline = pipeline_of(scratched(pan(6), 90, width=8), steps=("scratches",))
    grid = Grid.over(pipeline.reel.picture(0), pipeline.area, 16)
    strips = [measure(pipeline.context("scratches", index), grid) for index in range(6)]
    enlarged = dataclasses.replace(grid, level=level, area=Box(*(edge << level for edge in grid.area)))
    summary = only(search(strips, enlarged, range(6), ScratchesSettings(), Progress())).summary
    assert summary.x == pytest.approx(90.5 * 2**level - 0.5, abs=0.3 * 2**level)
    assert summary.width == pytest.approx(min(8 << level, WIDEST), rel=0.2)


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("offset", range(4))
def test_a_post_that_crosses_a_scratch_does_not_borrow_its_confidence(offset, backwards):
    look = {"level": 255, "width": 2}
    frames = scratched(pan(14, step=(4, 0)), lambda frame: 118 + offset - 4 * frame, rows=(0, 70), **look)
    frames = scratched(frames, 90, rows=(0, 110), **look)
    book = searched(frames[::-1] if backwards else frames, accept="confident").project.edits.tracks
    assert [line.x for frame in range(14) for line in book.accepted(frame)] == pytest.approx([90] * 14, abs=2)
