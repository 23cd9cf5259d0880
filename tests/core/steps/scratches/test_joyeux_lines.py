"""Joyeux 2001, section 4, part by part and as a whole."""

import numpy as np
import pytest

from reelmend.core.search.tracks import unsearched_blocks, wanted_digests
from reelmend.core.steps.scratches.detectors.joyeux.edges import EdgeChain, edge_chains
from reelmend.core.steps.scratches.detectors.joyeux.tracking import LineTrack, is_valid, tracked
from support.clips import pan, pipeline_of
from support.scratched import scratch, scratched, searched, tracks_near

STRIPS = 12
JOYEUX = {"scratches.detector": "joyeux"}


def chain(columns, first=0, sign=-1):
    columns = np.asarray(columns, float)
    return EdgeChain(first, columns, sign, 2.0, np.polyfit(range(len(columns)), columns, 1)[0])


def swaying(picture, lean=0.0):
    strips = np.arange(STRIPS)
    return 50 + 6 * np.sin(2 * np.pi * (picture + strips / STRIPS) / 14) + lean * strips


def calm(count=8):
    return [0.25 * frame + 100 for frame in pan(count, 128, 160, grain=3)]


def test_chains_need_four_strips_and_a_lean_within_the_tolerance():
    levels = np.full((STRIPS, 90), 100, np.float32)
    levels[2:5, 10], levels[3:7, 20], levels[:, 30] = 60, 60, 140
    levels[range(STRIPS), range(40, 40 + STRIPS)] = 60

    def found(steepest):
        chains = edge_chains(levels, S=10, n=0, steepest=steepest)
        return {(each.first, round(each.columns[0]), len(each.columns), each.sign, each.width) for each in chains}

    assert found(0.8) == {(3, 20, 4, -1, 1), (0, 30, STRIPS, 1, 1)}
    assert found(1.4) - found(0.8) == {(0, 40, STRIPS, -1, 1)}


def test_a_track_is_the_kalman_filter_of_equations_7_8_and_11_to_13():
    columns = swaying(0) + np.random.default_rng(0).normal(0, 0.3, STRIPS)
    step = np.array([[1, 1, 1, 1], [0, 1, 2, 3], [0, 0, 1, 3], [0, 0, 0, 1]])
    state, covariance, seen = np.array([columns[0], 0, 0, 0]), np.zeros((4, 4)), np.eye(1, 4)
    for strip, column in enumerate(columns):
        state, covariance = step @ state, step @ covariance @ step.T + np.diag([1, 0, 0, 1e-6])
        if strip not in (4, 5, 6):
            gain = covariance @ seen.T / (covariance[0, 0] + 2)
            state, covariance = state + gain[:, 0] * (column - state[0]), (np.eye(4) - gain @ seen) @ covariance
    track = LineTrack(chain(columns[:4]), 0, STRIPS, rho=6)
    track.follow(chain(columns[7:], 7), 0)
    assert track.state == pytest.approx(state) and track.covariance == pytest.approx(covariance)


@pytest.mark.parametrize("lean", [0, 1])
def test_one_track_follows_a_sinusoid_through_a_gap_and_past_other_lines(lean):
    pictures = [[chain(swaying(t, lean)), chain(swaying(t, lean) + 1, sign=1), chain([90] * 6)] for t in range(20)]
    del pictures[9][0]
    first, *others = tracked(pictures, STRIPS, rho=9)
    assert len(others) == 2 and is_valid(first, 20)
    assert all(np.array_equal(first.seen[t], swaying(t, lean)) for t in range(20) if t != 9)


def test_a_track_is_interrupted_by_a_jump_or_a_long_absence():
    steady = [[chain([50] * STRIPS)]] * 4
    assert len(tracked(steady + [[chain([58] * STRIPS)]] * 4, STRIPS, rho=9)) == 2
    assert [len(tracked(steady + [[]] * gap + steady, STRIPS, rho=9)) for gap in (2, 3)] == [1, 2]


def test_validation_drops_what_is_brief_or_erratic():
    def valid(places):
        track = LineTrack(chain([places[0]] * STRIPS), 0, STRIPS, 9)
        for picture, x in enumerate(places[1:], 1):
            track.follow(chain([x] * STRIPS), picture)
        return is_valid(track, 10)

    assert valid([50, 50.4, 49.8] * 3) and not valid([50, 50]) and not valid([50, 55] * 5)


def test_only_validated_tracks_reach_the_list():
    frames = scratched(scratched(calm(), 40), 100, during=range(3, 5))
    tracks = searched(frames, JOYEUX | {"scratches.offer": 0}).project.edits.tracks.tracks
    assert [round(track.summary.x) for track in tracks] == [40]


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [({"S": 3}, [30, 70, 110]), ({}, [30, 110]), ({"S": 45}, [30]), ({"S": 18}, [30, 110]), ({"S": 18, "n": 20}, [30])],
    ids=str,
)
def test_s_and_n_decide_which_lines_are_found(settings, wanted):
    frames = calm()
    for frame in frames:
        scratch(frame, 30, width=2, opacity=0.6)
        scratch(frame, 70, width=2, opacity=0.05)
        scratch(frame, 110, width=7, opacity=0.3)
    pipeline = searched(frames, JOYEUX | {f"scratches.{name}": value for name, value in settings.items()})
    assert [x for x in (30, 70, 110) if tracks_near(pipeline, x)] == wanted


def test_a_wandering_line_is_placed_within_a_third_of_a_pixel():
    def place(index):
        return 80 + 3 * np.sin(index / 3)

    (track,) = tracks_near(searched(scratched(calm(), place, lean=4), JOYEUX), 80)
    lines = [line for piece in track.pieces for line in piece.lines]
    assert [line.x for line in lines] == pytest.approx([place(index) for index in range(8)], abs=0.33)


def test_the_detector_and_its_settings_call_for_a_new_search():
    pipeline = searched(calm(3), JOYEUX)
    changes = {}, {"scratches.n": 5}, {"scratches.detector": "auto"}, {"scratches.repair": "fourier"}
    again = [unsearched_blocks(pipeline.reel, pipeline.project.with_settings(each)) for each in changes]
    assert again == [[], [0], [0], []]


def test_a_search_saved_before_there_was_a_choice_of_detector_still_counts():
    pipeline = pipeline_of(calm(3), steps=("scratches",))
    assert wanted_digests(pipeline.reel, pipeline.project, [0]) == {0: "f1d4f2dddacc"}
