"""Dirt that stays in the gate or on the sensor."""

import cv2
import numpy as np
import pytest

from reelmend.core.edits.tracks import BLOCK, CONFIDENT
from reelmend.core.search.tracks import find_tracks
from support.clips import pan, pipeline_of, scenery, speck
from support.scratched import colours, hair, searched, wrong

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def specked(frames, x=60, y=80, *, during=None, **look):
    frames = [frame.copy() for frame in frames]
    for index in during or range(len(frames)):
        speck(frames[index], x, y, **{"softness": 1.0, "opacity": 0.7, "level": 0} | look)
    return frames


def weaving(count, world=None):
    world, rng = scenery() if world is None else world, np.random.default_rng(1)
    moves = [np.c_[np.eye(2), rng.normal(0, 0.6, 2)] for _ in range(count)]
    frames = [cv2.warpAffine(world, move, (192, 144), None, cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT) for move in moves]
    return [frame + rng.normal(0, 2, frame.shape).astype("f4") for frame in frames]


def marks(project, least=CONFIDENT):
    return [track for track in project.edits.tracks.tracks if track.kind == "gate" and track.confidence >= least]


@pytest.mark.parametrize("truth", [pan(12), weaving(12)], ids=["pan", "weave"])
def test_a_speck_is_listed_with_its_reason_and_divided_out(truth):
    frames = specked(truth)
    pipeline = searched(frames, accept="confident")
    [track] = marks(pipeline.project)
    assert (track.first, track.last) == (0, 11) and track.on(5)[0].box.holds(60, 80)
    assert "Stays put while the picture moves behind it" in track.longest_piece.reasons
    assert wrong(colours(pipeline), truth) < 0.1 * wrong(frames, truth)
    assert not searched(frames).render(5).mask().any()


def test_a_spot_in_the_scene_is_not_taken_for_one():
    [world] = specked([scenery()])
    assert not marks(searched(weaving(12, world)).project, 0.3)
    assert not marks(searched(specked(pan(12, step=(0, 0)))).project)


@pytest.mark.parametrize("truth", [pan(12), weaving(12)], ids=["pan", "weave"])
@pytest.mark.parametrize("turns", [0, 2])
def test_a_trembling_hair_goes_to_its_tip(truth, turns):
    tips = np.random.default_rng(0).normal(0, 1.5, (12, 2))
    frames = [
        frame * (1 - 0.8 * np.rot90(hair(frame.shape, tip), turns)) for frame, tip in zip(truth, tips, strict=True)
    ]
    pipeline = searched(frames, accept="confident")
    assert len(marks(pipeline.project)) == 1
    assert wrong(colours(pipeline), truth) < 0.2 * wrong(frames, truth)


def test_still_scenery_beside_something_that_moves_is_not_confident():
    frames, passing = specked(pan(12, step=(0, 0)), 60, 80), pan(12, step=(3, 0), seed=5)
    for frame, other in zip(frames, passing, strict=True):
        around = np.hypot(*(np.indices(frame.shape) - np.array([80, 60])[:, None, None]))
        frame[(around > 7) & (around < 40)] = other[(around > 7) & (around < 40)]
    assert not marks(searched(frames).project)


@pytest.mark.parametrize("radius", [10, 14, 18])
def test_the_rounded_corners_of_the_gate_are_not_dirt(radius):
    truth = pan(12)
    inward = (np.minimum(each, each.max() - each) for each in np.indices(truth[0].shape))
    opening = (radius + 0.5 - np.hypot(*((radius - each).clip(0) for each in inward))).clip(0, 1)
    gate = cv2.GaussianBlur(opening.astype("f4"), (0, 0), 1)
    boxes = [track.on(5)[0].box for track in marks(searched([frame * gate for frame in truth]).project, 0)]
    assert not any(box.holds(x, y) for box in boxes for x in (0, 191) for y in (0, 143))


def test_a_speck_in_one_corner_is_listed():
    assert any(track.on(5)[0].box.holds(185, 137) for track in marks(searched(specked(pan(12), 185, 137)).project, 0))


def test_a_hot_pixel_goes():
    truth = [np.dstack([frame] * 3) for frame in pan(12)]
    frames = [frame.copy() for frame in truth]
    for frame in frames:
        frame[70, 50] = 255, 255, 40
    assert np.abs(colours(searched(frames, accept="confident"))[5] - truth[5])[70, 50].max() < 12


def test_what_an_opaque_speck_hides_is_fetched_where_motion_uncovers_it():
    truth = pan(12, step=(6, 0))
    frames = specked(truth, radius=7, opacity=1)
    assert wrong(colours(searched(frames, accept="confident")), truth) < 0.05 * wrong(frames, truth)


def test_a_mark_that_arrives_has_its_span():
    [track] = marks(searched(specked(pan(20), during=range(7, 20))).project)
    assert (track.first, track.last) == (7, 19)


def stills(lengths):
    return [frame for seed, count in enumerate(lengths) for frame in pan(count, 96, 128, step=(0, 0), seed=seed)]


def test_outliving_a_cut_tells_a_speck_in_locked_off_shots():
    [track] = marks(searched(specked(stills([6, 6]), y=50), cuts={6: True}).project)
    assert "Is in the same place in 2 different scenes" in track.longest_piece.reasons


def test_the_rest_of_the_reel_bears_witness_for_a_long_locked_off_shot():
    pipeline = pipeline_of(specked(stills([BLOCK + 12, 20, 20]), y=50), None, ("scratches",))
    [track] = marks(find_tracks(pipeline.reel, pipeline.project, range(1), jobs=1))
    assert (track.first, track.last) == (0, BLOCK - 1)


@pytest.mark.parametrize("level", [0, 255])
@pytest.mark.parametrize(
    ("text", "place", "size"),
    [("Paris, 1924", (30, 120), 0.6), ("4", (165, 28), 0.8), ("01:02:{0:02}", (50, 20), 0.4), ("TV", (80, 80), 0.5)],
)
def test_a_caption_a_logo_or_a_timecode_is_never_confident(text, place, size, level):
    frames = pan(10)
    for index, frame in enumerate(frames):
        ink = cv2.putText(np.zeros(frame.shape, np.uint8), text.format(index), place, 0, size, 255, 1, cv2.LINE_AA)
        frame += cv2.GaussianBlur(ink / np.float32(255), (0, 0), 0.5) * (level - frame)
    assert not searched(frames, accept="confident").render(5).mask().any()


def test_the_search_for_it_can_be_turned_off():
    assert not marks(searched(specked(pan(8)), {"scratches.gate": False}).project, 0)
