"""Painting out a mark that the neighbouring pictures have too."""

import numpy as np
import pytest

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
