import cv2
import numpy as np
import pytest

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.views.curves import path_curve
from support.clips import as_codes, pipeline_of
from support.material import material
from support.steady import filmed, grainy, lumas, offset, one_shot, result_of, rms

COUNT = 16
WEAVE = 1.2 * np.random.default_rng(3).standard_normal((COUNT, 2))
PAN = np.arange(COUNT)[:, None] * [-1.7, 0.3]
LOCK = {"mode": "lock"}


def stabiliser(frames, settings=None, **edits):
    keyed = {f"stabilise.{name}": value for name, value in (settings or {}).items()}
    return pipeline_of(frames, keyed, ("stabilise",), **edits)


def region(*edges):
    return dict(zip(("region_left", "region_top", "region_right", "region_bottom"), edges, strict=True))


def offsets(frames, truth, **where):
    return np.array([offset(true, frame, **where) for true, frame in zip(truth, frames, strict=True)])


@pytest.mark.parametrize("camera", [0 * PAN, PAN], ids=["still", "pan"])
def test_weave_goes_and_the_camera_move_stays(camera):
    views = filmed(np.vstack([camera, camera + WEAVE]))
    gains = 1 + 0.08 * np.random.default_rng(0).standard_normal(COUNT)
    damaged = grainy([view * gain for view, gain in zip(views[COUNT:], gains, strict=True)], 3)
    assert rms(np.diff(offsets(lumas(stabiliser(damaged)), views[:COUNT]), axis=0)) < 0.1


@pytest.mark.parametrize("camera", [0 * PAN, PAN], ids=["still", "pan"])
def test_a_steady_clip_stays_where_it_is(camera):
    pipeline = stabiliser(grainy(filmed(camera), 2))
    transforms = [pipeline.render(index).transform for index in range(COUNT)]
    assert all(each is None or np.abs(each[:, 2]).max() < 0.08 for each in transforms)


@pytest.mark.parametrize("speed", [0.4, 3])
def test_a_large_moving_object_does_not_drag_the_background(speed):
    frames = filmed(WEAVE, 144, 192)
    for frame, other in zip(frames, filmed(WEAVE + np.arange(COUNT)[:, None] * [speed, 0], 144, 192, 7), strict=True):
        frame[72:, :110] = other[72:, :110]
    result = lumas(stabiliser(grainy(frames, 2), LOCK))
    assert np.abs(offsets(result, frames[:1] * COUNT, part=np.s_[8:64, 8:-8])).max() < 0.12


def test_lock_holds_to_the_first_picture_of_each_shot():
    path = WEAVE + PAN / 4
    frames = filmed(path[:8]) + filmed(path[8:], seed=4)
    result = lumas(stabiliser(grainy(frames, 2), LOCK))
    assert np.abs(offsets(result, frames[:1] * 8 + frames[8:9] * 8)).max() < 0.08


def test_lock_holds_when_the_first_picture_is_no_longer_recognisable_in_any_order():
    shares = np.linspace(0, np.pi / 2, COUNT)
    scenes = zip(filmed(WEAVE), filmed(WEAVE, seed=9), shares, strict=True)
    frames = [128 + (a - 128) * np.cos(share) + (b - 128) * np.sin(share) for a, b, share in scenes]
    forwards, alone = (stabiliser(frames, LOCK, **one_shot(COUNT)) for _ in range(2))
    last = [forwards.render(index).transform for index in range(COUNT)][-1]
    assert last[:, 2] == pytest.approx(WEAVE[0] - WEAVE[-1], abs=0.4)
    assert np.array_equal(alone.render(COUNT - 1).transform, last)


def test_a_copy_printed_off_register_is_brought_back():
    frames = filmed([(0, 0), (1, 1), (1.6, 0.7), (0, 0)])
    result = lumas(stabiliser(frames, LOCK, repeats={2: True}))
    assert np.abs(offsets(result, frames[:1] * 4)).max() < 0.08


def test_no_picture_moves_beyond_the_limit():
    pipeline = stabiliser(filmed(PAN), LOCK | {"limit": 5})
    assert np.hypot(*pipeline.render(COUNT - 1).transform[:, 2]) == pytest.approx(0.05 * 128)


@pytest.mark.parametrize("mode", ["weave", "lock"])
def test_rotation_is_steadied_only_when_asked_for(mode):
    frames = filmed(WEAVE, angles=0.8 * np.random.default_rng(1).standard_normal(COUNT))

    def unrest(rotation):
        result = lumas(stabiliser(frames, {"mode": mode, "rotation": rotation}))
        return rms(np.diff(result, axis=0)[:, 8:-8, 8:-8])

    assert unrest(True) < 0.6 < unrest(False) / 3


def test_a_perforation_outside_the_picture_area_registers_the_whole_film():
    frames = filmed(WEAVE + PAN, 96, 160)
    for frame, (x, y) in zip(frames, WEAVE, strict=True):
        edge = np.full((96, 48), 40, np.float32)
        edge[36:60, 14:34] = 240
        frame[:, :48] = cv2.warpAffine(
            cv2.blur(edge, (3, 3)), np.array([[1, 0, x], [0, 1, y]]), (48, 96), borderValue=40
        )
    pipeline = stabiliser(grainy(frames, 1), LOCK | region(3, 25, 27, 75), area=Box(50, 0, 160, 96))
    result = lumas(pipeline)
    assert np.abs(offsets(result, frames[:1] * COUNT, part=np.s_[26:70, 6:42])).max() < 0.1
    assert offset(result[2], result[3], np.s_[8:-8, 60:-8]) == pytest.approx(PAN[1], abs=0.15)


def test_a_straight_frame_edge_steadies_only_across_itself():
    rows = np.arange(96.0)[:, None] + np.zeros(128)
    frames = grainy([120 + 80 * np.tanh(rows - 48 - y) for y in WEAVE[:, 1]], 1)
    pipeline = stabiliser(frames, LOCK | region(10, 30, 90, 70), **one_shot(COUNT))
    shifts = np.array([pipeline.render(index).transform[:, 2] for index in range(1, COUNT)])
    assert np.abs(shifts - (WEAVE[0] - WEAVE[1:]) * [0, 1]).max() < 0.1


@pytest.mark.parametrize("edges", [(50, 50, 52, 90), (60, 10, 40, 90)], ids=["thin", "inside out"])
def test_a_useless_region_is_refused(edges):
    with pytest.raises(ReelmendError, match="region"):
        stabiliser(filmed(WEAVE[:2]), region(*edges)).render(0)


def test_borders_are_filled_cropped_or_black():
    path = np.zeros((5, 2))
    path[2] = -3, 2
    frames = filmed(path)

    def bordered(borders):
        return stabiliser(frames, LOCK | {"borders": borders, "crop": 4}, **one_shot(5))

    assert np.abs(result_of(bordered("fill"), 2).luma - frames[0]).max() < 1.5
    black = result_of(bordered("black"), 2).luma
    assert not black[:, :3].any() and not black[-2:].any() and black[:-2, 3:].all()
    transform = bordered("crop").render(2).transform
    assert transform[0, 0] == pytest.approx(1 / 0.92)
    expected = cv2.warpAffine(frames[2], transform, (128, 96), flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)
    assert np.abs(result_of(bordered("crop"), 2).luma - expected).max() < 1.5


@pytest.mark.parametrize(
    "settings", [LOCK, LOCK | {"rotation": True, "borders": "crop"}], ids=["shift", "turn and crop"]
)
def test_alpha_and_subsampled_chroma_move_with_the_picture(settings):
    layout = Layout("yuv", 8, has_alpha=True)
    frames = []
    for luma, other in zip(as_codes(filmed(2 * WEAVE[:3])), filmed(2 * WEAVE[:3], seed=2), strict=True):
        [chroma] = as_codes([cv2.resize(other, (64, 48), interpolation=cv2.INTER_AREA)])
        frames.append(Frame(luma[..., None], layout, np.dstack([chroma, chroma]), luma[..., None].copy()))
    pipeline = stabiliser(frames, settings)
    first, last = (result_of(pipeline, index).frame for index in (0, 2))
    assert np.array_equal(last.extra, last.samples)
    assert rms(frames[2].chroma - frames[0].chroma.astype(float)) > 4
    assert rms((last.chroma - first.chroma.astype(float))[4:-4, 4:-4]) < 0.8


def test_a_border_is_not_filled_with_something_that_has_moved_on():
    frames = filmed([(0, 0), (-3, 0)])
    truth = frames[0].copy()
    frames[0][30:50, :16] = 0
    filled = result_of(stabiliser(frames, LOCK), 1).luma
    assert np.abs(filled - truth)[30:50].max() < 40
    assert np.abs(filled - truth)[64:].max() < 1.5


def test_the_soft_edge_of_a_mask_is_not_moved_into_the_picture():
    frames = filmed([(0, 0), (-4, 0)], 220, 240)
    for frame in frames:
        frame[:, :10], frame[:, 10] = 0, frame[:, 10] / 3
    assert result_of(stabiliser(frames, LOCK, area=Box(10, 0, 240, 220)), 1).luma[:, 11:20].mean(axis=0).min() > 100


def test_the_plotted_path_is_the_true_one_and_ends_steady():
    points = list(path_curve(stabiliser(grainy(filmed(PAN + WEAVE), 2)), range(COUNT)))
    before, after = (np.array([getattr(point, name)[:2] for point in points]) for name in ("before", "after"))
    assert np.abs(before - (PAN + WEAVE - WEAVE[0])).max() < 0.15
    assert rms(np.diff(after - PAN, axis=0)) < 0.1


def test_overscanned_captures_register_on_a_perforation():
    paths = sorted(material("footage/real/overscan-35mm").iterdir())
    frames = [cv2.imread(str(path), cv2.IMREAD_REDUCED_GRAYSCALE_4) for path in paths]
    result = lumas(stabiliser(frames, LOCK | region(88, 51, 100, 65)))
    # Judged on the next perforation but one.
    judged = np.s_[135:230, 778:868]
    assert np.abs(offsets(frames, frames[:1] * 3, part=judged)).max() > 4
    assert np.abs(offsets(result, result[:1] * 3, part=judged)).max() < 0.6
