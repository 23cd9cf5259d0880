"""Painting out a mark that the neighbouring pictures have too."""

import cv2
import numpy as np
import pytest

from reelmend.core.base.errors import ReelmendError
from reelmend.core.edits.marks import Mark
from reelmend.core.edits.retouch import Stain
from reelmend.core.inpaint.painted import stays
from support.clips import pan, pipeline_of, speck
from support.scratched import colours, hair, wrong

ALONG = np.linspace(0, 1, 12)
PATH = tuple(zip((96.5 + 22 * ALONG**2).tolist(), (60 * ALONG - 1.5).tolist(), strict=True))
COVER = hair((144, 192), thickness=3, softness=0.3)
STROKE = Mark(frame=4, action="fix", shape="brush", points=PATH, radius=4)


def left_at(step):
    """Detail that no picture uncovers cannot be known."""
    return 0.08 if any(step) else 0.15


def haired(truth):
    return [frame * (1 - COVER) for frame in truth]


@pytest.mark.parametrize("step", [(0, 0), (1, 0), (0, 3), (5, 0)])
def test_a_hair_painted_once_goes_from_every_frame_of_the_range(step):
    truth, stain = pan(9, step=step), Stain(first=0, last=8, shape="brush", points=PATH, radius=4)
    frames = haired(truth)
    fixed = colours(pipeline_of(frames, None, (), stains=(stain,)))
    assert wrong(fixed, truth) < left_at(step) * wrong(frames, truth)
    assert abs((np.array(fixed)[..., 0] - truth)[:, COVER > 0.5].mean()) < 3


def test_the_fill_wears_live_grain_as_strong_as_the_pictures():
    truth = pan(5, step=(0, 0), grain=5)
    stain = Stain(first=0, last=4, shape="box", points=((40, 40), (64, 64)))
    filled = np.array(colours(pipeline_of(truth, None, (), stains=(stain,))))
    inside, outside = (filled[:, 43:61, columns].std(axis=0).mean() for columns in (np.s_[43:61], np.s_[100:130]))
    assert inside == pytest.approx(outside, rel=0.3)


@pytest.mark.parametrize("step", [(0, 0), (2, 0)])
def test_a_mark_that_stays_is_told_from_dust(step):
    dusty = pan(9, step=step)
    speck(dusty[4], 102, 28, 2)
    for frames, expected in (haired(pan(9, step=step)), True), (dusty, False), (pan(9, step=step), False):
        context = pipeline_of(frames).context("dirt", 4)
        assert stays(context, STROKE.region(context.area)) == expected


@pytest.mark.parametrize("step", [(0, 0), (2, 0)])
def test_the_fix_brush_does_not_copy_the_same_hair_from_next_door(step):
    truth = pan(9, step=step)
    frames = haired(truth)
    fixed = pipeline_of(frames, marks=(STROKE,)).render(4).restored.luma
    assert wrong([fixed], truth[4:5]) < left_at(step) * wrong(frames[4:5], truth[4:5])


def test_a_matte_of_one_picture_applies_to_every_frame(tmp_path):
    truth, path = pan(6), tmp_path / "matte.png"
    cv2.imwrite(str(path), np.uint8(255 * (1 - COVER)))
    frames, settings = haired(truth), {"dirt.detector": "matte", "dirt.matte": path}
    assert wrong(colours(pipeline_of(frames, settings)), truth) < 0.08 * wrong(frames, truth)
    with pytest.raises(ReelmendError, match="192×144, but the source has 6 frames of 100×144"):
        pipeline_of([frame[:, :100] for frame in frames], settings).render(0)
