import cv2
import numpy as np
import pytest

from reelmend.core.edits.marks import Mark
from reelmend.core.media.source import ArraySource
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.inspection import inspect
from reelmend.core.search.tracks import find_tracks
from reelmend.core.synthetic.scanner import Scanner
from support.captures import captures, corners_in_output, in_bytes, output, picture_for, pipeline_for, scene
from support.material import material
from support.scratched import scratch


def corners(pipeline, picture, matrices):
    return np.array([corners_in_output(pipeline, index, picture, each) for index, each in enumerate(matrices)])


@pytest.mark.parametrize(
    ("gauge", "base", "width"), [("super8", 22, 200), ("8mm", 205, 200), ("16mm", 22, 260), ("35mm", 215, 300)]
)
def test_each_gauge_is_found_held_still_and_cropped_just_inside_its_picture(gauge, base, width):
    picture, frames, matrices = captures(gauge, 3, width, base=base)
    pipeline = pipeline_for(frames)
    places, (rows, columns, _) = corners(pipeline, picture, matrices), output(pipeline).shape
    assert pipeline.framer.film.gauge.name == gauge
    assert np.ptp(places, axis=0).max() < 0.4
    assert (places[:, 0] <= 0).all() and (places[:, 1] >= (columns, rows)).all()
    assert rows * columns > 0.9 * picture[..., 0].size and rows % 2 == columns % 2 == 0


def test_the_pixels_go_where_the_transform_says():
    picture, frames, matrices = captures()
    pipeline = pipeline_for(frames)
    for index in 0, 2:
        made, whole = (
            output(pipeline, index),
            pipeline.render(index).transform @ np.vstack([matrices[index], [0, 0, 1]]),
        )
        truth = cv2.warpAffine(picture, whole, made.shape[1::-1], flags=cv2.INTER_CUBIC)
        assert np.abs(made - truth.astype(float)).mean() < 2


@pytest.mark.parametrize(
    "lay",
    [lambda f: f[:, ::-1], lambda f: f.swapaxes(0, 1), lambda f: 255 - f, lambda f: f[:, 24:]],
    ids=["mirrored", "sideways", "black holes", "holes cut off"],
)
def test_film_is_held_however_it_lies(lay):
    pipeline = pipeline_for([np.ascontiguousarray(lay(frame)) for frame in captures()[1][:3]])
    first, *others = (output(pipeline, index).astype(float) for index in range(3))
    assert {pipeline.hold(index).guide for index in range(3)} == {"perforation"}
    assert first.size < 200 * 146 * 3 and all(np.abs(first - other).mean() < 2 for other in others)


def test_a_torn_hole_falls_back_on_the_frame_line_and_is_flagged():
    picture, frames, matrices = captures(torn=(1,))
    pipeline = pipeline_for(frames)
    assert [pipeline.hold(index).guide for index in range(3)] == ["perforation", "frame line", "perforation"]
    assert np.ptp(corners(pipeline, picture, matrices), axis=0).max() < 0.6


def test_without_hole_or_frame_line_the_picture_places_a_frame():
    picture, frames, matrices = captures(count=5)
    bare = cv2.warpAffine(picture, matrices[2], frames[2].shape[1::-1], borderMode=cv2.BORDER_REFLECT)
    pipeline = pipeline_for([*frames[:2], bare, *frames[3:]])
    assert pipeline.hold(2).guide == "picture"
    assert np.ptp(corners(pipeline, picture, matrices), axis=0).max() < 0.6


def test_a_hole_placed_by_hand_moves_that_frame_alone():
    picture, frames, matrices = captures()
    found = pipeline_for(frames)
    middle, (rows, columns, _) = found.hold(1).holes[0].middle + 0.5 + 5.5j, frames[0].shape
    values = {"reframe.hole_x": 100 * middle.real / columns, "reframe.hole_y": 100 * middle.imag / rows}
    placed = Pipeline(found.reel, found.project.with_settings(values, range(1, 2)))
    moves = (corners(placed, picture, matrices) - corners(found, picture, matrices)).mean(axis=1)
    assert np.allclose(moves, [(0, 0), (0, -5), (0, 0), (0, 0)], atol=0.2) and placed.hold(1).guide == "hand"


def test_a_box_round_a_hole_teaches_film_that_is_not_found_without():
    _, frames, _ = captures()
    hole, (rows, columns, _) = pipeline_for(frames).hold(0).holes[0], frames[0].shape
    clutter = np.random.default_rng(0).integers(0, 255, (rows, 2 * columns, 3), np.uint8)
    cluttered = [np.hstack([frame, clutter]) for frame in frames]
    shares = [100 * edge / side for edge, side in zip(hole, (3 * columns, rows) * 2, strict=True)]
    pattern = {f"reframe.pattern_{side}": share for side, share in zip(hole._fields, shares, strict=True)}
    assert pipeline_for(cluttered).framer.film is None
    assert pipeline_for(cluttered, pattern).framer.film.gauge.name == "super8"


def test_without_a_film_edge_nothing_changes():
    frames = [in_bytes(scene(seed, (150, 200))) for seed in range(2)]
    frames[0][55:90, 12:40] = frames[1][55:90, 12:40] = 255
    rendered = pipeline_for(frames).render(0)
    assert rendered.restored is rendered.original and inspect(Reel(ArraySource(frames))).looks_like is None


def test_dirt_is_mended_where_it_lies_in_the_scan_and_edge_print_is_left():
    _, frames, matrices = captures()
    frames, (x, y) = [frame.copy() for frame in frames], np.rint(matrices[1] @ (120, 70, 1)).astype(int)
    cv2.circle(frames[1], (x, y), 3, (255, 255, 255), -1)
    mark = Mark(frame=1, action="fix", shape="box", points=((x - 60, y), (x - 56, y + 4)))
    settings = {"dirt.detector": "sdip", "dirt.repair": "median3d"}
    pipeline = pipeline_for(frames, settings, ("dirt", "reframe"), marks=(mark,))
    mask = pipeline.render(1).mask()
    assert (
        pipeline.hold(1).offset[1]
        and mask[y - 1 : y + 2, x - 1 : x + 2].all()
        and mask[y : y + 5, x - 60 : x - 55].all()
    )
    assert mask.sum() < 300 and not mask[:, :45].any()
    assert np.abs(output(pipeline, 1) - output(pipeline, 2).astype(float)).max() < 45


def test_the_stabiliser_does_not_undo_what_the_perforations_did():
    picture, frames, matrices = captures()
    pipeline = pipeline_for(frames, {"stabilise.mode": "lock"}, ("reframe", "stabilise"))
    assert np.ptp(corners(pipeline, picture, matrices).mean(axis=1), axis=0).max() < 0.15


def test_a_clear_frame_line_shows_a_negative():
    frames = captures()[1]
    assert inspect(Reel(ArraySource(frames))).settings == {"reframe.enabled": True}
    negative = [np.where(frame > 235, frame, 200 - frame // 2) for frame in frames]
    assert inspect(Reel(ArraySource(negative))).looks_like == "a raw capture of Super 8 negative"


@pytest.mark.parametrize(
    ("name", "gauge", "shape"),
    [
        ("super8-stills/still-1.jpg", "super8", 1.33),
        ("super8-stills/still-2.jpg", "super8", 1.48),
        ("super8-stills/light-leak.jpg", "super8", 1.35),
        ("16mm-stills/test3.png", "16mm", 1.36),
        ("colour-negative.jpg", "35mm-still", 0.66),
    ],
)
def test_real_stills(name, gauge, shape):
    pipeline = pipeline_for([cv2.imread(str(material(f"footage/captures/{name}")))[..., ::-1]])
    framer = pipeline.framer
    assert pipeline.hold(0).guide != "nothing"
    assert framer.film.gauge.name == gauge and framer.shape.width / framer.shape.height == pytest.approx(
        shape, abs=0.06
    )


def test_a_capture_is_one_shot_whose_motion_is_the_pictures_own():
    pipeline = pipeline_for(captures()[1])
    context = pipeline.context("dirt", 1)
    assert pipeline.timeline.shot(0) == range(4) and pipeline.hold(1).offset != pipeline.hold(2).offset
    assert (context.picture.level_for(200), pipeline.scan.picture(1).level_for(200)) == (0, 1)
    assert np.abs(np.median(context.motion(2).dense(context.area), axis=(0, 1))).max() < 1


def test_a_scratch_is_one_steady_track_on_a_jumping_capture():
    picture = picture_for("super8").astype(np.float32)
    rng, scanner, frames = np.random.default_rng(0), Scanner(jump=0.12), []
    for index in range(8):
        worn = np.roll(picture, 4 * index, axis=1) + rng.normal(0, 2, (*picture.shape[:2], 1)).astype(np.float32)
        scratch(worn, 120, opacity=0.7, level=255)
        frames.append(scanner.capture([worn] * 3, index)[0])
    pipeline = pipeline_for(frames, steps=("scratches", "reframe"))
    [track] = find_tracks(pipeline.reel, pipeline.project, jobs=1).edits.tracks.tracks
    assert (track.first, track.last) == (0, 7) and abs(track.summary.x - pipeline.area.left - 117) < 3
