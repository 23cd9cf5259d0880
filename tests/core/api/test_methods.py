"""That the methods are reached, and arrays come back as they went in. Each method's own tests judge its quality."""

import numpy as np
import pytest

from reelmend.core import (
    Line,
    ReelmendError,
    denoise_frame,
    detect_dirt,
    estimate_motion,
    find_lines,
    repair_dirt,
    repair_lines,
)
from support.clips import as_codes, pan
from support.scans import SPECK, dirty_frames

INDEX, X, Y = SPECK
FORMS = {
    "uint8": lambda grey: grey,
    "uint16 RGB": lambda grey: np.dstack([grey.astype(np.uint16) * 257] * 3),
    "float64": lambda grey: grey / 255,
    "float32 RGBA": lambda grey: np.dstack([grey / np.float32(255)] * 4),
    "strided, one channel": lambda grey: np.asfortranarray(grey)[..., None],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_dirt_is_found_and_repaired_in_any_form_of_array(form):
    frames = np.stack([form(frame) for frame in dirty_frames()])
    untouched = frames.copy()
    mask = detect_dirt(frames, INDEX, "sdip", K=30)
    assert mask[Y, X] and mask.sum() < 100
    repaired = repair_dirt(frames, INDEX, mask, "paste")
    assert (repaired.shape, repaired.dtype) == (frames[0].shape, frames.dtype)
    assert np.array_equal(repaired[~mask], frames[INDEX][~mask]) and np.array_equal(frames, untouched)
    truth = form(as_codes(pan(7, 72, 96))[INDEX])
    assert np.ravel(repaired[Y, X])[0] == pytest.approx(np.ravel(truth[Y, X])[0], rel=0.12)


def test_levels_are_nominal_even_in_a_flat_picture():
    picture = np.full((64, 64), 120, np.uint8)
    picture[:, :20], picture[30:33, 40:43] = 135, 112
    assert detect_dirt([picture], 0, "morphology", S=7, element="flat").sum() == 9
    assert not detect_dirt([picture], 0, "morphology", S=9, element="flat").any()


def test_motion_points_from_the_first_picture_to_the_second():
    first, second = as_codes(pan(2, 72, 96, (3, 1)))
    flow = estimate_motion(first, second, "rigid", search=8)
    assert flow.shape == (72, 96, 2) and np.allclose(flow, (-3, -1))


def test_denoising_brings_a_frame_nearer_the_truth():
    truth, frames = pan(3, 72, 96, grain=0)[1], as_codes(pan(3, 72, 96, grain=6))
    assert np.std(denoise_frame(frames, 1, "wiener", sigma=6) - truth) < 0.85 * np.std(frames[1] - truth)


def test_lines_are_found_and_repaired_or_given_by_hand():
    truth = pan(10, 96, 128)
    frames = as_codes([frame - 50 * np.isin(np.arange(128), (70, 71)) for frame in truth])
    found = [line for line in find_lines(frames) if abs(line.x - 70.5) < 0.5]
    assert [line.index for line in found] == list(range(10))
    for lines in found, [Line(index=4, x=70.5, width=2)]:
        repaired = repair_lines(frames, 4, lines, "profile")
        assert np.abs(repaired - truth[4])[:, 70:72].mean() < 8
        assert np.array_equal(repaired[:, :60], frames[4][:, :60])


@pytest.mark.parametrize("method", ["auto", "profile"])
def test_lines_given_by_hand_need_no_track_numbers(method):
    truth = pan(5, 96, 128)
    frames = as_codes([frame - 50 * np.isin(np.arange(128), (30, 31, 90, 91)) for frame in truth])
    lines = [Line(index=index, x=x, width=2) for index in range(5) for x in (30.5, 90.5)]
    assert np.abs(repair_lines(frames, 2, lines, method) - truth[2])[:, [30, 31, 90, 91]].mean() < 8


@pytest.mark.parametrize(
    ("mistake", "told"),
    [
        (lambda frames: detect_dirt(frames, 7), "no index 7"),
        (lambda frames: detect_dirt([], 0), "no index 0"),
        (lambda frames: detect_dirt(frames[0], 0), "list of arrays"),
        (lambda frames: detect_dirt([frames[0].astype(int)], 0), "not int64"),
        (lambda frames: detect_dirt([frames[0], frames[1][1:]], 0), "alike"),
        (lambda frames: detect_dirt(frames, 0, "magic"), "must be one of"),
        (lambda frames: detect_dirt(frames, 0, "morphology", K=5), "does not use dirt.K"),
        (lambda frames: repair_dirt(frames, 0, np.ones((2, 2))), "shape"),
        (lambda frames: repair_lines(frames, 0, [Line(index=0, x=np.nan, width=2)]), "does not fit"),
    ],
)
def test_mistakes_are_explained(mistake, told):
    with pytest.raises(ReelmendError, match=told):
        mistake(dirty_frames())
